#include "nlp/termination/challenge.hpp"

#include <cmath>

#include "nlp/derivatives/difference_step.hpp"
#include "nlp/derivatives/noise.hpp"
#include "nlp/derivatives/random_direction.hpp"
#include "nlp/model/hessian.hpp"
#include "nlp/termination/kink.hpp"
#include "nlp/termination/ray_search.hpp"

namespace talweg::detail {
namespace {

constexpr Index min_directions = 20;
// Hessian products are always affordable while their number times n stays below this.
constexpr Index free_work = 100'000;
// A plateau is searched in so many steps that double, and so many more that grow faster.
constexpr int plateau_steps = 12;

using NewtonStep = ReducedHessian::NewtonStep;

class Challenge {
 public:
  Challenge(SmoothObjective& objective, const KktCandidate& at, const ChallengeOptions& options)
      : objective_(objective),
        at_(at),
        options_(options),
        face_(at),
        hessian_(at, face_, options.hessian),
        rays_(objective, at, face_, options.minor_gain),
        curvature_(max_norm(hessian_.coupling())) {
    finding_.objective_scale = at.criteria.objective_scale;
    finding_.curvature = curvature_;
    // Rounding x alone changes f by about Σ Hⱼⱼ(εxⱼ)², which remains where f and its noise vanish.
    const auto x_error = rounding * at.point.x.cwiseQuotient(at.lengths()).array();
    rays_.discount(noise_margin * (hessian_.coupling().array() * x_error.square()).sum());
    measure_effects();
  }

  ChallengeResult run() {
    using enum ChallengeResult::Kind;
    const bool is_converged = at_.found.passes();
    const NewtonStep newton = hessian_.newton_step();
    bool is_explained = follow(newton);
    if (options_.model_step && !is_beaten()) is_explained |= follow(*options_.model_step);
    if (!is_beaten()) follow_curvature(max_norm(newton.step));
    const bool is_plateau = !rays_.has_succeeded() && search_flat_variables();
    if (rays_.has_succeeded() || is_plateau) return conclude(plateau);

    if (options_.may_straddle_kink || !is_converged) {
      const double length = std::max(noise_margin * options_.difference_step,
                                     relative_central_step(at_.point.x, at_.lengths(), epsilon));
      if (const auto function = find_kink(objective_, at_, length)) return test_kink(*function);
    }
    if (!has_usable_evidence() || hides_behind_short_length(newton)) return conclude(unexplained);
    if (!is_converged && !is_explained) return conclude(unexplained);
    // f may fall along a valley, if it has just done so by less than noise hides here.
    const bool may_fall = may_slope_on_ || rays_.noise() > options_.last_gain;
    if (!is_converged && finding_.is_singular && may_fall) return conclude(unexplained);
    if (options_.reports_curvature) finding_.measured = hessian_.measured();
    return conclude(is_limited_by_noise() ? noisy_minimum : minimum);
  }

 private:
  /// Whether the search can end. After a slight gain, another direction may bring a larger one.
  [[nodiscard]] bool is_beaten() const {
    return rays_.best_gain() >
           at_.criteria.resolution() * (curvature_ + at_.criteria.objective_scale);
  }

  ChallengeResult conclude(ChallengeResult::Kind kind) {
    finding_.kind = rays_.has_succeeded() ? ChallengeResult::Kind::better_point : kind;
    finding_.better_x = rays_.better_x();
    finding_.gain =
        rays_.has_succeeded() ? rays_.best_gain() : std::max(finding_.gain, at_.noise());
    return std::move(finding_);
  }

  /// Finds the variables that move nothing, and those that the tolerance may hide.
  void measure_effects() {
    if (face_.dimension() == 0) return;
    Vector effects = at_.found.terms.cwiseProduct(at_.lengths()) + hessian_.coupling();
    if (options_.hessian.step > 0) effects -= at_.gradient_noise() / options_.hessian.step;
    // A variable that a row feels is never flat: it moves along the face.
    for_each_entry(at_.point.transposed_jacobian(), [&](Index j, Index i, double entry) {
      const double felt = at_.criteria.resolution() * at_.point.row_norms()[i];
      if (std::abs(entry) * at_.point.scale[j] > felt * at_.lengths()[j]) effects[j] = infinity;
    });
    const Criteria& criteria = at_.criteria;
    for (const Index j : face_.variables()) {
      if (effects[j] <= std::min(rays_.noise(), max_relative_noise * criteria.objective_scale) +
                            options_.minor_gain)
        flat_.push_back(j);
      if (effects[j] > criteria.resolution() * criteria.objective_scale) continue;
      // Its effect is below √τ·φ, so a short step in another variable (a tiny amplitude, say) may
      // move its optimum far.
      rays_.count_short_steps();
      finding_.doubts_scales = at_.found.gap > criteria.resolution() * std::abs(at_.point.f());
    }
  }

