#include "least_squares/residuals.hpp"

#include <cmath>

#include "core/probing.hpp"
#include "core/validation.hpp"
#include "linalg/any_matrix.hpp"

namespace talweg::detail {
namespace {

constexpr double rounding = 2 * epsilon;
// Measured noise is applied this far away, relative to each variable's size.
constexpr double noise_radius = 0.1;
// A column is differenced again with another step when it is no better than this.
constexpr double poor_forward_error = 1e-3;
constexpr double poor_central_error = 1e-7;
constexpr int most_step_changes = 5;

/// The noise in the residuals that each variable moves, or in all of them if it moves none.
Vector noise_by_column(const Linearization& local) {
  Vector squares = Vector::Zero(local.norms.size());
  for_each_entry(local.J, [&](Index i, Index j, double entry) {
    if (entry != 0) squares[j] += local.noise[i] * local.noise[i];
  });
  return (local.norms.array() > 0).select(squares.cwiseSqrt(), local.noise.norm());
}

}  // namespace

Residuals::Residuals(const LeastSquaresProblem& problem, const Vector& x0,
                     const DifferenceOptions& options, Monitor& monitor)
    : problem_(problem),
      monitor_(monitor),
      limits_(Limits::of_variables(x0, problem.lb, problem.ub)),
      start_(x0.cwiseMax(limits_.lb).cwiseMin(limits_.ub)),
      // Parameters of a fit come in any units, and the start is the only hint of them.
      typical_((start_.array() != 0).select(start_.cwiseAbs(), limits_.unit)),
      leverage_(Vector::Constant(x0.size(), infinity)),
      foresight_(options, monitor),
      differences_([this](const Vector& x, Vector& r) { evaluate(x, r); }, limits_,
                   problem.jacobian_pattern, &foresight_),
      is_central_(options.central),
      least_absolute_step_(expand_steps(options.absolute_step, x0.size(), "eps")),
      least_relative_step_(expand_steps(options.relative_step, x0.size(), "diff_step")) {
  if (!problem.residuals) reject("the problem has no residual function");
}

void Residuals::evaluate(const Vector& x, Vector& r) {
  monitor_.before_objective();
  problem_.residuals(x, r);
  require_same_length(r.size());
}

void Residuals::require_same_length(Index length) {
  if (length_ < 0) {
    length_ = length;
    if (length == 0) reject("fun must return at least one residual");
    if (!problem_.jacobian) require_differenceable();
  } else if (length != length_) {
    reject("fun returned ", length, " residuals, but ", length_,
           " at the start; their number must not change");
  }
}

void Residuals::require_differenceable() const {
  const SparseMatrix& pattern = problem_.jacobian_pattern;
  if (pattern.rows() == 0 && pattern.cols() == 0) {
    require_dense_size(limits_.n(), length_, "; give a sparse jac, or jac_sparsity");
  } else if (pattern.rows() != length_ || pattern.cols() != limits_.n()) {
    reject("jac_sparsity must have shape (", length_, ", ", limits_.n(), "), got (", pattern.rows(),
           ", ", pattern.cols(), ")");
  }
}

bool Residuals::differentiate(Point& point, Linearization& local) {
  monitor_.count_gradient();
  point.size = point.x.cwiseAbs().cwiseMax(typical_.cwiseMin(0.1 * leverage_));
  local.errors.setZero(limits_.n());
  if (problem_.jacobian) {
    problem_.jacobian(point.x, local.J);
    require_shape(local.J, length_, limits_.n(), "the Jacobian");
  } else if (problem_.complex_residuals) {
    differences_.prepare(length_, local.J);
    differences_.complex_step(
        [this](const ComplexVector& x, ComplexVector& r) {
          monitor_.before_objective();
          problem_.complex_residuals(x, r);
          require_same_length(r.size());
        },
        point.x, local.J);
  } else {
    difference(point, local);
  }
  if (!are_differenced()) summarize(point, local);
  if (!all_finite(local.norms) || !std::isfinite(terms_)) return false;
  leverage_ = (terms_ * local.norms.array() > 0).select(terms_ / local.norms.array(), infinity);
  return true;
}

/// Starts from the standard steps. It lengthens one whose effect drowns in the noise, and shortens
/// one over which the column bends.
void Residuals::difference(const Point& point, Linearization& local) {
  const double standard = is_central_ ? std::cbrt(relative_noise_) : std::sqrt(relative_noise_);
  steps_ = least_relative_step_.cwiseMax(standard)
               .cwiseProduct(point.size)
               .cwiseMax(least_absolute_step_);
  wanted_ = limits_.lb.array() < limits_.ub.array();
  differences_.prepare(length_, local.J);

  for (int round = 0; round <= most_step_changes && (round == 0 || wanted_.any()); ++round) {
    differences_.differentiate(point.x, local.r, steps_, is_central_, wanted_, local.J);
    summarize(point, local);
    const Vector noises = noise_by_column(local);
    for (Index j = 0; j < limits_.n(); ++j) {
      if (!wanted_[j]) continue;
      const double norm = local.norms[j];
      const double offset = std::abs(differences_.offsets()[j]);
      const double bend = differences_.bends()[j];
      const double rounding_error = offset > 0 ? noises[j] / offset : 0;
      const double truncation = bend > 10 * rounding_error ? bend * std::min(bend / norm, 1.0) : 0;
      local.errors[j] = rounding_error + truncation;

      const double longest = 0.1 * std::max(std::abs(point.x[j]), limits_.unit[j]);
      const double step = steps_[j];
      if (truncation > std::max(poor_central_error * norm, 100 * rounding_error)) {
        steps_[j] *= std::max(std::cbrt(rounding_error / truncation), 1e-3);
      } else if (rounding_error >= poor_forward_error * norm && truncation == 0 && step < longest) {
        steps_[j] = std::min(1e3 * step, longest);
      }
      wanted_[j] = steps_[j] != step;
    }
  }
}

/// Sets the norms and the noise from r and J.
void Residuals::summarize(const Point& point, Linearization& local) {
  column_norms(local.J, local.norms);
  multiply_absolute(local.J, point.x.cwiseAbs(), local.noise);
  local.noise += local.r.cwiseAbs();
  terms_ = local.noise.norm();
  local.noise *= rounding;
  if (point.is_near(noise_x_, noise_radius)) {
    local.noise = local.noise.cwiseMax(measured_noise_);
  }
}

bool Residuals::measure_noise(const Point& point, const Vector& r) {
  if (point.is_near(noise_x_, 1e-3)) return false;
  noise_x_ = point.x;
  measured_noise_ =
      estimate_noise([this](const Vector& x, Vector& r) { evaluate(x, r); },
                     [&](double length) { return generic_step(limits_, point, length); }, limits_,
                     point, r, Mask::Constant(length_, false));
  const double noise = measured_noise_.norm();
  // So much is no noise, but a function that varies on a finer scale than the samples.
  if (noise > 1e-2 * terms_) measured_noise_.setZero();
  if (!(measured_noise_.norm() > 4 * rounding * terms_)) return false;
  relative_noise_ = std::max(epsilon, noise / terms_);
  return true;
}

}  // namespace talweg::detail
