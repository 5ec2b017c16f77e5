#include "nlp/sqp/equality/tangent_space.hpp"

#include "nlp/termination/termination.hpp"

namespace talweg::detail {
namespace {

constexpr double suspect_independence = 1e-6;

[[noreturn]] void give_up_on_rank() {
  throw Breakdown{
      "The Jacobian of the constraints is rank-deficient, or nearly so, and this method needs full "
      "rank. Remove redundant constraints, start elsewhere, or name no method."};
}

}  // namespace

bool TangentSpace::try_move_to(const Point& point) {
  // A method has often looked at the point already, and linear rows never change.
  if (!is_factored_ || basis_.A() != point.jacobian())
    is_factored_ = basis_.factor(point.jacobian(), evaluator_->derivative_accuracy(point));
  if (!is_factored_) return false;
  c_ = c_at(point);
  reduced_gradient_ = tangents().transpose() * point.gradient();
  multipliers_ = -(basis_.right_inverse().transpose() * point.gradient());
  return all_finite(multipliers_);
}

void TangentSpace::move_to(const Point& point) {
  if (!try_move_to(point)) give_up_on_rank();
}

bool TangentSpace::try_move_without_jump(const Point& point) {
  const Index jumps = basis_.jumps();
  return try_move_to(point) && basis_.jumps() == jumps;
}

void TangentSpace::blame_rank() const {
  if (basis_.independence() < suspect_independence) give_up_on_rank();
}

Step TangentSpace::full_step(Vector direction, Vector multipliers) const {
  return {.direction = std::move(direction),
          .multipliers = std::move(multipliers),
          .predicted_c = evaluator_->bounds().lower,
          .prices = {}};
}

}  // namespace talweg::detail
