/// The local methods: Newton's method on the optimality conditions, with the exact Hessian of the
/// Lagrangian and unit steps. They converge from near any regular stationary point, be that a
/// minimum or not, and may do anything from farther away.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), to which
/// the numbers below refer.
#pragma once

#include "nlp/model/hessian.hpp"
#include "nlp/sqp/equality/equality_method.hpp"
#include "nlp/sqp/equality/kkt_solvers.hpp"
#include "nlp/sqp/stepper.hpp"

namespace talweg::detail {

/// Local SQP, which converges quadratically: §14.1 for equalities, §14.3 for the primal version,
/// and §15.1 for inequalities. Departure: the search for the QP's shortest stationary point tries a
/// limited number of working sets.
class LocalSqp final : public Stepper {
 public:
  /// `space` and `solver` serve if there are equalities alone. The primal version needs that: it
  /// takes the least-squares multipliers at each point, in place of those of the last QP.
  LocalSqp(Termination& termination, TangentSpace& space, KktSolver& solver, bool is_primal)
      : evaluator_(termination.evaluator()),
        space_(space),
        solver_(solver),
        is_primal_(is_primal),
        hessian_(evaluator_),
        unit_step_(termination) {}

  void reset(const Point& point) override;
  Vector prepare(const Point& point) override;
  std::optional<AcceptedStep> step(const Point& point, Point& next) override;

 private:
  Evaluator& evaluator_;
  TangentSpace& space_;
  KktSolver& solver_;
  bool is_primal_;
  Hessian hessian_;
  UnitStep unit_step_;
  Vector multipliers_;
};

/// The reduced Newton methods (§14.5), which need only the reduced Hessian H of the Lagrangian.
/// Both step along the constraints by t = −Z⁻H⁻¹g, and then restore them:
///
///     simplified Newton   x₊ = x + t − A⁻c(x)
///     two phases          x₊ = x + t − A⁻c(x + t)
///
/// Each converges quadratically over two steps. With two phases the points x + t converge
/// superlinearly in one.
class ReducedNewton final : public EqualityMethod {
 public:
  ReducedNewton(Termination& termination, bool has_two_phases)
      : evaluator_(termination.evaluator()),
        hessian_(evaluator_),
        unit_step_(termination),
        has_two_phases_(has_two_phases) {}

  std::optional<AcceptedStep> step(const Point& point, TangentSpace& space, Point& next) override;
  void reset(const Point& /*point*/) override {}

 private:
  Evaluator& evaluator_;
  Hessian hessian_;
  NullSpaceSolver solver_;
  UnitStep unit_step_;
  bool has_two_phases_;
};

}  // namespace talweg::detail
