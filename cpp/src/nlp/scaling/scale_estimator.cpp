#include "nlp/scaling/scale_estimator.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "linalg/any_matrix.hpp"
#include "nlp/derivatives/difference_step.hpp"
#include "nlp/derivatives/finite_differences.hpp"
#include "nlp/derivatives/random_direction.hpp"
#include "support/arrays.hpp"

namespace talweg::detail {
namespace {

// Rescaling needs one length that is off by `imbalance`, and then includes those that are off by
// `slight_imbalance`.
constexpr double imbalance = 1e3;
constexpr double slight_imbalance = 10;
// Beside the terms of its row. It is a thousand times what the test allows a row of ordinary scale.
constexpr double visible_violation = 1e-5;
constexpr int polish_sweeps = 4;
constexpr Index max_measured_variables = 200;

/// The two middle values, which are the same for an odd count.
std::pair<double, double> middle(std::vector<double>& values) {
  const auto upper = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, upper);
  return {values.size() % 2 == 1 ? *upper : *std::max_element(values.begin(), upper), *upper};
}

class ScaleEstimator {
 public:
  ScaleEstimator(Evaluator& evaluator, const Point& point)
      : model_(evaluator.model()),
        bounds_(evaluator.bounds()),
        point_(point),
        lengths_(bounds_.lengths(point.x)),
        longest_((bounds_.lb.array() < bounds_.ub.array()).select(bounds_.ub - bounds_.lb, 1.0)) {}

  /// Replaces the derivatives by differences with fitted steps, and adds the curvatures.
  void measure(const Vector& multipliers, Evidence evidence) {
    if (bounds_.n() > max_measured_variables) return;
    const Vector weights = (point_.noise.array() > 0).select(point_.noise.cwiseInverse(), 1.0);
    slopes_.setZero(weights.size(), bounds_.n());
    curvatures_ = slopes_;
    DifferenceQuotients quotients(model_, Selection::all);
    for (Index j = 0; j < bounds_.n(); ++j) {
      if (bounds_.is_fixed(j)) continue;
      const double step = difference_step(point_.x[j], lengths_[j], epsilon, true);
      const double first_step = shrink_to_magnitude(step, point_.x[j], lengths_[j]);
      if (evidence == Evidence::tiny_variables && imbalance * first_step >= step) continue;
      const DifferenceQuotients::Calibration found =
          quotients.calibrate(point_, j, first_step, weights, 0);
      if (!(found.error < infinity)) continue;
      slopes_.col(j) = quotients.slopes();
      curvatures_.col(j) = found.curvatures;
      // A step that had to be far shorter shows features on a finer scale, as of log x near 0. A
      // kink calls for one too, but is straight on that scale.
      const double bend = weights.dot(found.curvatures.cwiseAbs()) * point_.x[j] * point_.x[j];
      if (imbalance * found.step < step && bend > imbalance * imbalance)
        longest_[j] = std::max(lengths_[j] * found.step / step, std::abs(point_.x[j]));
    }
    lagrangian_curvatures_ = curvatures_.row(0).transpose() +
                             curvatures_.bottomRows(bounds_.m()).transpose() * multipliers;
  }

  /// Whether some function depends far more on one variable than on another.
  [[nodiscard]] bool is_imbalanced() const {
    Vector smallest = Vector::Constant(point_.values.size(), infinity);
    Vector largest = Vector::Zero(smallest.size());
    for_each_slope([&](Index i, Index j, double slope) {
      smallest[i] = std::min(smallest[i], slope * lengths_[j]);
      largest[i] = std::max(largest[i], slope * lengths_[j]);
    });
    return (largest.array() > imbalance * smallest.array()).any();
  }

  /// The fraction of the lengths over which every function changes by its whole magnitude. It shows
  /// variables that are all tiny, as capacitances in farads are.
  [[nodiscard]] double span(const Vector& lengths) const {
    Vector magnitudes = point_.values.cwiseAbs();
    const auto nearest = bounds_.lower.cwiseAbs().cwiseMin(bounds_.upper.cwiseAbs()).array();
    magnitudes.tail(bounds_.m()).array() += nearest.isFinite().select(nearest, 0.0);
    Vector changes = Vector::Zero(magnitudes.size());
    for_each_slope([&](Index i, Index j, double slope) {
      magnitudes[i] += slope * std::abs(point_.x[j]);
      changes[i] = std::max(changes[i], slope * lengths[j]);
    });
    const double span =
        max_norm((changes.array() > 0).select(magnitudes.cwiseQuotient(changes), 0));
    return span > 0 && span < 1 / imbalance ? span : 1;
  }

