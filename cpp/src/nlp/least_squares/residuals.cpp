#include "nlp/least_squares/residuals.hpp"

#include <cmath>

#include "linalg/any_matrix.hpp"
#include "nlp/derivatives/difference_step.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// A column is differenced again if its relative error exceeds this from rounding, or the square of
// this from truncation. Its step changes by at most this factor at a time.
constexpr double max_column_error = 1e-3;
constexpr int max_step_changes = 5;
// A length is at most so many times the distance over which its column changes by its own size.
constexpr double max_bends = 10;
// And it changes the residuals by at most so many times the signal.
constexpr double max_signals = 10;

/// For each column of J, the norm of the noise over its nonzero rows, or over all if it is zero.
Vector noise_by_column(const Linearization& local) {
  Vector squares = Vector::Zero(local.norms.size());
  for_each_entry(local.J, [&](Index i, Index j, double entry) {
    if (entry != 0) squares[j] += local.noise[i] * local.noise[i];
  });
  return (local.norms.array() > 0).select(squares.cwiseSqrt(), local.noise.norm());
}

// For an outlier ρ′ + 2zρ″ is zero or negative. It is raised to this fraction of ρ′, so that the
// model stays convex and keeps the residual's part of the gradient.
constexpr double min_loss_curvature = 0.1;
// Huber's K is the start of a series. Beyond this, a handful of residuals decide the fit.
constexpr double max_correction = 1.25;

/// ρ, ρ′ and ρ″.
Eigen::Vector3d rho_at(Loss::Kind kind, double z) {
  switch (kind) {
    case Loss::Kind::huber: {
      const double root = std::sqrt(z);
      if (z > 1) return {2 * root - 1, 1 / root, -0.5 / (root * z)};
      break;
    }
    case Loss::Kind::soft_l1: {
      const double root = std::sqrt(1 + z);
      return {2 * z / (root + 1), 1 / root, -0.5 / (root * (1 + z))};
    }
    case Loss::Kind::cauchy:
      return {std::log1p(z), 1 / (1 + z), -1 / ((1 + z) * (1 + z))};
    case Loss::Kind::arctan: {
      const double slope = 1 / (1 + z * z);
      return {std::atan(z), slope, -2 * z * slope * slope};
    }
    default:
      break;
  }
  return {z, 1, 0};
}

}  // namespace

// ---- Residuals

Residuals::Residuals(const LeastSquaresProblem& problem, const Vector& x0,
                     const SmoothOptions& options, Monitor& monitor)
    : problem_(problem),
      monitor_(monitor),
      bounds_(Bounds::of_variables(x0, problem.lb, problem.ub)),
      start_(x0.cwiseMax(bounds_.lb).cwiseMin(bounds_.ub)),
      // Parameters of a fit come in any units, and the start is the only hint of them.
      typical_((start_.array() != 0).select(start_.cwiseAbs(), bounds_.typical_length)),
      residual_lengths_(Vector::Zero(x0.size())),
      term_lengths_(Vector::Constant(x0.size(), infinity)),
      signal_lengths_(term_lengths_),
      bend_lengths_(term_lengths_),
      given_noise_(options.noise.value_or(0)),
      relative_noise_(std::max(given_noise_, epsilon)),
      prefetch_(options.differences, monitor),
      differences_([this](const Vector& x, Vector& r) { sample(x, r); }, bounds_,
                   problem.jacobian_pattern, &prefetch_),
      counts_samples_(options.differences.are_counted),
      is_central_(options.differences.central),
      min_absolute_step_(
          expand_steps(options.differences.absolute_step, x0.size(), "`absolute_step`")),
      min_relative_step_(
          expand_steps(options.differences.relative_step, x0.size(), "`relative_step`")) {
  if (!problem.residuals) reject("the problem has no residual function");
}

void Residuals::evaluate(const Vector& x, Vector& r) {
  monitor_.before_objective();
  evaluate_uncounted(x, r);
}

void Residuals::evaluate_uncounted(const Vector& x, Vector& r) {
  problem_.residuals(x, r);
  require_same_length(r.size());
}

void Residuals::before_sample() {
  counts_samples_ ? monitor_.before_objective() : monitor_.check_time();
}

void Residuals::sample(const Vector& x, Vector& r) {
  before_sample();
  evaluate_uncounted(x, r);
}

void Residuals::require_same_length(Index length) {
  if (length_ < 0) {
    length_ = length;
    if (length == 0) reject("`residuals` must return at least one residual");
    if (!problem_.jacobian) require_differenceable();
  } else if (length != length_) {
    reject("`residuals` returned ", length, " residuals, but ", length_,
           " at the start; their number must not change");
  }
}

void Residuals::require_differenceable() const {
  const SparseMatrix& pattern = problem_.jacobian_pattern;
  if (pattern.rows() == 0 && pattern.cols() == 0) {
    require_dense_size(bounds_.n(), length_, "; give a sparse `jacobian`, or `jacobian_pattern`");
  } else if (pattern.rows() != length_ || pattern.cols() != bounds_.n()) {
    reject("`jacobian_pattern` must have shape (", length_, ", ", bounds_.n(), "), got (",
           pattern.rows(), ", ", pattern.cols(), ")");
  }
}

