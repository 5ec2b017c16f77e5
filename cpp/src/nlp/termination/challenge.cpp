#include "nlp/termination/challenge.hpp"

#include <cmath>

#include "nlp/derivatives/difference_step.hpp"
#include "nlp/derivatives/noise.hpp"
#include "nlp/termination/kink.hpp"
#include "nlp/termination/ray_search.hpp"

namespace talweg::detail {
namespace {

constexpr Index min_products = 20;
constexpr Index max_products = 50;
constexpr Index max_basis_entries = 10'000'000;
// A Newton step that gains nothing is shortened this many times, each time by 4.
constexpr int max_shortenings = 8;
// A plateau is searched in so many steps that double, and so many more that grow faster.
constexpr int plateau_steps = 12;

using NewtonStep = ReducedHessian::NewtonStep;

class Challenge {
 public:
  Challenge(SmoothObjective& objective, const Candidate& at, const ChallengeOptions& options)
      : objective_(objective),
        at_(at),
        options_(options),
        face_(at),
        hessian_(at, face_, options.hessian),
        rays_(objective, at, face_, options.minor_gain),
        curvature_(max_norm(hessian_.coupling())) {
    finding_.objective_scale = at.criteria.objective_scale;
    // Where f vanishes its rounding does too, but that of x is left.
    const double blur = rounding * max_norm(at.point.size.cwiseQuotient(at.lengths()));
    rays_.discount(noise_margin * curvature_ * blur * blur);
  }

  Finding run() {
    using enum Finding::Kind;
    const bool is_converged = at_.found.error <= 1;
    bool is_explained = follow(hessian_.newton_step());
    if (options_.model_step && !rays_.has_succeeded()) is_explained |= follow(*options_.model_step);
    if (!rays_.has_succeeded()) follow_curvature();
    const bool is_plateau = !rays_.has_succeeded() && search_flat_variables();
    if (rays_.has_succeeded() || is_plateau) return conclude(plateau);

    const bool is_differenced = options_.difference_step > 0;
    if (is_differenced || !is_converged) {
      const double length = std::max(noise_margin * options_.difference_step,
                                     relative_central_step(at_.point.x, at_.lengths(), epsilon));
      if (const auto function = find_kink(objective_, at_, length)) return test_kink(*function);
    }
    if (!has_usable_gradient()) return conclude(unexplained);
    if (!is_converged && !is_explained) return conclude(unexplained);
    return conclude(is_limited_by_noise() ? noisy_minimum : minimum);
  }

 private:
  Finding conclude(Finding::Kind kind) {
    finding_.kind = rays_.has_succeeded() ? Finding::Kind::better_point : kind;
    finding_.better_x = rays_.better_x();
    finding_.gain = rays_.has_succeeded() ? rays_.best_gain() : std::max(finding_.gain, at_.noise());
    return std::move(finding_);
  }

  /// Tries a model's step if it promises enough. True if the model accounts for the residuals, and
  /// what it promises is negligible or lost in noise.
  bool follow(const NewtonStep& newton) {
    const double length = max_norm(newton.step);
    double promise = newton.decrease;
    if (!rays_.is_significant(promise, newton.step)) {
      rays_.discount(2 * std::max(promise, 0.0));
    } else if (const double roughness = search_newton_step(newton.step / std::max(length, 1.0));
               promise <= rays_.noise() + 2 * noise_margin * roughness) {
      promise = std::max(promise, roughness);
    } else {
      return false;
    }
    if (at_.found.error <= 1 || !passes_after(newton)) return false;
    finding_.gain = promise;
    return true;
  }

  /// Returns the part of the change in f that does not shrink with the step: a jump, such as an
  /// integrator makes when it changes its mesh.
  double search_newton_step(Vector step) {
    Vector losses = Vector::Zero(max_shortenings);
    for (double& loss : losses) {
      const std::optional<double> gain = rays_.gain_of(step);
      if (gain && *gain > rays_.noise()) {
        rays_.extrapolate(2 * step);
        return 0;
      }
      loss = std::abs(gain.value_or(0));
      if (loss <= rays_.noise() && gain) return 0;
      step /= 4;
    }
    const double jump = losses.tail(2).maxCoeff();
    const bool persists = jump > 0.5 * losses.tail(4).head(2).minCoeff();
    return persists && jump <= max_relative_noise * std::abs(at_.point.f()) ? jump : 0;
  }

  /// The test at the end of the step, with the gradient and the multipliers that the model gives.
  /// A relative residual of √τ there costs only τφ in f.
  bool passes_after(const NewtonStep& newton) {
    const Limits& limits = at_.limits;
    Point end = at_.point;
    end.derivatives.row(0) += newton.gradient_change.cwiseQuotient(at_.lengths());
    Vector multipliers = at_.found.multipliers;
    const Vector changes =
        face_.multiplier_change(end.lagrangian_gradient(multipliers).cwiseProduct(at_.lengths()));
    for (Index k = 0; const Index i : face_.rows()) {
      const double changed = multipliers[i] + changes[k++];
      multipliers[i] = limits.is_equality(i) || changed * multipliers[i] > 0 ? changed : 0;
    }
    Assessment found;
    assess(limits, end, multipliers, at_.criteria, found);
    const double noise = at_.noise() / at_.criteria.objective_scale;
    return found.complementarity <= at_.criteria.tolerance / constraint_fraction &&
           found.stationarity <= std::sqrt(at_.criteria.tolerance + noise);
  }