  /// The lengths over which no function changes by more than its entry in `changes`.
  [[nodiscard]] Vector lengths_within(const Vector& changes) const {
    Vector lengths = lengths_;
    for_each_slope([&](Index i, Index j, double slope) {
      lengths[j] = std::min(lengths[j], changes[i] / slope);
    });
    return lengths;
  }

  /// How far each variable would have to move to mend one of its violated rows alone, or 0.
  [[nodiscard]] Vector distances_to_rows() const {
    const Vector violations = bounds_.violations(point_.c());
    Vector distances = Vector::Constant(bounds_.n(), infinity);
    for_each_slope([&](Index i, Index j, double slope) {
      if (i > 0 && violations[i - 1] > 0)
        distances[j] = std::min(distances[j], violations[i - 1] / slope);
    });
    return distances.array().isFinite().select(distances, 0.0);
  }

  /// The lengths, with |x| in place of one over which no function changes beyond its noise, as
  /// when x has grown from a tiny start. None grows beyond `limits`.
  [[nodiscard]] Vector grown_lengths(const Vector& limits) const {
    Vector lengths = lengths_;
    for (Index j = 0; j < slopes_.cols(); ++j) {
      const auto changes =
          lengths_[j] * (slopes_.col(j).cwiseAbs() + lengths_[j] * curvatures_.col(j).cwiseAbs());
      if ((changes.array() <= imbalance * point_.noise.array()).all())
        lengths[j] = std::max(lengths[j], std::min(std::abs(point_.x[j]), limits[j]));
    }
    return lengths;
  }

  [[nodiscard]] const Vector& lengths() const { return lengths_; }
  [[nodiscard]] const Vector& longest() const { return longest_; }

  /// The lengths that balance the functions, from the given one on.
  [[nodiscard]] Vector balance(Index first_function, const Vector& shortest) const {
    const Eigen::ArrayXd factors =
        (median_polish(list_effects(first_function)).array() * std::numbers::ln2).exp();
    return (lengths_.array() * factors).max(shortest.array()).min(longest_.array());
  }

  [[nodiscard]] bool is_far_off(const Vector& lengths) const {
    const auto factors = lengths.array() / lengths_.array();
    return (factors > imbalance || factors < 1 / imbalance).any();
  }

  /// Moves the lengths towards `wanted`, as far as samples confirm them.
  Vector confirm(const Vector& wanted) {
    if (!is_far_off(wanted)) return lengths_;

    // Long lengths are approached in stages, since the model may overflow beyond its own.
    Vector confirmed = lengths_;
    for (Vector limit = lengths_; confirmed != wanted;
         limit *= slight_imbalance * slight_imbalance) {
      const Vector stage = wanted.cwiseMin(limit);
      if (!is_confirmed_by_sample(stage)) return confirmed.cwiseMin(longest_);
      confirmed = stage;
    }
    return confirmed;
  }

  [[nodiscard]] Vector scales_for(const Vector& lengths) const {
    return is_far_off(lengths) ? scales_from_lengths(bounds_, point_.x, lengths) : Vector();
  }

 private:
  struct Effect {
    Index function, variable;
    double exponent;
  };

  /// Calls visit(function, variable, |derivative|) for each derivative that is not 0.
  template <class Visit>
  void for_each_slope(const Visit& visit) const {
    const RowMatrix& dense = slopes_.size() > 0 ? slopes_ : point_.derivatives;
    for (Index i = 0; i < dense.rows(); ++i) {
      for (Index j = 0; j < bounds_.n(); ++j) {
        if (dense(i, j) != 0) visit(i, j, std::abs(dense(i, j)));
      }
    }
    if (dense.rows() == point_.values.size()) return;
    for_each_entry(point_.sparse_rows.sparse, [&](Index j, Index i, double entry) {
      if (entry != 0) visit(1 + i, j, std::abs(entry));
    });
  }

