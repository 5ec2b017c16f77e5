#pragma once

#include <cmath>

namespace talweg::detail {

/// The time φ of the path by way of a point of the reflector, and its derivatives.
struct RayPath {
  double time;
  double slope, curvature;  ///< φ′ and φ″, as the point slides along the reflector
  double by_height;         ///< ∂φ/∂y
};

struct Ray {
  double source, receiver;

  [[nodiscard]] double middle() const { return 0.5 * (source + receiver); }
  [[nodiscard]] double direct_time() const { return std::abs(receiver - source); }

  /// `rise` and `bend` are y′ and y″. It has no branch, so that a loop over it vectorizes.
  [[nodiscard]] RayPath by_way_of(double x, double y, double rise, double bend) const {
    const double u = x - source;
    const double v = x - receiver;
    const double down = std::sqrt(u * u + y * y);
    const double up = std::sqrt(v * v + y * y);
    const double both = 1 / (down * up);
    const double per_down = up * both;
    const double per_up = down * both;
    const double by_height = y * (per_down + per_up);
    const double turn_down = (y - u * rise) * per_down;
    const double turn_up = (y - v * rise) * per_up;
    return {.time = down + up,
            .slope = u * per_down + v * per_up + by_height * rise,
            .curvature =
                turn_down * turn_down * per_down + turn_up * turn_up * per_up + by_height * bend,
            .by_height = by_height};
  }
};

/// The lower half of the ellipse of all points that a ray reaches in a given time.
class Isochron {
 public:
  Isochron(const Ray& ray, double time)
      : middle_(ray.middle()),
        a_(0.5 * time),
        b_(0.5 * std::sqrt(std::abs((time - ray.direct_time()) * (time + ray.direct_time())))) {}

  [[nodiscard]] double left() const { return middle_ - a_; }
  [[nodiscard]] double right() const { return middle_ + a_; }
  [[nodiscard]] double height(double x) const { return -b_ * depth_share(x); }
  /// The x at which it has this slope.
  [[nodiscard]] double touching(double slope) const {
    return middle_ + a_ * a_ * slope / std::sqrt(b_ * b_ + a_ * a_ * slope * slope);
  }
  /// Whether its second derivative is above `bend` everywhere, or at x and farther out.
  [[nodiscard]] bool bends_more_than(double bend) const { return b_ > bend * a_ * a_; }
  [[nodiscard]] bool bends_more_than(double bend, double x) const {
    const double share = depth_share(x);
    return bends_more_than(bend * share * share * share);
  }

 private:
  [[nodiscard]] double depth_share(double x) const {
    const double u = (x - middle_) / a_;
    return std::sqrt(std::fmax(1 - u * u, 0.0));
  }

  double middle_, a_, b_;
};

}  // namespace talweg::detail
