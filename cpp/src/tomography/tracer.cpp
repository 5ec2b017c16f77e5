#include "tomography/tracer.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cassert>
#include <system_error>
#include <thread>

#include "support/validation.hpp"
#include "tomography/huge_pages.hpp"

namespace talweg::detail {
namespace {

// Rays that are traced side by side, in loops that vectorize.
constexpr Index lanes = 32;
constexpr Index rays_per_task = 128 * lanes;
constexpr int max_undamped_steps = 8;
// Newton's method ends at a step below this fraction of the time, whose error is about its square.
constexpr double short_step = 1e-10;
// An interval is bisected down to this fraction of its width.
constexpr double finest_fraction = 1.0 / 256;

/// Joins its threads when it goes out of scope, also by an exception. libc++ 19 has no `jthread`.
struct JoiningThreads {
  std::vector<std::thread> threads;

  ~JoiningThreads() {
    for (std::thread& thread : threads) thread.join();
  }
};

/// Runs task(0), …, task(count − 1), which must not throw. 0 threads means one for each core.
template <class Task>
void run_tasks(Index count, Index threads, const Task& task) {
  std::atomic<Index> next = 0;
  const auto work = [&] {
    for (Index i = next++; i < count; i = next++) task(i);
  };
  if (threads == 0 && count > 1) threads = std::thread::hardware_concurrency();
  JoiningThreads pool;
  try {
    while (std::ssize(pool.threads) + 1 < std::min(threads, count)) pool.threads.emplace_back(work);
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads will do
  }
  work();
}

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
  assert(survey.receivers.size() == survey.sources.size());
  assert(out.times.size() == survey.sources.size() && out.jacobian.rows() >= out.times.size());
  const Index rays = survey.sources.size();
  run_tasks((rays + rays_per_task - 1) / rays_per_task, threads, [&](Index task) {
    const Index end = std::min((task + 1) * rays_per_task, rays);
    for (Index first = task * rays_per_task; first < end; first += lanes)
      trace_batch(survey, first, out);
  });
}

/// Undamped Newton steps for many rays side by side. A ray that does not converge, or may have an
/// earlier arrival, goes on alone.
void Tracer::trace_batch(const tomography::Survey& survey, Index first,
                         tomography::TravelTimes& out) const {
  using Lanes = std::array<double, lanes>;
  const Index count = std::min(lanes, survey.sources.size() - first);
  const Grid grid = grid_;
  const Cubic* cubics = cubics_.data();
  Lanes source, receiver, x, y, dy, d2y, time, by_height, step;  // NOLINT: each is filled below
  for (Index i = 0; i < lanes; ++i) {
    source[i] = survey.sources[first + std::min(i, count - 1)];
    receiver[i] = survey.receivers[first + std::min(i, count - 1)];
    x[i] = 0.5 * (source[i] + receiver[i]);
    step[i] = 0;
  }

  for (int round = 0; round < max_undamped_steps; ++round) {
    for (Index i = 0; i < lanes; ++i) {
      x[i] = grid.clamp(x[i] + step[i]);
      const int k = grid.interval(x[i]);
      const double u = x[i] - grid.knot(k);
      y[i] = cubics[k].height(u);
      dy[i] = cubics[k].slope(u);
      d2y[i] = cubics[k].second_derivative(u);
    }
    for (Index i = 0; i < lanes; ++i) {
      const RayPath path = Ray{source[i], receiver[i]}.path_via(x[i], y[i], dy[i], d2y[i]);
      const double newton = -path.slope * path.time / std::max(0.1, path.curvature * path.time);
      time[i] = path.time;
      by_height[i] = path.by_height;
      step[i] = std::abs(newton) > short_step * path.time ? newton : 0;
    }
    if (std::ranges::all_of(step, [](double each) { return each == 0; })) break;
  }

  for (Index i = 0; i < count; ++i) {
    const Ray ray{source[i], receiver[i]};
    const bool has_converged = step[i] == 0 && y[i] < 0;
    if (!has_converged || !Isochron(ray, time[i]).curves_more_than(tree_[1].max_d2y)) {
      Arrival best = descend(ray, arrival(ray, has_converged ? x[i] : grid.clamp(ray.middle())));
      search_tree(ray, 1, 0, grid.count, best);
      x[i] = best.x;
      time[i] = best.path.time;
      by_height[i] = best.path.by_height;
    }
    out.times[first + i] = time[i];
    // φ′ = 0, so the motion of the reflection point adds nothing (the envelope theorem).
    write_row(grid, x[i], by_height[i], first + i, out.jacobian);
  }
}

Tracer::Arrival Tracer::arrival(const Ray& ray, double x) const {
  const int k = grid_.interval(x);
  const double u = x - grid_.knot(k);
  return {x, ray.path_via(x, cubics_[k].height(u), cubics_[k].slope(u),
                          cubics_[k].second_derivative(u))};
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

Tracer::Segment Tracer::segment_within(int interval, double left, double right) const {
  const Cubic& cubic = cubics_[interval];
  const double u = left - grid_.knot(interval);
  const double v = right - grid_.knot(interval);
  // A function is above its chord by at most max(−y″)·(v − u)²/8.
  const double bulge = std::max({0.0, -cubic.second_derivative(u), -cubic.second_derivative(v)}) *
                       (v - u) * (v - u) / 8;
  return {left, right, cubic.height(u) + bulge, cubic.height(v) + bulge,
          std::max(cubic.second_derivative(u), cubic.second_derivative(v))};
}

void Tracer::build_tree(std::size_t node, int first, int end) {
  if (end - first == 1) {
    tree_[node] = segment_within(first, grid_.knot(first), grid_.knot(end));
    return;
  }
  const int middle = (first + end) / 2;
  build_tree(2 * node, first, middle);
  build_tree(2 * node + 1, middle, end);
  const Segment& a = tree_[2 * node];
  const Segment& b = tree_[2 * node + 1];
  const double fraction = double(middle - first) / (end - first);
  const double lift = std::max(
      std::max(a.right_top, b.left_top) - std::lerp(a.left_top, b.right_top, fraction), 0.0);
  tree_[node] = {a.left, b.right, a.left_top + lift, b.right_top + lift,
                 std::max(a.max_d2y, b.max_d2y)};
}

bool Tracer::probe(const Ray& ray, const Segment& segment, Arrival& best) const {
  const Isochron isochron(ray, best.path.time);
  const double left = std::max(segment.left, isochron.left());
  const double right = std::min(segment.right, isochron.right());
  if (!(left < right)) return false;
  const bool touches = left <= best.x && best.x <= right && best.path.by_height < 0;
  if (touches && isochron.curves_more_than(segment.max_d2y, std::clamp(ray.middle(), left, right)))
    return false;

  // At this x the line is highest above the isochron.
  const double slope = (segment.right_top - segment.left_top) / (segment.right - segment.left);
  const double x = std::clamp(isochron.touching(slope), left, right);
  const double floor = isochron.height(x) + 1e-14 * best.path.time;
  if (!(segment.left_top + slope * (x - segment.left) > floor)) return false;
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

void Tracer::search_halves(const Ray& ray, int interval, const Segment& whole,
                           Arrival& best) const {
  const double middle = 0.5 * (whole.left + whole.right);
  if (middle - whole.left < finest_fraction * grid_.width) {
    const Arrival found = descend(ray, arrival(ray, middle));
    if (found.path.time < best.path.time) best = found;
    return;
  }
  for (const Segment& half : {segment_within(interval, whole.left, middle),
                              segment_within(interval, middle, whole.right)}) {
    if (probe(ray, half, best)) search_halves(ray, interval, half, best);
  }
}

// ---- The user's survey

void require_traceable(const tomography::Survey& survey, const tomography::Reflector& reflector,
                       const Tracer& tracer, Index threads) {
  const auto& [sources, receivers] = survey;
  if (threads < 0) reject("threads must not be negative, got ", threads);
  if (sources.size() != receivers.size()) {
    reject("there are ", sources.size(), " sources and ", receivers.size(), " receivers, so ray ",
           std::min(sources.size(), receivers.size()), " lacks an end");
  }
  if (max_norm(reflector.coefficients()) > 1e50) reject("the reflector's coefficients exceed 1e50");
  const auto require_inside = [&](Index ray, double x, const char* name) {
    if (x >= reflector.left() && x <= reflector.right()) return;
    reject("ray ", ray, " has its ", name, " at ", x, ", outside the model's interval (",
           reflector.left(), ", ", reflector.right(), ")");
  };
  for (Index i = 0; i < sources.size(); ++i) {
    require_inside(i, sources[i], "source");
    require_inside(i, receivers[i], "receiver");
  }
  if (const auto ray = tracer.find_surfacing(survey)) {
    reject("the reflector reaches the surface under ray ", *ray, ", from ", sources[*ray], " to ",
           receivers[*ray], "; its height must be negative there");
  }
}

}  // namespace talweg::detail

namespace talweg::tomography {

TravelTimes travel_times(const Reflector& reflector, const Survey& survey, Index threads) {
  const detail::Tracer tracer(reflector);
  require_traceable(survey, reflector, tracer, threads);
  const Index rays = survey.sources.size();
  TravelTimes out{Vector(rays), detail::four_per_row(rays, reflector.coefficients().size())};
  detail::prefer_huge_pages(out.times.data(), rays);
  tracer.trace(survey, threads, out);
  return out;
}

}  // namespace talweg::tomography
