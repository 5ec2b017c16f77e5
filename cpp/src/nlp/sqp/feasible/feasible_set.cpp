#include "nlp/sqp/feasible/feasible_set.hpp"

#include <utility>

#include "nlp/derivatives/finite_differences.hpp"

namespace talweg::detail {
namespace {

// An equality that a start misses by no more than this fraction needs no phase one.
constexpr double equality_rounding = 1e-13;
// In lengths of the step. A difference that is taken farther away tells little of the point.
constexpr double longest_shift = 1e4;

bool is_feasible_start(const Bounds& bounds, const Vector& x, const Vector& c) {
  const double size = std::max(max_norm(x), max_norm(c));
  return bounds.satisfy_inequalities(c) &&
         max_norm(bounds.violations(c)) <= equality_rounding * size;
}

}  // namespace

FeasibleSet::FeasibleSet(NlpModel& model)
    : model_(model),
      bounds_(model.bounds()),
      metric_(bounds_.n()),
      qp_(bounds_.n(), bounds_.m()),
      data_(bounds_.n(), bounds_.m()) {
  data_.q.setZero();
}

Vector FeasibleSet::shift(const Point& point, const Vector& step) {
  linearize(point);
  const Index m = bounds_.m();
  const double length = point.relative_length(step);
  Vector change(m + step.size());
  change << jacobian_ * step, step;

  // The margin allows for the rows' curvature. A narrow set has room only for the smaller one.
  for (const double fraction : {0.1, 1e-4}) {
    bound_move(point.x, point.c(), fraction * length * (jacobian_.cwiseAbs() * point.scale));
    data_.lower -= change.cwiseMin(0.0);
    data_.upper -= change.cwiseMax(0.0);
    for (Index i = 0; i < m; ++i) {
      if (!bounds_.is_equality(i)) continue;
      data_.lower[i] = -infinity;
      data_.upper[i] = infinity;
    }
    const auto move = shortest_move({jacobian_.data(), m, bounds_.n()}, point.scale);
    if (move && point.relative_length(*move) <= longest_shift * length) return *move;
  }
  return Vector::Zero(step.size());
}

std::optional<Vector> FeasibleSet::step_inside(const Point& point, double depth) {
  const Vector margins = depth * (point.jacobian().cwiseAbs() * point.scale);
  bound_move(point.x, point.c(), bounds_.is_linear.select(0.0, margins));
  return shortest_move(point.jacobian(), point.scale);
}

void FeasibleSet::keep_linear_rows(const Point& point, Vector& x) {
  if (!bounds_.is_linear.any()) return;
  const Index m = bounds_.m();
  const Vector step = x - point.x;
  const Vector rounding =
      point.row_noise() + 2 * epsilon * (point.jacobian().cwiseAbs() * step.cwiseAbs());
  bound_move(x, point.c() + point.jacobian() * step, 2 * rounding);
  data_.tolerance.head(m) = rounding;
  data_.lower.head(m) = bounds_.is_linear.select(data_.lower.head(m), -infinity);
  data_.upper.head(m) = bounds_.is_linear.select(data_.upper.head(m), infinity);
  const auto outside = data_.lower.head(m).cwiseMax(-data_.upper.head(m));
  if ((outside.array() <= rounding.array()).all()) return;
  if (const auto move = shortest_move(point.jacobian(), point.scale)) bounds_.move(x, *move, x);
}

void FeasibleSet::bound_move(const Vector& x, const Vector& c, const Vector& margins) {
  const Vector inward = (bounds_.lower.array() < bounds_.upper.array()).select(margins, 0.0);
  data_.lower << bounds_.lower - c + inward, bounds_.lb - x;
  data_.upper << bounds_.upper - c - inward, bounds_.ub - x;
  data_.tolerance.setZero();
}

std::optional<Vector> FeasibleSet::shortest_move(RowMatrixView jacobian, const Vector& scale) {
  if (!all_finite(jacobian) || !(data_.lower.array() <= data_.upper.array()).all())
    return std::nullopt;
  metric_.set_diagonal(scale.cwiseInverse());
  qp_.set_matrices(metric_, jacobian);
  return qp_.solve(data_) == QpEnd::optimal ? std::optional(qp_.x()) : std::nullopt;
}

/// A shift may be asked for while the point's own differences are still being taken.
void FeasibleSet::linearize(const Point& point) {
  if (!model_.has_differenced_rows()) {
    jacobian_ = point.jacobian();
  } else if (linearized_x_.size() == 0 || linearized_x_ != point.x) {
    jacobian_.setZero(bounds_.m(), bounds_.n());
    DifferenceQuotients rows(model_, Selection::rows);
    for (Index j = 0; j < bounds_.n(); ++j) {
      if (rows.forward(point, j, 1e-6 * point.scale[j]))
        jacobian_.col(j) = rows.slopes().tail(bounds_.m());
    }
    linearized_x_ = point.x;
  }
}

GuardedModel::GuardedModel(NlpModel& unguarded)
    : NlpModel(unguarded.structure()), unguarded_(unguarded), feasible_set_(*this) {
  mutable_structure().has_domain = true;
}

void GuardedModel::evaluate(const Vector& x, Wanted wanted, const Outputs& out) {
  if (!includes_objective(wanted)) {
    unguarded_.evaluate(x, wanted, out);
    return;
  }
  if (!out.values.empty()) {
    const bool is_first = values_.size() == 0;
    values_.resize(1 + bounds().m());
    unguarded_.evaluate_values(x, values_, Selection::rows);
    const auto c = values_.tail(bounds().m());
    if (is_first) set_has_objective(is_feasible_start(bounds(), x, c));
    values_[0] = structure().has_objective ? not_a_number : 0;
    if (structure().has_objective && bounds().satisfy_inequalities(c))
      unguarded_.evaluate_values(x, values_, Selection::objective);
    for (const Index i : selected(wanted.selection)) out.values[i] = values_[i];
  }

  // Derivatives are asked for only where the values were finite.
  Outputs derivatives = out;
  derivatives.values = {};
  if (!structure().has_objective) std::ranges::fill(std::exchange(derivatives.gradient, {}), 0.0);
  unguarded_.evaluate(x, wanted, derivatives);
}

}  // namespace talweg::detail
