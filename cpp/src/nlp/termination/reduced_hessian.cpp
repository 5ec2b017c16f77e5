#include "nlp/termination/reduced_hessian.hpp"

#include <cmath>

#include "linalg/dense/cholesky.hpp"
#include "linalg/dense/decompositions.hpp"
#include "linalg/dense/dense_kernels.hpp"
#include "nlp/derivatives/random_direction.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// A direction of which less than this fraction is new adds nothing but error.
constexpr double min_new_fraction = 1e-6;
// Conjugate gradients end at this norm of the residual. Its entries start between ½ and 1.
constexpr double small_residual = 0.01;
constexpr int max_faces = 256;

/// A factor of matrix + shift·I, with the least shift tried that makes it definite.
Cholesky factor_shifted(const Matrix& matrix, double shift) {
  Cholesky factor(matrix.rows());
  while (!factor.factor(matrix, shift) && shift < infinity) shift *= 2;
  return factor;
}

}  // namespace

ReducedHessian::ReducedHessian(const KktCandidate& at, ActiveFace& face,
                               const HessianProducts& products)
    : at_(at),
      face_(face),
      products_(products),
      accuracy_(noise_margin * std::clamp(products.step, min_new_fraction * min_new_fraction,
                                          std::sqrt(min_new_fraction))),
      coupling_(Vector::Zero(at.bounds.n())) {
  const Index n = at.bounds.n();
  if (face.dimension() == 0) return;
  const bool is_whole = !at.point.is_sparse() && face.dimension() <= products.directions;
  const Index krylov = at.found.passes() ? 1 : products.directions;
  const Index capacity = is_whole ? face.dimension() : krylov + 2;
  basis_.resize(n, capacity);
  images_.resize(n, capacity);
  matrix_.resize(capacity, capacity);
  if (is_whole) {
    measure_each_variable();
  } else {
    run_conjugate_gradients();
    // A residual that failed the test needs an accurate Newton step.
    add_krylov_space(at.found.residual.cwiseProduct(at.lengths()), krylov);
  }
  if (count_ < capacity) {
    basis_.conservativeResize(n, count_);
    images_.conservativeResize(n, count_);
    matrix_.conservativeResize(count_, count_);
  }
  equilibrate();
  if (!at.found.passes()) accuracy_ = std::max(accuracy_, asymmetry());
}

/// Of the equilibrated products. It shows the errors of differences, which `accuracy_` only
/// guesses.
double ReducedHessian::asymmetry() const {
  if (count_ == 0 || products_.step == 0) return 0;
  const Matrix products = product(basis_.transpose(), images_);
  return max_norm(scales_.asDiagonal() * (products - products.transpose()) * scales_.asDiagonal());
}

void ReducedHessian::measure_each_variable() {
  for (const Index j : face_.variables()) {
    if (count_ < basis_.cols()) add(Vector::Unit(at_.bounds.n(), j));
  }
}

void ReducedHessian::add_krylov_space(Vector start, Index count) {
  for (Vector next = std::move(start); count > 0 && add(next); --count)
    next = images_.col(count_ - 1);
}

void ReducedHessian::run_conjugate_gradients() {
  Vector residual = face_.project(random_direction(at_.bounds.n()));
  Vector direction = residual;
  Vector iterate = Vector::Zero(residual.size());
  double steepest = 0;
  for (Index k = 0; k < products_.steps && residual.norm() > small_residual; ++k) {
    const Vector image = multiply(direction);
    coupling_ = coupling_.cwiseMax(image.cwiseAbs() / max_norm(direction));
    const double curvature = direction.dot(image);
    steepest = std::max(steepest, curvature / direction.squaredNorm());
    if (!(curvature > epsilon * steepest * direction.squaredNorm())) break;
    const double before = residual.squaredNorm();
    iterate += before / curvature * direction;
    residual = face_.project(residual - before / curvature * image);
    direction = residual + residual.squaredNorm() / before * direction;
  }
  add(direction);
  add(iterate);
}

Vector ReducedHessian::multiply(const Vector& u) const {
  Vector image;
  products_.multiply(u.cwiseProduct(at_.lengths()), image);
  image.array() *= at_.lengths().array();
  return image;
}

