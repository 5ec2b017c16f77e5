#pragma once

#include <talweg/options.hpp>

namespace talweg {

/// A point y and a value s with s + μ(y − x) ≈ 0. For every z and w ∈ T(z), (s − w)ᵀ(y − z) is at
/// least −error; so the error is 0 if s ∈ T(y).
struct ProximalPoint {
  Vector y, s;
  double error = 0;
};

/// Find x with 0 ∈ T(x), where T is maximal monotone. With bounds it is the variational
/// inequality 0 ∈ T(x) + N(x), where N is their normal cone, and T is called only within them.
struct MonotoneProblem {
  /// Sets one element of T(x).
  std::function<void(const Vector& x, Eigen::Ref<Vector> value)> element;
  /// Optional, and not with bounds.
  std::function<ProximalPoint(const Vector& x, double mu)> resolvent;
  Vector lb{}, ub{};
};

/// `automatic` is `proximal`. Without a resolvent it turns to `bundle` if T jumps or progress is
/// slow.
enum class MonotoneMethod { automatic, proximal, bundle };

struct MonotoneOptions : Options {
  MonotoneMethod method = MonotoneMethod::automatic;
};

/// In the result, `jac` is an element of T + N at x, or a mean of elements near x, and `fun` its
/// norm.
Result solve_monotone(const MonotoneProblem& problem, const Vector& x0,
                      const MonotoneOptions& options = {});

}  // namespace talweg
