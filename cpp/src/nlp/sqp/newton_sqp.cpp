#include "nlp/sqp/newton_sqp.hpp"

#include "nlp/kkt/active_set_system.hpp"

namespace talweg::detail {
namespace {

constexpr int max_newton_steps = 20;
constexpr int max_qp_iterations = 20;
// So many steps may fail to halve the one before, as when the working set has just changed.
constexpr int max_slow_steps = 4;
// Relative to the size of x. A longer step may overflow the user's functions.
constexpr double max_newton_length = 10;
constexpr double newton_accuracy = 1e-5;

/// The QP of a step. Its constraints are the rows and then the bounds.
class NewtonQp {
 public:
  NewtonQp(Termination& termination, NewtonSystem& system)
      : termination_(termination),
        bounds_(termination.bounds()),
        system_(bounds_, system),
        multipliers_(termination.start().multipliers),
        lower_(multipliers_.size()),
        upper_(multipliers_.size()) {}

  [[nodiscard]] const Vector& step() const { return solution_.step; }
  [[nodiscard]] Vector row_multipliers() const { return multipliers_.head(bounds_.m()); }

  bool solve(const Point& point) {
    const Criteria& criteria = termination_.candidate(point).criteria;
    termination_.evaluator().model().lagrangian_hessian(point.x, 1, row_multipliers(), hessian_);
    const double scale = criteria.objective_scale;
    system_.set_matrices(point, hessian_,
                         lengths_by_curvature(point, hessian_, criteria.lengths, scale), scale);
    lower_ << bounds_.lower - point.c(), bounds_.lb - point.x;
    upper_ << bounds_.upper - point.c(), bounds_.ub - point.x;
    if (sides_.size() == 0) guess_working_set(criteria);

    for (int count = 0; count < max_qp_iterations; ++count) {
      const Mask is_active = sides_ != 0 || lower_.array() == upper_.array();
      // The regularization errs in proportion to the unknown, so that is the change in λ.
      const Vector known = is_active.head(bounds_.m()).select(row_multipliers(), 0.0);
      const Vector targets = (sides_ > 0).select(upper_, lower_);
      if (!system_.factor(is_active) ||
          !system_.solve(point.lagrangian_gradient(known), targets, newton_accuracy, solution_))
        return false;
      solution_.multipliers.head(bounds_.m()) += known;
      if (revise_working_set(criteria)) continue;
      multipliers_ = solution_.multipliers;
      return true;
    }
    return false;
  }

 private:
  /// The constraints whose multipliers outweigh their slacks, as in `ActiveConstraints`, except for
  /// those that x has left by a tenth of a length: they would draw it back to the old solution.
  void guess_working_set(const Criteria& criteria) {
    const auto y = multipliers_.array();
    const Eigen::ArrayXd slacks = (y > 0).select(upper_, -lower_).array() / system_.norms().array();
    const auto forces = y.abs() * system_.norms().array() / criteria.objective_scale;
    sides_ = (slacks < 0.1 && forces > slacks.min(criteria.resolution())).select(y.sign(), 0.0);
  }

  /// False if the solution satisfies the QP's optimality conditions, so that nothing changes.
  bool revise_working_set(const Criteria& criteria) {
    bool has_changed = false;
    for (Index k = 0; k < sides_.size(); ++k) {
      if (lower_[k] == upper_[k]) continue;
      // A violation far below the tolerance may be rounding, and acting on it would cycle.
      const double margin = 1e-3 * criteria.tolerance * system_.norms()[k];
      double side = sides_[k] * solution_.multipliers[k] < 0 ? 0 : sides_[k];
      if (sides_[k] == 0 && solution_.values[k] > upper_[k] + margin) side = 1;
      if (sides_[k] == 0 && solution_.values[k] < lower_[k] - margin) side = -1;
      has_changed |= side != sides_[k];
      sides_[k] = side;
    }
    return has_changed;
  }

  Termination& termination_;
  const Bounds& bounds_;
  ActiveSetSystem system_;
  AnyMatrix hessian_;
  Vector multipliers_;
  Vector lower_, upper_;  // on Jd and d
  Eigen::ArrayXd sides_;  // 1 at the upper bound, −1 at the lower one, and 0 if free
  ActiveSetSystem::Solution solution_;
};

}  // namespace

Stop newton_sqp(Termination& termination, Point& point, NewtonSystem& system) {
  system.reset_stability();
  NewtonQp qp(termination, system);
  Point next = point;
  double last_length = infinity;
  for (int steps = 0, slow_steps = 0;; ++steps) {
    if (termination.review(point, qp.row_multipliers()) == Action::finish) return Stop::finished;
    if (steps == max_newton_steps || !qp.solve(point)) return Stop::no_progress;

    const double length = point.relative_length(qp.step());
    slow_steps += length < 0.5 * last_length ? 0 : 1;
    last_length = length;
    if (length > max_newton_length || slow_steps > max_slow_steps) return Stop::no_progress;

    termination.bounds().move(point.x, qp.step(), next.x);
    if (!termination.evaluate(next) || !termination.differentiate(next)) return Stop::no_progress;
    termination.advance(point, next);
  }
}

}  // namespace talweg::detail
