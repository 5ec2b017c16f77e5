#include "nlp/sqp/feasible/feasible_sqp.hpp"

#include <cmath>

#include "nlp/globalization/armijo.hpp"
#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/scaling/first_step.hpp"
#include "nlp/sqp/sqp.hpp"
#include "nlp/sqp/stepper.hpp"

namespace talweg::detail {
namespace {

constexpr double armijo_fraction = 1e-7;
constexpr int max_projections = 4;
constexpr double closeness_weight = 0.1;  // of ½‖d⁰ − d¹‖²

// ---- Phase one

/// Newton's method for a point that is `depth` inside.
bool move_inside(Evaluator& evaluator, FeasibleSet& set, double depth, Point& point) {
  const Bounds& bounds = evaluator.bounds();
  Point next = point;
  for (int i = 0; i < max_projections; ++i) {
    const auto step = set.step_inside(point, depth);
    if (!step) return false;
    bounds.move(point.x, *step, next.x);
    set.keep_linear_rows(point, next.x);
    if (!evaluator.evaluate(next) || !evaluator.differentiate(next)) return false;
    point.swap(next);
    if (bounds.satisfy_inequalities(point.c())) return true;
  }
  return false;
}

/// Minimizes the violation, which leads to the boundary, and then steps just inside.
/// Returns why to stop, if it fails.
std::optional<Stop> find_feasible_start(Termination& termination, GuardedModel& model,
                                        Point& point) {
  const Restoration outcome = restore_feasibility(termination, point);
  if (outcome == Restoration::least_violation) return Stop::least_violation;

  bool was_inside = false;
  // An objective is often undefined on the boundary itself, so a failure calls for more depth.
  for (const double depth : {1e-8, 1e-5, 1e-2, 1e-12, 0.0}) {
    Point inside = point;
    if (!move_inside(termination.evaluator(), model.feasible_set(), depth, inside)) continue;
    was_inside = true;
    termination.monitor().before_step();
    model.set_has_objective(true);
    if (termination.begin_phase_two(inside)) {
      point = std::move(inside);
      return std::nullopt;
    }
    model.set_has_objective(false);
  }
  if (was_inside) {
    throw Breakdown{
        "The objective, or its gradient, cannot be evaluated at the feasible point that was found. "
        "Start at a feasible point where it can."};
  }
  if (outcome == Restoration::failed) return Stop::no_progress;
  throw Breakdown{
      "No point was found at which the inequalities hold exactly; they may leave no interior. Give "
      "a feasible start, or use `Method::sqp`."};
}

// ---- The iteration

std::vector<Side> nonlinear_sides(const Bounds& bounds) {
  std::vector<Side> sides = bounds.sides();
  std::erase_if(sides, [&](const Side& side) { return bounds.is_linear[side.row]; });
  return sides;
}

std::vector<Index> linear_rows(const Bounds& bounds) {
  std::vector<Index> rows;
  list_true(bounds.is_linear, rows);
  return rows;
}

/// The arc x + td + t²d̃ of feasible SQP, from its three QPs. They are called in the order below,
/// and each keeps its working set for the next point. All keep the bounds and the linear rows as
/// they are, and the arc lies in the triangle of their solutions.
class FeasibleArc {
 public:
  explicit FeasibleArc(Evaluator& evaluator)
      : evaluator_(evaluator),
        bounds_(evaluator.bounds()),
        nonlinear_sides_(nonlinear_sides(bounds_)),
        linear_rows_(linear_rows(bounds_)),
        qp_(bounds_.n(), bounds_.m()),
        data_(bounds_.n(), bounds_.m()),
        descent_rows_(1 + std::ssize(nonlinear_sides_) + std::ssize(linear_rows_), bounds_.n() + 1),
        descent_qp_(descent_rows_.cols(), descent_rows_.rows()),
        descent_data_(descent_rows_.cols(), descent_rows_.rows()),
        descent_metric_(descent_rows_.cols()),
        end_(evaluator.make_point()) {}