  /// The roots of the Lagrangian's curvatures count as the slopes of one more function.
  [[nodiscard]] std::vector<Effect> list_effects(Index first_function) const {
    const Index count = point_.values.size();
    std::vector<Effect> effects;
    Vector largest = Vector::Constant(count + 1, -infinity);
    const auto add = [&](Index i, Index j, double slope) {
      if (i < first_function || slope == 0) return;
      effects.push_back({i, j, std::log2(slope * lengths_[j])});
      largest[i] = std::max(largest[i], effects.back().exponent);
    };
    for_each_slope(add);
    for (Index j = 0; j < lagrangian_curvatures_.size(); ++j)
      add(count, j, std::sqrt(std::abs(lagrangian_curvatures_[j])));
    // A derivative that is only rounding, such as sin π, is no evidence.
    std::erase_if(effects, [&](const Effect& effect) {
      return effect.exponent < largest[effect.function] + std::log2(noise_margin * rounding);
    });
    // Nor is a function of one variable.
    Eigen::ArrayXi counts = Eigen::ArrayXi::Zero(count + 1);
    for (const Effect& effect : effects) ++counts[effect.function];
    std::erase_if(effects, [&](const Effect& effect) { return counts[effect.function] == 1; });
    return effects;
  }

  /// The binary exponent by which each length should change.
  [[nodiscard]] Vector median_polish(const std::vector<Effect>& effects) const {
    Vector of_functions = Vector::Zero(point_.values.size() + 1);
    Vector of_variables = Vector::Zero(bounds_.n());
    std::vector<std::vector<double>> by_function(std::size_t(of_functions.size()));
    std::vector<std::vector<double>> by_variable(std::size_t(of_variables.size()));
    const auto sweep = [&](Index Effect::* key, Vector& offsets,
                           std::vector<std::vector<double>>& groups) {
      for (auto& group : groups) group.clear();
      for (const Effect& effect : effects) {
        groups[std::size_t(effect.*key)].push_back(effect.exponent + of_functions[effect.function] +
                                                   of_variables[effect.variable]);
      }
      for (Index k = 0; auto& group : groups) {
        const auto [low, high] = group.empty() ? std::pair(0.0, 0.0) : middle(group);
        offsets[k++] -= 0.5 * (low + high);
      }
    };
    for (int pass = 0; pass < polish_sweeps; ++pass) {
      sweep(&Effect::function, of_functions, by_function);
      sweep(&Effect::variable, of_variables, by_variable);
    }

    std::vector<double> shifts;
    Mask has_evidence(bounds_.n());
    for (Index j = 0; j < bounds_.n(); ++j) {
      has_evidence[j] = !by_variable[std::size_t(j)].empty();
      if (has_evidence[j]) shifts.push_back(-of_variables[j]);
    }
    if (shifts.empty()) return of_variables;
    const double keeps_lengths = middle(shifts).first;
    for (Index j = 0; j < bounds_.n(); ++j) {
      if (has_evidence[j] && point_.x[j] != 0)
        shifts.push_back(std::log2(std::abs(point_.x[j]) / lengths_[j]) - of_variables[j]);
    }
    const auto [low, high] = middle(shifts);
    return has_evidence.select(of_variables.array() + std::clamp(keeps_lengths, low, high), 0.0);
  }

  /// Whether a step of a tenth of such lengths changes no function by far more than its derivatives
  /// predict. A variable that starts at the bottom of its valley only seems to have no effect.
  bool is_confirmed_by_sample(const Vector& lengths) {
    const Vector step =
        model_.step_in_domain(point_, random_step(bounds_, point_.x, lengths / slight_imbalance));
    Vector predicted = Vector::Zero(point_.values.size());
    for_each_slope(
        [&](Index i, Index j, double slope) { predicted[i] += slope * std::abs(step[j]); });
    if (curvatures_.size() > 0) {
      // The rows' curvatures were not balanced, so they count only over the present lengths.
      predicted += curvatures_.cwiseAbs() * step.cwiseAbs().cwiseMin(lengths_).cwiseAbs2();
      predicted[0] += curvatures_.row(0).cwiseAbs().dot(step.cwiseAbs2());
    }

    Vector values = point_.values;
    model_.evaluate_values(bounds_.project(point_.x + step), values);
    const auto changes = (values - point_.values).array().abs();
    return (changes <= slight_imbalance * (predicted + point_.noise).array() ||
            predicted.array() == 0)
        .all();
  }

  NlpModel& model_;
  const Bounds& bounds_;
  const Point& point_;
  Vector lengths_, longest_;
  RowMatrix slopes_, curvatures_;  // empty unless measured
  Vector lagrangian_curvatures_;
};

}  // namespace

