/// The objective of Benders decomposition (the L-shaped method) and of resource decomposition,
///
///     f(x) = cᵀx + Σ vₖ(x),
///
/// where the value function vₖ is the least cost of block k once x is fixed. A feasible block gives
/// an optimality cut. An infeasible one gives a feasibility cut, by linearizing its infeasibility.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §11.1.2
/// and §11.1.3. Departure: a stabilized master problem gives no lower bound. So the minimum of the
/// model is computed apart, near the end.

#include <algorithm>
#include <talweg/decomposition.hpp>

#include "nonsmooth/bundle.hpp"
#include "nonsmooth/decomposition/master_options.hpp"
#include "nonsmooth/minimize_nonsmooth.hpp"
#include "nonsmooth/stabilization.hpp"

namespace talweg {
namespace {

using namespace detail;

// A round gives up to one feasibility cut for each variable, or this many if that is more.
constexpr Index min_cuts_at_once = 20;
// A margin costs objective value, so it grows with the cut's bound only up to this cap.
constexpr double max_margin_scale = 1e3;
// How often success is put off for the lower bound to catch up.
constexpr int max_delays = 15;

/// The optimality cut at x, for a subgradient in the variables from `first` on. It is lowered by
/// its rounding error, so that it stays a minorant far away.
BlockCut cut_through(const Vector& x, double value, const Vector& subgradient, Index first) {
  const auto terms = subgradient.cwiseProduct(x.segment(first, subgradient.size()));
  BlockCut cut{.intercept = value - terms.sum() - 10 * epsilon * terms.cwiseAbs().sum(),
               .subgradient = Eigen::SparseVector<double>(x.size())};
  cut.subgradient.reserve((subgradient.array() != 0).count());
  for (Index j = 0; j < subgradient.size(); ++j) {
    if (subgradient[j] != 0) cut.subgradient.insertBack(first + j) = subgradient[j];
  }
  return cut;
}

class ValueFunctionSum final : public DecomposedObjective {
 public:
  struct Blocks {
    /// Each answer's subgradient is in the `width` variables from k·`stride` on.
    std::function<std::vector<Recourse>(const Vector& x, Vector& solutions)> solve;
    Index width, stride;
    /// For messages: the blocks, and their subgradients.
    std::string_view name, subgradient_name;
    /// Whether the user's x is the blocks' solutions, and not the master's.
    bool shows_solutions;

    /// The entries of `whole` that belong to block k.
    template <class Whole>
    [[nodiscard]] auto part(Whole&& whole, Index k) const {
      return std::forward<Whole>(whole).segment(k * stride, width);
    }
  };

  ValueFunctionSum(Vector c, Blocks blocks, const DecompositionOptions& options, Monitor& monitor)
      : c_(std::move(c)), blocks_(std::move(blocks)), options_(options), monitor_(monitor) {
    monitor_.set_lower_bound(lower_bound_);
  }

  void evaluate(Sample& sample) override {
    Vector solutions;
    const std::vector<Recourse> answers = blocks_.solve(sample.x, solutions);
    check(answers);
    if (upper_bound_ == infinity) {
      best_x_ = sample.x;
      best_solutions_ = solutions;
    }
    sample.values[0] = failed_block_ ? not_a_number : c_.dot(sample.x);
    if (failed_block_) return;

    sample.feasibility_cuts = deepest_cuts(answers, sample.x);
    sample.subgradients.col(0) = c_;
    for (Index k = 0; k < count_; ++k) {
      const auto& [value, subgradient, is_feasible] = answers[k];
      if (!is_feasible) continue;
      sample.values[0] += value;
      blocks_.part(sample.subgradients.col(0), k) += subgradient;
      if (models) models->add(k, cut_through(sample.x, value, subgradient, k * blocks_.stride));
    }
    if (sample.feasibility_cuts.empty() && sample.f() < upper_bound_) {
      upper_bound_ = sample.f();
      best_x_ = sample.x;
      best_solutions_ = std::move(solutions);
    }
  }

  [[nodiscard]] Sample combined_cut(const CutCombination& combination,
                                    const Vector& x) const override {
    Vector subgradient = c_;
    double intercept = 0;
    for (const auto [block, cut, weight] : combination) {
      intercept += weight * cut->intercept;
      subgradient += weight * cut->subgradient;
    }
    return {.x = x,
            .values = Vector::Constant(1, intercept + subgradient.dot(x)),
            .subgradients = subgradient};
  }

