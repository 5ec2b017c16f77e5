#include "nlp/sqp/feasible/feasible_arc.hpp"

#include <cmath>

#include "nlp/scaling/first_step.hpp"

namespace talweg::detail {
namespace {

constexpr double closeness_weight = 0.1;  // of ½‖d⁰ − d¹‖²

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

}  // namespace

FeasibleArc::FeasibleArc(Evaluator& evaluator)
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

void FeasibleArc::solve_sqp(const Point& point, const Cholesky& hessian) {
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

void FeasibleArc::tilt(const Point& point) {
  if (nonlinear_sides_.empty() || sqp_length_ == 0) return;
  const auto descent = feasible_descent(point);
  if (!descent) return;
  const double weight = std::pow(sqp_length_, 2.1);
  const double rho = weight / (weight + std::max(0.5, std::pow(descent->norm(), 2.5)));
  direction_ += rho * (*descent - direction_);
}

/// d¹ minimizes 0.05‖d⁰ − d¹‖² + γ, where γ is at least ∇fᵀd¹ and each gⱼ + ∇gⱼᵀd¹.
std::optional<Vector> FeasibleArc::feasible_descent(const Point& point) {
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

void FeasibleArc::bend(const Point& point) {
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

bool FeasibleArc::is_nearly_active(const Point& point, const Side& side) const {
  const double norm = point.jacobian().row(side.row).norm();
  return side.sign * multipliers_[side.row] > 0 ||
         side.excess(point.c()) >= -0.1 * norm * sqp_length_;
}

}  // namespace talweg::detail