bool ReducedHessian::add(Vector direction) {
  checkpoint(basis_.rows() * count_);
  const auto known = basis_.leftCols(count_);
  const double length = direction.norm();
  // One pass of Gram–Schmidt leaves the rounding of what it removed.
  for (int pass = 0; pass < 2; ++pass) {
    direction = face_.project(direction);
    direction -= known * (known.transpose() * direction);
    if (const double rest = direction.norm();
        rest > 0.5 * length || rest <= min_new_fraction * length)
      break;
  }
  if (!(direction.norm() > min_new_fraction * length)) return false;
  basis_.col(count_) = direction.normalized();

  images_.col(count_) = multiply(basis_.col(count_));
  coupling_ = coupling_.cwiseMax(images_.col(count_).cwiseAbs());
  const Vector entries = basis_.leftCols(count_ + 1).transpose() * images_.col(count_);
  matrix_.col(count_).head(count_ + 1) = entries;
  matrix_.row(count_).head(count_ + 1) = entries;
  ++count_;
  return true;
}

void ReducedHessian::equilibrate() {
  if (count_ == 0) return;
  // Adding noise/accuracy keeps an entry that is only noise below `accuracy_` after the scaling.
  Vector diagonal = matrix_.diagonal().cwiseAbs();
  if (products_.step > 0)
    diagonal += basis_.cwiseAbs().transpose() * at_.gradient_noise() / (products_.step * accuracy_);
  // Hᵢₖ² ≤ dᵢdₖ keeps the other entries within 1, also where the diagonal is 0, as for xy.
  for (Index k = 0; k < count_; ++k) {
    for (Index i = 0; i < count_; ++i) {
      const double entry = std::abs(matrix_(i, k));
      diagonal[k] = std::max(diagonal[k], entry * entry / std::max({diagonal[i], entry, tiny}));
    }
  }
  const double flat = std::max(epsilon * at_.criteria.objective_scale, tiny);
  scales_ = (diagonal.array() > tiny).select(diagonal, flat).cwiseSqrt().cwiseInverse();
  matrix_ = scales_.asDiagonal() * matrix_ * scales_.asDiagonal();

  const Index m = at_.bounds.m();
  normals_.resize(count_, std::ssize(face_.weakly_active()));
  for (Index k = 0; const auto [index, sign] : face_.weakly_active()) {
    Vector normal = index < m ? Vector(basis_.transpose() * at_.normal(index).normalized())
                              : Vector(basis_.row(index - m));
    if (normal.norm() < min_new_fraction) normal.setZero();
    normals_.col(k++) = sign * normal.cwiseProduct(scales_).stableNormalized();
  }
}

ReducedHessian::NewtonStep ReducedHessian::newton_step() const {
  const Index n = at_.bounds.n();
  if (count_ == 0) return {Vector::Zero(n), Vector::Zero(n)};
  const Vector gradient =
      scales_.cwiseProduct(basis_.transpose() * at_.found.residual.cwiseProduct(at_.lengths()));
  Matrix model = matrix_;
  Vector y;
  // A second pass holds the weakly active constraints that the first step would violate.
  for (int pass = 0; pass < 2; ++pass) {
    // A residual that failed the test needs the exact step, if the curvature is beyond doubt.
    Cholesky factor(count_);
    const bool is_definite = !at_.found.passes() && factor.factor(model, -accuracy_);
    if (!(is_definite && factor.factor(model))) factor = factor_shifted(model, accuracy_);
    y = -gradient;
    factor.apply_inverse(y);
    // One step of iterative refinement undoes the shift where the curvature is well above it.
    Vector refinement = -gradient - model * y;
    factor.apply_inverse(refinement);
    y += refinement;

    if (normals_.cols() == 0) break;
    const Eigen::ArrayXd is_violated = ((normals_.transpose() * y).array() > 0).cast<double>();
    if (is_violated.sum() == 0) break;
    model +=
        normals_ * (is_violated / min_new_fraction).matrix().asDiagonal() * normals_.transpose();
  }
  // Within the basis the change is the symmetric model's. The products differ from it by their
  // errors, which an ill-conditioned step would magnify into a residual.
  const Vector model_change = matrix_ * y;
  Vector change = images_ * y.cwiseProduct(scales_);
  if (!at_.found.passes())
    change += basis_ * (model_change.cwiseQuotient(scales_) - basis_.transpose() * change).eval();
  return {.step = expand(y),
          .gradient_change = std::move(change),
          .decrease = -y.dot(gradient + 0.5 * model_change)};
}