  CentreStatus revise_status(CentreStatus status, const Bundle& bundle, const Candidate& candidate,
                             double resolution) override {
    lower_bound_ = std::max(lower_bound_, candidate.lower_bound(bundle, 1e-13));
    const auto is_gap_closed = [&] { return upper_bound_ - lower_bound_ <= resolution; };
    const Index round = monitor_.evaluations();
    if (status == CentreStatus::optimal && !is_gap_closed() &&
        std::exchange(bounded_at_, round) != round)
      lower_bound_ = std::max(lower_bound_, model_minimum(bundle, monitor_));
    monitor_.set_lower_bound(std::min(lower_bound_, upper_bound_));
    if (is_gap_closed()) return CentreStatus::optimal;
    return status == CentreStatus::optimal && ++delays_ <= max_delays ? CentreStatus::step_too_short
                                                                      : status;
  }

  void to_user_result(Result& result) const override {
    if (best_x_.size() > 0) result.x = blocks_.shows_solutions ? best_solutions_ : best_x_;
    if (upper_bound_ < infinity) result.fun = upper_bound_;
    if (blocks_.shows_solutions) result.bound_multipliers = result.jac = Vector();
    if (result.status == Status::evaluation_failed && failed_block_) {
      result.message =
          text(blocks_.name, "[", *failed_block_,
               "] returned NaN or infinity, or was infeasible by 0 with a slope of 0.");
    }
    if (result.status == Status::not_convex) {
      result.message =
          text("The answers of ", blocks_.name, " contradict convexity. Check the sign of ",
               blocks_.subgradient_name, "; if the values are rough, raise `tolerance`.");
    }
  }

  /// The best feasible point so far, or else the last one tried.
  [[nodiscard]] const Vector& best_x() const { return best_x_; }

 private:
  /// Rejects malformed answers, and notes the first block that has failed.
  void check(const std::vector<Recourse>& answers) {
    if (count_ == 0) {
      count_ = std::ssize(answers);
      const double bytes =
          BlockCut().bytes() + double((sizeof(double) + sizeof(int)) * blocks_.width);
      models = block_models_for(options_, c_, count_, double(count_) * bytes);
    }
    if (answers.empty() || std::ssize(answers) != count_)
      reject(blocks_.name, " must not be empty, nor change in number; got ", answers.size());
    failed_block_.reset();
    for (Index k = 0; const auto& [value, subgradient, is_feasible] : answers) {
      if (subgradient.size() != blocks_.width) {
        reject(blocks_.name, "[", k, "] must return ", blocks_.subgradient_name, " of size ",
               blocks_.width, ", got ", subgradient.size());
      }
      if (!is_feasible && value < 0)
        reject(blocks_.name, "[", k, "] is infeasible, so its value must be positive; got ", value);
      const bool says_nothing = !is_feasible && value == 0 && subgradient.isZero(0);
      if ((says_nothing || !std::isfinite(value) || !all_finite(subgradient)) && !failed_block_)
        failed_block_ = k;
      ++k;
    }
  }

  /// The feasibility cuts that x violates most, without parallel ones.
  [[nodiscard]] std::vector<FeasibilityCut> deepest_cuts(const std::vector<Recourse>& answers,
                                                         const Vector& x) const {
    std::vector<std::pair<double, Index>> depths;
    for (Index k = 0; const auto& [value, subgradient, is_feasible] : answers) {
      if (!is_feasible)
        depths.emplace_back(subgradient.isZero(0) ? infinity : value / subgradient.norm(), k);
      ++k;
    }
    std::ranges::sort(depths, std::greater());

    std::vector<FeasibilityCut> cuts;
    for (const auto& [depth, k] : depths) {
      Vector normal = Vector::Zero(x.size());
      blocks_.part(normal, k) = answers[k].subgradient.normalized();
      const auto is_parallel = [&](const FeasibilityCut& cut) {
        return cut.normal.isApprox(normal);
      };
      if (std::ranges::any_of(cuts, is_parallel)) continue;
      const double bound = depth < infinity ? normal.dot(x) - depth : -1;
      const double margin =
          0.01 * options_.tolerance * std::min(std::abs(bound), max_margin_scale) +
          1e-14 * max_norm(x);
      cuts.push_back({std::move(normal), bound, margin});
      if (std::ssize(cuts) == std::max(min_cuts_at_once, x.size())) break;
    }
    return cuts;
  }