  /// Tries a model's step if it promises enough. True if the model accounts for the residuals, and
  /// what it promises is negligible.
  bool follow(const NewtonStep& newton) {
    if (rays_.is_significant(newton.decrease, newton.step)) {
      // At most one length, unless a longer step is needed for a gain that counts.
      const double visible = 10 * (rays_.noise() + options_.minor_gain) / newton.decrease;
      const double fraction = std::min(std::max(1 / max_norm(newton.step), visible), 1.0);
      rays_.backtrack(fraction * newton.step, fraction * newton.decrease);
      return false;
    }
    rays_.discount(2 * std::max(newton.decrease, 0.0));
    const bool is_small = newton.decrease <= max_relative_noise * at_.criteria.objective_scale;
    if (at_.found.passes() || !is_small || !passes_after(newton)) return false;
    finding_.gain = newton.decrease;
    return true;
  }

  /// The test at the end of the step, with the gradient and the multipliers that the model gives.
  /// A relative residual of √τ there costs only τφ in f.
  bool passes_after(const NewtonStep& newton) {
    const Bounds& bounds = at_.bounds;
    const double noise =
        std::min(excusing_noise() / at_.criteria.objective_scale, max_relative_noise);
    const double loose = std::sqrt(at_.criteria.tolerance + noise);
    // Near a singular point of a constraint the curvature is unbounded, and would excuse any
    // residual.
    if (!face_.rows().empty() && constraint_fraction * at_.found.stationarity > loose) return false;

    Point end = at_.point;
    end.derivatives.row(0) += newton.gradient_change.cwiseQuotient(at_.lengths());
    Vector multipliers = at_.found.multipliers;
    const Vector changes =
        face_.multiplier_change(end.lagrangian_gradient(multipliers).cwiseProduct(at_.lengths()));
    for (Index k = 0; const Index i : face_.rows()) {
      const double changed = multipliers[i] + changes[k++];
      multipliers[i] = bounds.is_equality(i) || changed * multipliers[i] > 0 ? changed : 0;
    }
    Assessment found;
    assess(bounds, end, multipliers, at_.criteria, found);
    if (!(found.complementarity <= at_.criteria.tolerance / constraint_fraction &&
          found.stationarity <= loose))
      return false;
    // Without curvature to end it, a slope may go on for as far as x is from 0.
    const double reach = max_norm(at_.point.scale.cwiseQuotient(at_.lengths()));
    may_slope_on_ &= found.stationarity > std::max(at_.criteria.tolerance, loose / reach);
    return true;
  }

  /// Multipliers that cancel each other, as those of dependent rows do, can be of any size. So can
  /// the noise and the curvature that they give the Lagrangian, which then excuse nothing.
  [[nodiscard]] double excusing_noise() const {
    const double terms = max_norm(at_.found.terms.cwiseProduct(at_.lengths()));
    const double slope = at_.point.scaled_2_norm(0, at_.lengths()) + at_.criteria.objective_scale;
    return at_.criteria.resolution() * terms > slope ? 0 : at_.noise();
  }

  void follow_curvature(double newton_length) {
    // Near an inflection the curvature is about the third derivative times the Newton step. Where a
    // method has hardly moved, nothing tells how large that derivative may be.
    const double margin = std::sqrt(at_.criteria.resolution());
    const double slight =
        std::max(options_.first_slope, 1.0) * std::min(margin, newton_length / margin);
    const ReducedHessian::Descent descent =
        hessian_.find_descent(options_.first_slope > 0 ? slight : 2 * curvature_);
    finding_.is_singular = descent.flat.size() > 0;
    const bool has_weak_rows = std::ranges::any_of(
        face_.weakly_active(), [&](const auto& weak) { return weak.index < at_.bounds.m(); });
    finding_.may_be_saddle = descent.is_incomplete || (descent.is_certain && has_weak_rows);
    const auto across = [&](const Vector& gradient) {
      return hessian_.step_across(descent.flat, gradient);
    };
    for (const double side : {1.0, -1.0}) {
      const auto first_step = [&](const Vector& direction) -> Vector {
        return side * at_.criteria.resolution() / max_norm(direction) * direction;
      };
      for (const Vector* direction : {&descent.curved, &descent.slight}) {
        if (direction->size() > 0 && !is_beaten()) rays_.extrapolate(first_step(*direction));
      }
      if (descent.flat.size() > 0 && !is_beaten())
        rays_.extrapolate(first_step(descent.flat), across);
    }
    if (descent.flat.size() > 0 && at_.bounds.m() > 0) search_corner(descent.flat);
  }

