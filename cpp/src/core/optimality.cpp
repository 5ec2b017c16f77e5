#include "core/optimality.hpp"

#include <cmath>

namespace talweg::detail {
namespace {

// A tighter tolerance than this asks for more than double precision can give.
constexpr double finest_tolerance = 1e-13;
// Noise excuses a violation up to this distance, and a residual up to this share of its scale.
constexpr double most_noise_distance = 1e-4;
constexpr double most_derivative_error = 1e-3;
// Multipliers are computed together, so each carries the rounding of the largest term.
constexpr double share_of_largest_term = 1e-6;
// Forward differences give way to central ones at this many times the tolerance.
constexpr double forward_error_limit = 300;
// Beyond this curvature the truncation error of central differences may matter, and is measured.
constexpr double steep = 1e4;
// Of the residual on f, relative to f.
constexpr double negligible_effect = 1e-4;
constexpr double dwarfing_effect = 100;
constexpr double levelled_change = 0.5;  // of f in a step
// A singular minimum would have a solver go on for ever, so it gets so many iterations more.
constexpr Index most_extra_iterations = 300;
// Differences of a steep function cannot rule out an effect as small as the tolerance.
constexpr double share_of_possible = 0.03;

/// residual/allowed, where nothing over nothing passes.
double ratio(double residual, double allowed) { return residual <= 0 ? 0 : residual / allowed; }

}  // namespace

OptimalityCheck::OptimalityCheck(const Evaluator& evaluator, double tolerance)
    : evaluator_(evaluator),
      limits_(evaluator.limits()),
      tolerance_(std::max(tolerance, finest_tolerance)),
      feasibility_tolerance_(std::min(0.1 * tolerance_, most_noise_distance)),
      multipliers_(Vector::Zero(limits_.m())),
      bound_multipliers_(Vector::Zero(limits_.n())),
      weights_(Vector::Unit(1 + limits_.m(), 0)),
      residual_(limits_.n()),
      terms_(limits_.n()),
      derivative_error_(Vector::Zero(limits_.n())) {}

const Assessment& OptimalityCheck::assess(const Point& point, const Vector& estimate,
                                          Activity activity) {
  activity_ = activity;
  const bool is_plainly_feasible = measure_feasibility(point);
  if (evaluator_.functions().withholds_objective()) return assessment_;
  highest_f_ = std::max(highest_f_, point.f());
  f_unit_ = std::max({f_unit_, std::abs(point.f()), point.slopes[0]});
  is_screened_ = fails_at_a_glance(point);
  if (is_screened_) return assessment_;

  // At a stationary point of f itself, multipliers could only cancel each other.
  const double slope = max_norm(point.gradient().cwiseProduct(point.size));
  multipliers_ = estimate;
  if (slope <= tolerance_ * objective_curvature_.scale()) multipliers_.setZero();

  measure_stationarity(point);
  if (assessment_.is_optimal && activity == Activity::by_distance &&
      drop_inactive_multipliers(point))
    measure_stationarity(point);
  assessment_.is_polished &= is_plainly_feasible;
  return assessment_;
}

void OptimalityCheck::observe_step(const Point& from, const Point& to) {
  previous_f_ = from.f();
  const auto step = to.x - from.x;
  const double error = is_screened_ ? 0 : 2 * max_norm(derivative_error_.cwiseProduct(to.size));
  objective_curvature_.observe(to, step, to.gradient() - from.gradient(), error);
  if (limits_.m() == 0) {
    lagrangian_curvature_ = objective_curvature_;
    return;
  }
  lagrangian_change(from, to, 1, multipliers_, change_);
  lagrangian_curvature_.observe(to, step, change_, error);
}

void OptimalityCheck::forget_curvature() {
  objective_curvature_.forget();
  lagrangian_curvature_.forget();
}

double OptimalityCheck::distance(const Point& point, Index row) const {
  const double slope = point.row_slopes()[row];
  const double noise = 4 * point.row_noise()[row];
  // A row in fixed variables alone has no slope, and nothing can mend its rounding.
  const bool is_excused = noise <= most_noise_distance * slope || slope == 0 ||
                          noise <= 100 * epsilon * point.reach(1 + row);
  const double excused = is_excused ? noise : most_noise_distance * slope;
  return ratio(limits_.violation(row, point.c()[row]) - excused, slope);
}

/// Without rows, and with a gradient that has no error, the test comes down to the largest scaled
/// residual. Most iterates fail it by far, and one pass over a long vector shows that.
bool OptimalityCheck::fails_at_a_glance(const Point& point) {
  if (limits_.m() > 0 || activity_ == Activity::by_product || !evaluator_.has_exact_derivatives())
    return false;
  const double slope = max_norm(point.gradient().cwiseProduct(point.size));
  double residual = slope;
  assessment_.kkt = {.stationarity = evaluator_.monitor().units().gradient_norm(point.gradient()),
                     .feasibility = 0,
                     .complementarity = 0};
  if (limits_.has_bounds) {
    residual_ = point.gradient();
    choose_bound_multipliers(point);
    residual = max_norm(residual_.cwiseProduct(point.size));
    assessment_.kkt.stationarity = evaluator_.monitor().units().gradient_norm(residual_);
  }

  Assessment& found = assessment_;
  found.scale = slope + objective_curvature_.scale();
  const double floor = objective_curvature_.scale() + share_of_largest_term * found.scale;
  found.error = ratio(residual, std::min(residual + floor, found.scale)) / tolerance_;
  found.is_optimal = found.is_polished = false;
  return found.error > 2;
}

/// Returns whether the violations are small in the user's units too.
bool OptimalityCheck::measure_feasibility(const Point& point) {
  bool is_plainly_feasible = true;
  assessment_.kkt.feasibility = 0;
  assessment_.distance = 0;
  for (Index i = 0; i < limits_.m(); ++i) {
    const double violation = limits_.violation(i, point.c()[i]);
    if (violation == 0) continue;
    assessment_.kkt.feasibility = std::max(assessment_.kkt.feasibility, violation);
    assessment_.distance = std::max(assessment_.distance, distance(point, i));
    is_plainly_feasible &= violation <= feasibility_tolerance_ + 4 * point.row_noise()[i];
  }
  assessment_.is_feasible = assessment_.distance <= feasibility_tolerance_;
  return is_plainly_feasible;
}

void OptimalityCheck::measure_stationarity(const Point& point) {
  Assessment& found = assessment_;
  found.scale = max_norm(point.gradient().cwiseProduct(point.size)) + objective_curvature_.scale();
  sum_rows(point);
  choose_bound_multipliers(point);
  evaluator_.derivative_error(point, weights_, derivative_error_);
  derivative_error_ += epsilon * terms_;

  const double floor = lagrangian_curvature_.scale() + share_of_largest_term * found.scale;
  // An objective that has never been as large as 1 is in small units.
  const double plain_tolerance = tolerance_ * std::max(std::min(1.0, f_unit_), point.slopes[0]);

  // Each is the largest over the variables, relative to the variable's scale.
  double unexplained = 0;     // residual beyond the error of the derivatives
  double uncertainty = 0;     // that error
  double largest_excess = 0;  // in the user's units
  double excess_effect = 0;   // on f, over a step of the size of x
  for (Index j = 0; j < limits_.n(); ++j) {
    const double scale = std::min(terms_[j] + floor / point.size[j], found.scale / point.size[j]);
    const double excess = std::abs(residual_[j]) - 2 * derivative_error_[j];
    unexplained = std::max(unexplained, ratio(excess, scale));
    largest_excess = std::max(largest_excess, excess);
    excess_effect = std::max(excess_effect, excess * point.size[j]);
    // A bound whose multiplier exceeds the error is active whatever the error is.
    const double error = derivative_error_[j] - std::abs(bound_multipliers_[j]);
    uncertainty = std::max(uncertainty, ratio(error, scale));
  }
  found.kkt.stationarity = evaluator_.monitor().units().gradient_norm(residual_);

  const double relative = std::max(unexplained, ratio(found.kkt.complementarity, found.scale));
  found.error = std::max(relative / tolerance_, found.distance / feasibility_tolerance_);

  const Differences& differences = evaluator_.differences();
  found.needs_sharper_derivatives = false;
  if (differences.are_needed()) {
    const Differences::Stage stage = differences.stage(point);
    if (stage == Differences::Stage::forward) {
      found.needs_sharper_derivatives = found.error <= forward_error_limit;
    } else if (stage == Differences::Stage::central) {
      const double f_scale = std::max(1.0, std::min(point.slopes[0], std::abs(point.f())));
      const bool is_steep = objective_curvature_.steepest() > steep * f_scale;
      found.needs_sharper_derivatives =
          found.error <= 1 && (uncertainty > 10 * tolerance_ || is_steep);
    }
  }
  found.is_optimal = found.error <= 1 && !found.needs_sharper_derivatives &&
                     uncertainty <= std::max(most_derivative_error, tolerance_) &&
                     is_plausible(point);

  const double f_terms = point.gradient().cwiseAbs().dot(point.x.cwiseAbs());
  const bool is_plainly_complementary =
      found.kkt.complementarity <= std::min(plain_tolerance, tolerance_ * std::max(1.0, f_terms));
  found.is_polished =
      found.is_optimal && is_plainly_complementary && largest_excess <= plain_tolerance &&
      max_norm(residual_) <= 1e4 * plain_tolerance && !may_fall_further(point, excess_effect);
}

/// A small f, as in a fit to small data, has small slopes far from its minimum too. They are final
/// if they are negligible beside f, or else dwarf an f that is still on its way to 0.
bool OptimalityCheck::may_fall_further(const Point& point, double effect) {
  const Index iteration = evaluator_.monitor().iterations();
  if (!first_fine_iteration_) first_fine_iteration_ = iteration;
  if (iteration > *first_fine_iteration_ + most_extra_iterations) return false;

  const double f = std::abs(point.f());
  const bool is_negligible = effect <= negligible_effect * (f + point.reach(0));
  const bool has_levelled = std::abs(point.f() - previous_f_) < levelled_change * f;
  const bool is_vanishing =
      f <= 100 * point.noise[0] || (effect > dwarfing_effect * f && !has_levelled);
  return !is_negligible && !is_vanishing;
}

bool OptimalityCheck::is_plausible(const Point& point) const {
  double largest = 0;         // residual that the derivatives' error leaves possible
  double largest_effect = 0;  // of that on f, over a step of the size of x
  double f_terms = 0;
  for (Index j = 0; j < limits_.n(); ++j) {
    if (limits_.is_fixed(j)) continue;
    const double possible =
        std::abs(residual_[j]) + derivative_error_[j] - std::abs(bound_multipliers_[j]);
    largest = std::max(largest, possible);
    const double likely = std::max(std::abs(residual_[j]), share_of_possible * possible);
    largest_effect = std::max(largest_effect, likely * point.size[j]);
    f_terms += std::max(possible, 0.0) * std::abs(point.x[j]);
  }
  const double f = std::abs(point.f());
  const double tolerance = std::max(tolerance_, default_tolerance);
  const double noise = std::min(point.noise[0], 1e-5 * f);
  const bool is_small = largest <= 5e4 * tolerance * std::max(1.0, point.slopes[0]);
  const bool is_negligible = largest_effect <= 10 * tolerance * f + std::sqrt(noise * f);
  const bool has_vanished = f <= tolerance * std::min(tolerance * highest_f_, 0.01 * f_terms);
  return is_small || is_negligible || has_vanished;
}

/// Sets the residual to ∇f + Jᵀλ, and notes the size of its terms.
void OptimalityCheck::sum_rows(const Point& point) {
  weights_.tail(limits_.m()) = multipliers_.cwiseAbs();
  residual_ = point.gradient();
  terms_ = residual_.cwiseAbs();
  assessment_.kkt.complementarity = 0;
  for (Index i = 0; i < limits_.m(); ++i) {
    const double multiplier = multipliers_[i];
    if (multiplier == 0) continue;
    point.with_gradient(1 + i, [&](const auto& row) {
      residual_ += multiplier * row;
      terms_ += std::abs(multiplier) * row.cwiseAbs();
    });
    const double gap = slack(point, i) - 4 * point.row_noise()[i];
    assessment_.kkt.complementarity =
        std::max(assessment_.kkt.complementarity, std::abs(multiplier) * gap);
  }
}

/// Lets each active bound absorb the residual that pushes against it.
void OptimalityCheck::choose_bound_multipliers(const Point& point) {
  bound_multipliers_.setZero();
  Vector pulls;  // of sparse rows on the fixed variables
  if (point.is_sparse() && point.fixed_columns.cols() > 0)
    pulls = point.sparse_fixed_part.sparse * multipliers_;
  const double allowed_product =
      activity_ == Activity::by_product
          ? 0.1 * tolerance_ * std::min(assessment_.scale, std::max(1.0, point.slopes[0]))
          : 0;
  for (Index j = 0, fixed = 0; j < limits_.n(); ++j) {
    if (limits_.is_fixed(j)) {
      const auto column = point.fixed_columns.col(fixed++);
      bound_multipliers_[j] =
          -column[0] - (point.is_sparse() ? pulls[j] : column.tail(limits_.m()).dot(multipliers_));
      continue;
    }
    const double gap = residual_[j] > 0 ? point.x[j] - limits_.lb[j] : limits_.ub[j] - point.x[j];
    if (gap > feasibility_tolerance_ * point.size[j] &&
        !(std::abs(residual_[j]) * gap < allowed_product))
      continue;
    assessment_.kkt.complementarity =
        std::max(assessment_.kkt.complementarity, std::abs(residual_[j]) * gap);
    bound_multipliers_[j] = -residual_[j];
    residual_[j] = 0;
  }
}

bool OptimalityCheck::drop_inactive_multipliers(const Point& point) {
  bool has_dropped = false;
  for (Index i = 0; i < limits_.m(); ++i) {
    if (multipliers_[i] == 0) continue;
    const double reach = point.reach(1 + i);
    if (slack(point, i) <= tolerance_ * reach + 4 * point.row_noise()[i]) continue;
    multipliers_[i] = 0;
    has_dropped = true;
  }
  return has_dropped;
}

/// How far a row is inside the limit to which its multiplier points.
double OptimalityCheck::slack(const Point& point, Index row) const {
  if (limits_.is_equality(row)) return 0;
  const double value = point.c()[row];
  return multipliers_[row] > 0 ? limits_.upper[row] - value : value - limits_.lower[row];
}

}  // namespace talweg::detail
