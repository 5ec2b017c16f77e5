#include <optional>
#include <talweg/qp.hpp>

#include "arrays.hpp"
#include "families.hpp"
#include "results.hpp"
#include "settings.hpp"

namespace talweg::bindings {
namespace {

std::optional<Result> read_warm_start(py::handle earlier) {
  if (earlier.is_none()) return std::nullopt;
  Result result;
  result.multipliers = as_vector(earlier["multipliers"], "warm_start.multipliers");
  result.bound_multipliers =
      as_vector(earlier["bound_multipliers"], "warm_start.bound_multipliers");
  return result;
}

py::object call_solve_qp(py::handle P, py::handle q, py::handle A, py::handle lower,
                         py::handle upper, py::handle lb, py::handle ub, py::handle warm_start,
                         const py::dict& settings) {
  const DenseQp qp{.P = as_matrix(P, "P"),
                   .q = as_vector(q, "q"),
                   .A = A.is_none() ? RowMatrix() : as_matrix(A, "A"),
                   .lower = as_vector(lower, "lower"),
                   .upper = as_vector(upper, "upper"),
                   .lb = as_vector(lb, "lb"),
                   .ub = as_vector(ub, "ub")};
  const std::optional<Result> earlier = read_warm_start(warm_start);
  QpOptions options;
  read_options(settings, options);
  read_setting(settings, "method", options.method);

  Result result = [&] {
    const py::gil_scoped_release others_may_run;
    return solve_qp(qp, options, earlier ? &*earlier : nullptr);
  }();
  return to_python(std::move(result), options.history);
}

}  // namespace

void bind_qp(py::module_& module) {
  module.attr("QP_METHODS") = choices<QpMethod>({{"active-set", QpMethod::active_set}});
  module.def("solve_qp", &call_solve_qp);
}

}  // namespace talweg::bindings
