#include "nonsmooth/monotone/monotone_bundle.hpp"

#include <algorithm>

#include "nonsmooth/monotone/value_bundle.hpp"

namespace talweg::detail {
namespace {

constexpr double serious_agreement = 0.3;
// A mean this short beside its terms calls for a smaller radius.
constexpr double short_mean = 0.1;
// So does a move this short beside the radius, whose trial points then reach across the zero.
constexpr double short_move = 1e-3;
constexpr int max_bad_values = 30;

/// ρ.
class Radius {
 public:
  explicit Radius(const Vector& x0)
      : first_(x0.isZero(0) ? 1 : 0.3 * x0.norm()), length_(first_), longest_(first_) {}

  [[nodiscard]] double length() const { return length_; }

  /// Whether the values within it cancel so far that their mean shows no way.
  bool is_too_wide_for(const ValueBundle::Mean& mean) {
    // Across a jump the terms do not shrink with the radius, so the mean must.
    const double terms = mean.terms.norm();
    largest_terms_ = std::max(largest_terms_, terms);
    const double scale = std::min(terms, largest_terms_ * length_ / longest_);
    return mean.value.norm() <= std::max(short_mean * scale, 1e-5 * terms);
  }

  void shrink(double factor) { length_ *= factor; }
  void grow(const Vector& x) {
    length_ = std::min(2 * length_, 10 * (x.norm() + first_));
    longest_ = std::max(longest_, length_);
  }

 private:
  double first_, length_, longest_;
  double largest_terms_ = 0;
};

}  // namespace

Status run_monotone_bundle(ZeroSearch& search, Vector x, Monitor& monitor) {
  ValueBundle bundle(x.size());
  Radius radius(x);
  double last_move = infinity;

  while (const auto here = search.sample(x)) {
    if (search.accepts(*here, last_move)) return Status::solved;
    search.show(x, here->s);
    bundle.add(*here);

    int bad_values = 0;
    for (Index null_steps = 0;; ++null_steps) {
      monitor.before_step();
      const double rho = radius.length();
      const ValueBundle::Mean mean = bundle.shortest_mean(x, rho);
      if (search.accepts_mean({x, mean.value, 0}, mean.terms, rho)) return Status::solved;
      if (rho < 1e-6 * search.resolution(x)) return Status::stalled;
      if (radius.is_too_wide_for(mean) || null_steps >= bundle.memory() / 2) {
        radius.shrink(0.5);
        null_steps = 0;
        bundle.add(*here);  // again, or the null steps would push it out
        continue;
      }

      const auto trial = search.sample(x - rho * mean.value.normalized());
      if (!trial) {
        if (++bad_values == max_bad_values) return Status::evaluation_failed;
        radius.shrink(0.1);
        continue;
      }
      if (search.accepts(*trial, rho)) return Status::solved;
      bundle.add(*trial);
      const bool is_null = trial->s.dot(mean.value) < serious_agreement * mean.value.squaredNorm();
      if (is_null) continue;

      const Vector next = bundle.project(x);
      last_move = (next - x).norm();
      x = next;
      if (last_move < short_move * rho) {
        radius.shrink(0.5);
      } else if (null_steps <= 1) {
        radius.grow(x);
      }
      if (!search.step_to(x, mean.value)) return Status::infeasible;
      break;
    }
  }
  return Status::evaluation_failed;
}

}  // namespace talweg::detail
