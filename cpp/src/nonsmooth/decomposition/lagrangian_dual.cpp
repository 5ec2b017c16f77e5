/// Price decomposition, or Lagrangian relaxation. The master minimizes −θ, where the dual function
///
///     θ(λ) = Σ min (cost + λᵀusage) − λᵀrhs
///
/// is a lower bound for any λ. Primal recovery: the weights of the cuts combine the blocks'
/// solutions into a point whose violation is the aggregate subgradient. The solve succeeds when
/// that point is feasible and its duality gap is closed, which proves both it and λ optimal.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), Algorithm
/// 11.1 and, with a working set of rows (the dynamic bundle method), Algorithm 11.3. Departures:
/// - A row leaves the working set only if its price is zero at the next candidate too. One that
///   joins is used at once.
/// - If the separation oracle overlooks a violated row at the end, that row joins all the same.
/// - The subgradient method has no weights. Its ergodic mean gives the k-th solutions the weight k.
/// - An unbounded block gives a ray. That cuts off the prices at which it pays, and joins the
///   recovered point with the multiplier of its cut.

#include <cassert>
#include <talweg/decomposition.hpp>

#include "nonsmooth/bundle.hpp"
#include "nonsmooth/decomposition/master_options.hpp"
#include "nonsmooth/minimize_nonsmooth.hpp"

namespace talweg {
namespace {

using namespace detail;

// Up to this iteration, rows leave the working set even while others join.
constexpr Index free_drop_iterations = 50;
// The problem counts as infeasible once θ exceeds every cost seen by this factor.
constexpr double infeasible_cost_ratio = 1e12;
// And it is suspected from this one on.
constexpr double suspect_cost_ratio = 100;
// The relative error of a sum of usages.
constexpr double usage_rounding = 1e-14;

/// The coupling constraints lower ≤ usage ≤ upper, and their dual variables: a free one for an
/// equality, and a signed one for each other finite bound. A row's price is the sum of its own.
class Coupling {
 public:
  explicit Coupling(const PriceProblem& problem) {
    const Index m = std::max({problem.lower.size(), problem.upper.size(), problem.prices0.size()});
    if (m == 0) reject("lower or upper must have an entry for each coupling row");
    lower_.resize(m);
    upper_.resize(m);
    expand_bounds(problem.lower, problem.upper,
                  {.owner = "coupling", .lower = "lower", .upper = "upper"}, lower_, upper_);

    row_.resize(2 * m);
    for (Vector* each : {&rhs_, &lb_, &ub_}) each->resize(2 * m);
    Index count = 0;
    const auto add = [&](Index row, double rhs, double lb, double ub) {
      row_[count] = row;
      rhs_[count] = rhs;
      lb_[count] = lb;
      ub_[count++] = ub;
    };
    for (Index i = 0; i < m; ++i) {
      const bool is_equality = lower_[i] == upper_[i];
      if (upper_[i] < infinity) add(i, upper_[i], is_equality ? -infinity : 0, infinity);
      if (lower_[i] > -infinity && !is_equality) add(i, lower_[i], -infinity, 0);
    }
    if (count == 0) add(0, 0, 0, 0);  // the master needs a variable
    row_.conservativeResize(count);
    for (Vector* each : {&rhs_, &lb_, &ub_}) each->conservativeResize(count);
  }

  [[nodiscard]] Index rows() const { return lower_.size(); }

  [[nodiscard]] Vector prices(const Vector& variables) const {
    assert(variables.size() == row_.size());
    Vector prices = Vector::Zero(rows());
    for (Index j = 0; j < row_.size(); ++j) prices[row_[j]] += variables[j];
    return prices;
  }

