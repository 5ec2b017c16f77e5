#include <pybind11/stl.h>

#include <functional>

#include "families.hpp"
#include "options.hpp"
#include "results.hpp"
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
    if (py::isinstance<py::tuple>(given)) {
      problem.constraints.emplace_back(read_linear_constraint(given.cast<py::tuple>(), name));
    } else {
      problem.constraints.emplace_back(as_oracle(given, name));
    }
  }

  const auto options = read_options<NonsmoothOptions>(settings);
  return to_python(minimize_nonsmooth(problem, as_vector(x0, "x0"), options), options.history);
}

/// Reads what each block returns at x. `call_blocks(x)` yields those tuples.
template <class Answer>
std::vector<Answer> read_blocks(py::handle call_blocks, const Vector& x, const std::string& name,
                                Answer (*read)(py::handle returned, const std::string& name)) {
  std::vector<Answer> answers;
  for (const py::handle returned : call_blocks(to_numpy(x)))
    answers.push_back(read(returned, name + "[" + std::to_string(answers.size()) + "]"));
  return answers;
}

PriceAnswer read_price_answer(py::handle returned, const std::string& name) {
  if (py::len_hint(returned) == 4) {
    const ReturnedTuple items(returned, name, {"solution", "cost", "usage", "bounded"});
    return {items.vector(0), items.number(1), items.vector(2), items.flag(3)};
  }
  const ReturnedTuple items(returned, name, {"solution", "cost", "usage"});
  return {items.vector(0), items.number(1), items.vector(2)};
}

ShareAnswer read_share_answer(py::handle returned, const std::string& name) {
  const ReturnedTuple items(returned, name, {"solution", "cost", "multipliers", "feasible"});
  return {items.vector(0), items.number(1), items.vector(2), items.flag(3)};
}

Recourse read_recourse(py::handle returned, const std::string& name) {
  const ReturnedTuple items(returned, name, {"value", "subgradient", "feasible"});
  return {items.number(0), items.vector(1), items.flag(2)};
}

py::object call_decompose_by_price(py::handle call_blocks, py::handle lower, py::handle upper,
                                   py::handle prices0, py::handle separate,
                                   const py::dict& settings) {
  PriceProblem problem;
  problem.blocks = [&](const Vector& prices) {
    return read_blocks(call_blocks, prices, "blocks", read_price_answer);
  };
  problem.lower = as_vector(lower, "lower");
  problem.upper = as_vector(upper, "upper");
  problem.prices0 = as_vector(prices0, "prices0");
  if (!separate.is_none()) {
    problem.separate = [&](const Vector& x, const std::vector<Index>& rows) {
      return separate(to_numpy(x), rows).cast<std::vector<Index>>();
    };
  }
  const auto options = read_options<DecompositionOptions>(settings);
  return to_python(decompose_by_price(problem, options), options.history);
}

py::object call_decompose_by_resource(py::handle call_blocks, py::handle lower, py::handle upper,
                                      py::handle shares0, py::handle lb, py::handle ub,
                                      const py::dict& settings) {
  const auto blocks = [&](const RowMatrix& shares) {
    return read_blocks(call_blocks, shares.reshaped<Eigen::RowMajor>(), "blocks",
                       read_share_answer);
  };
  const auto options = read_options<DecompositionOptions>(settings);
  const ResourceResult result = decompose_by_resource(
      {blocks, as_vector(lower, "lower"), as_vector(upper, "upper"), as_matrix(shares0, "shares0"),
       as_matrix(lb, "lb"), as_matrix(ub, "ub")},
      options);
  py::object out = to_python(static_cast<const Result&>(result), options.history);
  out["shares"] = columns_to_numpy(result.shares.transpose());
  return out;
}

/// `bounds` is (lower, upper, lb, ub).
py::object call_benders(py::handle c, py::handle call_blocks, py::handle A, const py::tuple& bounds,
                        const py::dict& settings) {
  const auto recourse = [&](const Vector& x) {
    return read_blocks(call_blocks, x, "recourse", read_recourse);
  };
  TwoStageProblem problem{.c = as_vector(c, "c"),
                          .recourse = recourse,
                          .A = {},
                          .lower = as_vector(bounds[0], "lower"),
                          .upper = as_vector(bounds[1], "upper"),
                          .lb = as_vector(bounds[2], "lb"),
                          .ub = as_vector(bounds[3], "ub")};
  if (!A.is_none()) read_matrix(A, "A", problem.A);
  const auto options = read_options<DecompositionOptions>(settings);
  return to_python(benders(problem, options), options.history);
}

py::object call_solve_monotone(py::handle element, py::handle x0, py::handle lb, py::handle ub,
                               py::handle resolvent, const py::dict& settings) {
  MonotoneProblem problem;
  problem.lb = as_vector(lb, "bounds");
  problem.ub = as_vector(ub, "bounds");
  problem.element =
      std::bind_front(&UserFunction::gradient, UserFunction(element, py::tuple(), "operator"));
  if (!resolvent.is_none()) {
    problem.resolvent = [&](const Vector& x, double mu) {
      const ReturnedTuple items(resolvent(to_numpy(x), mu), "resolvent", {"y", "s", "error"});
      return ProximalPoint{items.vector(0), items.vector(1), items.number(2)};
    };
  }
  const auto options = read_options<MonotoneOptions>(settings);
  return to_python(solve_monotone(problem, as_vector(x0, "x0"), options), options.history);
}

}  // namespace

void bind_nonsmooth(py::module_& module) {
  module.def("minimize_nonsmooth", &call_minimize_nonsmooth);
  module.def("decompose_by_price", &call_decompose_by_price);
  module.def("decompose_by_resource", &call_decompose_by_resource);
  module.def("benders", &call_benders);
  module.def("solve_monotone", &call_solve_monotone);
}

}  // namespace talweg::bindings
