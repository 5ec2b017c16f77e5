#pragma once

#include <talweg/decomposition.hpp>

#include "support/arrays.hpp"

namespace talweg::detail {

/// The rows lower ≤ usage ≤ upper, and the dual variables that price them: a free one for an
/// equality, and a signed one for each other finite limit. A row's price is the sum of its own.
class Coupling {
 public:
  explicit Coupling(const PriceProblem& problem);

  [[nodiscard]] Index rows() const { return lower_.size(); }
  [[nodiscard]] Vector prices(const Vector& variables) const;
  /// The variables that give these prices, or the nearest of the right sign.
  [[nodiscard]] Vector variables(const Vector& prices) const {
    return prices(row_).cwiseMax(lb_).cwiseMin(ub_);
  }
  /// The subgradient of −θ that a usage gives.
  [[nodiscard]] Vector slack(const VectorView& usage) const { return limit_ - usage(row_); }
  [[nodiscard]] Vector violations(const VectorView& usage) const {
    return (usage - upper_).cwiseMax(lower_ - usage).cwiseMax(0.0);
  }
  /// The bounds of the variables, which are 0 outside the working set.
  void write_bounds(const Mask& is_working, Vector& lb, Vector& ub) const;

 private:
  Vector lower_, upper_;
  // Of each variable:
  Eigen::VectorX<Index> row_;
  Vector limit_, lb_, ub_;
};

}  // namespace talweg::detail