bool Residuals::differentiate(Point& point, Linearization& local) {
  point.scale = point.x.cwiseAbs().cwiseMax(typical_.cwiseMin(0.1 * term_lengths_));
  lengths_ = point.scale.cwiseMin(residual_lengths_.cwiseMax(bounds_.lengths(point.x)));
  lengths_ = lengths_.cwiseMin(bend_lengths_).cwiseMin(signal_lengths_);
  local.errors.setZero(bounds_.n());
  if (problem_.jacobian) {
    problem_.jacobian(point.x, local.J);
    require_shape(local.J, length_, bounds_.n(), "the Jacobian");
  } else if (problem_.complex_residuals) {
    differences_.prepare(length_, local.J);
    differences_.complex_step(
        [this](const ComplexVector& x, ComplexVector& r) {
          before_sample();
          problem_.complex_residuals(x, r);
          require_same_length(r.size());
        },
        point.x, local.J);
  } else {
    difference(point, local);
  }
  if (!are_differenced()) summarize(point, local);
  if (!all_finite(local.norms) || !std::isfinite(terms_)) return false;
  residual_lengths_ = (local.norms.array() > 0).select(local.r.norm() / local.norms.array(), 0.0);
  term_lengths_ = (terms_ * local.norms.array() > 0).select(terms_ / local.norms.array(), infinity);
  // Most parameters account for about as much of the signal, ‖Jⱼ‖·|xⱼ|. One that seems to account
  // for far more is measured from a far origin, as the centre of a narrow peak is.
  const double usual = typical_size(local.norms.cwiseProduct(point.x), 0);
  const double signal = max_signals * std::max({usual, local.r.norm(), 1e-10 * terms_});
  signal_lengths_ =
      (signal * local.norms.array() > 0).select(signal / local.norms.array(), infinity);
  return true;
}

/// Starts from the standard steps. It lengthens a step where rounding error dominates, and shortens
/// one where truncation error does.
void Residuals::difference(const Point& point, Linearization& local) {
  const double noise = measured_noise_.norm();
  const bool is_noisy = terms_ > 0 && noise > std::sqrt(epsilon) * max_column_error * terms_;
  steps_.resize(bounds_.n());
  for (Index j = 0; j < bounds_.n(); ++j) {
    // noise/(‖Jⱼ‖·lengthⱼ), with the last Jacobian.
    const double measured = is_noisy ? noise * term_lengths_[j] / (terms_ * lengths_[j]) : 0;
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
      const double second_difference = differences_.curvatures()[j];
      const double rounding_error = offset > 0 ? noises[j] / offset : 0;
      const double truncation = second_difference > 10 * rounding_error
                                    ? second_difference * std::min(second_difference / norm, 1.0)
                                    : 0;
      local.errors[j] = rounding_error + truncation;

      const double longest = 0.1 * std::max(std::abs(point.x[j]), bounds_.typical_length[j]);
      const double step = steps_[j];
      // Under noise the steps allow for it already, and a large second difference may be a jump.
      wanted_[j] = !is_noisy || norm == 0;
      if (!wanted_[j]) continue;
      if (truncation > std::max(max_column_error * max_column_error * norm, 100 * rounding_error)) {
        steps_[j] *= std::max(std::cbrt(rounding_error / truncation), max_column_error);
      } else if (rounding_error >= max_column_error * norm && truncation == 0 && step < longest) {
        steps_[j] = std::min(step / max_column_error, longest);
      } else if (wants_every_digit_ && 1e3 * truncation < rounding_error && step < longest) {
        const double growth = std::cbrt(rounding_error / std::max(truncation, tiny));
        steps_[j] = std::min(step * std::min(growth, 1 / max_column_error), longest);
      }
      wanted_[j] = steps_[j] != step;
    }
  }
}

bool Residuals::seek_every_digit() {
  if (!are_differenced() || wants_every_digit_) return false;
  is_central_ = wants_every_digit_ = true;
  return true;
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
  // Noise that was measured elsewhere is likely here too, scaled down if ‖r‖ has fallen.
  if (measured_noise_.size() == 0) measured_noise_.setZero(length_);
  measured_noise_ *= std::min(1.0, r.norm() / std::max(measured_terms_, tiny));
  const double assumed = std::max(rounding * terms_, measured_noise_.norm());
  const auto estimate = [&](NoiseScale scale) {
    // An exact Jacobian tells how far the samples may go before r changes by much of itself.
    const Vector reach = (residual_lengths_.array() > (are_differenced() ? infinity : 0))
                             .select(lengths_.cwiseMin(3 * residual_lengths_), lengths_);
    return estimate_noise(sampled(point.x, r), reach, Mask::Constant(length_, false), scale);
  };
  for (const NoiseScale scale : {NoiseScale::fine, NoiseScale::coarse}) {
    Vector noise = estimate(scale);
    // Samples that straddle a narrow peak look like noise too.
    const bool is_new = noise.norm() > noise_margin * std::max(assumed, measured_noise_.norm());
    if (is_new && scale == NoiseScale::coarse && shorten_lengths_to_bends(point.x, r))
      noise = estimate(scale);
    if (noise.norm() <= max_relative_noise * terms_)
      measured_noise_ = measured_noise_.cwiseMax(noise);
  }
  measured_terms_ = std::max(r.norm(), tiny);
  relative_noise_ = std::max(epsilon, measured_noise_.norm() / std::max(terms_, tiny));
  return measured_noise_.norm() > noise_margin * assumed;
}