  void follow_curvature() {
    const ReducedHessian::Descent descent = hessian_.find_descent();
    finding_.may_be_saddle = descent.is_incomplete;
    for (const Vector& direction : descent.directions) {
      const Vector step = at_.criteria.resolution() / max_norm(direction) * direction;
      if (!rays_.has_succeeded()) rays_.extrapolate(step);
      if (!rays_.has_succeeded()) rays_.extrapolate(-step);
    }
  }

  /// Looks far along each variable that has no effect nearby. True if one is on a plateau.
  bool search_flat_variables() {
    const Point& point = at_.point;
    Vector effects = at_.found.terms.cwiseProduct(at_.lengths()) + hessian_.coupling();
    if (options_.hessian.step > 0) effects -= at_.gradient_noise() / options_.hessian.step;
    for (Index i = 0; i < at_.limits.m(); ++i) {
      // A variable in a row is followed with the face.
      point.with_gradient(1 + i, [&](const auto& row) { effects += row.cwiseAbs() / tiny; });
    }
    std::vector<Index> flat;
    for (const Index j : face_.variables()) {
      if (effects[j] <= rays_.noise() + options_.minor_gain) flat.push_back(j);
    }

    bool is_plateau = false;
    const Index groups = std::min(std::ssize(flat), min_products);
    for (Index group = 0; group < groups && !rays_.has_succeeded(); ++group) {
      Vector unit = Vector::Zero(point.x.size());
      for (Index k = group; k < std::ssize(flat); k += groups) unit[flat[std::size_t(k)]] = 1;
      const Profile profile = survey(unit);
      if (profile == Profile::returns || (profile == Profile::level && finding_.variable < 0))
        finding_.variable = flat[std::size_t(group)];
      is_plateau |= profile == Profile::returns;
    }
    return is_plateau;
  }

  /// A hinge rises for good, and its flat side is a minimum. A distant peak comes back to the level.
  enum class Profile : std::uint8_t { level, rises, returns };

  Profile survey(const Vector& unit) {
    const double level = rays_.noise() + options_.minor_gain;
    const Vector to_origin = -unit.cwiseProduct(at_.point.x).cwiseQuotient(at_.lengths());
    const Vector outward = unit.cwiseProduct(at_.point.size).cwiseQuotient(at_.lengths());
    Profile profile = Profile::level;
    const auto walk = [&](const auto& step_at) {
      double previous = 0;
      for (int k = 0, rises = 0; k < 2 * plateau_steps && rises <= 2; ++k) {
        const std::optional<double> gain = rays_.gain_of(step_at(k));
        if (!gain || (rays_.has_succeeded() && *gain < previous)) return;
        if (-*gain > level) profile = std::max(profile, Profile::rises);
        if (-previous > level && -*gain <= level) profile = Profile::returns;
        rises = *gain < previous - level ? rises + 1 : 0;
        previous = *gain;
      }
    };
    // A rate or a width that is far too large takes effect only near 0.
    if (!to_origin.isZero(0)) walk([&](int k) -> Vector { return (1 - std::exp2(-k - 1)) * to_origin; });
    for (const double side : {1.0, -1.0}) {
      if (rays_.has_succeeded()) break;
      walk([&](int k) -> Vector {
        return side * std::exp2(k - 1 + 3 * std::max(k - plateau_steps, 0)) * outward;
      });
    }
    return profile;
  }

  Finding test_kink(Index function) {
    const KinkTest test = sample_gradients(objective_, at_, rays_, function);
    finding_.function = function;
    finding_.variable = test.variable;
    finding_.gain = test.accuracy.value_or(0);
    return conclude(test.accuracy ? Finding::Kind::minimum_on_kink : Finding::Kind::kink);
  }

  /// The scale at which a method aims is strict. Short of that, the measured curvature is the scale.
  bool is_limited_by_noise() {
    Criteria measured = at_.criteria;
    measured.objective_scale += curvature_;
    if (finding_.gain + at_.noise() > measured.tolerance * measured.objective_scale) return true;
    if (at_.found.error <= 1) return false;
    Assessment found;
    assess(at_.limits, at_.point, at_.found.multipliers, measured, found);
    finding_.objective_scale = measured.objective_scale;
    return found.error > 1;
  }

  /// Errors that rival all that the functions do nearby would excuse anything.
  [[nodiscard]] bool has_usable_gradient() const {
    const Vector scales = at_.found.terms.cwiseProduct(at_.lengths()).array() + curvature_ +
                          at_.criteria.objective_scale;
    return (at_.gradient_noise() - max_relative_noise * scales)(face_.variables())
               .cwiseMax(0.0)
               .sum() == 0;
  }

  SmoothObjective& objective_;
  const Candidate& at_;
  const ChallengeOptions& options_;
  ActiveFace face_;
  ReducedHessian hessian_;
  RaySearch rays_;
  double curvature_;  // the steepest that was measured
  Finding finding_;
};

}  // namespace

Finding challenge(SmoothObjective& objective, const Candidate& at,
                  const ChallengeOptions& options) {
  return Challenge(objective, at, options).run();
}

Index product_budget(Index variables, Index iterations) {
  return std::min(std::clamp(iterations, min_products, max_products),
                  std::max(max_basis_entries / variables, min_products / 2));
}

}  // namespace talweg::detail
