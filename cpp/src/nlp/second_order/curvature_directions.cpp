#include "nlp/second_order/curvature_directions.hpp"

#include <cassert>
#include <cmath>

#include "linalg/dense/decompositions.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr double min_curvature = 1e-12;  // ρ
constexpr double target_residual = 1e-10;
constexpr double min_diagonal = 1e-8;

CurvatureDirections conjugate_gradients(const Matrix& Q, const Vector& g) {
  const Index size = g.size();
  CurvatureDirections d{.positive = Vector::Zero(size), .negative = Vector::Zero(size)};
  Matrix residuals(size, size);
  Vector residual = g;
  Vector p = -g;
  for (Index i = 0; i < size && residual.norm() > target_residual * g.norm(); ++i) {
    checkpoint(Q.size());
    const Vector product = Q * p;
    const double curvature = p.dot(product);
    if (!(std::abs(curvature) >= min_curvature * p.squaredNorm())) {
      if (i == 0) d.positive = -g;
      break;
    }
    const double square = residual.squaredNorm();
    (curvature > 0 ? d.positive : d.negative) += square / std::abs(curvature) * p;

    residuals.col(i) = residual.normalized();
    residual += square / curvature * product;
    residual -= residuals.leftCols(i + 1) * (residuals.leftCols(i + 1).transpose() * residual);
    p = residual.squaredNorm() / square * p - residual;
  }
  return d;
}

}  // namespace

CurvatureDirections split_by_curvature(const Matrix& Q, const Vector& g, bool seeks_curvature) {
  assert(Q.rows() == g.size() && Q.cols() == g.size());
  const Vector scales = Q.diagonal().cwiseAbs().cwiseMax(min_diagonal).cwiseSqrt().cwiseInverse();
  const Matrix scaled_Q = scales.asDiagonal() * Q * scales.asDiagonal();
  CurvatureDirections d = conjugate_gradients(scaled_Q, scales.cwiseProduct(g));
  d.positive.array() *= scales.array();
  d.negative.array() *= scales.array();

  Vector steepest;
  if (!seeks_curvature || g.size() == 0 || smallest_eigenpair(scaled_Q, steepest) >= 0) return d;
  steepest = scales.cwiseProduct(steepest).normalized();
  if (g.dot(steepest) > 0) steepest = -steepest;
  d.negative += steepest;
  if (d.negative.dot(Q * d.negative) >= 0) d.negative = steepest;
  return d;
}

}  // namespace talweg::detail
