#include "nlp/sqp/equality/reduced_sqp.hpp"

#include "nlp/model/hessian.hpp"

namespace talweg::detail {
namespace {

constexpr double margin_fraction = 0.01;

/// The update of both weights: keep one that exceeds what descent needs by ρ, or else add 2ρ.
double raised(double weight, double needed, double rho) {
  return weight >= needed + rho ? weight : needed + 2 * rho;
}

}  // namespace

void RisingL1Merit::update(const Point& point, const Step& step) {
  const double mu = max_norm(penalties());
  if (mu == 0) rho_ = margin_fraction * typical_multiplier(point);
  set_penalties(raised(mu, max_norm(step.multipliers), rho_));
}

void FletcherMerit::update(const Point& point, const Step& step) {
  const Vector& c = space_.c();
  if (nu_ == 0) {
    const double c_scale = max_norm(point.row_norms()) * max_norm(point.scale);
    rho_ = margin_fraction * typical_multiplier(point) / (c_scale > 0 ? c_scale : 1);
  }
  const double tangent_slope = point.gradient().dot(step.direction - space_.restoration(c));
  const bool is_feasible = (c.array().abs() <= point.row_noise().array()).all();
  const double drift = is_feasible ? 0 : c.dot(multiplier_rate(point, step.direction));
  const double needed = is_feasible ? 0 : (drift + 0.5 * tangent_slope) / c.squaredNorm();
  nu_ = raised(nu_, std::max(2 * needed, 0.0), rho_);
  slope_ = tangent_slope + drift - nu_ * c.squaredNorm();
}

double FletcherMerit::change(const Point& from, const Point& to) {
  if (!trial_space_.try_move_to(to)) return not_a_number;
  return to.f() - from.f() + (penalty(trial_space_) - penalty(space_));
}

double FletcherMerit::noise(const Point& point, const Step& step) const {
  return 2 * (point.noise[0] + step.multipliers.cwiseAbs().dot(point.row_noise()));
}

/// The directional derivative λ̂′d by a forward difference, or zero if that fails.
Vector FletcherMerit::multiplier_rate(const Point& point, const Vector& direction) {
  const double offset = gradient_difference_step(evaluator_, point, direction);
  probe_.x = point.x + offset * direction;
  trial_space_ = space_;
  if (!evaluator_.differentiate_alone(probe_) || !trial_space_.try_move_to(probe_))
    return Vector::Zero(point.c().size());
  return (trial_space_.multipliers() - space_.multipliers()) / offset;
}

double FletcherMerit::penalty(const TangentSpace& space) const {
  return space.multipliers().dot(space.c()) + 0.5 * nu_ * space.c().squaredNorm();
}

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
  // After a step size below this, the bound on ‖h‖ falls to twice the step taken.
  constexpr double short_step = 0.05;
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
