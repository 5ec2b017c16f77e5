/// Calls of a compiled function that reads and writes fixed arrays, as CasADi's do. No Python code
/// runs, and nothing is converted.
#pragma once

#include "user_function.hpp"

namespace talweg::bindings {

class BufferedFunction {
 public:
  /// Whether `given` is Python's `_casadi_function.Buffers`, and not a function.
  static bool fits(py::handle given) { return py::isinstance<py::tuple>(given); }

  BufferedFunction(py::handle buffers, std::shared_ptr<const Parameters> parameters);

  // As those of `UserFunction`.
  [[nodiscard]] double number(const Vector& x) const { return run(x)[0]; }
  void gradient(const Vector& x, Eigen::Ref<Vector> gradient) const;
  void vector(const Vector& x, Vector& values) const { values = run(x); }
  void matrix(const Vector& x, AnyMatrix& matrix) const;
  void lagrangian_matrix(const Vector& x, double objective_weight, const Vector& multipliers,
                         AnyMatrix& matrix) const;

 private:
  [[nodiscard]] Eigen::Map<const Vector> run(const Vector& x) const;

  py::object buffers_, run_, status_;
  Array x_, parameter_values_, weights_, output_;
  py::array_t<int> column_starts_, rows_;
  Index row_count_;
  std::shared_ptr<const Parameters> parameters_;
};

}  // namespace talweg::bindings
