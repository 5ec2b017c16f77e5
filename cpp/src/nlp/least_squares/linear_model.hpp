/// The Gauss–Newton model ½‖Jh + r‖² of a sum of squares, and the two methods that step on it.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §6.2.
/// Levenberg–Marquardt (Algorithm 6.5) is the trust-region loop on this model, and Gauss–Newton the
/// line-search loop along its minimizer. Departures: a dense JᵀJ is never formed, and the region is
/// ‖Dh‖ ≤ Δ, where D has the largest norm that each column of J has had, so that the units of the
/// variables do not matter.
#pragma once

#include "nlp/globalization/descent.hpp"
#include "nlp/globalization/trust_region.hpp"
#include "nlp/least_squares/damped_system.hpp"

namespace talweg::detail {

class LinearModel final : public QuadraticModel {
 public:
  /// Refers to `local`, the linearization at the iterate. An `x_scale` fixes D to its inverse.
  LinearModel(const Linearization& local, const Vector& x_scale, const Bounds& bounds);

  /// Fixes D to the inverse of `x_scale` from now on.
  void fix_scale(const Vector& x_scale);
  /// Must be called whenever the linearization has changed.
  void refresh();

  void move_to(const Point& /*point*/) override {}
  /// The radius may be infinite.
  void minimize(const Mask& free, double radius, Vector& h) override;
  double decrease(const Vector& h) override;
  [[nodiscard]] double norm(const Vector& h) const override { return h.cwiseProduct(D_).norm(); }
  [[nodiscard]] double first_radius(const Point& point) const override;

  /// The undamped step h, over the variables that it leaves in `free`: those that neither the
  /// gradient nor the step itself pushes against an active bound.
  void gauss_newton_step(const Bounds& bounds, const Point& point, Mask& free, Vector& h);

  /// Whether the free columns of J had full numerical rank in the last step.
  [[nodiscard]] bool has_full_rank() const { return system_ && system_->has_full_rank(); }
  /// The same for all columns that may ever be free, and beyond the error of any.
  [[nodiscard]] bool has_clearly_full_rank() const {
    return system_ && std::ssize(columns_) == movable_ && system_->has_clearly_full_rank();
  }
  /// Whether the errors of the free columns may hide their rank.
  [[nodiscard]] bool is_nearly_singular() const {
    return !columns_.empty() && !system_->has_clearly_full_rank();
  }

 private:
  void restrict_to(const Mask& free);

  const Linearization& local_;
  Index movable_;  // the variables that are not fixed
  bool has_fixed_scale_;
  Vector D_;
  double lambda_ = 0;  // of the last step, from which the search for the next starts

  std::unique_ptr<DampedSystem> system_;
  bool is_sparse_ = false;
  Mask free_;  // for which the system is prepared; empty if it is not
  std::vector<Index> columns_;
  Vector free_D_, free_h_, product_;
};

class GaussNewtonDirection final : public Direction {
 public:
  GaussNewtonDirection(const Bounds& bounds, LinearModel& model) : bounds_(bounds), model_(model) {}

  Scaling compute(const Point& point, Vector& d) override {
    model_.gauss_newton_step(bounds_, point, free_, d);
    return Scaling::exact;
  }

 private:
  const Bounds& bounds_;
  LinearModel& model_;
  Mask free_;
};

}  // namespace talweg::detail