  Vector c_;
  Blocks blocks_;
  const DecompositionOptions& options_;
  Monitor& monitor_;

  Index count_ = 0;
  std::optional<Index> failed_block_;
  Vector best_x_, best_solutions_;
  double upper_bound_ = infinity;
  double lower_bound_ = -infinity;
  Index bounded_at_ = 0;  // the round in which the model was last minimized
  int delays_ = 0;
};

/// lower ≤ Ax ≤ upper, with the bounds checked and at full length.
LinearConstraint master_rows(AnyMatrix A, const Vector& lower, const Vector& upper,
                             std::string_view owner) {
  const Index m = A.rows();
  LinearConstraint rows{std::move(A), Vector(m), Vector(m)};
  expand_bounds(lower, upper, {.owner = owner, .lower = "lower", .upper = "upper"}, rows.lower,
                rows.upper);
  return rows;
}

/// A unit for each resource, a power of two, from its first shares or else from its limits. It is 1
/// for those of about the typical size. The master counts shares in these units.
Vector resource_units(const RowMatrix& shares0, const LinearConstraint& coupling) {
  constexpr double ordinary_ratio = 16;
  const auto finite_size = [](const Vector& limits) {
    return Eigen::ArrayXd(limits.array().isFinite().select(limits.cwiseAbs(), 0.0));
  };
  const Eigen::ArrayXd shared = shares0.cwiseAbs().colwise().sum().transpose();
  const Eigen::ArrayXd sizes =
      (shared > 0).select(shared, finite_size(coupling.lower).max(finite_size(coupling.upper)));
  const Eigen::ArrayXd ratios = sizes / typical_size(sizes);
  const auto is_odd = (ratios > ordinary_ratio && ratios < 1e100) ||
                      (ratios * ordinary_ratio < 1 && ratios > 1e-100);
  return is_odd.select(ratios.unaryExpr(&power_of_two_below), 1.0);
}

/// Solves the blocks with the shares in x. A value function's subgradient is minus the multipliers.
std::vector<Recourse> solve_with_shares(const ResourceProblem& problem, const Vector& units,
                                        const Vector& x, Vector& solutions) {
  const Index count = problem.shares0.rows();
  const auto answers =
      problem.blocks(RowMatrixView(x.data(), count, units.size()) * units.asDiagonal());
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
    if (multipliers.size() == units.size()) values.back().subgradient.array() *= units.array();
  }
  return values;
}

}  // namespace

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
  const Vector units = resource_units(problem.shares0, coupling);
  const auto for_master = [&](const RowMatrix& given, std::string_view name) -> Vector {
    if (given.size() == 0) return {};
    if (given.size() > 1 && (given.rows() != count || given.cols() != m))
      reject(name, " must have the shape of shares0, or be one number");
    const RowMatrix shares = given.size() > 1 ? given : RowMatrix::Constant(count, m, given(0, 0));
    return (shares.array().rowwise() / units.transpose().array()).reshaped<Eigen::RowMajor>();
  };
  const NonsmoothProblem master{
      .oracle = {},
      .constraints = {LinearConstraint{coupling.A, coupling.lower.cwiseQuotient(units),
                                       coupling.upper.cwiseQuotient(units)}},
      .lb = for_master(problem.lb, "lb"),
      .ub = for_master(problem.ub, "ub")};

  Monitor monitor(options, max_oracle_iterations);
  Oracles oracles(master, count * m, monitor);
  ValueFunctionSum sum(Vector::Zero(count * m),
                       {.solve = std::bind_front(solve_with_shares, std::cref(problem), units),
                        .width = m,
                        .stride = m,
                        .name = "blocks",
                        .subgradient_name = "multipliers",
                        .shows_solutions = true},
                       options, monitor);
  sum.is_scaled = true;
  oracles.decomposed = &sum;
  const Vector x0 = for_master(problem.shares0, "shares0");
  ResourceResult result{run_nonsmooth_method(oracles, x0, options, monitor), problem.shares0};
  if (sum.best_x().size() > 0)
    result.shares = RowMatrixView(sum.best_x().data(), count, m) * units.asDiagonal();
  result.multipliers.array() /= units.array();
  result.constraint_values.array() *= units.array();
  const Vector& totals = result.constraint_values;
  result.kkt.feasibility =
      max_norm((totals - coupling.upper).cwiseMax(coupling.lower - totals).cwiseMax(0.0));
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
