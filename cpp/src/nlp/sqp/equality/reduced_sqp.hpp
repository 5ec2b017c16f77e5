/// Reduced SQP. The step is h + v, with h = −Z⁻B⁻¹g along the constraints and v = −A⁻c towards
/// them. B estimates the reduced Hessian alone, and so has order n − m.
///
/// Follows Byrd and Nocedal, An analysis of reduced Hessian methods for constrained optimization
/// (1988), Algorithm 2.1. Departures:
/// - The paper assumes sᵀy > 0, which holds only near a solution. Elsewhere the update is damped.
/// - B starts from the size of the gradient and is scaled by the first pair, so that the scale of
///   f does not matter. It restarts when it degenerates or its coordinates change.
/// - The length of h is limited by the steps that the search has accepted. One step size serves h
///   and v, so an h that is far too long would keep v from ever restoring the constraints.
/// - The weights of the merit function come from `RestoringMultipliers`.
/// - A step that the watchdog revokes gives no update, since its replacement does not start at the
///   iterate.
/// - The basis may be a partition, as in the book of Bonnans et al.
#pragma once

#include <algorithm>
#include <cstdint>

#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/scaling/first_step.hpp"
#include "nlp/sqp/equality/equality_method.hpp"

namespace talweg::detail {

/// A BFGS estimate B of the reduced Hessian of the Lagrangian, of order n − m. It starts as a
/// multiple of the identity, and again when the partition changes or B degenerates.
class ReducedEstimate {
 public:
  explicit ReducedEstimate(const Bounds& bounds)
      : estimate_(std::max<Index>(bounds.n() - bounds.m(), 0)) {}

  void reset(const Point& point) { estimate_.reset(steepest_descent_curvature(point)); }

  /// −B⁻¹g: the coordinates of the tangent step.
  Vector direction(const Point& point, const TangentSpace& space) {
    const bool has_jumped = std::exchange(jumps_, space.basis().jumps()) != space.basis().jumps();
    if (has_jumped || estimate_.is_degenerate(Vector::Ones(space.dimension()))) reset(point);
    Vector u = -space.reduced_gradient();
    estimate_.factor().apply_inverse(u);
    return u;
  }

  /// Makes Bs = y, if sᵀy is positive.
  bool update(const Vector& s, const Vector& y) { return estimate_.scale_and_update(s, y); }

  /// The same, with Powell damping where sᵀy ≤ 0.
  void update_or_damp(const Vector& s, Vector y) {
    if (!(s.dot(y) > 0)) estimate_.apply_powell_damping(s, y);
    update(s, y);
  }

 private:
  Bfgs estimate_;
  Index jumps_ = 0;
};

/// The multipliers from which a reduced method sets the weights of its merit function.
///
/// The sources take the least-squares ones, which ignore the curvature along the restoration v.
/// Where ∇f is small they give so slight a penalty that v is refused. These add −κA⁻ᵀv, as the
/// multipliers of a QP would, where κ ≥ 0 is the curvature of the Lagrangian along the last step.
/// That term vanishes with c.
class RestoringMultipliers {
 public:
  [[nodiscard]] Vector at(const TangentSpace& space) const {
    const Vector v = space.restoration(space.c());
    return space.multipliers() - curvature_ * (space.basis().right_inverse().transpose() * v);
  }

  void observe(const Point& from, const Point& to, const Vector& multipliers) {
    Vector change;
    lagrangian_change(from, to, 1, multipliers, change);
    const Vector step = to.x - from.x;
    const double found = change.dot(step) / step.squaredNorm();
    if (std::isfinite(found)) curvature_ = std::max(found, 0.0);
  }

 private:
  double curvature_ = 0;
};

// The paper's two merit functions (§2 and §3) each have one weight, which never falls. Departure:
// the margin ρ of a weight is a constant there. Here it follows the gradient norms of f and of the
// rows at the start, so that their scales do not matter.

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
  FletcherMerit(Evaluator& evaluator, const TangentSpace& space)
      : evaluator_(evaluator), space_(space), trial_space_(space), probe_(evaluator.make_point()) {}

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

class ReducedSqp final : public EqualityMethod {
 public:
  /// Where B gets its pairs.
  enum class Pairs : std::uint8_t {
    /// From the gradient at x + αh, which is a second one in each iteration.
    tangent,
    /// From the gradient at the next iterate, and only if the step is nearly tangent (Bonnans,
    /// Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §18.3). The book leaves
    /// open how to tighten that criterion, and how to search. Here it halves at each update, and
    /// the search is that of Byrd and Nocedal, whose correction stands for the book's restoration
    /// from x + t.
    update_criterion,
  };

  ReducedSqp(Evaluator& evaluator, Merit& merit, Search& search, Pairs pairs)
      : evaluator_(evaluator),
        merit_(merit),
        search_(search),
        pairs_(pairs),
        estimate_(evaluator.bounds()),
        probe_(evaluator.make_point()) {}

  std::optional<AcceptedStep> step(const Point& point, TangentSpace& space, Point& next) override;
  void reset(const Point& point) override;

 private:
  void update_from_tangent(const Point& point, const TangentSpace& space, const Vector& s);
  void update_if_tangent(const Point& point, TangentSpace& space, const Vector& s,
                         const Point& next);

  Evaluator& evaluator_;
  Merit& merit_;
  Search& search_;
  Pairs pairs_;
  ReducedEstimate estimate_;
  RestoringMultipliers multipliers_;
  Point probe_;
  double longest_tangent_ = infinity;  // the bound on ‖h‖
  double max_restoration_ = 1;         // the update criterion is ‖v‖ ≤ max_restoration_·‖h‖
};

}  // namespace talweg::detail