  /// Weakly active constraints block a generic flat direction on both sides, and f may yet fall
  /// between them, as −xyz does from 0. So this leaves all those along which f has no curvature.
  void search_corner(const Vector& flat) {
    const Index m = at_.bounds.m();
    const double slight = at_.criteria.resolution() * at_.criteria.objective_scale;
    Vector inward = Vector::Zero(at_.bounds.n());
    for (const auto [index, sign] : face_.weakly_active()) {
      if (index >= m) {
        if (hessian_.coupling()[index - m] <= slight) inward[index - m] -= sign;
        continue;
      }
      const double norm = at_.normal_norm(index);
      at_.point.with_gradient(1 + index, [&](const auto& row) {
        const auto normal = row.cwiseProduct(at_.lengths()) / std::max(norm, tiny);
        if (normal.cwiseAbs().dot(hessian_.coupling()) <= slight) inward -= sign * normal;
      });
    }
    const Vector tilt = 0.25 / max_norm(flat) * flat;
    for (const Vector& each : {tilt, Vector(-tilt), Vector(tilt.cwiseAbs())}) {
      const Vector ray = face_.project(inward + each);
      if (is_beaten() || max_norm(ray) == 0) continue;
      rays_.extrapolate(at_.criteria.resolution() / max_norm(ray) * ray);
    }
  }

  /// Looks far along the variables that have no effect nearby. True if one is on a plateau.
  bool search_flat_variables() {
    if (flat_.empty()) return false;
    const Index n = at_.bounds.n();
    Vector all = Vector::Zero(n);
    all(flat_) = random_direction(n)(flat_).cwiseAbs();
    finding_.variable = flat_.front();
    const Profile joint = profile_along(flat_.size() > 1 ? all : all.cwiseSign());
    if (joint == Profile::level) return false;

    const Profile worst = options_.refuses_hinges ? Profile::rises : Profile::returns;
    bool is_plateau = joint >= worst;
    const auto count = std::min(flat_.size(), std::size_t(min_directions));
    for (std::size_t k = 0; count > 1 && k < count && !rays_.has_succeeded(); ++k) {
      if (profile_along(Vector::Unit(n, flat_[k])) < worst) continue;
      is_plateau = true;
      finding_.variable = flat_[k];
    }
    return is_plateau;
  }

  /// Of f along a ray. A hinge `rises` for good, so its flat side is a minimum. Beyond a distant
  /// peak f `returns` to its level, which marks a plateau.
  enum class Profile : std::uint8_t { level, rises, returns };

  Profile profile_along(const Vector& unit) {
    const double level = rays_.noise() + options_.minor_gain;
    const Vector x = at_.point.x.cwiseQuotient(at_.lengths());
    const Vector outward =
        (x.array() < 0).select(-unit, unit).cwiseProduct(x.cwiseAbs().cwiseMax(1.0));
    // Differences also round the slope of a huge variable to 0.
    const int steps = (options_.difference_step > 0 ? 2 : 1) * plateau_steps;
    Profile profile = Profile::level;
    const auto walk = [&](const auto& step_at) {
      double previous = 0;
      for (int k = 0, rises = 0; k < steps && rises <= 2; ++k) {
        const std::optional<double> gain = rays_.gain_of(step_at(k));
        // Restoring the rows may fail, or undo the step. The Lagrangian tells what it would gain.
        if (std::abs(gain.value_or(0)) <= level && rays_.lagrangian_gain() > level)
          profile = Profile::returns;
        if (!gain || (rays_.has_succeeded() && *gain < previous)) return;
        if (-*gain > level) profile = std::max(profile, Profile::rises);
        if (-previous > level && -*gain <= level) profile = Profile::returns;
        rises = *gain < previous - level ? rises + 1 : 0;
        previous = *gain;
      }
    };
    const auto away = [&](int k) { return std::exp2(k - 1 + 3 * std::max(k - plateau_steps, 0)); };
    // First halve x again and again: a rate or a width that is far too large takes effect only near
    // 0. It keeps its sign, since a model often overflows beyond 0.
    walk([&](int k) -> Vector {
      return (x.array() == 0)
          .select(-away(k) * unit, (std::exp2(-k - 1) - 1) * unit.cwiseSign().cwiseProduct(x));
    });
    if (!rays_.has_succeeded()) walk([&](int k) -> Vector { return away(k) * outward; });
    // Short steps too: xy falls near (0, 0), and a variable with |x| ≫ ℓ only seems flat.
    for (const double side : {1.0, -1.0}) {
      if (!rays_.has_succeeded()) rays_.extrapolate(side * at_.criteria.resolution() * unit);
    }
    return profile;
  }

