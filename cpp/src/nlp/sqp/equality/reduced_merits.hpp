/// The two merit functions of Byrd and Nocedal, An analysis of reduced Hessian methods for
/// constrained optimization (1988), §2 and §3. Each has one weight, which never falls.
///
/// Departure: the margin ρ of a weight is a constant there. Here it follows the gradient norms of f
/// and of the rows at the start, so that their scales do not matter.
#pragma once

#include "nlp/globalization/merit.hpp"
#include "nlp/sqp/equality/tangent_space.hpp"

namespace talweg::detail {

/// f + μ‖c‖₁, with μ by (2.27).
class RisingL1Merit final : public L1Merit {
 public:
  using L1Merit::L1Merit;

  void update(const Point& point, const Step& step) override;

 private:
  double rho_ = 0;
};

/// Fletcher's smooth exact penalty f + λ̂(x)ᵀc + ½ν‖c‖², with the least-squares multipliers λ̂. Its
/// weight follows (3.28) and (3.35).
///
/// Departures:
/// - The paper takes the derivative of λ̂ along the step as known. Here it is a difference, at one
///   more gradient an iteration.
/// - ν is twice what descent needs, and never below ρ. With no more than is needed, the slope is so
///   slight that only tiny steps pass.
class FletcherMerit final : public Merit {
 public:
  /// `space` must be at the point of each update.
  FletcherMerit(Evaluator& evaluator, const TangentSpace& space);

  void update(const Point& point, const Step& step) override;
  void reset() override { nu_ = 0; }

  // These are for the point and the step of the last update.
  [[nodiscard]] double slope(const Point& /*point*/, const Step& /*step*/) const override {
    return slope_;
  }
  [[nodiscard]] double change(const Point& from, const Point& to) override;
  [[nodiscard]] double noise(const Point& point, const Step& step) const override;
  [[nodiscard]] bool reads_derivatives() const override { return true; }

 private:
  Vector multiplier_rate(const Point& point, const Vector& direction);
  [[nodiscard]] double penalty(const TangentSpace& space) const;

  Evaluator& evaluator_;
  const TangentSpace& space_;
  TangentSpace trial_space_;
  Point probe_;
  double nu_ = 0;
  double rho_ = 0;
  double slope_ = 0;
};

}  // namespace talweg::detail