ReducedHessian::Descent ReducedHessian::find_descent(double slight_curvature) const {
  Descent descent;
  const Vector thresholds = (slight_curvature * scales_.cwiseAbs2()).array() + accuracy_;
  if (count_ == 0 || Cholesky(count_).factor(matrix_ - Matrix(thresholds.asDiagonal())))
    return descent;
  const bool is_singular = !Cholesky(count_).factor(matrix_, -accuracy_);
  Vector y;
  if (is_singular && smallest_eigenpair(matrix_, y) < -accuracy_) {
    search_cone(descent);
    if (!descent.is_certain) descent.curved = expand(y);
  }
  // Inverse iteration gives a generic direction among the flattest.
  const Cholesky factor = factor_shifted(matrix_, accuracy_);
  const auto flattest = [&](const Vector& weights) {
    y = random_direction(count_);
    for (int pass = 0; pass < 2; ++pass) {
      y = y.cwiseProduct(weights).stableNormalized();
      factor.apply_inverse(y);
    }
    return y.isZero(0) ? Vector() : expand(y.normalized());
  };
  if (is_singular) descent.flat = flattest(Vector::Ones(count_));
  const Eigen::ArrayXd diagonal = matrix_.diagonal();
  const Mask is_measured = diagonal > accuracy_;
  if (!is_singular || (is_measured && diagonal < thresholds.array()).any())
    descent.slight = flattest(is_measured.select(thresholds, 0.0));
  return descent;
}

/// The weakly active constraints leave a cone, and the least curvature on it belongs to an
/// eigenvector of one of its faces. The search goes depth first, by the most violated constraint.
void ReducedHessian::search_cone(Descent& descent) const {
  std::vector<Matrix> projectors{Matrix::Identity(count_, count_)};
  for (int tried = 0; !projectors.empty(); ++tried) {
    descent.is_incomplete = tried == max_faces;
    if (descent.is_incomplete) return;
    const Matrix projector = std::move(projectors.back());
    projectors.pop_back();
    Vector y;
    if (smallest_eigenpair(product(product(projector, matrix_), projector), y) >= -accuracy_)
      continue;

    Vector rates = normals_.transpose() * y;
    if (rates.sum() > 0) {
      y = -y;
      rates = -rates;
    }
    if ((rates.array() <= min_new_fraction).all()) {
      descent.curved = expand(y);
      descent.is_certain = true;
      return;
    }
    // If y leaves the cone on both sides, the least curvature is on its boundary.
    std::vector<Index> order;
    list_true(rates.array().abs() > min_new_fraction, order);
    std::ranges::sort(order, {}, [&](Index k) { return rates[k]; });
    const auto room = std::size_t(max_faces - tried);
    for (std::size_t k = order.size() - std::min(order.size(), room); k < order.size(); ++k) {
      const Vector normal = (projector * normals_.col(order[k])).normalized();
      projectors.emplace_back(projector - normal * normal.transpose());
    }
  }
}

Vector ReducedHessian::step_across(const Vector& ray, const Vector& gradient) const {
  const Vector along = (basis_.transpose() * ray).cwiseQuotient(scales_).stableNormalized();
  Vector y = -scales_.cwiseProduct(basis_.transpose() * gradient);
  factor_shifted(matrix_ + along * (along / min_new_fraction).transpose(), accuracy_)
      .apply_inverse(y);
  return expand(y);
}

MeasuredCurvature ReducedHessian::measured() const {
  const auto lengths = at_.lengths().asDiagonal();
  if (count_ < face_.dimension())
    return {.inverse = {}, .directions = lengths * basis_, .images = lengths.inverse() * images_};
  if (count_ == 0)
    return {
        .inverse = Matrix::Zero(at_.bounds.n(), at_.bounds.n()), .directions = {}, .images = {}};
  Cholesky factor(count_);
  // Users take this inverse for a covariance, so the least curvature must be well above the errors.
  const double error = std::max(accuracy_, 10 * asymmetry());
  if (!factor.factor(matrix_, -error) || !factor.factor(matrix_)) return {};
  Matrix root = (lengths * basis_ * scales_.asDiagonal()).transpose();
  solve_lower(factor.lower(), root);
  return {.inverse = product(root.transpose(), root), .directions = {}, .images = {}};
}

bool ReducedHessian::curves_up() const {
  Vector y;
  return count_ > 0 && smallest_eigenpair(-matrix_, y) < -accuracy_;
}

}  // namespace talweg::detail
