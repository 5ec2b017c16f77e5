#include "nlp/solution_system.hpp"

#include "linalg/any_matrix.hpp"
#include "nlp/derivatives/random_direction.hpp"
#include "nlp/scaling/scale_estimator.hpp"
#include "nlp/termination/active_face.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

constexpr double solution_accuracy = 1e-7;
// A steep variable gets a shorter length, or its errors would count against the flat ones.
constexpr double min_length_fraction = 1e-6;
constexpr double max_uneven_stretch = 10;

[[noreturn]] void refuse_as_singular() {
  throw IrregularSolution(
      "its KKT matrix is singular. Either the objective is flat in a free direction, to within the "
      "errors of its derivatives, or the active constraints, if any, are dependent");
}

Vector scales_of(const Bounds& bounds, const Result& solution) {
  Vector scales = scales_from_lengths(bounds, solution.x, solution.scales.value().x_scale);
  return scales.size() > 0 ? scales : Vector::Ones(solution.x.size());
}

SmoothOptions most_accurate(SmoothOptions options, const Result& solution) {
  options.differences.central = true;
  if (const double noise = solution.scales.value().noise; noise > noise_margin * rounding)
    options.noise = noise;
  return options;
}

Mask find_pinned_variables(const KktCandidate& at) {
  const Index m = at.bounds.m();
  Mask is_pinned = Mask::Constant(m + at.bounds.n(), false);
  Eigen::ArrayXi counts = Eigen::ArrayXi::Zero(m);
  std::vector<Index> last_variable(m);
  const auto note = [&](Index j, Index i, double entry) {
    counts[i] += int(entry != 0);
    if (entry != 0) last_variable[i] = j;
  };
  for_each_entry(at.point.transposed_jacobian(), note);
  for (Index i = 0; i < m; ++i) {
    if (counts[i] == 1 && at.bounds.is_equality(i)) is_pinned[m + last_variable[i]] = true;
  }
  return is_pinned;
}

}  // namespace

MeasuredSolution::MeasuredSolution(NlpModel& unscaled, const Result& solution,
                                   const SmoothOptions& given, Monitor& monitor)
    : scales(scales_of(unscaled.bounds(), solution)),
      model(unscaled, scales),
      options(most_accurate(model.scale(given), solution)),
      evaluator(model, solution.x.cwiseQuotient(scales), options, monitor) {
  evaluator.choose_storage(true);
  point = evaluator.make_point();
  if (!evaluator.evaluate(point) || !evaluator.differentiate(point))
    throw IrregularSolution("the functions are no longer finite there");
  criteria.lengths = model.bounds().lengths(point.x);
  criteria.objective_scale = solution.scales.value().objective_scale;
  criteria.tolerance = std::max(options.tolerance, finest_tolerance);
  Vector weights(1 + model.bounds().m());
  weights << 1, solution.multipliers.cwiseAbs();
  if (evaluator.differences().are_needed()) evaluator.refine(point, weights, 0);
  evaluator.derivative_error(point, weights, criteria.gradient_errors);
  assess(model.bounds(), point, solution.multipliers, criteria, found);
  is_active = ActiveConstraints(at).as_mask();
  is_pinned = find_pinned_variables(at);
  is_active = is_active && !is_pinned;
}

SolutionSystem::SolutionSystem(MeasuredSolution& solution, OptimalityConditions& conditions,
                               NewtonSystem& newton_system)
    : model_(solution.model),
      at_(solution.at),
      is_active_(solution.is_active),
      is_pinned_(solution.is_pinned),
      is_strong_(Mask::Constant(is_active_.size(), false)),
      system_(at_.bounds, newton_system) {
  if (model_.has_lagrangian_hessian()) {
    model_.lagrangian_hessian(at_.point.x, 1, at_.found.multipliers, H_);
    fit_lengths();
  } else {
    // The steps are chosen by their errors over the lengths, which only a first Hessian can tell.
    difference_hessian(conditions);
    fit_lengths();
    const auto stretch = lengths_.cwiseQuotient(at_.lengths());
    if (stretch.maxCoeff() > max_uneven_stretch * stretch.minCoeff()) {
      conditions.set_lengths(lengths_);
      difference_hessian(conditions);
    }
  }
  system_.set_matrices(at_.point, H_, lengths_, at_.criteria.objective_scale);

  find_strong_inequalities();
  const double amplification = factor();
  relative_error_ = amplification * hessian_error();
  if (!(noise_margin * relative_error_ < 1)) refuse_as_singular();
}

