#include <functional>
#include <talweg/monotone.hpp>

#include "families.hpp"
#include "reply.hpp"
#include "results.hpp"
#include "settings.hpp"
#include "user_function.hpp"

namespace talweg::bindings {
namespace {

py::object call_solve_monotone(py::handle element, py::handle x0, py::handle resolvent,
                               const py::dict& settings) {
  MonotoneProblem problem;
  problem.element =
      std::bind_front(&UserFunction::gradient, UserFunction(element, py::tuple(), "operator"));
  if (!resolvent.is_none()) {
    problem.resolvent = [&](const Vector& x, double mu) {
      const Reply reply(resolvent(to_numpy(x), mu), "resolvent", {"y", "s", "error"});
      return ProximalPoint{reply.vector(0), reply.vector(1), reply.number(2)};
    };
  }
  MonotoneOptions options;
  read_options(settings, options);
  read_setting(settings, "method", options.method);
  return to_python(solve_monotone(problem, as_vector(x0, "x0"), options), options.history);
}

}  // namespace

void bind_monotone(py::module_& module) {
  module.attr("MONOTONE_METHODS") = choices<MonotoneMethod>(
      {{"proximal", MonotoneMethod::proximal}, {"bundle", MonotoneMethod::bundle}});
  module.def("solve_monotone", &call_solve_monotone);
}

}  // namespace talweg::bindings