  /// The variables that give these prices, or the nearest of the right sign.
  [[nodiscard]] Vector variables(const Vector& prices) const {
    return prices(row_).cwiseMax(lb_).cwiseMin(ub_);
  }
  [[nodiscard]] const Vector& rhs() const { return rhs_; }
  /// A value of each row for each of its variables, and back. A row without a variable gets 0.
  [[nodiscard]] Vector by_variable(const Vector& of_rows) const { return of_rows(row_); }
  [[nodiscard]] Vector by_row(const Vector& of_variables) const {
    Vector of_rows = Vector::Zero(rows());
    of_rows(row_) = of_variables;
    return of_rows;
  }
  [[nodiscard]] Vector violations(const VectorView& usage) const {
    return (usage - upper_).cwiseMax(lower_ - usage).cwiseMax(0.0);
  }

  /// The bounds of the variables, which are 0 outside the working set.
  void write_bounds(const Mask& is_working, Vector& lb, Vector& ub) const {
    assert(is_working.size() == rows());
    lb = is_working(row_).select(lb_, 0.0);
    ub = is_working(row_).select(ub_, 0.0);
  }

 private:
  Vector lower_, upper_;
  // Of each variable:
  Eigen::VectorX<Index> row_;
  Vector rhs_, lb_, ub_;
};

class LagrangianDual final : public DecomposedObjective {
 public:
  /// Sets the bounds of `oracles`, now and whenever the working set changes.
  LagrangianDual(const PriceProblem& problem, const Coupling& coupling, const Vector& x0,
                 const DecompositionOptions& options, Oracles& oracles, Monitor& monitor)
      : problem_(problem),
        coupling_(coupling),
        options_(options),
        oracles_(oracles),
        monitor_(monitor),
        best_prices_(coupling.prices(x0)),
        min_scales_(Vector::Zero(coupling.rows())),
        min_usage_(Vector::Constant(coupling.rows(), infinity)),
        max_usage_(-min_usage_),
        is_working_(best_prices_.array() != 0) {
    if (!problem.separate) is_working_.setConstant(true);
    coupling_.write_bounds(is_working_, oracles_.lb, oracles_.ub);
    monitor_.set_lower_bound(lower_bound_);
  }

  void evaluate(Sample& sample) override {
    const Vector prices = coupling_.prices(sample.x);
    std::vector<PriceAnswer> answers = problem_.blocks(prices);
    check(answers, prices);
    if (failed_block_) {
      sample.values[0] = not_a_number;
      return;
    }

    std::vector<BlockCut> cuts;
    cuts.reserve(answers.size());
    CutCombination sum;
    sample.feasibility_cuts.clear();
    double bytes = 0;
    for (Index k = 0; PriceAnswer& answer : answers) {
      const BlockCut& cut =
          cuts.emplace_back(-answer.cost, (-coupling_.by_variable(answer.usage)).sparseView(0, 0),
                            std::move(answer.solution));
      bytes += cut.bytes();
      if (answer.is_bounded) {
        sum.push_back({k, &cut, 1});
      } else {
        sample.feasibility_cuts.push_back(cut_of_ray(k, cut, sample.x));
      }
      ++k;
    }
    if (!std::exchange(has_answers_, true))
      models = block_models_for(options_, coupling_.rhs(), std::ssize(cuts), bytes);
    Sample summed = combined_cut(sum, sample.x);
    sample.values = summed.values;
    sample.subgradients = summed.subgradients;
    sample.primal = std::move(summed.primal);
    for (const WeightedCut& each : sum) {
      if (models) models->add(each.block, std::move(cuts[each.block]));
    }
    if (sample.feasibility_cuts.empty()) update_estimates(sample, prices);
  }

  [[nodiscard]] Sample combined_cut(const CutCombination& combination,
                                    const Vector& x) const override {
    Vector primal = primal_of(combination);
    const Vector slack = coupling_.rhs() - coupling_.by_variable(usage(primal));
    return {.x = x,
            .values = Vector::Constant(1, slack.dot(x) - cost(primal)),
            .subgradients = slack,
            .primal = std::move(primal)};
  }