const Vector& SolutionSystem::undo(const Vector& change) {
  Vector targets = Vector::Zero(change.size());
  targets.head(at_.bounds.m()) = -change.tail(at_.bounds.m());
  if (!system_.solve(change.head(at_.bounds.n()), targets, solution_accuracy, solution_))
    refuse_as_singular();
  return solution_.step;
}

void SolutionSystem::fit_lengths() {
  lengths_ = lengths_by_curvature(at_.point, H_, min_length_fraction * at_.lengths(),
                                  at_.criteria.objective_scale);
}

void SolutionSystem::difference_hessian(OptimalityConditions& conditions) {
  const Index n = at_.bounds.n();
  require_dense_size(n, 0, "; a larger one needs lagrangian_hessian");
  RowMatrix columns = RowMatrix::Zero(n, n);
  column_errors_.setZero(n);
  error_lengths_ = conditions.lengths();
  for (Index j = 0; j < n; ++j) {
    if (is_active_[at_.bounds.m() + j]) continue;
    const OptimalityConditions::Derivative column = conditions.derivative(j);
    if (!(column.error < infinity))
      throw IrregularSolution("the gradient is not finite on either side of " +
                              model_.names().variable(j));
    columns.row(j) = column.slopes.head(n);
    column_errors_[j] = column.error * at_.criteria.objective_scale;
  }
  H_ = RowMatrix(0.5 * (columns + columns.transpose()));
}

/// The matrix is regular if a random right-hand side has a solution. Refinement finds that only if
/// the regularization is below the least singular value, so a long chain of equations needs the
/// smaller one. Returns how far a force of 1 moves x, over the lengths.
double SolutionSystem::factor() {
  const Vector push =
      system_.curvature() * random_direction(lengths_.size()).cwiseQuotient(lengths_);
  Vector targets = random_direction(is_active_.size(), 1).cwiseProduct(system_.norms());
  targets.tail(lengths_.size()).setZero();
  for (const double regularization : {ActiveSetSystem::usual_regularization, 1e-13}) {
    system_.factor(is_active_, regularization, regularization);
    system_.drop_regularization();
    if (!system_.solve(push, targets, 1e-3, solution_)) continue;
    // A random push may nearly miss the flattest direction. The step that it causes does not.
    if (!system_.solve(push, 0 * targets, solution_accuracy, solution_)) continue;
    const Vector moved = solution_.step.cwiseQuotient(lengths_);
    if (max_norm(moved) < 1) return max_norm(moved) / system_.curvature();
    const Vector again = system_.curvature() / max_norm(moved) * moved.cwiseQuotient(lengths_);
    if (system_.solve(again, 0 * targets, solution_accuracy, solution_))
      return max_norm(solution_.step.cwiseQuotient(lengths_)) / system_.curvature();
  }
  refuse_as_singular();
}

/// A multiplier that seems near 0 may be large over the long lengths, as for a pressure in pascals.
void SolutionSystem::find_strong_inequalities() {
  const auto& [bounds, point, criteria, found] = at_;
  Vector multipliers(is_active_.size());
  multipliers << found.multipliers, -point.lagrangian_gradient(found.multipliers);
  const ActiveConstraints active(at_, criteria.resolution());
  for (const auto [k, sign] : active.weakly_active()) {
    const double force = sign * multipliers[k] * system_.norms()[k];
    is_strong_[k] = !is_pinned_[k] && force > criteria.resolution() * criteria.objective_scale;
  }
  is_active_ = is_active_ || is_strong_;
}

/// Over the lengths. Besides the errors of differences, x is a Newton step short of the solution,
/// and a curvature that vanishes there is not quite 0 here.
double SolutionSystem::hessian_error() {
  const auto& [bounds, point, criteria, found] = at_;
  Vector residual(bounds.n() + bounds.m());
  residual << found.residual, point.c() - point.c().cwiseMax(bounds.lower).cwiseMin(bounds.upper);
  const Vector& step = undo(residual);
  if (column_errors_.size() > 0) {
    // A column's error is a sum over its rows, each times its entry in `error_lengths_`. The
    // errors of k rows are independent, and add up to 1/√k of that.
    const auto is_free = !is_active_.tail(bounds.n());
    const auto count = double(std::max<Index>(is_free.count(), 1));
    const double stretch =
        is_free.select(lengths_.cwiseQuotient(error_lengths_), 0.0).sum() / count;
    return stretch / std::sqrt(count) * max_norm(column_errors_.cwiseProduct(lengths_)) +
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

}  // namespace talweg::detail
