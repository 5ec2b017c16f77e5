/// Two-point ray tracing by Fermat's principle: the x that minimizes the time φ(x) from a source by
/// way of the reflector to a receiver.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §7.2:
/// Newton's method from the midpoint. That finds one reflection, which need not be the first
/// arrival. It is the first if the reflector stays below the isochron that touches it there, as it
/// must if its second derivative is smaller. Otherwise branch and bound, on a tree of lines above
/// the reflector, finds whatever pierces the isochron.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "tomography/spline.hpp"

namespace talweg::detail {

/// The travel time φ by way of one point of the reflector, and its derivatives.
struct RayPath {
  double time;
  double slope, curvature;  ///< φ′ and φ″, as the point slides along the reflector
  double by_height;         ///< ∂φ/∂y
};

struct Ray {
  double source, receiver;

  [[nodiscard]] double middle() const { return 0.5 * (source + receiver); }
  [[nodiscard]] double direct_time() const { return std::abs(receiver - source); }

  /// The path by way of (x, y), where the reflector has y′ = dy and y″ = d2y. It has no branch, so
  /// that a loop over it vectorizes.
  [[nodiscard]] RayPath path_via(double x, double y, double dy, double d2y) const {
    const double u = x - source;
    const double v = x - receiver;
    const double down = std::sqrt(u * u + y * y);
    const double up = std::sqrt(v * v + y * y);
    const double both = 1 / (down * up);
    const double per_down = up * both;
    const double per_up = down * both;
    const double by_height = y * (per_down + per_up);
    const double turn_down = (y - u * dy) * per_down;
    const double turn_up = (y - v * dy) * per_up;
    return {.time = down + up,
            .slope = u * per_down + v * per_up + by_height * dy,
            .curvature =
                turn_down * turn_down * per_down + turn_up * turn_up * per_up + by_height * d2y,
            .by_height = by_height};
  }
};

/// The points by way of which a ray takes a given time: the lower half of an ellipse with its foci
/// at the source and the receiver.
class Isochron {
 public:
  Isochron(const Ray& ray, double time)
      : middle_(ray.middle()),
        a_(0.5 * time),
        b_(0.5 * std::sqrt(std::abs((time - ray.direct_time()) * (time + ray.direct_time())))) {}

  [[nodiscard]] double left() const { return middle_ - a_; }
  [[nodiscard]] double right() const { return middle_ + a_; }
  [[nodiscard]] double height(double x) const { return -b_ * relative_depth(x); }
  /// The x at which it has this slope.
  [[nodiscard]] double touching(double slope) const {
    return middle_ + a_ * a_ * slope / std::sqrt(b_ * b_ + a_ * a_ * slope * slope);
  }
  /// Whether its second derivative is above `d2y` everywhere, or at x and farther out.
  [[nodiscard]] bool curves_more_than(double d2y) const { return b_ > d2y * a_ * a_; }
  [[nodiscard]] bool curves_more_than(double d2y, double x) const {
    const double fraction = relative_depth(x);
    return curves_more_than(d2y * fraction * fraction * fraction);
  }

 private:
  [[nodiscard]] double relative_depth(double x) const {
    const double u = (x - middle_) / a_;
    return std::sqrt(std::fmax(1 - u * u, 0.0));
  }

  double middle_, a_, b_;  // its centre and semi-axes
};

class Tracer {
 public:
  explicit Tracer(const tomography::Reflector& reflector);

  /// The first ray over which the reflector reaches the surface. Such a ray cannot be traced.
  [[nodiscard]] std::optional<Index> find_surfacing(const tomography::Survey& survey) const;
  /// `out` comes at its full size.
  void trace(const tomography::Survey& survey, Index threads, tomography::TravelTimes& out) const;

 private:
  struct Arrival {
    double x;
    RayPath path;
  };
  /// A stretch of the reflector, with a line above it and its largest second derivative.
  struct Segment {
    double left, right;
    double left_top, right_top;
    double max_d2y;
  };

  [[nodiscard]] double height(double x) const;
  [[nodiscard]] Arrival arrival(const Ray& ray, double x) const;
  [[nodiscard]] Arrival descend(const Ray& ray, Arrival from) const;
  void trace_batch(const tomography::Survey& survey, Index first,
                   tomography::TravelTimes& out) const;

  [[nodiscard]] Segment segment_within(int interval, double left, double right) const;
  void build_tree(std::size_t node, int first, int end);
  /// Whether the stretch may hold an earlier arrival. If it comes across one, that is the new best.
  bool probe(const Ray& ray, const Segment& segment, Arrival& best) const;
  void search_tree(const Ray& ray, std::size_t node, int first, int end, Arrival& best) const;
  void search_halves(const Ray& ray, int interval, const Segment& whole, Arrival& best) const;

  Grid grid_;
  std::vector<Cubic> cubics_;
  std::vector<Segment> tree_;     // the root is 1, and the children of k are 2k and 2k + 1
  std::vector<double> outcrops_;  // the peaks that reach the surface, in order
  bool is_buried_;                // no coefficient reaches the surface, so neither does the curve
};

/// Rejects a survey that cannot be traced, and names the first ray at fault.
void require_traceable(const tomography::Survey& survey, const tomography::Reflector& reflector,
                       const Tracer& tracer, Index threads);

}  // namespace talweg::detail
