#include "line_search/merit.hpp"

namespace talweg::detail {

double kkt_residual(const Limits& limits, const Point& point, const Vector& multipliers) {
  const Vector gradient = point.lagrangian_gradient(multipliers);
  Mask free;
  limits.find_free(point.x, gradient, free);
  return free.select(gradient, 0.0).norm() + limits.violations(point.c()).sum();
}

}  // namespace talweg::detail
