#include "core/derivative_check.hpp"

#include <cmath>

#include "core/hessian.hpp"
#include "core/probing.hpp"
#include "core/quotients.hpp"
#include "core/text.hpp"

namespace talweg::detail {
namespace {

// A derivative is wrong when it is off by this share of the scale, and by this many times the
// measured error of the differences.
constexpr double wrong_share = 1e-3;
constexpr double error_margin = 10;
// The spot check sums errors of either sign, so it looks closer.
constexpr double suspect_share = 0.1 * wrong_share;
constexpr double first_step = 1e-5;

}  // namespace

bool passes_spot_check(Functions& functions, const Point& point, const Vector& weights,
                       double scale) {
  const std::vector<Index> rows = functions.selected(Selection::with_derivatives);
  double noise = 0;
  double total_weight = 0;
  for (const Index i : rows) {
    noise += weights[i] * point.noise[i];
    total_weight += weights[i];
  }
  if (total_weight == 0) return true;

  const Limits& limits = functions.limits();
  Vector x;
  Vector step;
  // What the linear model misses at x + t·direction.
  const auto misfit = [&](const Vector& direction, double t) {
    x = (point.x + t * direction).cwiseMax(limits.lb).cwiseMin(limits.ub);
    Vector values = point.values;
    functions.evaluate(x, values, Selection::with_derivatives);
    step = x - point.x;
    for (const Index i : rows) values[i] -= point.derivatives.row(i).dot(step);
    return Vector(values - point.values);
  };
  const auto is_small = [&](const Vector& error, double length) {
    return weights.dot(error.cwiseAbs()) <= suspect_share * length * scale + 8 * noise;
  };

  const double short_length = 1e-7;
  if (is_small(misfit(generic_step(limits, point, short_length), 1), short_length)) return true;

  // Curvature or cancellation may be to blame. Longer steps, combined, are free of both.
  const Vector direction = generic_step(limits, point, first_step);
  const Vector halfway = misfit(direction, 0.5);
  return is_small(4 * halfway - misfit(direction, 1), first_step);
}

std::optional<WrongDerivative> find_wrong_derivative(Functions& functions, const Point& point) {
  // Each function is judged beside its own largest derivative.
  const Vector own_scale =
      (point.derivatives * point.size.asDiagonal()).cwiseAbs().rowwise().maxCoeff();
  const Vector weights = (own_scale + 1e6 * point.noise).cwiseMax(1e-100).cwiseInverse();
  return find_wrong_derivative(functions, point, weights, 1);
}

std::optional<WrongDerivative> find_wrong_derivative(Functions& functions, const Point& point,
                                                     const Vector& weights, double scale) {
  if (functions.selected(Selection::with_derivatives).empty()) return std::nullopt;
  Vector checked = Vector::Zero(weights.size());
  for (const Index i : functions.selected(Selection::with_derivatives)) checked[i] = weights[i];

  Quotients quotients(functions, Selection::with_derivatives);
  std::optional<WrongDerivative> worst;
  double largest = wrong_share * scale;
  for (Index j = 0; j < point.x.size(); ++j) {
    const double step = first_step * point.size[j];
    if (functions.limits().is_fixed(j) || !quotients.central(point, j, step)) continue;
    const Vector gaps = (quotients.slopes() - point.derivatives.col(j)).cwiseAbs();
    Index i = 0;
    if (checked.cwiseProduct(gaps).maxCoeff(&i) * point.size[j] <= largest) continue;

    const double error = quotients.calibrate(point, j, step, Vector::Unit(weights.size(), i)).error;
    const double measured = quotients.slopes()[i];
    const double gap = std::abs(measured - point.derivatives(i, j));
    const double weighted_gap = checked[i] * gap * point.size[j];
    if (!(gap > error_margin * error && weighted_gap > largest)) continue;
    largest = weighted_gap;
    worst = {.name = functions.derivative_name(i, j),
             .given = point.derivatives(i, j),
             .measured = measured};
  }
  return worst;
}

std::optional<WrongDerivative> find_wrong_hessian(Evaluator& evaluator, const Point& point) {
  const Functions& functions = evaluator.functions();
  const bool is_given = functions.has_hessian() || functions.has_hessian_product();
  if (!is_given || evaluator.differences().are_needed()) return std::nullopt;

  Hessian hessian(evaluator);
  hessian.move_to(point);
  Vector given;
  Vector ahead;
  Vector behind;
  for (Index j = 0; j < point.x.size(); ++j) {
    const Vector unit = Vector::Unit(point.x.size(), j);
    hessian.multiply(unit, given);
    hessian.difference(unit, ahead);
    hessian.difference(-unit, behind);
    const Vector measured = 0.5 * (ahead - behind);
    // The two sides differ by their errors.
    const double error = max_norm(ahead + behind) + 1e-7 * point.slopes[0] / point.size[j];
    Index i = 0;
    const double gap = (given - measured).cwiseAbs().maxCoeff(&i);
    const double scale = max_norm(measured);
    if (scale == 0 || gap <= wrong_share * scale + error_margin * error) continue;
    return WrongDerivative{text("hessian[", i, ", ", j, "]"), given[i], measured[i]};
  }
  return std::nullopt;
}

}  // namespace talweg::detail
