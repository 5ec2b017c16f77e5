#include "nlp/sensitivity.hpp"

#include "linalg/any_matrix.hpp"
#include "nlp/derivatives/random_direction.hpp"
#include "nlp/kkt/active_set_system.hpp"
#include "nlp/optimality_conditions.hpp"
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

[[noreturn]] void refuse_as_singular() {
  refuse(
      "its KKT matrix is singular. Either the active constraints are dependent, or the objective "
      "is flat, to within its errors, in a direction that they leave");
}

/// The KKT matrix at a solution, factored, if it is regular beyond its errors.
class SolutionSystem {
 public:
  SolutionSystem(NlpModel& model, OptimalityConditions& conditions, const KktCandidate& at,
                 Mask is_active, NewtonSystem& newton_system)
      : model_(model),
        at_(at),
        is_active_(std::move(is_active)),
        system_(at.bounds, newton_system) {
    if (model.has_lagrangian_hessian()) {
      model.lagrangian_hessian(at.point.x, 1, at.found.multipliers, H_);
    } else {
      difference_hessian(conditions);
    }
    // A large variable with little curvature has a long length, whatever the solve took it for.
    const double scale = at.criteria.objective_scale;
    const Eigen::ArrayXd by_curvature = (scale / diagonal_of(H_).array().abs()).sqrt();
    lengths_ = by_curvature.min(at.point.scale.array()).max(at.lengths().array());
    system_.set_matrices(at.point, H_, lengths_, scale);

    const double amplification = factor();
    relative_error_ = amplification * hessian_error();
    if (!(noise_margin * relative_error_ < 1)) refuse_as_singular();
  }

  /// Of a solution, from the errors in the Hessian.
  [[nodiscard]] double relative_error() const { return relative_error_; }

  /// The step in x that undoes a change in (∇ₓL, c).
  const Vector& undo(const Vector& change) {
    Vector targets = Vector::Zero(change.size());
    targets.head(at_.bounds.m()) = -change.tail(at_.bounds.m());
    if (!system_.solve(change.head(at_.bounds.n()), targets, sensitivity_accuracy, solution_))
      refuse_as_singular();
    return solution_.step;
  }

 private:
  void difference_hessian(OptimalityConditions& conditions) {
    const Index n = at_.bounds.n();
    require_dense_size(n, 0, "; the sensitivity of a larger one needs lagrangian_hessian");
    RowMatrix columns = RowMatrix::Zero(n, n);
    column_errors_.setZero(n);
    for (Index j = 0; j < n; ++j) {
      if (is_active_[at_.bounds.m() + j]) continue;
      const OptimalityConditions::Derivative column = conditions.derivative(j);
      if (!(column.error < infinity))
        refuse("the gradient is not finite on either side of x[", j, "]");
      columns.row(j) = column.slopes.head(n);
      column_errors_[j] = column.error * at_.criteria.objective_scale / at_.lengths()[j];
    }
    H_ = RowMatrix(0.5 * (columns + columns.transpose()));
  }

  /// The matrix is regular if a random right-hand side has a solution. Refinement finds that only
  /// if the regularization is below the least singular value, so a long chain of equations needs
  /// the smaller one. Returns how far a force of 1 moves x, over the lengths.
  double factor() {
    const Vector push =
        system_.curvature() * random_direction(lengths_.size()).cwiseQuotient(lengths_);
    Vector targets = random_direction(is_active_.size(), 1).cwiseProduct(system_.norms());
    targets.tail(lengths_.size()).setZero();
    for (const double regularization : {ActiveSetSystem::usual_regularization, 1e-13}) {
      system_.factor(is_active_, regularization, regularization);
      system_.drop_regularization();
      if (system_.solve(push, targets, 1e-3, solution_) &&
          system_.solve(push, 0 * targets, sensitivity_accuracy, solution_))
        return max_norm(solution_.step.cwiseQuotient(lengths_)) / system_.curvature();
    }
    refuse_as_singular();
  }

  /// Over the lengths. Besides the errors of differences, x is a Newton step short of the solution,
  /// and a curvature that vanishes there is not quite 0 here.
  double hessian_error() {
    const auto& [bounds, point, criteria, found] = at_;
    Vector residual(bounds.n() + bounds.m());
    residual << found.residual, point.c() - point.c().cwiseMax(bounds.lower).cwiseMin(bounds.upper);
    const Vector& step = undo(residual);
    if (column_errors_.size() > 0) {
      return max_norm(column_errors_.cwiseProduct(lengths_.cwiseAbs2())) +
             system_.curvature() * max_norm(step.cwiseQuotient(lengths_));
    }
    AnyMatrix there;
    model_.lagrangian_hessian(bounds.project(point.x + step), 1,
                              found.multipliers + solution_.multipliers.head(bounds.m()), there);
    make_sparse(there);
    double largest = 0;
    for_each_entry(SparseMatrix(there.sparse - H_.sparse), [&](Index i, Index j, double change) {
      if (!is_active_[bounds.m() + i] && !is_active_[bounds.m() + j])
        largest = std::max(largest, std::abs(change) * lengths_[i] * lengths_[j]);
    });
    return largest;
  }

  NlpModel& model_;
  const KktCandidate& at_;
  Mask is_active_;
  ActiveSetSystem system_;
  ActiveSetSystem::Solution solution_;
  AnyMatrix H_;
  Vector column_errors_;  // empty if the model has the Hessian
  Vector lengths_;
  double relative_error_ = 0;
};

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

Sensitivity differentiate_solution(ParametricModel& model, const Result& solution,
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
  if (found_scales.noise > noise_margin * rounding) accurate.noise = found_scales.noise;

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
  if (evaluator.differences().are_needed()) evaluator.refine(point, weights, 0);
  evaluator.derivative_error(point, weights, criteria.gradient_errors);
  Assessment found;
  assess(bounds, point, solution.multipliers, criteria, found);
  const KktCandidate at{bounds, point, criteria, found};

  const Mask is_active = ActiveConstraints(at).as_mask();
  OptimalityConditions conditions(model, evaluator, at, is_active);
  SolutionSystem system(scaled, conditions, at, is_active, newton_system);
  std::string warning = warn_of_weak_constraints(scaled, at);
  if (warning.empty() && system.relative_error() > max_relative_noise)
    warning = "the sensitivity may be inaccurate: the curvature is small beside its errors";

  Matrix dx_dp(n, model.parameters().size());
  for (Index k = 0; k < dx_dp.cols(); ++k) {
    const auto [change, error, is_doubtful] = conditions.derivative(n + k);
    if (!(error < infinity))
      refuse("the functions are not finite on either side of parameters[", k, "]");
    if (warning.empty() && is_doubtful) {
      warning = text("the sensitivity to parameters[", k, "] is in doubt: the functions have ",
                     "noise, a kink or a jump in it");
    }
    dx_dp.col(k) = system.undo(change).cwiseProduct(scales);
  }
  return {.dx_dp = std::move(dx_dp), .warning = std::move(warning)};
}

}  // namespace talweg::detail
