#include "nlp/least_squares/loss.hpp"

#include <cmath>

#include "support/any_matrix.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

// An outlier adds no curvature, or a negative one. It keeps this share of ρ′, so that the model
// stays convex and still knows the residual.
constexpr double min_curvature_share = 0.1;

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

Cost::Cost(const Loss& loss) : loss_(loss) {
  if (!(loss.scale > 0 && loss.scale < infinity)) {
    reject("f_scale must be positive and finite, got ", loss.scale);
  }
}

double Cost::of(const Vector& r) {
  if (!is_robust()) return 0.5 * r.squaredNorm();
  if (!all_finite(r)) return not_a_number;
  tabulate(r);
  return 0.5 * loss_.scale * loss_.scale * rho_.row(0).sum();
}

void Cost::weigh(Linearization& local) {
  if (!is_robust()) return;
  tabulate(local.r);
  const auto slope = rho_.row(1).transpose().array();
  if ((slope < 0).any())
    reject("loss must not fall as a residual grows, but its derivative is negative");
  const auto curvature = slope + 2 * z_.array() * rho_.row(2).transpose().array();
  weights_ = curvature.max(min_curvature_share * slope).sqrt();
  local.r.array() *= (weights_.array() > 0).select(slope / weights_.array(), 0.0);
  local.noise.array() *= weights_.array();
  local.errors *= std::sqrt(weights_.squaredNorm() / double(weights_.size()));
  scale_rows(local.J, weights_);
  column_norms(local.J, local.norms);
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