  /// Sets d to the SQP step d⁰, which may leave the feasible set at once.
  void solve_sqp(const Point& point, const Cholesky& hessian) {
    const Index m = bounds_.m();
    qp_.set_matrices(hessian, point.jacobian(), evaluator_.derivative_accuracy(point));
    data_.q = point.gradient();
    data_.lower << bounds_.lower - point.c(), bounds_.lb - point.x;
    data_.upper << bounds_.upper - point.c(), bounds_.ub - point.x;
    data_.tolerance.head(m) = point.row_noise();

    // d = 0 is feasible, so only rounding can defeat the QP.
    const bool is_solved = qp_.solve(data_) == QpEnd::optimal && all_finite(qp_.multipliers());
    direction_ = is_solved ? qp_.x() : Vector::Zero(bounds_.n());
    multipliers_ = is_solved ? Vector(qp_.multipliers().head(m)) : Vector::Zero(m);
    sqp_length_ = direction_.norm();
  }

  /// Tilts d towards a direction d¹ that leads inside and down, the less the shorter d is.
  void tilt(const Point& point) {
    if (nonlinear_sides_.empty() || sqp_length_ == 0) return;
    const auto descent = feasible_descent(point);
    if (!descent) return;
    const double weight = std::pow(sqp_length_, 2.1);
    const double rho = weight / (weight + std::max(0.5, std::pow(descent->norm(), 2.5)));
    direction_ += rho * (*descent - direction_);
  }

  /// Sets the second-order correction d̃, which bends the arc so that its end is inside. It
  /// evaluates the rows at x + d.
  void bend(const Point& point) {
    correction_.setZero(bounds_.n());
    const auto matters = [&](const Side& side) { return is_nearly_active(point, side); };
    if (nonlinear_sides_.empty()) return;
    bounds_.move(point.x, direction_, end_.x);
    if (std::ranges::any_of(nonlinear_sides_, matters) && !evaluator_.evaluate_rows(end_)) return;

    // The QP is that of d⁰, for d + d̃, with each row moved by what its linearization misses.
    const double length = direction_.norm();
    const double margin = std::min(0.01 * length, std::pow(length, 2.5));
    for (const Side& side : nonlinear_sides_) {
      const Index i = side.row;
      double& bound = side.sign > 0 ? data_.upper[i] : data_.lower[i];
      bound = side.sign * infinity;
      if (!matters(side)) continue;
      const double norm = point.row_norms()[i];
      const double depth =
          std::max(margin * std::min(moderating_scale(norm), 10 * norm), 2 * point.row_noise()[i]);
      bound = point.jacobian().row(i).dot(direction_) - side.sign * (side.excess(end_.c()) + depth);
    }
    const bool is_solved =
        (data_.lower.array() <= data_.upper.array()).all() && qp_.solve(data_) == QpEnd::optimal;
    if (is_solved && (qp_.x() - direction_).norm() < length) correction_ = qp_.x() - direction_;
  }

  /// Those of the SQP step.
  [[nodiscard]] const Vector& multipliers() const { return multipliers_; }
  [[nodiscard]] const Vector& direction() const { return direction_; }
  [[nodiscard]] const Vector& correction() const { return correction_; }

 private:
  /// d¹ minimizes 0.05‖d⁰ − d¹‖² + γ, where γ is at least ∇fᵀd¹ and each gⱼ + ∇gⱼᵀd¹.
  std::optional<Vector> feasible_descent(const Point& point) {
    const Index n = bounds_.n();
    Vector& lower = descent_data_.lower;
    Vector& upper = descent_data_.upper;
    Index k = 0;
    const auto add_under_gamma = [&](Index function, double sign, double value) {
      const double unit = moderating_scale(point.gradient_norms[function]);
      descent_rows_.row(k) << sign / unit * point.derivatives.row(function), -1;
      lower[k] = -infinity;
      upper[k++] = -value / unit;
    };
    add_under_gamma(0, 1, 0);
    for (const Side& side : nonlinear_sides_)
      add_under_gamma(1 + side.row, side.sign, side.excess(point.c()));
    for (const Index i : linear_rows_) {
      descent_rows_.row(k) << point.jacobian().row(i), 0;
      descent_data_.tolerance[k] = data_.tolerance[i];
      lower[k] = data_.lower[i];
      upper[k++] = data_.upper[i];
    }
    lower.tail(n + 1) << data_.lower.tail(n), -infinity;
    upper.tail(n + 1) << data_.upper.tail(n), infinity;

    // The QP solver needs some curvature in γ. This much changes the weight 0.05 by a thousandth.
    const double norm = descent_rows_.row(0).head(n).norm();
    const double deepest_gamma = norm * (sqp_length_ + norm / closeness_weight);
    Vector curvatures = Vector::Constant(n + 1, closeness_weight);
    curvatures[n] = 1e-3 / deepest_gamma;
    descent_metric_.set_diagonal(curvatures.cwiseSqrt());
    descent_data_.q << -closeness_weight * direction_, 1;

    descent_qp_.set_matrices(descent_metric_, {descent_rows_.data(), k, n + 1},
                             evaluator_.derivative_accuracy(point));
    if (descent_qp_.solve(descent_data_) != QpEnd::optimal) return std::nullopt;
    return descent_qp_.x().head(n);
  }

