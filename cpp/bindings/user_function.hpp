#pragma once

#include <complex>
#include <string>
#include <vector>

#include "lent_array.hpp"

namespace talweg::bindings {

/// Python's `_functions.Function`. `jac` is a function, True (fun returns both), "cs" (the complex
/// step) or None.
struct GivenFunction {
  explicit GivenFunction(const py::tuple& given)
      : fun(given[0]), jac(given[1]), args(given[2]), hess(given[3]), hessp(given[4]) {}

  py::object fun, jac;
  py::tuple args;
  py::object hess, hessp;
};

/// A Python function of x and further arguments, with a reader for each thing it may return.
/// An exception that it raises unwinds through the core and reaches the caller unchanged.
class UserFunction {
 public:
  /// `name` is how errors refer to it.
  UserFunction(py::handle function, py::tuple arguments, std::string name);

  [[nodiscard]] double number(const Vector& x) const;
  void gradient(const Vector& x, Eigen::Ref<Vector> gradient) const;
  [[nodiscard]] double number_and_gradient(const Vector& x, Eigen::Ref<Vector> gradient) const;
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
  [[nodiscard]] py::object call(const py::array& x) const;
  [[nodiscard]] double read_number(py::handle returned) const;
  void read_gradient(py::handle returned, Eigen::Ref<Vector>& gradient) const;

  py::object function_;
  py::tuple arguments_;
  std::string subject_;  // "the value returned by …"
  mutable LentArray x_;
};

}  // namespace talweg::bindings
