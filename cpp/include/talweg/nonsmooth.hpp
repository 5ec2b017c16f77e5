#pragma once

#include <talweg/minimize.hpp>

namespace talweg {

/// Returns the value of a convex function, and sets one of its subgradients.
using Oracle = std::function<double(const Vector& x, Eigen::Ref<Vector> subgradient)>;

/// minimize oracle(x) subject to the constraints and lb ≤ x ≤ ub. An oracle among the constraints
/// must be at most 0. No oracle is called outside the bounds.
struct NonsmoothProblem {
  Oracle oracle;
  std::vector<std::variant<Oracle, LinearConstraint>> constraints;
  Vector lb, ub;
};

enum class NonsmoothMethod {
  automatic,
  proximal_bundle,
  level_bundle,
  trust_region_bundle,
  cutting_planes,
  subgradient,
};

/// How the length of the steps is chosen.
enum class StepRule {
  automatic,
  constant,  ///< for `proximal_bundle` too, whose weight then stays as it starts
  // For `subgradient`:
  diminishing,
  geometric,
  polyak,
};

struct NonsmoothOptions : Options {
  NonsmoothMethod method = NonsmoothMethod::automatic;
  StepRule formula = StepRule::automatic;
  /// For `proximal_bundle`: steer the aggregate error, and not the weight.
  bool is_dual = false;
  /// The most cuts that are kept, from 2 on.
  std::optional<Index> memory;
  /// The length of the first step.
  std::optional<double> step;
  /// For `subgradient`: the least value.
  std::optional<double> target;
};

/// In the result, `jac` is the aggregate subgradient ŝ of the Lagrangian and `kkt.complementarity`
/// its error ε: every feasible y has f(y) ≥ f(x) + ŝᵀ(y − x) − ε.
Result minimize_nonsmooth(const NonsmoothProblem& problem, const Vector& x0,
                          const NonsmoothOptions& options = {});

}  // namespace talweg
