#include "nlp/sqp/equality/reduced_merits.hpp"

#include <algorithm>

#include "nlp/model/hessian.hpp"
#include "nlp/scaling/first_step.hpp"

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

FletcherMerit::FletcherMerit(Evaluator& evaluator, const TangentSpace& space)
    : evaluator_(evaluator), space_(space), trial_space_(space), probe_(evaluator.make_point()) {}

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

}  // namespace talweg::detail
