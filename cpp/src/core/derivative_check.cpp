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
constexpr Index most_checked_variables = 300;

/// What the linear model of each function with given derivatives misses over a step.
Vector misfit(Functions& functions, const Point& point, const Vector& wanted_step) {
  const Limits& limits = functions.limits();
  const Vector x = (point.x + wanted_step).cwiseMax(limits.lb).cwiseMin(limits.ub);
  const Vector step = x - point.x;
  Vector values = point.values;
  functions.evaluate(x, values, Selection::with_derivatives);
  for (const Index i : functions.selected(Selection::with_derivatives)) {
    values[i] -= point.with_gradient(i, [&](const auto& g) { return g.dot(step); });
  }
  return values - point.values;
}

/// The size of that without its part of second order. A slope that is negligible beside the
/// curvature does not count.
Vector missed_slope(Functions& functions, const Point& point, const Vector& step) {
  const Vector half = misfit(functions, point, 0.5 * step);
  const Vector whole = misfit(functions, point, step);
  const Eigen::ArrayXd excess =
      (4 * half - whole).cwiseAbs() - 0.01 * (whole - 2 * half).cwiseAbs();
  return (excess < 0).select(0.0, excess);
}

/// The first and the count of the variables to check one by one. Many are halved down to a few.
std::pair<Index, Index> suspects(Functions& functions, const Point& point, const Vector& weights) {
  Index first = 0;
  Index count = point.x.size();
  if (count <= most_checked_variables) return {first, count};
  const Vector step = generic_step(functions.limits(), point, first_step);
  const auto error = [&](Index from, Index length) {
    Vector part = Vector::Zero(step.size());
    part.segment(from, length) = step.segment(from, length);
    return missed_slope(functions, point, part).cwiseProduct(weights).maxCoeff();
  };
  while (count > 4) {
    const Index half = count / 2;
    const bool is_first = error(first, half) >= error(first + half, count - half);
    first += is_first ? 0 : half;
    count = is_first ? half : count - half;
  }
  return {first, count};
}

/// The derivatives of all functions along one variable.
Vector column_of(const Point& point, Index j) {
  Vector column(point.values.size());
  for (Index i = 0; i < column.size(); ++i)
    column[i] = point.with_gradient(i, [&](const auto& g) { return g.coeff(j); });
  return column;
}

/// Whether far shorter steps find the given slope. A variable with a large origin, such as a time
/// stamp, has features that a step in proportion to it jumps across.
bool is_borne_out(Quotients& quotients, const Point& point, Index i, Index j, double gap) {
  const double given = column_of(point, j)[i];
  for (const double shorter : {1e-3, 1e-6}) {
    if (!quotients.central(point, j, shorter * first_step * point.size[j])) continue;
    const double measured = quotients.slopes()[i];
    const double noise = quotients.amplification() * point.noise[i];
    if (measured != 0 && std::abs(measured - given) + noise < 0.1 * gap) return true;
  }
  return false;
}

}  // namespace

bool passes_spot_check(Functions& functions, const Point& point, const Vector& weights,
                       double scale) {
  double noise = 0;
  double total_weight = 0;
  for (const Index i : functions.selected(Selection::with_derivatives)) {
    noise += weights[i] * point.noise[i];
    total_weight += weights[i];
  }
  if (total_weight == 0) return true;

  const auto step = [&](double length) {
    return functions.kept_inside(point, generic_step(functions.limits(), point, length));
  };
  const auto is_small = [&](const Vector& error, double length) {
    return weights.dot(error.cwiseAbs()) <= suspect_share * length * scale + 8 * noise;
  };
  const double short_length = 1e-7;
  if (is_small(misfit(functions, point, step(short_length)), short_length)) return true;
  // Curvature or cancellation may be to blame. Longer steps, combined, are free of both.
  return is_small(missed_slope(functions, point, step(first_step)), first_step);
}

std::optional<WrongDerivative> find_wrong_derivative(Functions& functions, const Point& point) {
  // Each function is judged beside its own largest derivative.
  const Vector own_scale = point.slopes * max_norm(point.size);
  const double floor = 1e-12 * max_norm(own_scale) + 1e-100;
  Vector weights = point.noise;
  for (Index i = 0; i < weights.size(); ++i) {
    weights[i] = 1 / std::max(std::min(own_scale[i], point.reach(i)) + 1e6 * point.noise[i], floor);
  }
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
  const auto [first, count] = suspects(functions, point, checked);
  for (Index j = first; j < first + count; ++j) {
    const double step = first_step * point.size[j];
    if (functions.limits().is_fixed(j) || !quotients.central(point, j, step)) continue;
    const Vector given = column_of(point, j);
    const Vector gaps = (quotients.slopes() - given).cwiseAbs();
    Index i = 0;
    if (checked.cwiseProduct(gaps).maxCoeff(&i) * point.size[j] <= largest) continue;

    const double error = quotients.calibrate(point, j, step, Vector::Unit(weights.size(), i)).error;
    const double measured = quotients.slopes()[i];
    const double gap = std::abs(measured - given[i]);
    const double weighted_gap = checked[i] * gap * point.size[j];
    if (!(gap > error_margin * error && weighted_gap > largest)) continue;
    if (is_borne_out(quotients, point, i, j, gap)) continue;
    largest = weighted_gap;
    const double unit = functions.monitor().units()[j];
    worst = {.name = functions.derivative_name(i, j),
             .given = given[i] / unit,
             .measured = measured / unit};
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
    const double units = evaluator.monitor().units()[i] * evaluator.monitor().units()[j];
    return WrongDerivative{text("hessian[", i, ", ", j, "]"), given[i] / units,
                           measured[i] / units};
  }
  return std::nullopt;
}

}  // namespace talweg::detail
