/// Python hands over its checked options as one dict, under the names of the C++ fields.
#pragma once

#include <pybind11/stl.h>

#include <talweg/nonsmooth.hpp>

namespace talweg::bindings {

namespace py = pybind11;

/// The names of an enum's values, with the numbers by which Python passes them.
template <class Enum>
py::dict choices(std::initializer_list<std::pair<const char*, Enum>> values) {
  py::dict numbers;
  for (const auto& [name, value] : values) numbers[name] = static_cast<int>(value);
  return numbers;
}

/// Sets `field` if the key is there.
template <class Field>
void read_setting(const py::dict& settings, const char* key, Field& field) {
  const py::handle value = settings.empty() ? nullptr : PyDict_GetItemString(settings.ptr(), key);
  if (!value) return;
  if constexpr (std::is_enum_v<Field>) {
    field = static_cast<Field>(value.cast<int>());
  } else {
    field = value.cast<Field>();
  }
}

/// Reads the options that every solver takes, and lets Ctrl-C interrupt the solve. The hooks take
/// the GIL for themselves, and refer to objects that `settings` must keep alive.
void read_options(const py::dict& settings, Options& options);
void read_smooth_options(const py::dict& settings, SmoothOptions& options);
void read_nonsmooth_options(const py::dict& settings, NonsmoothOptions& options);

void bind_settings(py::module_& module);

}  // namespace talweg::bindings
