#include "nlp/least_squares/residuals.hpp"

#include <cmath>

#include "nlp/derivatives/difference_step.hpp"
#include "nlp/derivatives/noise.hpp"
#include "support/any_matrix.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// A column is differenced again with another step when rounding leaves it a relative error of this,
// or truncation one of its square. A step changes by no more than this factor at a time.
constexpr double poor_error = 1e-3;
constexpr int max_step_changes = 5;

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
                     const SmoothOptions& options, Monitor& monitor)
    : problem_(problem),
      monitor_(monitor),
      bounds_(Bounds::of_variables(x0, problem.lb, problem.ub)),
      start_(x0.cwiseMax(bounds_.lb).cwiseMin(bounds_.ub)),
      // Parameters of a fit come in any units, and the start is the only hint of them.
      typical_((start_.array() != 0).select(start_.cwiseAbs(), bounds_.unit)),
      reaches_(Vector::Zero(x0.size())),
      leverage_(Vector::Constant(x0.size(), infinity)),
      given_noise_(options.noise.value_or(0)),
      relative_noise_(std::max(given_noise_, epsilon)),
      foresight_(options.differences, monitor),
      differences_([this](const Vector& x, Vector& r) { evaluate(x, r); }, bounds_,
                   problem.jacobian_pattern, &foresight_),
      is_central_(options.differences.central),
      min_absolute_step_(expand_steps(options.differences.absolute_step, x0.size(), "eps")),
      min_relative_step_(expand_steps(options.differences.relative_step, x0.size(), "diff_step")) {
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
    require_dense_size(bounds_.n(), length_, "; give a sparse jac, or jac_sparsity");
  } else if (pattern.rows() != length_ || pattern.cols() != bounds_.n()) {
    reject("jac_sparsity must have shape (", length_, ", ", bounds_.n(), "), got (", pattern.rows(),
           ", ", pattern.cols(), ")");
  }
}

bool Residuals::differentiate(Point& point, Linearization& local) {
  monitor_.count_gradient();
  point.scale = point.x.cwiseAbs().cwiseMax(typical_.cwiseMin(0.1 * leverage_));
  lengths_ = point.scale.cwiseMin(reaches_.cwiseMax(bounds_.lengths(point.x)));
  local.errors.setZero(bounds_.n());
  if (problem_.jacobian) {
    problem_.jacobian(point.x, local.J);
    require_shape(local.J, length_, bounds_.n(), "the Jacobian");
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
  reaches_ = (local.norms.array() > 0).select(local.r.norm() / local.norms.array(), 0.0);
  leverage_ = (terms_ * local.norms.array() > 0).select(terms_ / local.norms.array(), infinity);
  return true;
}

/// Starts from the standard steps. It lengthens one whose effect drowns in the noise, and shortens
/// one over which the column bends.
void Residuals::difference(const Point& point, Linearization& local) {
  const double noise = measured_noise_.norm();
  const bool is_noisy = terms_ > 0 && noise > std::sqrt(epsilon) * poor_error * terms_;
  steps_.resize(bounds_.n());
  for (Index j = 0; j < bounds_.n(); ++j) {
    // The noise beside what the variable changed over its length, by the last Jacobian.
    const double measured = is_noisy ? noise * leverage_[j] / (terms_ * lengths_[j]) : 0;
    const double relative =
        std::max({epsilon, given_noise_, std::min(measured, max_relative_noise)});
    steps_[j] = std::max({difference_step(point.x[j], lengths_[j], relative, is_central_),
                          min_relative_step_[j] * point.scale[j], min_absolute_step_[j]});
  }
  wanted_ = bounds_.lb.array() < bounds_.ub.array();
  differences_.prepare(length_, local.J);

  for (int round = 0; round <= max_step_changes && (round == 0 || wanted_.any()); ++round) {
    differences_.differentiate(point.x, local.r, steps_, is_central_, wanted_, local.J);
    summarize(point, local);
    const Vector noises = noise_by_column(local);
    for (Index j = 0; j < bounds_.n(); ++j) {
      if (!wanted_[j]) continue;
      const double norm = local.norms[j];
      const double offset = std::abs(differences_.offsets()[j]);
      const double bend = differences_.bends()[j];
      const double rounding_error = offset > 0 ? noises[j] / offset : 0;
      const double truncation = bend > 10 * rounding_error ? bend * std::min(bend / norm, 1.0) : 0;
      local.errors[j] = rounding_error + truncation;

      const double longest = 0.1 * std::max(std::abs(point.x[j]), bounds_.unit[j]);
      const double step = steps_[j];
      // Under noise the steps are right already, and a bend may be a jump.
      wanted_[j] = !is_noisy || norm == 0;
      if (!wanted_[j]) continue;
      if (truncation > std::max(poor_error * poor_error * norm, 100 * rounding_error)) {
        steps_[j] *= std::max(std::cbrt(rounding_error / truncation), poor_error);
      } else if (rounding_error >= poor_error * norm && truncation == 0 && step < longest) {
        steps_[j] = std::min(step / poor_error, longest);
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
  if (given_noise_ > 0) {
    Vector terms;
    multiply_absolute(local.J, lengths_, terms);
    local.noise += given_noise_ * (terms + local.r.cwiseAbs());
  } else if (noise_x_.size() > 0) {
    local.noise = local.noise.cwiseMax(std::min(1.0, terms_ / measured_terms_) * measured_noise_);
  }
}

bool Residuals::measure_noise(const Point& point, const Vector& r) {
  if (given_noise_ > 0 || bounds_.are_near(point.x, noise_x_)) return false;
  noise_x_ = point.x;
  // Jumps that were seen elsewhere are likely here too.
  if (measured_noise_.size() == 0) measured_noise_.setZero(length_);
  measured_noise_ *= std::min(1.0, r.norm() / std::max(measured_terms_, tiny));
  const double assumed = std::max(rounding * terms_, measured_noise_.norm());
  for (const NoiseScale scale : {NoiseScale::fine, NoiseScale::coarse}) {
    const Vector noise =
        estimate_noise(sampled(point.x, r), lengths_, Mask::Constant(length_, false), scale);
    if (noise.norm() <= max_relative_noise * terms_)
      measured_noise_ = measured_noise_.cwiseMax(noise);
  }
  measured_terms_ = std::max(r.norm(), tiny);
  relative_noise_ = std::max(epsilon, measured_noise_.norm() / std::max(terms_, tiny));
  return measured_noise_.norm() > noise_margin * assumed;
}

}  // namespace talweg::detail
