/// The directions d = −Wg of BFGS, DFP and limited-memory BFGS.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), Algorithms
/// 4.3 and 6.8. Departures:
/// - W is rescaled by sᵀy/yᵀy before its first update, so that the units of f do not matter.
/// - A pair with sᵀy ≤ 0, which Wolfe's search rules out unless a bound stops it, is skipped.
/// - Bounds, as each class says.
#pragma once

#include <cstdint>
#include <optional>

#include "convex/active_set/dual_active_set.hpp"
#include "nlp/globalization/descent.hpp"
#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/quasi_newton/limited_bfgs.hpp"

namespace talweg::detail {

/// With bounds, d minimizes the quadratic model within them.
class BfgsDirection final : public Direction {
 public:
  enum class Update : std::uint8_t {
    bfgs,
    dfp,
    /// BFGS, after scaling B down when a step finds less curvature than B holds. That is slow to
    /// unlearn otherwise.
    self_scaling,
  };

  BfgsDirection(const Bounds& bounds, Bfgs& hessian, Update update);

  Scaling compute(const Point& point, Vector& d) override;
  void learn(const Secant& secant) override;
  bool forget() override;

 private:
  bool solve_within_bounds(const Point& point, Vector& d);

  struct BoxQp {
    DualActiveSet solver;
    QpVectors data;
  };

  const Bounds& bounds_;
  Bfgs& hessian_;
  Update update_;
  std::optional<BoxQp> qp_;  // made when a bound is first met
  Mask free_;
  Vector trial_, s_, y_;
};

/// With bounds, the pairs are restricted to the variables that the gradient does not push against
/// their bound, and the search projects the step.
class LimitedBfgsDirection final : public Direction {
 public:
  LimitedBfgsDirection(const Bounds& bounds, LimitedBfgs& inverse)
      : bounds_(bounds), inverse_(inverse) {}

  Scaling compute(const Point& point, Vector& d) override;
  void learn(const Secant& secant) override;
  bool forget() override;

 private:
  const Bounds& bounds_;
  LimitedBfgs& inverse_;
  Mask free_;
  Vector free_as_numbers_;
};

}  // namespace talweg::detail