  CentreStatus revise_status(CentreStatus status, const Bundle& bundle, const Candidate& candidate,
                             double resolution) override {
    resolution_ = resolution;
    if (is_optimal(recovered_)) return CentreStatus::optimal;
    recovered_ = bundle.aggregate_primal();
    if (is_optimal(recovered_)) return CentreStatus::optimal;
    if (lower_bound_ > infeasible_cost_ratio * largest_cost_) return CentreStatus::infeasible;
    if (problem_.separate && revise_working_set(status, bundle, candidate))
      return CentreStatus::bounds_changed;
    return status == CentreStatus::optimal ? CentreStatus::step_too_short : status;
  }

  void to_user_result(Result& result) const override {
    const bool has_point = recovered_.size() > 0;
    result.x = has_point ? solutions()
                         : Vector::Constant(starts_.empty() ? 0 : starts_.back(), not_a_number);
    result.fun = has_point ? cost(recovered_) : not_a_number;
    result.multipliers = best_prices_;
    result.bound_multipliers = result.constraint_values = result.jac = Vector();
    result.kkt = {};
    if (has_point) {
      // Each block's solutions minimize the Lagrangian, so all that is left is the gap.
      const double gap = std::abs(result.fun - lower_bound_);
      result.kkt = {.stationarity = gap,
                    .feasibility = max_norm(coupling_.violations(usage(recovered_))),
                    .complementarity = gap};
    }
    restate_status(result);
  }

 private:
  // A `Sample::primal` holds the cost, the usage, Σ|usage| over the blocks, and the solutions.
  [[nodiscard]] Index head() const { return 1 + 2 * coupling_.rows(); }
  [[nodiscard]] static double cost(const Vector& primal) { return primal[0]; }
  [[nodiscard]] Eigen::VectorBlock<const Vector> usage(const Vector& primal) const {
    return primal.segment(1, coupling_.rows());
  }
  [[nodiscard]] Eigen::VectorBlock<const Vector> magnitude(const Vector& primal) const {
    return primal.segment(1 + coupling_.rows(), coupling_.rows());
  }
  [[nodiscard]] Vector solutions() const { return recovered_.tail(recovered_.size() - head()); }

  // ---- The dual function

  /// Rejects malformed answers, and notes the first block that has failed.
  void check(const std::vector<PriceAnswer>& answers, const Vector& prices) {
    if (starts_.empty()) {
      starts_.push_back(0);
      for (const PriceAnswer& answer : answers)
        starts_.push_back(starts_.back() + answer.solution.size());
    }
    if (answers.empty() || answers.size() + 1 != starts_.size())
      reject("there must be blocks, and as many at each call; got ", answers.size());
    failed_block_.reset();
    for (Index k = 0; const auto& [solution, cost, usage, is_bounded] : answers) {
      if (usage.size() != coupling_.rows()) {
        reject("blocks[", k, "] must return a usage for each of the ", coupling_.rows(),
               " coupling rows, got ", usage.size());
      }
      if (const Index size = starts_[k + 1] - starts_[k]; solution.size() != size)
        reject("blocks[", k, "] returned a solution of size ", size, ", and then ",
               solution.size());
      const bool is_finite = std::isfinite(cost) && all_finite(usage) && all_finite(solution);
      if (!is_finite && !failed_block_) failed_block_ = last_failed_block_ = k;
      if (is_finite && !is_bounded && options_.method == NonsmoothMethod::subgradient)
        reject("blocks[", k, "] returned a ray, which `NonsmoothMethod::subgradient` cannot use");
      const double terms = std::abs(cost) + prices.cwiseAbs().dot(usage.cwiseAbs());
      if (is_finite && !is_bounded && cost + prices.dot(usage) >= 1e-9 * terms)
        reject("blocks[", k, "] returned a ray along which cost + prices·usage does not fall");
      ++k;
    }
  }

