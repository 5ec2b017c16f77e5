#include "nlp/sensitivity.hpp"

#include "nlp/derivatives/random_direction.hpp"
#include "nlp/kkt/active_set_system.hpp"
#include "nlp/scaling/scale_estimator.hpp"
#include "nlp/scaling/scaled_model.hpp"
#include "nlp/termination/active_face.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

constexpr double sensitivity_accuracy = 1e-7;

template <class... Pieces>
[[noreturn]] void refuse(const Pieces&... pieces) {
  throw std::runtime_error(text("the solution has no sensitivity: ", pieces...));
}

/// F = (∇ₓL, c) as a function of (x, p), for difference quotients. Its objective is 0.
class Conditions final : public NlpModel {
 public:
  Conditions(ClosureModel& model, Evaluator& evaluator, const KktCandidate& at)
      : NlpModel(structure_for(at.bounds, model.parameters().size())),
        model_(model),
        evaluator_(evaluator),
        multipliers_(at.found.multipliers),
        probe_(at.point),
        weights_(1 + bounds().m()) {
    center_.x.resize(bounds().n());
    center_.x << at.point.x, model.parameters();
    center_.scale = bounds().step_scales(center_.x);
    center_.values.resize(weights_.size());
    center_.values << 0, at.point.lagrangian_gradient(multipliers_), at.point.c();
    weights_.head(1 + at.bounds.n()) << 0, at.lengths() / at.criteria.objective_scale;
    for (Index i = 0; i < at.bounds.m(); ++i)
      weights_[1 + at.bounds.n() + i] = at.normal_norm(i) > 0 ? 1 / at.normal_norm(i) : 0;
    center_.noise.resize(weights_.size());
    center_.noise << 0, at.gradient_noise().cwiseQuotient(at.lengths()), at.point.row_noise();
    // Terms that cancel leave their rounding in an entry that is 0.
    center_.noise += (weights_.array() > 0).select(rounding * weights_.cwiseInverse(), 0.0);
  }

  /// Errors and sizes are over the scales of F.
  struct Derivative {
    Vector slopes;
    double error, size;
  };
  /// Of F along one entry of (x, p). The search for a step begins below the entry's own size, since
  /// steps far beyond it agree with each other and are all wrong.
  Derivative derivative(Index entry) {
    DifferenceQuotients quotients(*this, Selection::all);
    const double value = center_.x[entry];
    const double length = bounds().lengths(center_.x)[entry];
    const double step =
        shrink_to_magnitude(difference_step(value, length, epsilon, true), value, length);
    const double error = quotients.calibrate(center_, entry, step, weights_, 0).error;
    return {.slopes = quotients.slopes().tail(bounds().m()),
            .error = error,
            .size = weights_.dot(quotients.slopes().cwiseAbs())};
  }

  void evaluate(const Vector& x_and_p, Wanted /*wanted*/, const Outputs& out) override {
    const Index n = probe_.x.size();
    probe_.x = x_and_p.head(n);
    model_.set_parameters(x_and_p.tail(x_and_p.size() - n));
    if (evaluator_.evaluate(probe_) && evaluator_.differentiate(probe_)) {
      vector_in(out.values) << 0, probe_.lagrangian_gradient(multipliers_), probe_.c();
    } else {
      vector_in(out.values).setConstant(not_a_number);
    }
  }
  void hessian(const Vector&, double, const Vector&, AnyMatrix&) override { assert(false); }
  void hessian_product(const Vector&, const Vector&, Vector&) override { assert(false); }

 private:
  static ModelStructure structure_for(const Bounds& of_x, Index parameters) {
    Vector lb = Vector::Constant(of_x.n() + parameters, -infinity);
    Vector ub = -lb;
    lb.head(of_x.n()) = of_x.lb;
    ub.head(of_x.n()) = of_x.ub;
    ModelStructure structure;
    structure.bounds.set_variable_bounds(std::move(lb), std::move(ub));
    structure.bounds.lower = structure.bounds.upper = Vector::Zero(of_x.n() + of_x.m());
    return structure;
  }

  ClosureModel& model_;
  Evaluator& evaluator_;
  const Vector& multipliers_;
  Point probe_, center_;
  Vector weights_;
};

/// Returns the error in its entries over the lengths, which is 0 if the model has the Hessian.
double find_hessian(NlpModel& model, Conditions& conditions, const KktCandidate& at,
                    const ActiveConstraints& active, AnyMatrix& H) {
  const Index n = at.bounds.n();
  if (model.has_lagrangian_hessian()) {
    model.lagrangian_hessian(at.point.x, 1, at.found.multipliers, H);
    return 0;
  }
  require_dense_size(n, 0, "; the sensitivity of a larger one needs lagrangian_hessian");
  RowMatrix columns = RowMatrix::Zero(n, n);
  double worst = 0;
  for (const Index j : active.variables()) {
    const auto [column, error, size] = conditions.derivative(j);
    if (!(error < infinity)) refuse("the gradient is not finite on either side of x[", j, "]");
    columns.row(j) = column.head(n);
    worst = std::max(worst, error * at.lengths()[j] * at.criteria.objective_scale);
  }
  H = RowMatrix(0.5 * (columns + columns.transpose()));
  return worst;
}

