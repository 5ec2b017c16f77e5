#include "nonsmooth/block_master.hpp"

#include <algorithm>
#include <cmath>
#include <talweg/qp.hpp>

namespace talweg::detail {
namespace {

// The fraction of δ that the disaggregated model must confirm, and the most cuts drawn for that.
constexpr double confirmed_fraction = 0.8;
constexpr int max_drawn_cuts = 500;
// A smaller weight is the interior-point method's trace of 0.
constexpr double min_weight = 1e-11;

/// The whole master problem, in units that make the step and the decrease about 1. Its rows are the
/// blocks' cuts, and then the bundle's rows, which have the largest of the `units`.
Qp whole_master(const BlockModels& models, const Bundle& bundle, const MasterShape& shape,
                const Vector& units, double decrease) {
  const Vector& centre = bundle.centre().x;
  const Index n = centre.size();
  const Index size = n + models.count();
  std::vector<Eigen::Triplet<double>> entries;
  std::vector<double> errors;

  for (Index k = 0; k < models.count(); ++k) {
    double level = -infinity;
    for (const BlockCut& cut : models.cuts(k)) level = std::max(level, cut.value_at(centre));
    for (const BlockCut& cut : models.cuts(k)) {
      const Index row = std::ssize(errors);
      for (Eigen::SparseVector<double>::InnerIterator entry(cut.subgradient); entry; ++entry)
        entries.emplace_back(row, entry.index(), entry.value() * units[entry.index()] / decrease);
      entries.emplace_back(row, n + k, -1);
      errors.push_back((level - cut.value_at(centre)) / decrease);
    }
  }
  const Vector slacks = bundle.linearization_errors();
  const double unit = max_norm(units);
  for (Index i = 0; i < bundle.first_cut(); ++i) {
    for (Index j = 0; j < n; ++j) {
      if (const double entry = bundle.subgradients()(j, i); entry != 0)
        entries.emplace_back(std::ssize(errors), j, entry * units[j] / unit);
    }
    errors.push_back(std::max(slacks[i], 0.0) / unit);
  }

  Qp qp{.P = SparseMatrix(size, size),
        .q = Vector::Ones(size),
        .A = SparseMatrix(std::ssize(errors), size),
        .lower = {},
        .upper = Vector::Map(errors.data(), std::ssize(errors)),
        .lb = Vector::Constant(size, -infinity),
        .ub = Vector::Constant(size, infinity)};
  if (shape.is_proximal()) {
    qp.P.sparse.setIdentity();
    qp.P.sparse.coeffs().tail(models.count()).setZero();
  }
  qp.q.head(n) = models.linear_term().cwiseProduct(units) / decrease;
  qp.A.sparse.setFromTriplets(entries.begin(), entries.end());
  qp.lb.head(n) = shape.low.cwiseQuotient(units);
  qp.ub.head(n) = shape.high.cwiseQuotient(units);
  return qp;
}

}  // namespace

std::optional<Candidate> BlockMaster::solve(Stabilization& stabilization) {
  const std::optional<MasterShape> shape = stabilization.shape(bundle_);
  std::optional<Candidate> candidate;
  if (shape && !solves_whole_) candidate = solve_by_drawn_cuts(stabilization, true);
  if (shape && solves_whole_) candidate = solve_whole(*shape);
  if (!candidate) candidate = solve_by_drawn_cuts(stabilization, false);
  if (candidate) decrease_ = candidate->predicted_decrease;
  return candidate;
}

std::optional<Candidate> BlockMaster::solve_by_drawn_cuts(Stabilization& stabilization,
                                                          bool may_switch) {
  const double budget = may_switch ? std::min(cost_of_whole(), max_drawn_cuts - 1.0) : infinity;
  std::optional<Sample> cut;
  for (int drawn = 1;; ++drawn) {
    auto candidate = stabilization.solve_master(bundle_);
    if (!candidate || drawn > max_drawn_cuts) return candidate;
    decrease_ = candidate->predicted_decrease;
    if (!(decrease_ > negligible_decrease())) return candidate;
    if (drawn > budget) {
      solves_whole_ = true;
      return candidate;
    }
    const Vector x = bundle_.centre().x + candidate->step;
    const double confirming = bundle_.centre().f() - confirmed_fraction * decrease_;
    // Rounding hid the last cut from the master problem. A shorter step magnifies rounding less.
    if (cut && cut->f() + cut->subgradients.col(0).dot(x - cut->x) > confirming) {
      stabilization.scale_steps(0.3);
      continue;
    }
    cut = sum_.combined_cut(models_.active_cuts(x), x);
    if (cut->f() <= confirming) return candidate;
    bundle_.add_cut(*cut);
    monitor_.check_time();
  }
}

std::optional<Candidate> BlockMaster::solve_whole(const MasterShape& shape) {
  const double decrease = std::max(decrease_, negligible_decrease());
  const Index n = shape.low.size();
  const Vector units = shape.is_proximal() ? Vector((decrease * shape.steps).cwiseSqrt())
                                           : Vector::Constant(n, max_norm(shape.high - shape.low));
  const Qp qp = whole_master(models_, bundle_, shape, units, decrease);
  if (!std::isfinite(qp.q.sum() + qp.upper.sum() + qp.A.sparse.sum())) return std::nullopt;
  QpOptions options;
  options.poll = [this] { monitor_.check_time(); };
  const Result solution = solve_qp(qp, options);
  if (!solution.success()) return std::nullopt;

  // A bound holds the step if its multiplier exceeds its slack.
  const Eigen::ArrayXd pull = solution.bound_multipliers.head(n);
  const Vector nearest = (pull > 0).select(shape.high, shape.low);
  const Vector inner = solution.x.head(n).cwiseProduct(units);
  const Vector step =
      (pull.abs() > (nearest - inner).array().abs() / units.array()).select(nearest, inner);
  if (!termination_.satisfies_rows(bundle_.centre().x + step)) return std::nullopt;
  const Index rows = bundle_.first_cut();
  const Vector weights =
      (solution.multipliers.array() > min_weight).select(solution.multipliers, 0);
  if (!adopt_multipliers(weights.head(weights.size() - rows),
                         weights.tail(rows) * decrease / max_norm(units)))
    return std::nullopt;
  return candidate_at(step, shape, bundle_);
}

bool BlockMaster::adopt_multipliers(const Vector& of_cuts, const Vector& of_rows) {
  CutCombination combination;
  for (Index k = 0, row = 0; k < models_.count(); row += std::ssize(models_.cuts(k++))) {
    const auto weights = of_cuts.segment(row, std::ssize(models_.cuts(k)));
    const double total = weights.sum();
    if (total == 0) return false;
    for (Index i = 0; i < weights.size(); ++i) {
      if (weights[i] > 0) combination.push_back(models_.use(k, i, weights[i] / total));
    }
  }
  bundle_.add_cut(sum_.combined_cut(combination, bundle_.centre().x));
  bundle_.weights = Vector::Unit(bundle_.size(), bundle_.newest());
  bundle_.weights.head(of_rows.size()) = of_rows;
  return true;
}

// The factors are fitted to timings.
double BlockMaster::cost_of_whole() const {
  const auto n = double(bundle_.centre().x.size());
  double cuts = 0;
  double entries = 0;
  double products = 0;  // of the normal equations
  for (Index k = 0; k < models_.count(); ++k) {
    for (const BlockCut& cut : models_.cuts(k)) {
      const auto length = double(cut.subgradient.nonZeros());
      cuts += 1;
      entries += length;
      products += 0.5 * length * length;
    }
  }
  const double whole = 20 * (products + 15 * entries + 150 * (cuts + n)) + 1e5;
  const auto size = double(bundle_.size());
  const auto active = double((bundle_.weights.array() > 0).count());
  const double drawn_cut = 0.5 * entries + 10 * cuts + double(bundle_.centre().primal.size()) +
                           size * (n + 3 * active) + 0.2 * active * active * active;
  return whole / drawn_cut;
}

double BlockMaster::negligible_decrease() const {
  return 0.01 *
         termination_.resolution(bundle_.centre(), NonsmoothTermination::max_converged_scale);
}

}  // namespace talweg::detail
