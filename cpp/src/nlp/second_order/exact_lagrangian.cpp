#include "nlp/second_order/exact_lagrangian.hpp"

#include <cassert>
#include <cmath>

#include "linalg/dense/cholesky.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// W reaches 1 at this distance from a bound, in the scaled variable.
constexpr double bound_layer = 0.1;
// Regularizes the least-squares multipliers where the active gradients are dependent.
constexpr double least_squares_shift = 1e-6;

double scale_or_one(double size) { return std::isnormal(size) ? size : 1; }

}  // namespace

/// The parts of Lₐ at one pair (x, λ), all scaled.
struct ExactLagrangian::Terms {
  Vector g;
  Matrix J;
  Vector lagrangian_gradient;
  Vector w, w_slope;  // the diagonal of W, and its derivatives
  double a, eps_p;
  Vector v, phi;

  /// JWJᵀ + G².
  [[nodiscard]] Matrix M() const {
    Matrix sum = product(Matrix(J * w.asDiagonal()), J.transpose());
    sum.diagonal() += g.cwiseAbs2();
    return sum;
  }
};

ExactLagrangian::ExactLagrangian(Evaluator& evaluator, const Point& start, double penalty)
    : bounds_(evaluator.bounds()),
      hessian_(evaluator),
      sides_(bounds_.sides()),
      x_scale_(start.scale),
      side_factors_(Vector::Zero(std::ssize(sides_))),
      penalty_(penalty) {
  // Where a gradient vanishes, the curvature or the value still tells the scale.
  const double curvature = max_norm(scaled_hessian(start, 1, Vector::Zero(std::ssize(sides_))));
  f_scale_ = scale_or_one(std::max(start.gradient().cwiseProduct(x_scale_).norm(), curvature));
  for (Index k = 0; const Side& side : sides_) {
    const double slope = start.jacobian().row(side.row).transpose().cwiseProduct(x_scale_).norm();
    side_factors_[k++] =
        side.sign / scale_or_one(std::max(slope, std::abs(side.excess(start.c()))));
  }
  alpha_ = 1 + 2 * sides_at(start).cwiseMax(0.0).array().cube().sum();
}

double ExactLagrangian::value(const Point& point, const Vector& lambda) const {
  const Terms t = terms_at(point, lambda);
  if (!(t.a > 0)) return infinity;
  return point.f() / f_scale_ + lambda.dot(t.v) + t.v.squaredNorm() / (2 * t.eps_p) +
         t.phi.squaredNorm();
}

double ExactLagrangian::noise(const Point& point, const Vector& lambda) const {
  return 2 * (point.noise[0] / f_scale_ + row_weights(lambda).cwiseAbs().dot(point.row_noise()));
}

ExactLagrangian::Expansion ExactLagrangian::expand(const Point& point, const Vector& lambda) {
  const Terms t = terms_at(point, lambda);
  const Index n = bounds_.n();
  const Index m = lambda.size();
  const Matrix H = scaled_hessian(point, 1 / f_scale_, lambda);

  // The Jacobian of φ, less the rows' own curvature. That enters the gradient through one product.
  Matrix phi_rate(m, n + m);
  phi_rate << t.J * t.w.asDiagonal() * H +
                  t.J * t.w_slope.cwiseProduct(t.lagrangian_gradient).asDiagonal() +
                  2 * t.g.cwiseProduct(lambda).asDiagonal() * t.J,
      t.M();
  Vector curvature_term;
  hessian_.move_to(point, 0, row_weights(t.phi));
  hessian_.multiply(x_scale_.cwiseProduct(t.w).cwiseProduct(t.lagrangian_gradient), curvature_term);

  // The derivatives of ‖v‖²/(2εp): in g, and through p in λ.
  const double v_square = t.v.squaredNorm();
  const Vector penalty_slopes =
      (t.v + 1.5 * v_square / t.a * t.g.cwiseMax(0.0).cwiseAbs2()) / t.eps_p;
  const double lambda_weight = v_square / (penalty_ * t.a);

  Expansion model{.gradient = 2 * phi_rate.transpose() * t.phi,
                  .Q = 2 * product(phi_rate.transpose(), phi_rate)};
  model.gradient.head(n) += t.lagrangian_gradient + t.J.transpose() * penalty_slopes +
                            2 * x_scale_.cwiseProduct(curvature_term);
  model.gradient.tail(m) += t.v + lambda_weight * lambda;

  const Vector is_active = (t.v.array() == t.g.array()).cast<double>();
  const Matrix active_J = is_active.asDiagonal() * t.J;
  model.Q.topLeftCorner(n, n) += H + scaled_hessian(point, 0, penalty_slopes) +
                                 product(active_J.transpose(), active_J) / t.eps_p;
  model.Q.bottomLeftCorner(m, n) += active_J;
  model.Q.topRightCorner(n, m) += active_J.transpose();
  model.Q.diagonal().tail(m).array() += lambda_weight - t.eps_p * (1 - is_active.array());
  return model;
}

