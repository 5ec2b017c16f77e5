#include "core/stationary_point.hpp"

#include <cmath>
#include <vector>

#include "core/hessian.hpp"
#include "linalg/checkpoint.hpp"
#include "linalg/eigenpair.hpp"

namespace talweg::detail {
namespace {

// Each is a share of its natural scale, and allows for the error of a computed solution.
constexpr double active_distance = 1e-6;
constexpr double visible_pull = 1e-6;
constexpr double visible_curvature = 1e-6;
constexpr double visible_differenced_curvature = 1e-3;
constexpr int most_faces = 256;

/// The orthogonal projector on the directions that some normals allow.
class Projector {
 public:
  explicit Projector(Index n) : matrix_(Matrix::Identity(n, n)) {}

  void exclude(const Vector& normal) {
    checkpoint(3 * matrix_.size());
    const Vector rest = matrix_ * (matrix_ * normal);
    if (!(rest.norm() > 1e-8 * normal.norm())) return;
    matrix_ -= rest * (rest / rest.squaredNorm()).transpose();
  }

  /// The least curvature of H among those directions, or 0 if that is less; and its direction.
  double least_curvature(const Matrix& H, Vector& direction) const {
    return least_eigenpair(product(product(matrix_, H), matrix_), direction);
  }

 private:
  Matrix matrix_;
};

/// A loose constraint may be left, but only on one side. So the directions form a cone, and the
/// least curvature on it belongs to an eigenvector of one of its faces. Empty if none curves down.
Vector find_way_down(const Matrix& H, const Projector& tangent, const std::vector<Vector>& loose,
                     double visible) {
  struct Face {
    Projector directions;
    std::size_t first_open;  // the earlier constraints have had their turn
  };
  std::vector<Face> faces{{tangent, 0}};
  const auto is_in_cone = [&](const Vector& d) {
    return std::ranges::all_of(
        loose, [&](const Vector& normal) { return normal.dot(d) <= 1e-8 * normal.norm(); });
  };
  for (int tried = 0; tried < most_faces && !faces.empty(); ++tried) {
    const Face face = std::move(faces.back());
    faces.pop_back();
    Vector down;
    if (face.directions.least_curvature(H, down) >= -visible) continue;
    if (is_in_cone(down)) return down;
    if (is_in_cone(-down)) return -down;
    for (std::size_t k = loose.size(); k > face.first_open; --k) {
      faces.push_back({face.directions, k});
      faces.back().directions.exclude(loose[k - 1]);
    }
  }
  return {};
}

}  // namespace

StationaryPoint classify(Evaluator& evaluator, const Point& point, const Vector& multipliers) {
  // Each variable is measured in its own size.
  const Limits& limits = evaluator.limits();
  Hessian hessian(evaluator);
  hessian.move_to(point, 1, multipliers);
  const Matrix H = point.size.asDiagonal() * hessian.dense() * point.size.asDiagonal();
  const double scale = max_norm(H) + max_norm(point.gradient().cwiseProduct(point.size));
  const Vector bound_multipliers = -point.lagrangian_gradient(multipliers);

  Projector tangent(limits.n());
  std::vector<Vector> loose;  // outward normals of what is active and yet carries no multiplier
  bool has_binding_inequality = false;
  const auto consider = [&](const Vector& gradient, double value, double lower, double upper,
                            double multiplier) {
    const Vector normal = gradient.cwiseProduct(point.size);
    const double margin = active_distance * max_norm(normal);
    if (value - lower > margin && upper - value > margin) return;
    if (lower < upper && std::abs(multiplier) * max_norm(normal) <= visible_pull * scale) {
      loose.emplace_back(upper - value <= margin ? normal : Vector(-normal));
      return;
    }
    has_binding_inequality |= lower < upper;
    tangent.exclude(normal);
  };
  for (Index i = 0; i < limits.m(); ++i)
    consider(point.jacobian().row(i), point.c()[i], limits.lower[i], limits.upper[i],
             multipliers[i]);
  for (Index j = 0; j < limits.n(); ++j)
    consider(Vector::Unit(limits.n(), j), point.x[j], limits.lb[j], limits.ub[j],
             bound_multipliers[j]);

  const bool is_rough = evaluator.differences().are_needed();
  const double visible = scale * (is_rough ? visible_differenced_curvature : visible_curvature);
  Vector down = find_way_down(H, tangent, loose, visible);
  if (down.size() == 0) return {};
  Vector up;
  const bool rises = has_binding_inequality || tangent.least_curvature(-H, up) < -visible;
  using enum StationaryPoint::Kind;
  return {rises ? saddle : maximum, down.cwiseProduct(point.size)};
}

}  // namespace talweg::detail
