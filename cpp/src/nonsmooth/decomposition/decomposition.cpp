#include <talweg/decomposition.hpp>

#include "nonsmooth/decomposition/lagrangian_dual.hpp"
#include "nonsmooth/decomposition/value_functions.hpp"
#include "nonsmooth/minimize_nonsmooth.hpp"
#include "support/validation.hpp"

namespace talweg {

using namespace detail;

namespace {

void require_valid_master(const DecompositionOptions& options, bool has_blocks) {
  require_valid(options);
  if (!has_blocks) reject("the problem has no blocks");
  if (options.method == NonsmoothMethod::subgradient && options.is_disaggregate.value_or(false))
    reject("the method `NonsmoothMethod::subgradient` has no variant");
}

/// A single price is used for every row, and an empty vector means zeros.
Vector first_prices(const Vector& given, Index rows) {
  require_finite(given, "prices0");
  if (given.size() <= 1) return Vector::Constant(rows, given.sum());
  if (given.size() != rows) reject("prices0 must have ", rows, " entries, got ", given.size());
  return given;
}

/// lower ≤ Ax ≤ upper, with the bounds checked and at full length.
LinearConstraint master_rows(AnyMatrix A, const Vector& lower, const Vector& upper,
                             std::string_view owner) {
  const Index m = A.rows();
  LinearConstraint rows{std::move(A), Vector(m), Vector(m)};
  expand_bounds(lower, upper, {.owner = owner, .lower = "lower", .upper = "upper"}, rows.lower,
                rows.upper);
  return rows;
}

/// Solves the blocks with the shares in x. A value function's subgradient is minus the multipliers.
std::vector<Recourse> solve_with_shares(const ResourceProblem& problem, const Vector& x,
                                        Vector& solutions) {
  const Index count = problem.shares0.rows();
  const auto answers = problem.blocks(RowMatrixView(x.data(), count, problem.shares0.cols()));
  if (std::ssize(answers) != count)
    reject("shares0 has ", count, " rows, but ", answers.size(), " blocks answered");
  Index size = 0;
  for (const ShareAnswer& answer : answers) size += answer.solution.size();
  solutions.resize(size);
  std::vector<Recourse> values;
  for (Index first = 0; const auto& [solution, cost, multipliers, is_feasible] : answers) {
    solutions.segment(first, solution.size()) = solution;
    first += solution.size();
    values.push_back({cost, -multipliers, is_feasible});
  }
  return values;
}

}  // namespace

Result decompose_by_price(const PriceProblem& problem, const DecompositionOptions& options) {
  require_valid_master(options, bool(problem.blocks));
  if (problem.separate && options.method == NonsmoothMethod::subgradient)
    reject("separate needs a bundle method, and `NonsmoothMethod::subgradient` is none");
  const Coupling coupling(problem);
  const Vector x0 = coupling.variables(first_prices(problem.prices0, coupling.rows()));

  DecompositionOptions master = options;
  if (options.target) master.target = -*options.target;
  Monitor monitor(master, max_oracle_iterations);
  const NonsmoothProblem unconstrained;
  Oracles oracles(unconstrained, x0.size(), monitor);
  LagrangianDual dual(problem, coupling, x0, master, oracles, monitor);
  oracles.decomposed = &dual;
  return run_nonsmooth_method(oracles, x0, master, monitor);
}

ResourceResult decompose_by_resource(const ResourceProblem& problem,
                                     const DecompositionOptions& options) {
  require_valid_master(options, bool(problem.blocks));
  require_finite(problem.shares0, "shares0");
  if (problem.shares0.size() == 0) reject("shares0 must have a row for each block");
  const Index count = problem.shares0.rows();
  const Index m = problem.shares0.cols();
  if (!fits_dense(m, count * m)) reject(count, " blocks with ", m, " shares each are too many");
  const LinearConstraint coupling = master_rows(Matrix::Identity(m, m).replicate(1, count),
                                                problem.lower, problem.upper, "coupling");
  const NonsmoothProblem master{.oracle = {}, .constraints = {coupling}, .lb = {}, .ub = {}};

  Monitor monitor(options, max_oracle_iterations);
  Oracles oracles(master, count * m, monitor);
  ValueFunctionSum sum(Vector::Zero(count * m),
                       {.solve = std::bind_front(solve_with_shares, std::cref(problem)),
                        .width = m,
                        .stride = m,
                        .name = "blocks",
                        .subgradient_name = "multipliers",
                        .shows_solutions = true},
                       options, monitor);
  oracles.decomposed = &sum;
  const Vector x0 = problem.shares0.reshaped<Eigen::RowMajor>();
  ResourceResult result{run_nonsmooth_method(oracles, x0, options, monitor), problem.shares0};
  if (sum.best_x().size() > 0) result.shares = RowMatrixView(sum.best_x().data(), count, m);
  return result;
}

Result benders(const TwoStageProblem& problem, const DecompositionOptions& options) {
  require_valid_master(options, bool(problem.recourse));
  require_finite(problem.c, "c");
  const Index n = problem.c.size();
  const Index m = problem.A.rows();
  if (n == 0) reject("c must have at least one entry");
  if (m > 0) require_shape(problem.A, m, n, "A");
  require_finite(problem.A, "A");
  const LinearConstraint rows = master_rows(problem.A, problem.lower, problem.upper, "rows");
  const NonsmoothProblem master{
      .oracle = {}, .constraints = {rows}, .lb = problem.lb, .ub = problem.ub};

  Monitor monitor(options, max_oracle_iterations);
  Oracles oracles(master, n, monitor);
  ValueFunctionSum sum(
      problem.c,
      {.solve = [&](const Vector& x, Vector& /*solutions*/) { return problem.recourse(x); },
       .width = n,
       .stride = 0,
       .name = "recourse",
       .subgradient_name = "a subgradient",
       .shows_solutions = false},
      options, monitor);
  oracles.decomposed = &sum;
  return run_nonsmooth_method(oracles, Vector::Zero(n), options, monitor);
}

}  // namespace talweg
