/// The test of success trusts the user's derivatives, and a wrong gradient can vanish at a wrong
/// point. These check them, and return the message for one that is wrong.
#include "nlp/derivatives/derivative_check.hpp"
#include "nlp/derivatives/difference_step.hpp"
#include "nlp/derivatives/random_direction.hpp"
#include "nlp/model/hessian.hpp"
#include "nlp/termination/messages.hpp"
#include "nlp/termination/termination.hpp"
#include "support/text.hpp"

namespace talweg::detail {
namespace {

/// The given derivative after a step in its variable. NaN if there is none.
double given_after(Evaluator& evaluator, const Point& point, const WrongEntry& wrong, double step) {
  const Vector unit = Vector::Unit(point.x.size(), wrong.variable);
  Point moved = point;
  moved.x += step * unit;
  if (!evaluator.evaluate(moved) || !evaluator.differentiate(moved)) return not_a_number;
  return moved.with_gradient(wrong.function, [&](const auto& g) { return g.dot(unit); });
}

/// Whether the derivative only changes fast, as that of x·log x does near 0. It then fits the
/// differences halfway along their step. For a success it must also not jump at x itself.
bool only_changes_fast(Evaluator& evaluator, const Point& point, const Vector& steps,
                       const WrongEntry& wrong, bool may_jump) {
  const double step = steps[wrong.variable];
  const double gap = std::abs(wrong.given - wrong.measured);
  if (!(std::abs(given_after(evaluator, point, wrong, 0.5 * step) - wrong.measured) < 0.5 * gap))
    return false;
  const double nudge = std::copysign(0.01 * point.x[wrong.variable], step);
  return may_jump ||
         (nudge != 0 && std::abs(nudge) < 0.01 * std::abs(step) &&
          std::abs(given_after(evaluator, point, wrong, nudge) - wrong.given) < 0.1 * gap);
}

/// An error in a function's slope is judged beside its entry in `scales`, a change over one length.
std::optional<std::string> find_wrong_derivative(Evaluator& evaluator, const Point& point,
                                                 const Vector& scales, bool may_jump) {
  NlpModel& model = evaluator.model();
  const Bounds& bounds = evaluator.bounds();
  const Vector lengths = bounds.lengths(point.x);
  const double length = relative_central_step(point.x, lengths, epsilon);
  const std::vector<Index> given = model.selected(Selection::with_derivatives);
  Vector thresholds = Vector::Constant(scales.size(), infinity);
  thresholds(given) = wrong_fraction * length * scales(given);
  if (!(thresholds.minCoeff() < infinity)) return std::nullopt;

  const auto multiply = [&](const Vector& step) {
    Vector changes = Vector::Zero(point.values.size());
    for (const Index i : given)
      changes[i] = point.with_gradient(i, [&](const auto& g) { return g.dot(step); });
    return changes;
  };
  const LinearizedFunctions linearized{evaluator.sampled(point, Selection::with_derivatives),
                                       point.noise, multiply};
  const Vector step = random_step(bounds, point.x, length * lengths);
  const auto wrong = find_wrong_entry(linearized, step, thresholds);
  if (!wrong || only_changes_fast(evaluator, point, step, *wrong, may_jump)) return std::nullopt;
  const double unit = evaluator.monitor().scaling()[wrong->variable];
  return explain_wrong_derivative(model.derivative_name(wrong->function, wrong->variable),
                                  wrong->given / unit, wrong->measured / unit);
}

}  // namespace

/// Before a success, an error in ∇cᵢ matters only as it enters ∇f + Jᵀλ, so its scale is that of
/// ∇f over |λᵢ|.
std::optional<std::string> Termination::check_derivatives(const Point& point,
                                                          bool checks_every_row) {
  const Vector lengths = bounds().lengths(point.x);
  const double scale = point.scaled_2_norm(0, lengths) + criteria_.objective_scale;
  Vector scales = scale * weights_.cwiseInverse();
  for (Index i = 1; checks_every_row && i < scales.size(); ++i)
    scales[i] = point.scaled_2_norm(i, lengths);
  if (!find_wrong_derivative(evaluator_, point, scales, false)) return std::nullopt;
  Point measured = point;
  evaluator_.measure_noise(measured);
  // A success must not rest on a derivative that is wrong at this very point.
  const bool may_jump = monitor_.iterations() > 0 && !found_.is_nearly_converged;
  return find_wrong_derivative(evaluator_, measured, scales, may_jump);
}

/// Against differences of a gradient that was given.
std::optional<std::string> Termination::check_hessian(const Point& point) {
  if (!evaluator_.model().has_second_derivatives() ||
      evaluator_.model().structure().is_hessian_approximate ||
      evaluator_.differences().are_needed())
    return std::nullopt;
  Hessian hessian(evaluator_);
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
    const double error =
        max_norm(ahead + behind) +
        rounding * point.gradient_norms[0] / gradient_difference_step(evaluator_, point, unit);
    Index i = 0;
    const double gap = (given - measured).cwiseAbs().maxCoeff(&i);
    const double scale = max_norm(measured);
    if (scale == 0 || gap <= wrong_fraction * scale + noise_margin * error) continue;
    const double units = monitor_.scaling()[i] * monitor_.scaling()[j];
    return explain_wrong_derivative(text("hessian[", i, ", ", j, "]"), given[i] / units,
                                    measured[i] / units);
  }
  return std::nullopt;
}

}  // namespace talweg::detail
