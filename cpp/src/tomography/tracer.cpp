#include "tomography/tracer.hpp"

#include <bit>

#include "tomography/parallel.hpp"

namespace talweg::detail {
namespace {

constexpr Index lanes = 32;
constexpr Index rays_to_a_task = 128 * lanes;
constexpr int max_plain_steps = 8;
// Newton's method ends at a step this short beside the time, whose error is then about its square.
constexpr double short_step = 1e-10;
// An interval is halved down to this share of its width.
constexpr double finest_share = 1.0 / 256;

}  // namespace

Tracer::Tracer(const tomography::Reflector& reflector)
    : grid_(reflector),
      tree_(2 * std::bit_ceil(std::size_t(grid_.count))),
      is_buried_(reflector.coefficients().maxCoeff() < 0) {
  cubics_.reserve(grid_.count);
  for (int k = 0; k < grid_.count; ++k) {
    const Cubic& cubic = cubics_.emplace_back(Cubic::of(&reflector.coefficients()[k], grid_.width));
    for (const double u : {0.0, cubic.peak()}) {
      if (u >= 0 && u < grid_.width && cubic.height(u) >= 0) outcrops_.push_back(grid_.knot(k) + u);
    }
  }
  build_tree(1, 0, grid_.count);
}

double Tracer::height(double x) const {
  const int k = grid_.interval(x);
  return cubics_[k].height(x - grid_.knot(k));
}

std::optional<Index> Tracer::find_surfacing(const tomography::Survey& survey) const {
  for (Index i = 0; !is_buried_ && i < survey.sources.size(); ++i) {
    const double left = grid_.clamp(std::min(survey.sources[i], survey.receivers[i]));
    const double right = grid_.clamp(std::max(survey.sources[i], survey.receivers[i]));
    const auto next = std::ranges::lower_bound(outcrops_, left);
    if (height(left) >= 0 || height(right) >= 0 || (next != outcrops_.end() && *next <= right))
      return i;
  }
  return std::nullopt;
}

// ---- Newton's method

void Tracer::trace(const tomography::Survey& survey, Index threads,
                   tomography::TravelTimes& out) const {
  const Index rays = survey.sources.size();
  run_tasks((rays + rays_to_a_task - 1) / rays_to_a_task, threads, [&](Index task) {
    const Index end = std::min((task + 1) * rays_to_a_task, rays);
    for (Index first = task * rays_to_a_task; first < end; first += lanes)
      trace_batch(survey, first, out);
  });
}

/// Plain Newton steps for many rays side by side. Those that they do not settle go on alone.
void Tracer::trace_batch(const tomography::Survey& survey, Index first,
                         tomography::TravelTimes& out) const {
  using Lanes = std::array<double, lanes>;
  const Index count = std::min(lanes, survey.sources.size() - first);
  const Grid grid = grid_;
  const Cubic* cubics = cubics_.data();
  Lanes source, receiver, x, y, rise, bend, time, by_height, step;  // NOLINT: each is filled below
  for (Index i = 0; i < lanes; ++i) {
    source[i] = survey.sources[first + std::min(i, count - 1)];
    receiver[i] = survey.receivers[first + std::min(i, count - 1)];
    x[i] = 0.5 * (source[i] + receiver[i]);
    step[i] = 0;
  }

  for (int round = 0; round < max_plain_steps; ++round) {
    for (Index i = 0; i < lanes; ++i) {
      x[i] = grid.clamp(x[i] + step[i]);
      const int k = grid.interval(x[i]);
      const double u = x[i] - grid.knot(k);
      y[i] = cubics[k].height(u);
      rise[i] = cubics[k].slope(u);
      bend[i] = cubics[k].bend(u);
    }
    for (Index i = 0; i < lanes; ++i) {
      const RayPath path = Ray{source[i], receiver[i]}.by_way_of(x[i], y[i], rise[i], bend[i]);
      const double newton = -path.slope * path.time / std::max(0.1, path.curvature * path.time);
      time[i] = path.time;
      by_height[i] = path.by_height;
      step[i] = std::abs(newton) > short_step * path.time ? newton : 0;
    }
    if (std::ranges::all_of(step, [](double each) { return each == 0; })) break;
  }

  for (Index i = 0; i < count; ++i) {
    const Ray ray{source[i], receiver[i]};
    const bool is_settled = step[i] == 0 && y[i] < 0;
    if (!is_settled || !Isochron(ray, time[i]).bends_more_than(tree_[1].bend)) {
      Arrival best = descend(ray, arrival(ray, is_settled ? x[i] : grid.clamp(ray.middle())));
      search_tree(ray, 1, 0, grid.count, best);
      x[i] = best.x;
      time[i] = best.path.time;
      by_height[i] = best.path.by_height;
    }
    out.times[first + i] = time[i];
    // φ′ is 0, so the motion of the reflection point does not count.
    write_row(grid, x[i], by_height[i], first + i, out.jacobian);
  }
}

Tracer::Arrival Tracer::arrival(const Ray& ray, double x) const {
  const int k = grid_.interval(x);
  const double u = x - grid_.knot(k);
  return {x, ray.by_way_of(x, cubics_[k].height(u), cubics_[k].slope(u), cubics_[k].bend(u))};
}

/// Newton's method with a floor under φ″, and steps that are halved until the time does not rise.
Tracer::Arrival Tracer::descend(const Ray& ray, Arrival from) const {
  for (int round = 0; round < 50; ++round) {
    const RayPath& path = from.path;
    double step = -path.slope / std::max(1e-3 / path.time, std::abs(path.curvature));
    for (;; step *= 0.5) {
      if (!(std::abs(step) > short_step * path.time && std::abs(step) < infinity)) return from;
      const Arrival next = arrival(ray, grid_.clamp(from.x + step));
      if (next.x == from.x) return from;
      if (next.path.time > (1 + 1e-15) * path.time) continue;
      from = next;
      break;
    }
  }
  return from;
}

// ---- The first arrival

Tracer::Stretch Tracer::stretch_within(int interval, double left, double right) const {
  const Cubic& cubic = cubics_[interval];
  const double u = left - grid_.knot(interval);
  const double v = right - grid_.knot(interval);
  const double bulge = std::max({0.0, -cubic.bend(u), -cubic.bend(v)}) * (v - u) * (v - u) / 8;
  return {left, right, cubic.height(u) + bulge, cubic.height(v) + bulge,
          std::max(cubic.bend(u), cubic.bend(v))};
}

void Tracer::build_tree(std::size_t node, int first, int end) {
  if (end - first == 1) {
    tree_[node] = stretch_within(first, grid_.knot(first), grid_.knot(end));
    return;
  }
  const int middle = (first + end) / 2;
  build_tree(2 * node, first, middle);
  build_tree(2 * node + 1, middle, end);
  const Stretch& a = tree_[2 * node];
  const Stretch& b = tree_[2 * node + 1];
  const double share = double(middle - first) / (end - first);
  const double lift =
      std::max(std::max(a.right_top, b.left_top) - std::lerp(a.left_top, b.right_top, share), 0.0);
  tree_[node] = {a.left, b.right, a.left_top + lift, b.right_top + lift, std::max(a.bend, b.bend)};
}

bool Tracer::probe(const Ray& ray, const Stretch& stretch, Arrival& best) const {
  const Isochron isochron(ray, best.path.time);
  const double left = std::max(stretch.left, isochron.left());
  const double right = std::min(stretch.right, isochron.right());
  if (!(left < right)) return false;
  const bool touches = left <= best.x && best.x <= right && best.path.by_height < 0;
  if (touches && isochron.bends_more_than(stretch.bend, std::clamp(ray.middle(), left, right)))
    return false;

  // There the line stands highest over the isochron.
  const double slope = (stretch.right_top - stretch.left_top) / (stretch.right - stretch.left);
  const double x = std::clamp(isochron.touching(slope), left, right);
  const double floor = isochron.height(x) + 1e-14 * best.path.time;
  if (!(stretch.left_top + slope * (x - stretch.left) > floor)) return false;
  if (height(x) > floor) {
    const Arrival found = arrival(ray, x);
    if (found.path.time < best.path.time) best = descend(ray, found);
  }
  return true;
}

void Tracer::search_tree(const Ray& ray, std::size_t node, int first, int end,
                         Arrival& best) const {
  if (!probe(ray, tree_[node], best)) return;
  if (end - first == 1) return search_halves(ray, first, tree_[node], best);
  const int middle = (first + end) / 2;
  search_tree(ray, 2 * node, first, middle, best);
  search_tree(ray, 2 * node + 1, middle, end, best);
}

void Tracer::search_halves(const Ray& ray, int interval, const Stretch& whole,
                           Arrival& best) const {
  const double middle = 0.5 * (whole.left + whole.right);
  if (middle - whole.left < finest_share * grid_.width) {
    const Arrival found = descend(ray, arrival(ray, middle));
    if (found.path.time < best.path.time) best = found;
    return;
  }
  for (const Stretch& half : {stretch_within(interval, whole.left, middle),
                              stretch_within(interval, middle, whole.right)}) {
    if (probe(ray, half, best)) search_halves(ray, interval, half, best);
  }
}

}  // namespace talweg::detail
