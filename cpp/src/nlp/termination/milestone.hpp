#pragma once

#include "nlp/termination/optimality.hpp"

namespace talweg::detail {

/// Where a solver last started afresh. Doing so again makes sense only if it has gained since.
class Milestone {
 public:
  void set(const Point& point, const Assessment& now) {
    f_ = point.f();
    violation_ = now.kkt.feasibility;
    error_ = now.error;
  }

  [[nodiscard]] bool is_passed(const Point& point, const Assessment& now) const {
    if (f_ == infinity) return true;
    if (!now.is_nearly_feasible) return now.kkt.feasibility < 0.5 * violation_;
    return point.f() < f_ - 1e-9 * point.reach(0) - 100 * point.noise[0] ||
           now.error < 0.1 * error_;
  }

  /// A method that follows curved constraints from outside may gain in f alone.
  [[nodiscard]] bool is_far_above(const Point& point) const {
    return point.f() < f_ - 0.1 * std::abs(f_);
  }

 private:
  double f_ = infinity;
  double violation_ = infinity;
  double error_ = infinity;
};

}  // namespace talweg::detail
