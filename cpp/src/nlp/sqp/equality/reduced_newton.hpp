/// The local methods that take the reduced Hessian H of the Lagrangian, and no other second
/// derivative. Both step along the constraints by t = −Z⁻H⁻¹g, and then restore them:
///
///     simplified Newton   x₊ = x + t − A⁻c(x)
///     two phases          x₊ = x + t − A⁻c(x + t)
///
/// Each converges quadratically over two steps. With two phases the points x + t converge
/// superlinearly in one.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §14.5.
#pragma once

#include "nlp/globalization/backtracking.hpp"
#include "nlp/model/hessian.hpp"
#include "nlp/sqp/equality/iteration.hpp"
#include "nlp/sqp/equality/kkt_solvers.hpp"

namespace talweg::detail {

class ReducedNewton final : public EqualityMethod {
 public:
  ReducedNewton(Termination& termination, bool has_two_phases)
      : evaluator_(termination.evaluator()),
        hessian_(evaluator_),
        unit_step_(termination),
        has_two_phases_(has_two_phases) {}

  std::optional<Advance> step(const Point& point, TangentSpace& space, Point& next) override;
  void reset(const Point& /*point*/) override {}

 private:
  Evaluator& evaluator_;
  Hessian hessian_;
  NullSpaceSolver solver_;
  UnitStep unit_step_;
  bool has_two_phases_;
};

}  // namespace talweg::detail
