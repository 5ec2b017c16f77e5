/// Python hands over its checked options as one dict, under the names of the C++ fields.
#pragma once

#include <pybind11/pybind11.h>

#include <talweg/options.hpp>

namespace talweg::bindings {

namespace py = pybind11;

/// Sets `field` if the key is there.
template <class Field>
void read_setting(const py::dict& settings, const char* key, Field& field) {
  if (!settings.empty() && settings.contains(key)) field = settings[key].cast<Field>();
}

/// Reads the options that every solver takes, and lets Ctrl-C interrupt the solve. The hooks take
/// the GIL for themselves, and refer to objects that `settings` must keep alive.
void read_options(const py::dict& settings, Options& options);

}  // namespace talweg::bindings
