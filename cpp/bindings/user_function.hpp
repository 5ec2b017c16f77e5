/// Calls of the user's Python functions, and the checks of what they return.
#pragma once

#include <complex>
#include <memory>
#include <string>
#include <talweg/minimize.hpp>
#include <vector>

#include "arrays.hpp"
#include "support/validation.hpp"

namespace talweg::bindings {

/// Python's `_problem.Function`. `jac` is a function, True (fun returns both), "cs" (the complex
/// step) or None.
struct GivenFunction {
  explicit GivenFunction(const py::tuple& given)
      : fun(given[0]), jac(given[1]), args(given[2]), hess(given[3]), hessp(given[4]) {}

  py::object fun, jac;
  py::tuple args;
  py::object hess, hessp;
};

/// From (lower, upper, A).
inline LinearConstraint read_linear_constraint(const py::tuple& block, const std::string& name) {
  LinearConstraint rows{.A = {},
                        .lower = as_vector(block[0], name + ".lb"),
                        .upper = as_vector(block[1], name + ".ub")};
  read_matrix(block[2], name + ".A", rows.A);
  return rows;
}

/// As `minimize` reads them.
std::vector<Constraint> read_constraint_blocks(const py::list& blocks, const py::dict& settings);

/// The array in which a user's function receives x. Making one takes as long as a cheap function
/// does, so the last one is filled again if the user has neither kept nor reshaped it.
class ReusedArray {
 public:
  py::array holding(const Vector& x);

 private:
  [[nodiscard]] bool is_untouched(Index size) const;

  py::object array_;
  // The dtype and flags that the array was created with.
  const PyObject* type_ = nullptr;
  int flags_ = 0;
};

/// The parameters of a problem, which each of its functions takes as its last argument.
struct Parameters {
  /// The array is new and read-only, since a user's function may keep it or try to change it.
  void set(const Vector& new_values);

  Vector values;
  py::object array;  ///< null if there are none
};

/// A Python function of x and further arguments, with a reader for each thing it may return.
/// An exception that it raises unwinds through the core and reaches the caller unchanged.
class UserFunction {
 public:
  /// `name` is how errors refer to it.
  UserFunction(py::handle function, py::tuple arguments, std::string name,
               std::shared_ptr<const Parameters> parameters = nullptr);

  [[nodiscard]] double number(const Vector& x) const;
  void gradient(const Vector& x, Eigen::Ref<Vector> gradient) const;
  [[nodiscard]] double number_and_gradient(const Vector& x, Eigen::Ref<Vector> gradient) const;
  /// For a problem's `evaluate`.
  [[nodiscard]] double number_and_vector(const Vector& x, Vector& values) const;
  void vector(const Vector& x, Vector& values) const;
  void matrix(const Vector& x, AnyMatrix& matrix) const;
  void weighted_matrix(const Vector& x, const Vector& weights, AnyMatrix& matrix) const;
  void lagrangian_matrix(const Vector& x, double objective_weight, const Vector& multipliers,
                         AnyMatrix& matrix) const;
  /// For a function of x, v and the further arguments.
  void product(const Vector& x, const Vector& v, Eigen::Ref<Vector> product) const;
  [[nodiscard]] std::complex<double> complex_number(const ComplexVector& x) const;
  void complex_vector(const ComplexVector& x, ComplexVector& values) const;

 private:
  [[nodiscard]] py::object call(const py::array& x, const auto&... more) const;
  [[nodiscard]] py::sequence read_pair(const py::object& returned, std::string_view form) const;
  [[nodiscard]] double read_number(py::handle returned) const;
  void read_gradient(py::handle returned, Eigen::Ref<Vector>& gradient) const;

  py::object function_;
  py::tuple arguments_;
  std::string subject_;  // "the value returned by …"
  std::shared_ptr<const Parameters> parameters_;
  mutable ReusedArray x_;
};

/// The tuple that a user's function returned. Its errors name the function and the item.
class ReturnedTuple {
 public:
  ReturnedTuple(py::handle returned, std::string name, std::initializer_list<const char*> items)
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
