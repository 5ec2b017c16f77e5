#include <functional>
#include <talweg/nonsmooth.hpp>

#include "families.hpp"
#include "results.hpp"
#include "settings.hpp"
#include "sparse.hpp"
#include "support/text.hpp"
#include "user_function.hpp"

namespace talweg::bindings {
namespace {

Oracle as_oracle(py::handle function, std::string name) {
  return std::bind_front(&UserFunction::number_and_gradient,
                         UserFunction(function, py::tuple(), std::move(name)));
}

/// A constraint is an oracle, or (lower, upper, A).
py::object call_minimize_nonsmooth(py::handle oracle, py::handle x0, py::handle lb, py::handle ub,
                                   const py::list& constraints, const py::dict& settings) {
  NonsmoothProblem problem{.oracle = as_oracle(oracle, "oracle"),
                           .constraints = {},
                           .lb = as_vector(lb, "bounds"),
                           .ub = as_vector(ub, "bounds")};
  for (const py::handle given : constraints) {
    const std::string name = detail::text("constraints[", problem.constraints.size(), "]");
    if (!py::isinstance<py::tuple>(given)) {
      problem.constraints.emplace_back(as_oracle(given, name));
      continue;
    }
    const auto block = given.cast<py::tuple>();
    LinearConstraint rows{.A = {},
                          .lower = as_vector(block[0], name + ".lb"),
                          .upper = as_vector(block[1], name + ".ub")};
    read_matrix(block[2], name + ".A", rows.A);
    problem.constraints.emplace_back(std::move(rows));
  }

  NonsmoothOptions options;
  read_nonsmooth_options(settings, options);
  return to_python(minimize_nonsmooth(problem, as_vector(x0, "x0"), options), options.history);
}

}  // namespace

void bind_nonsmooth(py::module_& module) {
  using enum NonsmoothMethod;
  module.attr("NONSMOOTH_METHODS") =
      choices<NonsmoothMethod>({{"proximal-bundle", proximal_bundle},
                                {"level-bundle", level_bundle},
                                {"trust-region-bundle", trust_region_bundle},
                                {"cutting-planes", cutting_planes},
                                {"subgradient", subgradient}});
  module.attr("STEP_RULES") = choices<StepRule>({{"constant", StepRule::constant},
                                                 {"diminishing", StepRule::diminishing},
                                                 {"geometric", StepRule::geometric},
                                                 {"polyak", StepRule::polyak}});
  module.def("minimize_nonsmooth", &call_minimize_nonsmooth);
}

}  // namespace talweg::bindings