double ExactLagrangian::infeasibility(const Point& point, const Vector& lambda) const {
  return terms_at(point, lambda).v.norm();
}

Vector ExactLagrangian::least_squares_lambda(const Point& point) const {
  const Terms t = terms_at(point, Vector::Zero(std::ssize(sides_)));
  Vector lambda = -t.phi;
  Cholesky M(lambda.size());
  if (!M.factor(t.M(), least_squares_shift)) return Vector::Zero(lambda.size());
  M.apply_inverse(lambda);
  return lambda;
}

Vector ExactLagrangian::lambda_of(const Vector& multipliers) const {
  Vector lambda(std::ssize(sides_));
  for (Index k = 0; k < lambda.size(); ++k)
    lambda[k] = multipliers[sides_[std::size_t(k)].row] / (f_scale_ * side_factors_[k]);
  return lambda.cwiseMax(0.0);
}

ExactLagrangian::Terms ExactLagrangian::terms_at(const Point& point, const Vector& lambda) const {
  assert(lambda.size() == std::ssize(sides_));
  Terms t;
  t.g = sides_at(point);
  t.J.resize(t.g.size(), bounds_.n());
  for (Index k = 0; k < t.g.size(); ++k) {
    const auto row = point.jacobian().row(sides_[std::size_t(k)].row);
    t.J.row(k) = side_factors_[k] * row.cwiseProduct(x_scale_.transpose());
  }
  t.lagrangian_gradient =
      point.gradient().cwiseProduct(x_scale_) / f_scale_ + t.J.transpose() * lambda;

  // Each bound gives a factor 1 − depth², where the depth in its layer goes from 0 to 1.
  const auto depth = [&](const Vector& distance) {
    return Eigen::ArrayXd((1 - distance.array() / (bound_layer * x_scale_.array())).max(0.0));
  };
  const Eigen::ArrayXd low = depth(point.x - bounds_.lb);
  const Eigen::ArrayXd high = depth(bounds_.ub - point.x);
  t.w = (1 - low.square()) * (1 - high.square());
  t.w_slope = 2 / bound_layer * (low * (1 - high.square()) - high * (1 - low.square()));

  t.a = room(t.g);
  t.eps_p = penalty_ * t.a / (1 + lambda.squaredNorm());
  t.v = t.g.cwiseMax(-t.eps_p * lambda);
  t.phi = t.J * t.w.cwiseProduct(t.lagrangian_gradient) + t.g.cwiseAbs2().cwiseProduct(lambda);
  return t;
}

Matrix ExactLagrangian::scaled_hessian(const Point& point, double f_weight, const Vector& weights) {
  hessian_.move_to(point, f_weight, row_weights(weights));
  return x_scale_.asDiagonal() * hessian_.dense() * x_scale_.asDiagonal();
}

Vector ExactLagrangian::sides_at(const Point& point) const {
  Vector g(std::ssize(sides_));
  for (Index k = 0; const Side& side : sides_) g[k++] = side.excess(point.c());
  return g.cwiseProduct(side_factors_.cwiseAbs());
}

Vector ExactLagrangian::row_weights(const Vector& weights) const {
  Vector sums = Vector::Zero(bounds_.m());
  for (Index k = 0; k < weights.size(); ++k)
    sums[sides_[std::size_t(k)].row] += side_factors_[k] * weights[k];
  return sums;
}

}  // namespace talweg::detail
