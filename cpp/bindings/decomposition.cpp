#include <talweg/decomposition.hpp>

#include "families.hpp"
#include "reply.hpp"
#include "results.hpp"
#include "settings.hpp"
#include "sparse.hpp"
#include "support/validation.hpp"
#include "user_function.hpp"

namespace talweg::bindings {
namespace {

using detail::text;

/// `ask` takes a vector, and yields each block's reply.
template <class Read>
auto gather(py::handle ask, const Vector& x, const std::string& name,
            std::initializer_list<const char*> items, Read read) {
  std::vector<std::invoke_result_t<Read, Reply>> answers;
  for (const py::handle returned : ask(to_numpy(x)))
    answers.push_back(
        read(Reply(returned, name + "[" + std::to_string(answers.size()) + "]", items)));
  return answers;
}

DecompositionOptions decomposition_options(const py::dict& settings) {
  DecompositionOptions options;
  read_nonsmooth_options(settings, options);
  read_setting(settings, "is_disaggregate", options.is_disaggregate);
  return options;
}

py::object call_decompose_by_price(py::handle ask, py::handle lower, py::handle upper,
                                   py::handle prices0, py::handle separate,
                                   const py::dict& settings) {
  PriceProblem problem;
  problem.blocks = [&](const Vector& prices) {
    return gather(ask, prices, "blocks", {"solution", "cost", "usage"}, [](const Reply& reply) {
      return PriceAnswer{reply.vector(0), reply.number(1), reply.vector(2)};
    });
  };
  problem.lower = as_vector(lower, "lower");
  problem.upper = as_vector(upper, "upper");
  problem.prices0 = as_vector(prices0, "prices0");
  if (!separate.is_none()) {
    problem.separate = [&](const Vector& x, const std::vector<Index>& rows) {
      return separate(to_numpy(x), rows).cast<std::vector<Index>>();
    };
  }
  const DecompositionOptions options = decomposition_options(settings);
  return to_python(decompose_by_price(problem, options), options.history);
}

py::object call_decompose_by_resource(py::handle ask, py::handle lower, py::handle upper,
                                      py::handle shares0, const py::dict& settings) {
  const auto blocks = [&](const RowMatrix& shares) {
    return gather(ask, shares.reshaped<Eigen::RowMajor>(), "blocks",
                  {"solution", "cost", "multipliers", "feasible"}, [](const Reply& reply) {
                    return ShareAnswer{reply.vector(0), reply.number(1), reply.vector(2),
                                       reply.flag(3)};
                  });
  };
  const DecompositionOptions options = decomposition_options(settings);
  const ResourceResult result = decompose_by_resource(
      {blocks, as_vector(lower, "lower"), as_vector(upper, "upper"), as_matrix(shares0, "shares0")},
      options);
  py::object out = to_python(static_cast<const Result&>(result), options.history);
  out["shares"] = columns_to_numpy(result.shares.transpose());
  return out;
}

/// `limits` is (lower, upper, lb, ub).
py::object call_benders(py::handle c, py::handle ask, py::handle A, const py::tuple& limits,
                        const py::dict& settings) {
  const auto recourse = [&](const Vector& x) {
    return gather(ask, x, "recourse", {"value", "subgradient", "feasible"}, [](const Reply& reply) {
      return Recourse{reply.number(0), reply.vector(1), reply.flag(2)};
    });
  };
  TwoStageProblem problem{.c = as_vector(c, "c"),
                          .recourse = recourse,
                          .A = {},
                          .lower = as_vector(limits[0], "lower"),
                          .upper = as_vector(limits[1], "upper"),
                          .lb = as_vector(limits[2], "lb"),
                          .ub = as_vector(limits[3], "ub")};
  if (!A.is_none()) read_matrix(A, "A", problem.A);
  const DecompositionOptions options = decomposition_options(settings);
  return to_python(benders(problem, options), options.history);
}

}  // namespace

void bind_decomposition(py::module_& module) {
  module.def("decompose_by_price", &call_decompose_by_price);
  module.def("decompose_by_resource", &call_decompose_by_resource);
  module.def("benders", &call_benders);
}

}  // namespace talweg::bindings
