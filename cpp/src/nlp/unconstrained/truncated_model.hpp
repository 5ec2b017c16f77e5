/// The Newton model of the trust-region method, minimized approximately by conjugate gradients from
/// h = 0. It needs only products with the Hessian, and O(n) storage.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §6.4.
/// Departures: negative curvature is followed from the current h to the boundary, as the book's
/// rule is undefined at h = 0; and the residual is measured against the largest gradient so far, so
/// that the units of f do not matter.
#pragma once

#include "nlp/globalization/trust_region.hpp"
#include "nlp/model/hessian.hpp"

namespace talweg::detail {

class TruncatedModel final : public Model {
 public:
  explicit TruncatedModel(Evaluator& evaluator) : hessian_(evaluator) {}

  void move_to(const Point& point) override;
  /// All variables must be free.
  void minimize(const Mask& free, double radius, Vector& h) override;
  /// Of the h that `minimize` gave last.
  double decrease(const Vector& h) override;

 private:
  Hessian hessian_;
  const Point* point_ = nullptr;
  double largest_gradient_ = 0;
  Vector residual_;  // Mh + g
  Vector q_, Mq_;
};

}  // namespace talweg::detail