  [[nodiscard]] Vector primal_of(const CutCombination& combination) const {
    Vector primal = Vector::Zero(head() + starts_.back());
    Vector usages = Vector::Zero(coupling_.rhs().size());
    Vector magnitudes = usages;
    for (const auto [block, cut, weight] : combination) {
      primal[0] -= weight * cut->intercept;
      usages -= weight * cut->subgradient;
      magnitudes += weight * cut->subgradient.cwiseAbs();
      primal.segment(head() + starts_[block], cut->solution.size()) += weight * cut->solution;
    }
    primal.segment(1, head() - 1) << coupling_.by_row(usages), coupling_.by_row(magnitudes);
    return primal;
  }

  /// cost + pricesᵀusage ≥ 0 along the ray, or the block is unbounded.
  [[nodiscard]] FeasibilityCut cut_of_ray(Index block, const BlockCut& ray, const Vector& x) const {
    const double length = ray.subgradient.norm();
    if (length == 0) return {.normal = Vector::Zero(x.size()), .bound = -1, .margin = 0};
    const Vector normal = ray.subgradient / length;
    // The duality gap shows what the margin costs, so it can afford to grow with the prices.
    return {.normal = normal,
            .bound = -ray.intercept / length,
            .margin = 0.01 * options_.tolerance * x.cwiseAbs().dot(normal.cwiseAbs()) +
                      1e-13 * max_norm(x),
            .primal = primal_of({{block, &ray, 1 / length}})};
  }

  /// Updates the scales, the lower bound and the recovered point.
  void update_estimates(const Sample& sample, const Vector& prices) {
    largest_cost_ = std::max(largest_cost_, std::abs(cost(sample.primal)));
    min_scales_ = min_scales_.cwiseMax(magnitude(sample.primal)).cwiseMin(1.0);
    min_usage_ = min_usage_.cwiseMin(usage(sample.primal));
    max_usage_ = max_usage_.cwiseMax(usage(sample.primal));
    if (-sample.f() > lower_bound_) {
      lower_bound_ = -sample.f();
      best_prices_ = prices;
      monitor_.set_lower_bound(lower_bound_);
    }
    const auto count = double(monitor_.evaluations());
    if (recovered_.size() == 0 || is_optimal(sample.primal)) {
      recovered_ = sample.primal;
    } else if (options_.method == NonsmoothMethod::subgradient) {
      recovered_ += 2 / (count + 1) * (sample.primal - recovered_);
    }
  }

  // ---- The termination test

  [[nodiscard]] Mask violated_rows(const Vector& primal) const {
    // A scale is at most the usage's range, so a constant part adds only its rounding error.
    const Vector scales =
        (magnitude(primal) + 0.01 * min_scales_).cwiseMin(max_usage_ - min_usage_);
    const Vector allowed = 10 * options_.tolerance * scales + usage_rounding * magnitude(primal);
    return coupling_.violations(usage(primal)).array() > allowed.array();
  }

  [[nodiscard]] bool is_optimal(const Vector& primal) const {
    const double rounding = usage_rounding * best_prices_.cwiseAbs().dot(magnitude(primal));
    return std::abs(cost(primal) - lower_bound_) <= resolution_ + rounding &&
           !violated_rows(primal).any();
  }

  // ---- The working set

  /// Whether the working set grew, so that the master problem must be solved again.
  bool revise_working_set(CentreStatus status, const Bundle& bundle, const Candidate& candidate) {
    const Index calls = monitor_.evaluations();
    const double centre = bundle.centre().f();
    const bool has_new_answers = std::exchange(last_separation_, calls) != calls;
    const bool has_new_centre = std::exchange(last_centre_, centre) != centre;
    if (has_new_centre) drop_inactive_rows(bundle, candidate);

    const Mask overlooked = violated_rows(recovered_) && !is_working_;
    const bool is_stuck = status != CentreStatus::not_converged && overlooked.any();
    const bool has_grown = (has_new_answers || is_stuck) && separate();
    if (is_stuck && !has_grown) is_working_ = is_working_ || overlooked;
    coupling_.write_bounds(is_working_, oracles_.lb, oracles_.ub);
    return has_grown || is_stuck;
  }

