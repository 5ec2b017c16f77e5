/// The choice of μ, after Nocedal, Wächter and Waltz, Adaptive barrier update strategies for
/// nonlinear interior methods (2009).
///
/// In the free mode, each iteration takes the μ whose step would leave the least error in the
/// optimality conditions. That mode lasts while the iterates improve f or the violation on all
/// earlier ones. Otherwise the monotone Fiacco–McCormick rule takes over, which converges globally:
/// it lowers μ each time that the barrier problem is solved to within 10μ.
///
/// Departure: μ does not fall far below the squared violation. An iterate that reaches its bounds
/// before it is nearly feasible can only creep along them.
#pragma once

#include "nlp/interior_point/barrier_problem.hpp"
#include "nlp/interior_point/filter.hpp"

namespace talweg::detail {

struct BarrierStrategy {
  double first_mu = 1;
  bool is_adaptive = true;  ///< otherwise there is no free mode
};

/// To go on from a good point, from which a large μ would lead away.
inline constexpr BarrierStrategy resumed_barrier{.first_mu = 1e-5, .is_adaptive = false};

class BarrierParameter {
 public:
  BarrierParameter(const BarrierProblem& problem, BarrierStrategy strategy);

  [[nodiscard]] double mu() const { return mu_; }
  [[nodiscard]] bool is_free() const { return is_free_; }
  /// In the optimality conditions of the barrier problem, as of the last update.
  [[nodiscard]] double error() const { return error_; }

  /// For a warm start with this residual. The further it is from the new solution, the more
  /// constraints may enter or leave, and the further from its bounds the iterate must be.
  void fit_to_residual(double residual);
  /// Begins an iteration at a point with the scaled objective f, and the residuals r and `dual`. It
  /// picks the mode, and in the monotone one μ. True if that is another barrier problem.
  bool update(const BarrierPoint& at, double f, const Vector& r, const Vector& dual);
  /// In the free mode: `affine` is the step for μ = 0, and `step` that for the mean of z·distance.
  /// Chooses μ, and makes `step` the step for it.
  void choose(const BarrierPoint& at, const BarrierPoint& affine, BarrierPoint& step);

  /// For the rest of this iteration, at least.
  void turn_monotone(const BarrierPoint& at);
  /// False if μ is as small as it can be.
  bool decrease();

 private:
  const BarrierProblem& problem_;
  double mu_;
  bool is_adaptive_;
  bool is_free_ = false;
  bool stays_monotone_ = false;
  double max_mu_ = infinity;  // until the first choice
  double error_ = infinity;
  Filter progress_{infinity};  // of the free iterates, in the violation and f

  double violation_ = 0;  // ‖r‖∞
  double mean_square_r_ = 0, mean_square_dual_ = 0;
};

}  // namespace talweg::detail
