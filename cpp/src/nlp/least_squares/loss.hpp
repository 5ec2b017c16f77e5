#pragma once

#include "nlp/least_squares/residuals.hpp"

namespace talweg::detail {

/// Turns residuals into their cost, and a robust cost into a weighted sum of squares with the same
/// gradient.
class Cost {
 public:
  explicit Cost(const Loss& loss);

  [[nodiscard]] bool is_robust() const { return loss_.custom || loss_.kind != Loss::Kind::linear; }
  double of(const Vector& r);
  /// Replaces r and J by those of the weighted sum.
  void weigh(Linearization& local);

 private:
  void tabulate(const Vector& r);

  const Loss& loss_;
  Vector z_;
  RowMatrix rho_;
  Vector weights_;
};

}  // namespace talweg::detail
