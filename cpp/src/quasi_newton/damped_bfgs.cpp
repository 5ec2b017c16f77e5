#include "quasi_newton/damped_bfgs.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

// By how much one step may scale B: the first step, and each later one.
constexpr double least_first_scale = 1e-2;
constexpr double largest_first_scale = 1e10;
constexpr double later_scale = 2;
// The ratio of the pivots of L at which a step would keep no correct digit.
constexpr double degenerate_pivot_ratio = 1e-10;

}  // namespace

DampedBfgs::DampedBfgs(Index n) : factor_(n), root_s_(n), Bs_(n), y_(n) { reset(1); }

void DampedBfgs::reset(double curvature) {
  y_.setConstant(std::sqrt(curvature));
  factor_.set_diagonal(y_);
  is_fresh_ = true;
}

void DampedBfgs::update(const Vector& s, const Vector& y, bool was_shortened) {
  factor_.multiply_transposed(s, root_s_);
  double sBs = root_s_.squaredNorm();
  double sy = s.dot(y);
  if (!(sBs > 0) || !std::isfinite(sBs + sy)) return;

  const double scale = is_fresh_ && sy > 0
                           ? std::clamp(sy / sBs, least_first_scale, largest_first_scale)
                           : std::clamp(sy / sBs, 1 / later_scale, was_shortened ? later_scale : 1);
  is_fresh_ = false;
  if (scale != 1) {
    factor_.scale(std::sqrt(scale));
    root_s_ *= std::sqrt(scale);
    sBs *= scale;
  }

  factor_.multiply(root_s_, Bs_);
  y_ = y;
  if (sy < least_curvature_share * sBs) {
    const double theta = (1 - least_curvature_share) * sBs / (sBs - sy);
    y_ = theta * y + (1 - theta) * Bs_;
    sy = least_curvature_share * sBs;
  }

  // B₊ = L₊L₊ᵀ with L₊ = L + (y/√(sᵀy) − Bs/√(sᵀBs))·(Lᵀs)ᵀ/√(sᵀBs).
  y_ = y_ / std::sqrt(sy) - Bs_ / std::sqrt(sBs);
  root_s_ /= std::sqrt(sBs);
  factor_.add_to_factor(y_, root_s_);
}

bool DampedBfgs::is_degenerate(const Vector& size) const {
  const auto pivots = factor_.lower().diagonal().cwiseAbs().cwiseProduct(size);
  return !all_finite(pivots) || !(pivots.minCoeff() > degenerate_pivot_ratio * pivots.maxCoeff());
}

}  // namespace talweg::detail