/// Whether the matrix is regular: whether a random right-hand side has a solution, and one that the
/// error in the Hessian does not swamp. Refinement converges only if the regularization is below
/// the least singular value, so a long chain of equations needs the smaller one.
bool factor_if_regular(ActiveSetSystem& system, const Mask& is_active, const Vector& lengths,
                       double hessian_error) {
  const Vector push = system.curvature() * random_direction(lengths.size()).cwiseQuotient(lengths);
  Vector targets = random_direction(is_active.size(), 1).cwiseProduct(system.norms());
  targets.tail(lengths.size()).setZero();
  ActiveSetSystem::Solution solution;
  for (const double regularization : {ActiveSetSystem::usual_regularization, 1e-13}) {
    system.factor(is_active, regularization, regularization);
    system.drop_regularization();
    if (!system.solve(push, targets, 1e-3, solution)) continue;
    if (!system.solve(push, 0 * targets, sensitivity_accuracy, solution)) continue;
    return noise_margin * hessian_error * max_norm(solution.step.cwiseQuotient(lengths)) <
           system.curvature();
  }
  return false;
}

/// A multiplier below √τ·φ may be one that only tends to 0, as in an interior-point method.
std::string warn_of_weak_constraints(const NlpModel& model, const KktCandidate& at) {
  const ActiveConstraints active(at, at.criteria.resolution());
  const auto& weak = active.weakly_active();
  if (weak.empty()) return {};
  const Index m = at.bounds.m();
  const Index first = weak.front().index;
  return text(first < m ? model.value_name(1 + first) : text("the bound on x[", first - m, "]"),
              weak.size() > 1 ? text(", like ", weak.size() - 1, " more,") : "",
              " is weakly active: it is at its limit with a multiplier near 0. The solution may "
              "have a kink there, so that the sensitivity holds in some directions only");
}

}  // namespace

Sensitivity differentiate_solution(ClosureModel& model, const Result& solution,
                                   const MinimizeOptions& options, Monitor& monitor,
                                   NewtonSystem& newton_system) {
  const Scales& found_scales = solution.scales.value();
  Vector scales = scales_from_lengths(model.bounds(), solution.x, found_scales.x_scale);
  if (scales.size() == 0) scales.setOnes(solution.x.size());
  ScaledModel scaled(model, scales);
  const Bounds& bounds = scaled.bounds();
  const Index n = bounds.n();
  SmoothOptions accurate = scaled.scale(options);
  accurate.differences.central = true;

  Evaluator evaluator(scaled, solution.x.cwiseQuotient(scales), accurate, monitor);
  evaluator.choose_storage(true);
  Point point = evaluator.make_point();
  if (!evaluator.evaluate(point) || !evaluator.differentiate(point))
    refuse("the functions are no longer finite there");
  Criteria criteria;
  criteria.lengths = bounds.lengths(point.x);
  criteria.objective_scale = found_scales.objective_scale;
  criteria.tolerance = std::max(options.tolerance, finest_tolerance);
  Vector weights(1 + bounds.m());
  weights << 1, solution.multipliers.cwiseAbs();
  evaluator.derivative_error(point, weights, criteria.gradient_errors);
  Assessment found;
  assess(bounds, point, solution.multipliers, criteria, found);
  const KktCandidate at{bounds, point, criteria, found};

  const ActiveConstraints active(at);
  Conditions conditions(model, evaluator, at);
  AnyMatrix H;
  const double hessian_error = find_hessian(scaled, conditions, at, active, H);
  ActiveSetSystem system(bounds, newton_system);
  system.set_matrices(point, H, criteria.objective_scale);
  constexpr std::string_view singular =
      "its KKT matrix is singular. Either the active constraints are dependent, or the objective "
      "is flat in a direction that they leave";
  if (!factor_if_regular(system, active.as_mask(), at.lengths(), hessian_error)) refuse(singular);

  std::string warning = warn_of_weak_constraints(scaled, at);
  Matrix dx_dp(n, model.parameters().size());
  Vector targets = Vector::Zero(bounds.m() + n);
  ActiveSetSystem::Solution response;
  for (Index k = 0; k < dx_dp.cols(); ++k) {
    const auto [change, error, size] = conditions.derivative(n + k);
    if (!(error < infinity))
      refuse("the functions are not finite on either side of parameters[", k, "]");
    if (warning.empty() && error > max_relative_noise * size && size > 0) {
      warning = text("the sensitivity to parameters[", k, "] is inaccurate: differences by it do ",
                     "not settle, as with noise or a kink");
    }
    targets.head(bounds.m()) = -change.tail(bounds.m());
    if (!system.solve(change.head(n), targets, sensitivity_accuracy, response)) refuse(singular);
    dx_dp.col(k) = response.step.cwiseProduct(scales);
  }
  return {.dx_dp = std::move(dx_dp), .warning = std::move(warning)};
}

}  // namespace talweg::detail