  ChallengeResult test_kink(Index function) {
    const KinkTest test = sample_gradients(objective_, at_, rays_, function);
    finding_.has_kink = true;
    finding_.function = function;
    finding_.variable = test.variable;
    finding_.gain = test.accuracy.value_or(0);
    return conclude(test.accuracy ? ChallengeResult::Kind::minimum_on_kink
                                  : ChallengeResult::Kind::kink);
  }

  /// A method aims at the strict scale φ. Noise limits the point only if the test also fails with
  /// φ plus the measured curvature.
  bool is_limited_by_noise() {
    Criteria measured = at_.criteria;
    measured.objective_scale += curvature_;
    if (finding_.gain + at_.noise() > measured.tolerance * measured.objective_scale) return true;
    if (at_.found.passes()) return false;
    Assessment found;
    assess(at_.bounds, at_.point, at_.found.multipliers, measured, found);
    finding_.objective_scale = measured.objective_scale;
    return !found.passes();
  }

  /// The multipliers can move a whole residual to a variable whose length is far too short, where
  /// the test overlooks it. The minimum of the model is then very many lengths away.
  [[nodiscard]] bool hides_behind_short_length(const NewtonStep& newton) const {
    return options_.passes_only_when_scaled && !finding_.is_singular &&
           at_.criteria.resolution() * max_norm(newton.step) > 1;
  }

  /// False if the errors are so large that they would excuse any point: those that the multipliers
  /// bring, or a derivative's error beside its terms.
  [[nodiscard]] bool has_usable_evidence() const {
    if (!at_.has_moderate_multipliers(curvature_ + at_.criteria.objective_scale)) return false;
    const Vector scales =
        (at_.found.terms.cwiseProduct(at_.lengths()) + hessian_.coupling()).array() +
        at_.criteria.objective_scale;
    const Vector excess = at_.gradient_noise() - std::sqrt(max_relative_noise) * scales;
    return (excess(face_.variables()).array() <= 0).all();
  }

  SmoothObjective& objective_;
  const KktCandidate& at_;
  const ChallengeOptions& options_;
  ActiveFace face_;
  ReducedHessian hessian_;
  RaySearch rays_;
  double curvature_;          // the steepest that was measured
  bool may_slope_on_ = true;  // by the residual that the models' steps leave
  std::vector<Index> flat_;
  ChallengeResult finding_;
};

}  // namespace

ChallengeResult challenge(SmoothObjective& objective, const KktCandidate& at,
                          const ChallengeOptions& options) {
  return Challenge(objective, at, options).run();
}

HessianProducts plan_products(std::function<void(const Vector& v, Vector& product)> multiply,
                              double step, Index variables, Index iterations) {
  return {.multiply = std::move(multiply),
          .step = step,
          .directions = std::clamp(iterations, min_directions, 2 * min_directions),
          .steps = std::min(std::max({iterations, min_directions, free_work / variables}),
                            2 * variables)};
}

StationaryPoint classify(Evaluator& evaluator, const KktCandidate& at) {
  Hessian hessian(evaluator);
  hessian.move_to(at.point, 1, at.found.multipliers);
  const HessianProducts products{.multiply = std::bind_front(&Hessian::multiply, &hessian),
                                 .step = hessian.relative_step(),
                                 .directions = at.bounds.n(),
                                 .steps = at.bounds.n()};
  ActiveFace face(at);
  const ReducedHessian reduced(at, face, products);
  const ReducedHessian::Descent descent = reduced.find_descent();
  if (!descent.is_certain) return {};

  using enum StationaryPoint::Kind;
  const Vector& down = descent.curved;
  return {.kind = face.has_strong_inequality() || reduced.curves_up() ? saddle : maximum,
          .way_down = down.cwiseProduct(at.lengths()) / max_norm(down)};
}

}  // namespace talweg::detail
