#include "nlp/quasi_newton/bfgs.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace talweg::detail {

void Bfgs::reset(double curvature) {
  y_.setConstant(std::sqrt(curvature));
  factor_.set_diagonal(y_);
  is_fresh_ = true;
}

void Bfgs::scale(double factor) {
  if (factor != 1) factor_.scale(std::sqrt(factor));
}

double Bfgs::curvature(const Vector& s) {
  assert(s.size() == root_s_.size());
  factor_.multiply_transposed(s, root_s_);
  return root_s_.squaredNorm();
}

void Bfgs::update(const Vector& s, const Vector& y) {
  assert(y.size() == s.size());
  const double sBs = curvature(s);
  if (!std::isnormal(sBs)) return;
  factor_.multiply(root_s_, Bs_);
  y_ = y;
  apply_update(s.dot(y), sBs);
}

// B₊ = L₊L₊ᵀ with L₊ = L + y·(w/√(sᵀy) − Lᵀs/sᵀy)ᵀ, where w is L⁻¹y at unit length.
void Bfgs::update_dfp(const Vector& s, const Vector& y) {
  const double sy = s.dot(y);
  factor_.multiply_transposed(s, root_s_);
  y_ = y;
  factor_.solve(y_);
  root_s_ = y_.normalized() / std::sqrt(sy) - root_s_ / sy;
  factor_.add_to_factor(y, root_s_);
  is_fresh_ = false;
}

bool Bfgs::scale_and_update(const Vector& s, const Vector& y) {
  const double found = s.dot(y) / s.squaredNorm();
  if (!(found > 0 && std::isnormal(found))) return false;
  if (is_fresh_) reset(found);
  update(s, y);
  return true;
}

void Bfgs::apply_powell_damping(const Vector& s, Vector& y, double fraction) {
  const double sBs = curvature(s);
  factor_.multiply(root_s_, Bs_);
  move_towards_Bs(y, s.dot(y), sBs, fraction);
}

void Bfgs::update_damped(const Vector& s, const Vector& y, bool was_shortened) {
  double sBs = curvature(s);
  double sy = s.dot(y);
  if (!(sBs > 0) || !std::isfinite(sBs + sy)) return;

  // By how much one step may scale B: the first step, and each later one.
  constexpr double min_first_scale = 1e-2;
  constexpr double max_first_scale = 1e10;
  constexpr double later_scale = 2;
  const double scale = is_fresh_ && sy > 0
                           ? std::clamp(sy / sBs, min_first_scale, max_first_scale)
                           : std::clamp(sy / sBs, 1 / later_scale, was_shortened ? later_scale : 1);
  if (scale != 1) {
    factor_.scale(std::sqrt(scale));
    root_s_ *= std::sqrt(scale);
    sBs *= scale;
  }

  factor_.multiply(root_s_, Bs_);
  y_ = y;
  apply_update(move_towards_Bs(y_, sy, sBs, min_curvature_fraction), sBs);
}

/// Returns the new sᵀy.
double Bfgs::move_towards_Bs(Vector& y, double sy, double sBs, double fraction) const {
  if (!(sy < fraction * sBs)) return sy;
  const double theta = (1 - fraction) * sBs / (sBs - sy);
  y = theta * y + (1 - theta) * Bs_;
  return fraction * sBs;
}

// B₊ = L₊L₊ᵀ with L₊ = L + (y/√(sᵀy) − Bs/√(sᵀBs))·(Lᵀs)ᵀ/√(sᵀBs).
void Bfgs::apply_update(double sy, double sBs) {
  y_ = y_ / std::sqrt(sy) - Bs_ / std::sqrt(sBs);
  root_s_ /= std::sqrt(sBs);
  factor_.add_to_factor(y_, root_s_);
  is_fresh_ = false;
}

bool Bfgs::is_degenerate(const Vector& scale) const {
  assert(scale.size() == root_s_.size());
  if (scale.size() == 0) return false;
  // The ratio of the pivots of L at which a step would keep no correct digit.
  constexpr double degenerate_pivot_ratio = 1e-10;
  const auto pivots = factor_.lower().diagonal().cwiseAbs().cwiseProduct(scale);
  return !all_finite(pivots) || !(pivots.minCoeff() > degenerate_pivot_ratio * pivots.maxCoeff());
}

}  // namespace talweg::detail
