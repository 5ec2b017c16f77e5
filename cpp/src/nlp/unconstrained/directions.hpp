/// The search directions of the line-search methods: conjugate gradients, coordinate descent,
/// Newton and quasi-Newton.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), to which
/// the numbers below refer.
#pragma once

#include <cstdint>
#include <optional>
#include <talweg/minimize.hpp>

#include "convex/active_set/dual_active_set.hpp"
#include "linalg/dense/cholesky.hpp"
#include "nlp/globalization/descent.hpp"
#include "nlp/model/hessian.hpp"
#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/quasi_newton/conjugate_pairs.hpp"
#include "nlp/quasi_newton/limited_bfgs.hpp"

namespace talweg::detail {

/// Nonlinear conjugate gradients (Algorithm 5.10, §5.6): d = −g + c·(the last d), with c by
/// Fletcher and Reeves or by Polak and Ribière, or 0 for steepest descent. Departure: a negative
/// Polak–Ribière coefficient is replaced by 0, which rules out cycling.
class ConjugateGradient final : public Direction {
 public:
  explicit ConjugateGradient(Formula formula) : formula_(formula) {}

  Scaling compute(const Point& point, Vector& d) override;
  void update(const Secant& secant) override;
  bool reset() override { return is_conjugated_; }

 private:
  Formula formula_;
  bool is_conjugated_ = false;
  bool has_step_ = false;
  double last_g_squared_ = 0;
  Vector last_d_, y_;
};

/// d = −Wg, where W is one BFGS update of the identity.
class MemorylessBfgs final : public Direction {
 public:
  Scaling compute(const Point& point, Vector& d) override;
  void update(const Secant& secant) override;
  bool reset() override { return std::exchange(has_step_, false); }

 private:
  bool has_step_ = false;
  Vector s_, y_;
};

/// One coordinate at a time: each in turn (Gauss–Seidel), or that of the largest derivative
/// (Gauss–Southwell). See §2.3 and §2.4.
class CoordinateDescent final : public Direction {
 public:
  explicit CoordinateDescent(Formula formula) : is_cyclic_(formula == Formula::gauss_seidel) {}

  Scaling compute(const Point& point, Vector& d) override;

 private:
  bool is_cyclic_;
  Index coordinate_ = -1;
};

/// Newton's direction d = −M⁻¹g (§4.1, §4.2). Unmodified, M is the Hessian, and d leads to any
/// stationary point. Modified, M gets the least multiple of its own diagonal, within a factor of 4,
/// that lets its Cholesky factorization succeed.
class NewtonDirection final : public Direction {
 public:
  NewtonDirection(Evaluator& evaluator, bool is_modified);

  Scaling compute(const Point& point, Vector& d) override;

 private:
  bool factor_modified(const Matrix& hessian);

  Monitor& monitor_;
  Hessian hessian_;
  bool is_modified_;
  Cholesky factor_;
  Matrix modified_;
  double shift_ = 0;  // the last that was needed, relative to the diagonal
};

/// d = −B⁻¹g, by BFGS or DFP (Algorithm 4.3). Departures:
/// - B⁻¹ is scaled by sᵀy/yᵀy before its first update, so that the scale of f does not matter.
/// - A pair with sᵀy ≤ 0, which the Wolfe conditions rule out unless a bound stops the search, is
///   skipped.
/// - With bounds, d minimizes the quadratic model within them.
class BfgsDirection : public Direction {
 public:
  enum class Update : std::uint8_t { bfgs, dfp };

  BfgsDirection(const Bounds& bounds, Bfgs& hessian, Update update)
      : hessian_(hessian), bounds_(bounds), update_(update) {}

  Scaling compute(const Point& point, Vector& d) override;
  void update(const Secant& secant) override;
  bool reset() override;

 protected:
  Bfgs& hessian_;
  Vector s_, y_;

 private:
  bool solve_within_bounds(const Point& point, Vector& d);

  struct BoxQp {
    DualActiveSet solver;
    QpVectors data;
  };

  const Bounds& bounds_;
  Update update_;
  std::optional<BoxQp> qp_;  // made when a bound is first met
  Mask free_;
  Vector trial_;
};

/// The default method's BFGS, which learns more from each step than the textbook's does.
/// - Where f is nearly quadratic, B keeps the earlier secant equations: see `ConjugatePairs`.
/// - Elsewhere y is scaled from the mean curvature along the step to the curvature at its end, and
///   B is scaled down if sᵀy < sᵀBs. Updates alone are slow to correct a B that is too large.
class SelfScalingBfgsDirection final : public BfgsDirection {
 public:
  SelfScalingBfgsDirection(const Bounds& bounds, Bfgs& hessian)
      : BfgsDirection(bounds, hessian, Update::bfgs), pairs_(bounds.n()) {}

  void update(const Secant& secant) override;
  bool reset() override;

 private:
  ConjugatePairs pairs_;
};

/// L-BFGS (Algorithm 6.8), which skips pairs in the same way. With bounds, the pairs are restricted
/// to the variables that the gradient does not push against their bound, and the search projects
/// the step.
class LimitedBfgsDirection final : public Direction {
 public:
  LimitedBfgsDirection(const Bounds& bounds, LimitedBfgs& inverse)
      : bounds_(bounds), inverse_(inverse) {}

  Scaling compute(const Point& point, Vector& d) override;
  void update(const Secant& secant) override;
  bool reset() override;

 private:
  const Bounds& bounds_;
  LimitedBfgs& inverse_;
  Mask free_;
  Vector free_as_numbers_;
};

}  // namespace talweg::detail
