#include "nlp/globalization/merit.hpp"

namespace talweg::detail {

double kkt_residual(const Bounds& bounds, const Point& point, const Vector& multipliers) {
  const Vector gradient = point.lagrangian_gradient(multipliers);
  Mask free;
  bounds.find_free(point.x, gradient, free);
  return free.select(gradient, 0.0).norm() + bounds.violations(point.c()).sum();
}

}  // namespace talweg::detail
