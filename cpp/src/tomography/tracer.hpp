/// Two-point ray tracing: the x that minimizes the time φ(x) from a source by way of the reflector
/// to a receiver.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §7.2:
/// Newton's method from the midpoint. That finds one reflection, which need not be the first. It is
/// the first if the reflector stays below the isochron that touches it there, as it must if it
/// bends less. Otherwise a tree of lines above the reflector leads to whatever pierces the
/// isochron.
#pragma once

#include <optional>
#include <vector>

#include "tomography/ray.hpp"
#include "tomography/spline.hpp"

namespace talweg::detail {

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
  struct Stretch {
    double left, right;
    double left_top, right_top;
    double bend;
  };

  [[nodiscard]] double height(double x) const;
  [[nodiscard]] Arrival arrival(const Ray& ray, double x) const;
  [[nodiscard]] Arrival descend(const Ray& ray, Arrival from) const;
  void trace_batch(const tomography::Survey& survey, Index first,
                   tomography::TravelTimes& out) const;

  [[nodiscard]] Stretch stretch_within(int interval, double left, double right) const;
  void build_tree(std::size_t node, int first, int end);
  /// Whether the stretch may hold an earlier arrival. If it comes across one, that is the new best.
  bool probe(const Ray& ray, const Stretch& stretch, Arrival& best) const;
  void search_tree(const Ray& ray, std::size_t node, int first, int end, Arrival& best) const;
  void search_halves(const Ray& ray, int interval, const Stretch& whole, Arrival& best) const;

  Grid grid_;
  std::vector<Cubic> cubics_;
  std::vector<Stretch> tree_;     // the root is 1, and the children of k are 2k and 2k + 1
  std::vector<double> outcrops_;  // the peaks that reach the surface, in order
  bool is_buried_;                // no coefficient reaches the surface, so neither does the curve
};

}  // namespace talweg::detail
