#include "core/runaway.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

// The iterates have run away when x has grown, or −f has, by these factors since the start.
constexpr double runaway_growth = 1e15;
constexpr double runaway_objective = 1e100;
// A fall of so many times the scale of f at the start is no levelling off.
constexpr double runaway_drop = 1e10;
// A smaller fall counts if a variable of f has grown so much, as the logarithm of a runaway does.
constexpr double least_growth = 10;
// A point so far out counts as feasible within this share of its size.
constexpr double runaway_distance = 1e-8;
// And each violation must be this small beside what the variables of f contribute to its row.
constexpr double telling_share = 1e-3;

/// The sizes of the variables that f depends on, and 0 for the others.
Vector telling_sizes(const Point& point) {
  const Eigen::ArrayXd terms = point.gradient().cwiseProduct(point.size).cwiseAbs();
  return (terms >= telling_share * terms.maxCoeff()).select(point.size, 0.0);
}

}  // namespace

void Runaway::start_at(const Point& start) {
  start_f_ = start.f();
  start_scale_ = std::abs(start_f_) + start.reach(0);
  start_sizes_ = start.size;
}

bool Runaway::has_happened(const Point& point, double distance) const {
  const double size = max_norm(point.x);
  const bool is_far = size > runaway_growth * std::max(1.0, max_norm(start_sizes_));
  const bool is_deep = point.f() < -runaway_objective * std::max(1.0, std::abs(start_f_));
  if (!is_far && !is_deep) return false;

  // Beyond a bound there is nowhere to run.
  const auto is_open = (point.x.array() > 0).select(limits_.ub, -limits_.lb).array() == infinity;
  const double open_size = max_norm(is_open.select(point.x, 0.0));
  return (is_deep || open_size == size) && point.f() < start_f_ &&
         distance <= runaway_distance * size && falls_within_the_rows(point);
}

bool Runaway::keeps_falling(const Point& point) const {
  const double drop = start_f_ - point.f();
  if (drop > runaway_drop * start_scale_) return true;
  if (point.f() >= 0) return false;  // it may be a sum of squares
  const double fall = -point.gradient().dot(point.x);
  return std::abs(fall) > 1e-3 * drop &&
         max_norm(telling_sizes(point).cwiseQuotient(start_sizes_)) > least_growth;
}

/// The rounding of a huge variable that f ignores, such as an angle, would excuse any violation.
bool Runaway::falls_within_the_rows(const Point& point) const {
  const Vector sizes = telling_sizes(point);
  for (Index i = 0; i < limits_.m(); ++i) {
    const double reach =
        point.with_gradient(1 + i, [&](const auto& g) { return g.cwiseAbs().dot(sizes); });
    const double allowed = telling_share * (reach > 0 ? reach : point.reach(1 + i));
    if (limits_.violation(i, point.c()[i]) > allowed) return false;
  }
  return true;
}

}  // namespace talweg::detail