/// A column bends over the distance ‖∂r/∂xⱼ‖/‖∂²r/∂xⱼ²‖. Two steps agree on that if it is real, and
/// not if noise made it. False if no length changes.
bool Residuals::shorten_lengths_to_bends(const Vector& x, const Vector& r) {
  if (!are_differenced()) return false;
  wanted_ = bounds_.lb.array() < bounds_.ub.array();
  AnyMatrix J;
  differences_.prepare(length_, J);
  const auto bends_at = [&](const Vector& steps) {
    differences_.differentiate(x, r, steps, true, wanted_, J);
    Vector norms;
    column_norms(J, norms);
    return Eigen::ArrayXd(norms.array() * differences_.offsets().array().abs() /
                          differences_.curvatures().array());
  };
  const Eigen::ArrayXd near = bends_at(steps_);
  const Eigen::ArrayXd far = bends_at(3 * steps_);
  const auto is_real = wanted_ && (near - far).abs() < 0.1 * near && near > 3 * steps_.array();
  bend_lengths_ = is_real.select(max_bends * near, infinity);
  if ((bend_lengths_.array() >= lengths_.array()).all()) return false;
  lengths_ = lengths_.cwiseMin(bend_lengths_);
  return true;
}

// ---- Cost

Cost::Cost(const Loss& loss) : loss_(loss) {
  if (!(loss.scale > 0 && loss.scale < infinity))
    reject("`Loss::scale` must be positive and finite, got ", loss.scale);
}

double Cost::of(const Vector& r) {
  if (!is_robust()) return 0.5 * r.squaredNorm();
  if (!all_finite(r)) return not_a_number;
  tabulate(r);
  return 0.5 * loss_.scale * loss_.scale * rho_.row(0).sum();
}

void Cost::find_weights(const Vector& r) {
  tabulate(r);
  const auto slope = rho_.row(1).transpose().array();
  if ((slope < 0).any())
    reject("loss must not fall as a residual grows, but its derivative is negative");
  weights_ = curvatures().max(min_loss_curvature * slope).sqrt();
}

void Cost::weigh(Linearization& local) {
  if (!is_robust()) return;
  find_weights(local.r);
  const auto slope = rho_.row(1).transpose().array();
  local.r.array() *= (weights_.array() > 0).select(slope / weights_.array(), 0.0);
  local.noise.array() *= weights_.array();
  local.errors *= std::sqrt(weights_.squaredNorm() / double(weights_.size()));
  scale_rows(local.J, weights_);
  column_norms(local.J, local.norms);
}

void Cost::unweigh(const Vector& r, Linearization& local) {
  if (!is_robust()) return;
  find_weights(r);
  local.errors /= std::sqrt(weights_.squaredNorm() / double(weights_.size()));
  scale_rows(local.J, (weights_.array() > 0).select(weights_.cwiseInverse(), 0.0));
  column_norms(local.J, local.norms);
}

/// Huber, Robust Statistics (1981), §7.6: with the influence ψ = ρ′r of each residual,
///
///     s² = K²·Σψ²/(m − n) / mean(ψ′)²,   K = 1 + (n/m)·var(ψ′)/mean(ψ′)².
///
/// For plain squares that is ‖r‖²/(m − n).
Cost::Variance Cost::variance(const Vector& r, Index parameters) {
  const auto freedom = double(r.size() - parameters);
  if (freedom <= 0) return {};
  if (!is_robust()) return {.value = r.squaredNorm() / freedom};
  tabulate(r);
  const double mean = curvatures().mean();
  if (!(mean > 0)) return {};
  const double spread = (curvatures() / mean - 1).square().mean();
  const double K = 1 + double(parameters) / double(r.size()) * spread;
  const double influence = rho_.row(1).transpose().cwiseProduct(r).squaredNorm() / freedom;
  return {.value = (K / mean) * (K / mean) * influence, .is_reliable = K <= max_correction};
}

void Cost::tabulate(const Vector& r) {
  z_ = (r / loss_.scale).cwiseAbs2();
  rho_.resize(3, r.size());
  if (loss_.custom) {
    loss_.custom(z_, rho_);
    return;
  }
  for (Index i = 0; i < r.size(); ++i) rho_.col(i) = rho_at(loss_.kind, z_[i]);
}

}  // namespace talweg::detail
