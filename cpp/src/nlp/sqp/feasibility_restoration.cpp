#include <array>

#include "nlp/derivatives/random_direction.hpp"
#include "nlp/globalization/merit.hpp"
#include "nlp/globalization/progress.hpp"
#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/sqp/elastic_qp.hpp"
#include "nlp/sqp/second_order_correction.hpp"
#include "nlp/sqp/sqp.hpp"

namespace talweg::detail {
namespace {

// The violation is stationary when a step of the size of x could remove at most this fraction of
// it. A descent aims at the first figure, and one that stalls settles for the second.
constexpr double stationary_fraction = 1e-9;
constexpr double nearly_stationary_fraction = 1e-4;
// How far from a stationary point the descents start again, relative to the size of x.
constexpr std::array restart_distances{1e-2, 0.3, 1.0};

class ViolationDescent {
 public:
  ViolationDescent(Termination& termination, const Point& point)
      : termination_(termination),
        merit_(termination.bounds(), distance_weights(termination.bounds(), point)),
        hessian_(point.x.size()),
        subproblem_(termination.evaluator()),
        search_(termination, subproblem_, merit_, {.violation_cap = std::nullopt}),
        next_(termination.evaluator().make_point()),
        no_multipliers_(Vector::Zero(point.c().size())) {}

  [[nodiscard]] double violation(const Point& point) const { return merit_.penalty(point.c()); }

  [[nodiscard]] const Vector& multipliers() const { return subproblem_.step().multipliers; }

  Restoration run(Point& point) {
    Progress progress;
    reset_hessian(point);
    double violation_at_reset = violation(point);
    while (true) {
      termination_.monitor().note("restoration");
      const bool has_step =
          subproblem_.solve_for_feasibility(point, hessian_.factor(), merit_.penalties());
      if (termination_.record(point, no_multipliers_).is_feasible) return Restoration::feasible;
      const double fraction = has_step ? attainable_fraction(point) : infinity;
      if (fraction <= stationary_fraction) return Restoration::least_violation;
      termination_.monitor().before_step();

      const auto accepted =
          progress.is_stuck() ? std::nullopt : search_.run(point, subproblem_.step(), next_);
      if (accepted) {
        progress.record(*accepted, fraction);
        take_step(point, accepted->alpha);
        continue;
      }
      progress.restart();
      if (termination_.refine_estimates(point)) continue;
      if (fraction <= nearly_stationary_fraction) return Restoration::least_violation;
      if (!(violation(point) < (1 - 1e-6) * violation_at_reset)) return Restoration::failed;
      reset_hessian(point);
      violation_at_reset = violation(point);
    }
  }

 private:
  void reset_hessian(const Point& point) {
    const double size = max_norm(point.scale);
    hessian_.reset(0.1 * point.scale.minCoeff() / (size * size));
  }

  void take_step(Point& point, double alpha) {
    s_ = next_.x - point.x;
    lagrangian_change(point, next_, 0, subproblem_.step().multipliers, y_);
    hessian_.update_damped(s_, y_, alpha < 1);
    termination_.advance(point, next_);
    if (hessian_.is_degenerate(point.scale)) reset_hessian(point);
  }

  /// By duality, an upper bound on the fraction of the violation that the linearized rows would
  /// lose over a step of the size of x, or over the distance to feasibility if that is longer.
  [[nodiscard]] double attainable_fraction(const Point& point) const {
    const Bounds& bounds = termination_.bounds();
    const Vector& multipliers = subproblem_.step().multipliers;
    const double total = violation(point);
    double attainable = total;
    for (Index i = 0; i < bounds.m(); ++i) {
      if (multipliers[i] == 0) continue;
      const double bound = multipliers[i] > 0 ? bounds.upper[i] : bounds.lower[i];
      attainable -= multipliers[i] * (point.c()[i] - bound);
    }
    attainable -= merit_.noise(point, subproblem_.step());
    const Vector gradient = point.jacobian().transpose() * multipliers;
    double largest = 0;
    for (Index j = 0; j < bounds.n(); ++j) {
      const double room = gradient[j] > 0 ? point.x[j] - bounds.lb[j] : bounds.ub[j] - point.x[j];
      largest = std::max(largest, std::abs(gradient[j]) * std::min(room, point.scale[j]));
    }
    return (attainable + largest) / total;
  }

  Termination& termination_;
  L1Merit merit_;
  Bfgs hessian_;
  QpSubproblem subproblem_;
  SecondOrderCorrection search_;
  Point next_;
  Vector no_multipliers_;
  Vector s_, y_;
};

}  // namespace

Restoration restore_feasibility(Termination& termination, Point& point) {
  ViolationDescent descent(termination, point);
  Restoration outcome = descent.run(point);
  Vector multipliers = descent.multipliers();
  unsigned seed = 0;
  for (const double distance : restart_distances) {
    if (outcome == Restoration::feasible) break;
    Point other = point;
    const Vector step = random_step(termination.bounds(), point.x, distance * point.scale, ++seed);
    if (!termination.jump(other, point.x + step)) continue;
    termination.monitor().note("restart nearby");
    const Restoration other_outcome = descent.run(other);
    const double fraction = descent.violation(other) / descent.violation(point);
    const bool is_better = other_outcome == Restoration::feasible || fraction < 1 - 1e-6 ||
                           (outcome == Restoration::failed && fraction < 1 + 1e-6);
    if (!is_better) continue;
    point = std::move(other);
    outcome = other_outcome;
    multipliers = descent.multipliers();
  }
  if (outcome == Restoration::least_violation) termination.report_conflict(point, multipliers);
  if (outcome != Restoration::feasible) termination.record(point, Vector::Zero(point.c().size()));
  return outcome;
}

}  // namespace talweg::detail