  [[nodiscard]] bool is_nearly_active(const Point& point, const Side& side) const {
    const double norm = point.jacobian().row(side.row).norm();
    return side.sign * multipliers_[side.row] > 0 ||
           side.excess(point.c()) >= -0.1 * norm * sqp_length_;
  }

  Evaluator& evaluator_;
  const Bounds& bounds_;
  std::vector<Side> nonlinear_sides_;
  std::vector<Index> linear_rows_;

  // For d⁰ and d̃, which share their matrices.
  DualActiveSet qp_;
  QpVectors data_;
  // For d¹ and the maximum in its objective.
  RowMatrix descent_rows_;  // of f, the nonlinear sides and the linear rows
  DualActiveSet descent_qp_;
  QpVectors descent_data_;
  Cholesky descent_metric_;

  double sqp_length_ = 0;
  Vector multipliers_, direction_, correction_;
  Point end_;
};

class FeasibleSqp final : public Stepper {
 public:
  FeasibleSqp(Termination& termination, FeasibleSet& set)
      : termination_(termination),
        set_(set),
        hessian_(termination.bounds().n()),
        arc_(termination.evaluator()) {}

  void reset(const Point& point) override {
    hessian_.reset(moderating_scale(steepest_descent_curvature(point)));
  }

  Vector prepare(const Point& point) override {
    arc_.solve_sqp(point, hessian_.factor());
    return arc_.multipliers();
  }

  std::optional<AcceptedStep> step(const Point& point, Point& next) override {
    arc_.tilt(point);
    arc_.bend(point);
    const auto advance = search(point, next);
    if (advance) update_hessian(point, next);
    return advance;
  }

 private:
  /// The guarded model makes `evaluate` fail where an inequality is violated.
  std::optional<AcceptedStep> search(const Point& point, Point& next) {
    const double slope = point.gradient().dot(arc_.direction());
    const double noise = 2 * point.noise[0];
    for (double t = 1; t > epsilon; t /= 2) {
      termination_.bounds().move(point.x, t * arc_.direction() + t * t * arc_.correction(), next.x);
      if (next.x == point.x) break;
      set_.keep_linear_rows(point, next.x);
      if (!termination_.evaluate(next)) continue;

      const double change = next.f() - point.f();
      if (change <= 0 && is_sufficient_decrease(change, t, slope, noise, armijo_fraction)) {
        if (termination_.differentiate(next)) return AcceptedStep{t, -change, noise};
      } else if (-t * slope < 0.01 * noise && t < 0.1) {
        break;  // shorter steps would change nothing that can be seen
      }
    }
    return std::nullopt;
  }

  void update_hessian(const Point& point, const Point& next) {
    const Vector s = next.x - point.x;
    Vector y;
    lagrangian_change(point, next, 1, arc_.multipliers(), y);
    hessian_.apply_powell_damping(s, y);
    hessian_.update(s, y);
    if (hessian_.is_degenerate(next.scale)) reset(next);
  }

  Termination& termination_;
  FeasibleSet& set_;
  Bfgs hessian_;
  FeasibleArc arc_;
};

}  // namespace

Stop feasible_sqp(Termination& termination, Point& point) {
  auto& model = dynamic_cast<GuardedModel&>(termination.evaluator().model());
  if (termination.is_phase_one()) {
    if (const auto stop = find_feasible_start(termination, model, point)) return *stop;
  }
  FeasibleSqp method(termination, model.feasible_set());
  return iterate(termination, point, method);
}

}  // namespace talweg::detail
