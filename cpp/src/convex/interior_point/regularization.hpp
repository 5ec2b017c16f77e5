#pragma once

#include <algorithm>
#include <cmath>

#include "convex/interior_point/central_path.hpp"

namespace talweg::detail {

/// The proximal terms ρ and δ of an interior-point iteration. Each shrinks when it holds the steps
/// back, but rounding grows as their product does.
class Regularization {
 public:
  [[nodiscard]] double rho() const { return rho_; }
  [[nodiscard]] double delta() const { return delta_; }

  /// After a step that was not accurate.
  void raise() {
    rho_ *= factor;
    delta_ *= factor;
    min_product_ = std::max(min_product_, rho_ * delta_);
  }

  /// A full step leaves the residuals ρ·dx and δ·dy. They hinder if they rival the present ones,
  /// and would show in the gap.
  void adapt(const CentralPath& path, const PrimalDual& step) {
    const auto hinders = [&](double value, const Vector& change, double residual, double size) {
      return value * max_norm(change) > std::max(0.3 * residual, 1e-13 * size) &&
             value * change.squaredNorm() > 1e-3 * path.gap() && value > least;
    };
    const bool cuts_rho = hinders(rho_, step.x, path.dual_residual(), 1);
    const bool cuts_delta =
        hinders(delta_, step.y, path.primal_residual(), max_norm(path.point().x));
    if (cuts_rho) rho_ /= factor;
    if (cuts_delta) delta_ /= factor;

    // Once the product is at its limit, one gives way to the other. The limit fades.
    const double excess = std::max(1.0, min_product_ / (rho_ * delta_));
    const double rho_share = !cuts_rho ? 1 : cuts_delta ? 0.5 : 0;
    rho_ = std::min(rho_ * std::pow(excess, rho_share), largest);
    delta_ = std::min(delta_ * std::pow(excess, 1 - rho_share), largest);
    min_product_ *= 0.5;
  }

 private:
  static constexpr double factor = 10;
  static constexpr double least = 2e-20;
  static constexpr double largest = 1e-2;

  double rho_ = 1e-8;
  double delta_ = 1e-8;
  double min_product_ = 0;
};

}  // namespace talweg::detail
