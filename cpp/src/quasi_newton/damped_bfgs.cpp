#include "quasi_newton/damped_bfgs.hpp"

#include <cmath>
#include "core/knob.hpp"

namespace talweg::detail {

DampedBfgs::DampedBfgs(Index n) : factor_(n), root_s_(n), Bs_(n), y_(n) {}

void DampedBfgs::reset(double curvature, const Vector& size) {
  y_ = std::sqrt(curvature) * size.cwiseInverse();
  if (KNOB(isob, 0) != 0) y_.setConstant(y_.minCoeff());
  factor_.set_diagonal(y_);
  is_fresh_ = true;
}

void DampedBfgs::update(const Vector& s, const Vector& y) {
  factor_.multiply_transposed(s, root_s_);
  double sBs = root_s_.squaredNorm();
  double sy = s.dot(y);
  if (!(sBs > 0) || !std::isfinite(sBs + sy)) return;

  double scale = 1;
  if (is_fresh_ && sy > 0) {
    y_ = y;
    factor_.solve(y_);
    const double a = sy / sBs, b = y_.squaredNorm() / sy;
    const int mode = int(KNOB(first, 1));
    scale = mode == 0 ? 1 : mode == 1 ? a : mode == 2 ? b : std::sqrt(a * b);
    scale = std::clamp(scale, KNOB(firstlo, 1e-2), KNOB(firsthi, 1e10));
  } else if (sy > 0 && sy < sBs) {
    scale = std::max(sy / sBs, KNOB(self, 1));
  }
  is_fresh_ = false;
  if (scale != 1) {
    factor_.scale(std::sqrt(scale));
    root_s_ *= std::sqrt(scale);
    sBs *= scale;
  }

  factor_.multiply(root_s_, Bs_);
  y_ = y;
  const double kappa = KNOB(kappa, least_curvature_share);
  if (sy < kappa * sBs) {
    const double theta = (1 - kappa) * sBs / (sBs - sy);
    y_ = theta * y + (1 - theta) * Bs_;
    sy = kappa * sBs;
  }

  // B₊ = L₊L₊ᵀ with L₊ = L + (y/√(sᵀy) − Bs/√(sᵀBs))·(Lᵀs)ᵀ/√(sᵀBs).
  y_ = y_ / std::sqrt(sy) - Bs_ / std::sqrt(sBs);
  root_s_ /= std::sqrt(sBs);
  factor_.add_to_factor(y_, root_s_);
}

bool DampedBfgs::is_degenerate(const Vector& size) const {
  const auto pivots = factor_.lower().diagonal().cwiseAbs().cwiseProduct(size);
  return !all_finite(pivots) || !(pivots.minCoeff() > KNOB(cond, 1e-10) * pivots.maxCoeff());
}

}  // namespace talweg::detail
