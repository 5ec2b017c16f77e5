#include <array>
#include <atomic>
#include <optional>

#include "arrays.hpp"
#include "families.hpp"
#include "options.hpp"
#include "results.hpp"

namespace talweg::bindings {
namespace {

AnyMatrix as_any_matrix(py::handle object, std::string_view name) {
  AnyMatrix matrix;
  if (!object.is_none()) read_matrix(object, name, matrix);
  return matrix;
}

// `data` is (P, q, A, lower, upper, lb, ub).
template <class Program>
void read_constraints(const py::tuple& data, Program& program) {
  if (!data[2].is_none()) read_matrix(data[2], "A", program.A);
  program.lower = as_vector(data[3], "lower");
  program.upper = as_vector(data[4], "upper");
  program.lb = as_vector(data[5], "lb");
  program.ub = as_vector(data[6], "ub");
}

void read_qp(const py::tuple& data, Qp& qp) {
  if (!data[0].is_none()) read_matrix(data[0], "P", qp.P);
  qp.q = as_vector(data[1], "q");
  read_constraints(data, qp);
}

py::object solve_without_gil(bool with_history, const auto& solve) {
  return to_python(without_gil(solve), with_history);
}

py::object call_solve_qp(const py::tuple& data, py::handle warm_start, const py::dict& settings) {
  Qp qp;
  read_qp(data, qp);
  const std::optional<Result> earlier = read_warm_start(warm_start);
  const auto options = read_options<QpOptions>(settings);
  return solve_without_gil(options.history,
                           [&] { return solve_qp(qp, options, earlier ? &*earlier : nullptr); });
}

py::object call_solve_lp(const py::tuple& data, py::handle warm_start, const py::dict& settings) {
  Lp lp;
  lp.c = as_vector(data[1], "c");
  read_constraints(data, lp);
  const std::optional<Result> earlier = read_warm_start(warm_start);
  const auto options = read_options<QpOptions>(settings);
  return solve_without_gil(options.history,
                           [&] { return solve_lp(lp, options, earlier ? &*earlier : nullptr); });
}

py::object call_solve_lcp(py::handle given_M, py::handle given_q, const py::dict& settings) {
  const AnyMatrix M = as_any_matrix(given_M, "M");
  const Vector q = as_vector(given_q, "q");
  const auto options = read_options<QpOptions>(settings);
  return solve_without_gil(options.history, [&] { return solve_lcp(M, q, options); });
}

py::object call_solve_program(const py::tuple& data, double constant, bool maximize,
                              const py::dict& settings) {
  QuadraticProgram program;
  read_qp(data, program);
  program.constant = constant;
  program.maximize = maximize;
  const auto options = read_options<QpOptions>(settings);
  return solve_without_gil(options.history, [&] { return solve(program, options); });
}

class PythonQpSolver {
 public:
  /// `settings` holds no callback, so it need not be kept alive.
  PythonQpSolver(py::handle P, py::handle A, const py::dict& settings)
      : PythonQpSolver(P, A, read_options<QpOptions>(settings)) {}

  py::object solve(py::handle q, py::handle lower, py::handle upper, py::handle lb, py::handle ub) {
    const std::array vectors{as_vector(q, "q"), as_vector(lower, "lower"),
                             as_vector(upper, "upper"), as_vector(lb, "lb"), as_vector(ub, "ub")};
    if (is_busy_.test_and_set())
      throw std::runtime_error("this QpSolver is already solving; give each thread its own");
    const std::unique_ptr<std::atomic_flag, void (*)(std::atomic_flag*)> release(
        &is_busy_, [](std::atomic_flag* flag) { flag->clear(); });
    return solve_without_gil(keeps_history_, [&] {
      return solver_.solve(vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]);
    });
  }

 private:
  PythonQpSolver(py::handle P, py::handle A, const QpOptions& options)
      : keeps_history_(options.history),
        solver_(as_any_matrix(P, "P"), as_any_matrix(A, "A"), options) {}

  bool keeps_history_;
  QpSolver solver_;
  std::atomic_flag is_busy_;
};

}  // namespace

void bind_convex(py::module_& module) {
  module.def("solve_qp", &call_solve_qp);
  module.def("solve_lp", &call_solve_lp);
  module.def("solve_lcp", &call_solve_lcp);
  module.def("solve_program", &call_solve_program);
  py::class_<PythonQpSolver>(module, "QpSolver")
      .def(py::init<py::handle, py::handle, py::dict>())
      .def("solve", &PythonQpSolver::solve);
}

}  // namespace talweg::bindings
