#pragma once

#include <string>
#include <vector>

#include "arrays.hpp"
#include "support/validation.hpp"

namespace talweg::bindings {

/// The tuple that a user's function returned. Its errors name the function and the item.
class Reply {
 public:
  Reply(py::handle returned, std::string name, std::initializer_list<const char*> items)
      : name_(std::move(name)), names_(items) {
    const bool is_sequence =
        py::isinstance<py::tuple>(returned) || py::isinstance<py::list>(returned);
    if (!is_sequence || py::len(returned) != items.size()) {
      std::string form;
      for (const char* item : items) form += detail::text(form.empty() ? "" : ", ", item);
      throw py::type_error(detail::text(name_, " must return (", form, ")"));
    }
    items_ = py::tuple(py::reinterpret_borrow<py::object>(returned));
  }

  /// Flattened. None is empty.
  [[nodiscard]] Vector vector(std::size_t i) const {
    if (items_[i].is_none()) return {};
    const Array array = as_array(items_[i], subject(i));
    return Eigen::Map<const Vector>(array.data(), array.size());
  }
  [[nodiscard]] double number(std::size_t i) const {
    const Vector value = vector(i);
    if (value.size() != 1) detail::reject(subject(i), " must be one number, got ", value.size());
    return value[0];
  }
  [[nodiscard]] bool flag(std::size_t i) const { return number(i) != 0; }

 private:
  [[nodiscard]] std::string subject(std::size_t i) const {
    return "the " + std::string(names_[i]) + " returned by " + name_;
  }

  std::string name_;
  std::vector<const char*> names_;
  py::tuple items_;
};

}  // namespace talweg::bindings
