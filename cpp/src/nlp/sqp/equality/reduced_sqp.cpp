#include "nlp/sqp/equality/reduced_sqp.hpp"

namespace talweg::detail {
namespace {

// After a step size below this, the bound on ‖h‖ falls to twice the step taken.
constexpr double short_step = 0.05;

}  // namespace

ReducedSqp::ReducedSqp(Evaluator& evaluator, Merit& merit, Search& search, Pairs pairs)
    : evaluator_(evaluator),
      merit_(merit),
      search_(search),
      pairs_(pairs),
      estimate_(evaluator.bounds()),
      probe_(evaluator.make_point()) {}

std::optional<AcceptedStep> ReducedSqp::step(const Point& point, TangentSpace& space, Point& next) {
  Vector u = estimate_.direction(point, space);
  u *= std::min(1.0, longest_tangent_ / (space.tangents() * u).norm());
  const Step step =
      space.full_step(space.tangents() * u + space.restoration(space.c()), multipliers_.at(space));

  merit_.update(point, step);
  const auto accepted = search_.run(point, step, next);
  if (!accepted || accepted->alpha == 0) return accepted;  // 0 is a step that the watchdog revokes
  multipliers_.observe(point, next, space.multipliers());
  const double taken = accepted->alpha * step.direction.norm();
  longest_tangent_ =
      accepted->alpha < short_step ? 2 * taken : std::max(longest_tangent_, 2 * taken);

  const Vector s = accepted->alpha * u;
  if (max_norm(s) == 0) return accepted;
  if (pairs_ == Pairs::tangent) {
    update_from_tangent(point, space, s);
  } else {
    update_if_tangent(point, space, s, next);
  }
  return accepted;
}

void ReducedSqp::reset(const Point& point) {
  estimate_.reset(point);
  merit_.reset();
  longest_tangent_ = point.scale.norm();
  max_restoration_ = 1;
}

void ReducedSqp::update_from_tangent(const Point& point, const TangentSpace& space,
                                     const Vector& s) {
  probe_.x = point.x + space.tangents() * s;
  if (probe_.x == point.x || !evaluator_.differentiate_alone(probe_)) return;
  Vector change;
  lagrangian_change(point, probe_, 1, space.multipliers(), change);
  estimate_.update_or_damp(s, space.tangents().transpose() * change);
}

void ReducedSqp::update_if_tangent(const Point& point, TangentSpace& space, const Vector& s,
                                   const Point& next) {
  const Vector tangent = space.tangents() * s;
  const Vector restoration = next.x - point.x - tangent;
  const Vector gradient = space.reduced_gradient();
  if (restoration.norm() > max_restoration_ * tangent.norm()) return;
  if (!space.try_move_without_jump(next)) return;
  if (!estimate_.update(s, space.reduced_gradient() - gradient)) return;
  evaluator_.monitor().note("update");
  max_restoration_ /= 2;
}

}  // namespace talweg::detail