/// Neither a trial point may overflow in the user's units, nor a bound underflow in the new ones.
Vector scales_from_lengths(const Bounds& bounds, const Vector& x, const Vector& lengths) {
  const Vector present = bounds.lengths(x);
  Vector scales = Vector::Ones(bounds.n());
  for (Index j = 0; j < bounds.n(); ++j) {
    if (!(std::max(lengths[j] / present[j], present[j] / lengths[j]) > slight_imbalance)) continue;
    const double scale = power_of_two_below(lengths[j]);
    const auto is_exact = [&](double bound) { return bound / scale * scale == bound; };
    if (scale * scale > tiny && scale * scale < 1 / tiny && is_exact(bounds.lb[j]) &&
        is_exact(bounds.ub[j]))
      scales[j] = scale;
  }
  return scales.isOnes(0) ? Vector() : scales;
}

Vector estimate_scales_at_start(Evaluator& evaluator, const Point& point) {
  ScaleEstimator estimator(evaluator, point);
  if (!estimator.is_imbalanced() && estimator.span(estimator.lengths()) == 1) return {};
  // No length below |x|, since a slope may be steep only because x is far from its optimum. Nor far
  // below the way that x has to go, since the other slopes may vanish by chance.
  const Vector way = estimator.distances_to_rows() / (slight_imbalance * slight_imbalance);
  const Vector shortest = estimator.lengths().cwiseMin(point.x.cwiseAbs().cwiseMax(way));
  Vector wanted = estimator.balance(0, shortest);
  if (!estimator.is_far_off(wanted) && estimator.span(wanted) == 1) return {};
  // A difference step beyond a variable's length finds a slope that only holds far away.
  if (evaluator.differences().are_needed()) {
    estimator.measure(Vector::Zero(point.c().size()), Evidence::any);
    wanted = estimator.balance(0, shortest);
  }
  const Vector lengths = estimator.confirm(wanted);
  return estimator.scales_for(estimator.span(lengths) * lengths);
}

Vector estimate_scales_of_violation(Evaluator& evaluator, const Point& point,
                                    double visible_change) {
  const Bounds& bounds = evaluator.bounds();
  Vector step, terms;
  for (Index i = 0; i < bounds.m(); ++i) {
    const double value = point.c()[i];
    const double gap = std::clamp(value, bounds.lower[i], bounds.upper[i]) - value;
    // The rounding of a row is a measure of its terms.
    const double size = point.row_noise()[i] / rounding;
    if (std::abs(gap) <= visible_violation * size || point.row_norms()[i] < tiny) continue;
    if (step.size() == 0) {
      step.setZero(bounds.n());
      terms.setConstant(1 + bounds.m(), infinity);
    }
    point.with_gradient(1 + i, [&](const auto& g) { step += gap / g.squaredNorm() * g; });
    terms[1 + i] = size + std::abs(gap);
  }
  if (step.size() == 0) return {};

  Vector values = point.values;
  evaluator.model().evaluate_values(bounds.project(point.x + step), values, Selection::objective);
  if (!(std::abs(values[0] - point.f()) > visible_change)) return {};
  const ScaleEstimator estimator(evaluator, point);
  return estimator.scales_for(estimator.lengths_within(terms));
}

Vector estimate_scales_at_stop(Evaluator& evaluator, const Point& point, const Vector& multipliers,
                               Evidence evidence) {
  ScaleEstimator estimator(evaluator, point);
  estimator.measure(multipliers, evidence);
  const Vector user_units =
      evaluator.monitor().scaling().point(Vector::Ones(point.x.size())).cwiseInverse();
  if (evidence == Evidence::any) {
    const Vector grown = estimator.confirm(estimator.grown_lengths(user_units));
    if (estimator.is_far_off(grown)) return estimator.scales_for(grown);
  }
  // Near 0, x⁴ looks the same on every scale, so ℓ gets a floor of ε/1000 in the user's units.
  const Vector shortest = (epsilon / imbalance * user_units).cwiseMin(estimator.lengths());
  // With λ = 0, ∇f tends to 0 and is no evidence of a scale.
  const Vector lengths =
      evidence == Evidence::any
          ? estimator.confirm(estimator.balance(multipliers.isZero(0) ? 1 : 0, shortest))
          : estimator.lengths().cwiseMin(estimator.longest());
  return estimator.scales_for(lengths.cwiseMax(shortest));
}

}  // namespace talweg::detail
