#include "nonsmooth/monotone/zero_search.hpp"

#include <cassert>
#include <cmath>

#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// The relative rounding error of x. A large |x| loosens the test by no more.
constexpr double point_rounding = 1e-14;
// Caps the length that the tolerance is relative to, in the user's units. Without it a far start
// would loosen the test.
constexpr double max_length = 1e3;

}  // namespace

ZeroSearch::ZeroSearch(const MonotoneProblem& problem, const Vector& x0, Vector lb, Vector ub,
                       double tolerance, Monitor& monitor)
    : problem_(problem),
      monitor_(monitor),
      tolerance_(std::max(tolerance, point_rounding)),
      lb_(std::move(lb)),
      ub_(std::move(ub)),
      x0_(clipped(x0)),
      first_size_(x0_.isZero(0) ? 1 : x0_.norm()),
      largest_(Vector::Zero(x0.size())),
      largest_at_iterates_(largest_),
      best_{x0_, Vector::Constant(x0.size(), not_a_number), 0} {}

Vector ZeroSearch::nearest_element(const Vector& y, const Vector& value,
                                   const Vector& target) const {
  const auto bounds = (value.array() > target.array()).select(lb_, ub_).array();
  return (y.array() == bounds).select(target, value);
}

std::optional<ProximalPoint> ZeroSearch::sample_step(const Vector& x, const Vector& y, double mu) {
  assert(y.size() == x0_.size());
  monitor_.before_objective();
  ProximalPoint point{y, Vector::Zero(y.size()), 0};
  problem_.element(y, point.s);
  if (all_finite(point.s)) point.s = nearest_element(y, point.s, mu * (x - y));
  return check_answer(std::move(point));
}

std::optional<ProximalPoint> ZeroSearch::resolve(const Vector& x, const Vector& value, double mu) {
  if (!problem_.resolvent) return sample_along(x, value, mu);
  monitor_.before_objective();
  ProximalPoint point = problem_.resolvent(x, mu);
  if (point.y.size() != x.size() || point.s.size() != x.size()) {
    reject("resolvent must return y and s of size ", x.size(), ", got ", point.y.size(), " and ",
           point.s.size());
  }
  if (point.error < 0) reject("resolvent must return an error of 0 or more, got ", point.error);
  return check_answer(std::move(point));
}

/// Tests an answer for finiteness and, against the last one, for monotonicity. Keeps the best.
std::optional<ProximalPoint> ZeroSearch::check_answer(ProximalPoint point) {
  if (!std::isfinite(point.y.squaredNorm() + point.s.squaredNorm() + point.error))
    return std::nullopt;
  largest_ = largest_.cwiseMax(point.s.cwiseAbs());
  if (last_) {
    const Vector move = point.y - last_->y;
    const double sizes = point.s.norm() + last_->s.norm();
    const double allowance = 2 * (point.error + last_->error) + 1e-6 * sizes * move.norm() +
                             1e-10 * (sizes + largest_.norm()) * (move.norm() + point.y.norm());
    if ((point.s - last_->s).dot(move) < -allowance) throw Interruption{Status::not_convex};
    if (const double slope = (point.s - last_->s).norm() / move.norm(); slope > 0)
      min_slope_ = std::min(min_slope_, slope);
  }
  if (!(point.s.norm() >= best_.s.norm())) best_ = point;
  return last_ = std::move(point);
}

/// ‖Wv‖, where Wⱼ is the largest |sⱼ| so far over the largest of all. Large values of T mark a
/// variable of small scale.
double ZeroSearch::weighted_norm(const Vector& v) const {
  return largest_.isZero(0) ? v.norm() : (v.cwiseProduct(largest_) / max_norm(largest_)).norm();
}

double ZeroSearch::resolution(const Vector& x) const {
  const double size = weighted_norm(x) + std::min(first_size_, 1.0);
  return tolerance_ * std::min({size, weighted_norm(x - x0_), max_length}) + point_rounding * size;
}

/// Entry by entry, since an entry may be small only because of the scale of its variable.
bool ZeroSearch::accepts(const ProximalPoint& point, double step) {
  const Vector scales =
      largest_.cwiseMax(point_rounding / tolerance_ * max_norm(largest_)).cwiseMin(1.0);
  Vector allowed = tolerance_ * scales;
  if (min_slope_ < infinity)
    allowed += point_rounding * weighted_norm(point.y) * min_slope_ / max_norm(largest_) * largest_;
  const bool is_small = (point.s.cwiseAbs() - allowed).maxCoeff() <= 0 &&
                        point.error <= max_norm(scales) * resolution(point.y);
  const bool is_zero = point.s.isZero(0) && point.error == 0;
  if (!is_zero && !(is_small && step <= resolution(point.y) / std::sqrt(tolerance_))) return false;
  best_ = point;
  return true;
}

bool ZeroSearch::accepts_aggregate(const ProximalPoint& aggregate, const Vector& terms,
                                   double radius) {
  if (radius > resolution(aggregate.y)) return false;
  const Vector scales = terms + 0.1 * largest_at_iterates_.cwiseMin(max_norm(terms));
  const Vector allowed = std::sqrt(tolerance_) * scales.array() + point_rounding * max_norm(terms);
  if ((aggregate.s.cwiseAbs() - allowed).maxCoeff() > 0) return accepts(aggregate, radius);
  best_ = aggregate;
  return true;
}

void ZeroSearch::show(const Vector& x, const Vector& value) {
  largest_at_iterates_ = largest_at_iterates_.cwiseMax(value.cwiseAbs());
  monitor_.record(x, value.norm(), {.stationarity = max_norm(value), .feasibility = 0});
}

bool ZeroSearch::step_to(const Vector& x, const Vector& value) {
  monitor_.count_step();
  show(x, value);
  return x.norm() <= 1e15 * std::max(first_size_, 1.0);
}

Result ZeroSearch::finish(Status status) {
  Result result;
  result.status = status;
  result.x = best_.y;
  result.jac = best_.s;
  result.fun = best_.s.norm();
  result.kkt = {
      .stationarity = max_norm(best_.s), .feasibility = 0, .complementarity = best_.error};
  const auto message = [&]() -> std::string {
    switch (status) {
      case Status::solved:
        return text("Solved: the operator has a zero at x (residual ", result.fun, ").");
      case Status::infeasible:
        return "The operator has no zero: the iterates, which never leave one behind, ran away.";
      case Status::not_convex:
        return "The operator is not monotone: its value fell along a step. Check its sign.";
      case Status::evaluation_failed:
        return "The operator returned NaN or infinity, and no shorter step avoided that.";
      case Status::stalled:
        return text("Stalled short of a zero (residual ", result.fun,
                    "). Try the method `MonotoneMethod::bundle` if the operator jumps, or a larger "
                    "`tolerance`.");
      case Status::iteration_limit:
        return monitor_.explain({status}) + " Variables of more even scale may need far fewer.";
      default:
        return monitor_.explain({status});
    }
  };
  result.message = message();
  monitor_.finish(result);
  return result;
}

}  // namespace talweg::detail