  void drop_inactive_rows(const Bundle& bundle, const Candidate& candidate) {
    if (monitor_.iterations() >= free_drop_iterations && has_found_rows_) return;
    const Vector moves = bundle.centre().x.cwiseAbs() + candidate.step.cwiseAbs();
    is_working_ = coupling_.prices(moves).array() > 0;
  }

  /// Whether any row joined.
  bool separate() {
    std::vector<Index> rows;
    list_true(is_working_, rows);
    has_found_rows_ = false;
    for (const Index row : problem_.separate(solutions(), rows)) {
      if (row < 0 || row >= coupling_.rows())
        reject("separate returned the row ", row, ", but there are ", coupling_.rows());
      has_found_rows_ |= !std::exchange(is_working_[row], true);
    }
    return has_found_rows_;
  }

  // ---- The result

  /// The master's status is about −θ, and the user's about the recovered point.
  void restate_status(Result& result) const {
    const std::string figures =
        text("(violation ", result.kkt.feasibility, ", gap ", result.kkt.complementarity, ")");
    if (result.success() && !is_optimal(recovered_)) result.status = Status::stalled;
    switch (result.status) {
      case Status::solved:
        result.message = text("Solved: the recovered point is feasible and meets the lower bound ",
                              figures, ".");
        break;
      case Status::unbounded:
      case Status::infeasible:
        if (recovered_.size() == 0) {
          result.status = Status::unbounded;
          result.message =
              "At any prices some block is unbounded. So is the problem, if it is feasible.";
          break;
        }
        result.status = Status::infeasible;
        result.certificate = best_prices_ / max_norm(best_prices_);
        result.message =
            "The coupling is infeasible: the dual value grows without end along the certificate.";
        break;
      case Status::stalled:
        if (recovered_.size() == 0) {
          result.message =
              "A block returns a ray at prices that meet its cut. Let it accept a gain as small as "
              "rounding.";
          break;
        }
        result.message = text("Stalled before the recovered point was optimal ", figures,
                              ". The lower bound holds. Try a larger `tolerance`.");
        break;
      case Status::not_convex:
        result.message =
            "A block did not minimize cost + prices·usage: one of its other solutions does better. "
            "Check the sign of the prices; if it is solved roughly, raise `tolerance`.";
        break;
      default:
        break;
    }
    if (!result.success() && result.status != Status::infeasible &&
        lower_bound_ > suspect_cost_ratio * largest_cost_)
      result.message += " The dual value is far above every cost seen: is the coupling infeasible?";
    if (result.success() || !last_failed_block_) return;
    const std::string failure =
        text("blocks[", *last_failed_block_,
             "] returned NaN or infinity. If it is unbounded at some prices, let it return a ray.");
    result.message =
        result.status == Status::evaluation_failed ? failure : text(result.message, " ", failure);
  }

  const PriceProblem& problem_;
  const Coupling& coupling_;
  const DecompositionOptions& options_;
  Oracles& oracles_;
  Monitor& monitor_;

  std::vector<Index> starts_;  // of each block's solution, and the end
  bool has_answers_ = false;
  std::optional<Index> failed_block_, last_failed_block_;  // in this round, and in any
  Vector recovered_;  // the recovered point, laid out as a `Sample::primal`
  Vector best_prices_;
  double lower_bound_ = -infinity;
  double resolution_ = 0;
  double largest_cost_ = 1;
  Vector min_scales_;             // of the rows
  Vector min_usage_, max_usage_;  // in any round

  Mask is_working_;
  Index last_separation_ = 0;  // as a count of evaluations
  bool has_found_rows_ = false;
  double last_centre_ = infinity;  // its value
};

/// A single price is used for every row, and an empty vector means zeros.
Vector first_prices(const Vector& given, Index rows) {
  require_finite(given, "prices0");
  if (given.size() <= 1) return Vector::Constant(rows, given.sum());
  if (given.size() != rows) reject("prices0 must have ", rows, " entries, got ", given.size());
  return given;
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

}  // namespace talweg
