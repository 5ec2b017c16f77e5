#include <numeric>
#include <talweg/minimize.hpp>

#include "nlp/least_squares/fit.hpp"
#include "support/validation.hpp"
#include "tomography/kinks.hpp"

namespace talweg::tomography {
namespace {

using namespace detail;

// After so many iterations the default method is taken to be stuck at a kink.
constexpr Index max_smooth_iterations = 100;

/// Rejects times that no reflector could give, and names the first ray at fault.
void require_possible(const Survey& survey, const Vector& times) {
  const Index rays = survey.sources.size();
  if (times.size() != rays) {
    reject("there are ", rays, " rays and ", times.size(), " times, so ray ",
           std::min(rays, times.size()), " is incomplete");
  }
  if (rays == 0) reject("an inversion needs at least one ray");
  for (Index i = 0; i < rays; ++i) {
    if (!std::isfinite(times[i]))
      reject("ray ", i, " has the time ", times[i], ", which is not finite");
    if (const double direct = Ray{survey.sources[i], survey.receivers[i]}.direct_time();
        times[i] < direct)
      reject("ray ", i, " has the time ", times[i], ", shorter than its direct path of ", direct);
  }
}

Result fit_residuals(Misfit& misfit, const Vector& start, const InversionOptions& given) {
  require_valid(given);
  LeastSquaresProblem problem;
  problem.residuals = [&](const Vector& a, Vector& r) { misfit.residuals(a, r); };
  problem.jacobian = [&](const Vector& a, AnyMatrix& J) { J.sparse = misfit.jacobian(a); };
  LeastSquaresOptions options;
  static_cast<Options&>(options) = given;
  if (given.method == InversionMethod::gauss_newton)
    options.method = LeastSquaresMethod::gauss_newton;
  if (given.callback) {
    options.callback = [&](const Vector& a, Iteration figures) {
      figures.residuals = Vector();
      return given.callback(a, figures);
    };
  }

  Monitor monitor(options, max_fit_iterations);
  const bool is_default = given.method == InversionMethod::automatic;
  // A derivative check by finite differences would roughen the reflector, and straddle kinks.
  FitRules rules{.trusts_jacobian = true, .tries_once = true, .skips_covariance = true};
  if (is_default) rules.patience = max_smooth_iterations;
  Result result;
  result.x = start;
  // The smooth method and the bundle method take turns, for as long as one halves the cost.
  for (double cost = infinity;;) {
    result = run_fit(problem, Vector(result.x), options, monitor, rules);
    if (result.status != Status::stalled) break;
    result.message =
        "Stalled short of the optimality conditions. Where a ray's first arrival changes from one "
        "reflection to another, the cost has a kink. Try ";
    result.message += is_default ? "more regularization." : "the default method.";
    if (!is_default) break;
    if (result.fun < 0.5 * std::exchange(cost, result.fun)) continue;
    monitor.begin("bundle", start.size(), 0);
    minimize_on_kinks(misfit, options.tolerance, monitor, result);
    if (result.status != Status::stalled || !(result.fun < 0.5 * std::exchange(cost, result.fun)))
      break;
  }
  monitor.finish(result);
  return result;
}

Result minimize_cost(Misfit& misfit, const Vector& start, const InversionOptions& given) {
  Problem problem;
  problem.objective.value_and_gradient = std::bind_front(&Misfit::cost, &misfit);
  MinimizeOptions options;
  static_cast<Options&>(options) = given;
  options.method = given.method == InversionMethod::bfgs ? Method::bfgs : Method::l_bfgs;
  return minimize(problem, start, options);
}

/// The inner point of the L-curve that lies farthest inside the chord between its ends.
Index find_corner(const std::vector<Inversion>& inversions, const std::vector<Index>& order) {
  const auto point = [&](Index i) {
    return Eigen::Vector2d(std::log(inversions[i].misfit), std::log(inversions[i].roughness));
  };
  const Eigen::Vector2d chord = point(order.back()) - point(order.front());
  const Eigen::Vector2d inward(-chord.y(), chord.x());
  Index corner = order[1];
  for (std::size_t k = 2; k + 1 < order.size(); ++k) {
    if (inward.dot(point(order[k]) - point(corner)) > 0) corner = order[k];
  }
  return corner;
}

}  // namespace

Inversion invert(const Survey& survey, const Vector& times, const Reflector& start,
                 double regularization, const InversionOptions& options) {
  if (!(regularization >= 0 && regularization < infinity))
    reject("regularization must be finite and 0 or more, got ", regularization);
  require_traceable(survey, start, Tracer(start), options.threads);
  require_possible(survey, times);

  Misfit misfit(survey, times, start, regularization, options.threads);
  const bool is_quasi_newton =
      options.method == InversionMethod::bfgs || options.method == InversionMethod::l_bfgs;
  Inversion result{
      (is_quasi_newton ? minimize_cost : fit_residuals)(misfit, start.coefficients(), options)};
  Vector r;
  misfit.residuals(result.x, r);
  result.misfit = r.head(times.size()).norm();
  result.roughness = (curvature_rows(Grid(start)) * result.x).norm();
  return result;
}

LCurve l_curve(const Survey& survey, const Vector& times, const Reflector& start,
               const Vector& weights, const InversionOptions& options) {
  if (weights.size() < 3) reject("a corner needs at least 3 weights, got ", weights.size());
  require_finite(weights, "weights");
  if (weights.minCoeff() <= 0) reject("weights must be positive, got ", weights.minCoeff());
  std::vector<Index> order(weights.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Index i) { return weights[i]; });

  LCurve curve{.inversions = std::vector<Inversion>(order.size())};
  Reflector last = start;
  for (const Index i : order) {
    curve.inversions[i] = invert(survey, times, last, weights[i], options);
    last = Reflector(curve.inversions[i].x, start.left(), start.right());
  }
  curve.corner = find_corner(curve.inversions, order);
  return curve;
}

}  // namespace talweg::tomography
