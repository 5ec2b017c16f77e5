#include "nlp/quasi_newton/conjugate_pairs.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace talweg::detail {

ConjugatePairs::Agreement ConjugatePairs::conjugate(Vector& s, Vector& y) {
  // Thresholds on |sᵢᵀyⱼ − sⱼᵀyᵢ|/√(sᵢᵀyᵢ·sⱼᵀyⱼ). On CUTEst, one ten times as large or three times
  // as small saves fewer evaluations.
  constexpr double fair_asymmetry = 1e-2;
  constexpr double exact_asymmetry = 1e-6;
  // A pair that keeps less of its sᵀy lies in the span of the others, and the rest is rounding.
  constexpr double min_kept_fraction = 1e-6;

  assert(s.size() == s_.rows() && y.size() == s.size());
  const double given_curvature = s.dot(y);
  if (!(given_curvature > 0 && given_curvature < infinity)) {
    clear();
    return Agreement::none;
  }

  double curvature = given_curvature;
  bool is_exact = true;
  Index used = 0;
  for (; used < count_; ++used) {
    const Index j = (newest_ + memory - used) % memory;
    const double s_yj = s.dot(y_.col(j));
    const double y_sj = y.dot(s_.col(j));
    const double beta = s_yj / curvatures_[j];
    const double left = curvature - beta * y_sj;
    if (!(left > min_kept_fraction * given_curvature)) break;
    const double asymmetry = std::abs(s_yj - y_sj) / (std::sqrt(curvatures_[j]) * std::sqrt(left));
    if (!(asymmetry < fair_asymmetry)) break;

    s -= beta * s_.col(j);
    y -= beta * y_.col(j);
    curvature = left;
    is_exact = is_exact && asymmetry < exact_asymmetry;
  }

  newest_ = (newest_ + 1) % memory;
  count_ = std::min(used + 1, memory);
  s_.col(newest_) = s;
  y_.col(newest_) = y;
  curvatures_[newest_] = curvature;
  if (used == 0) return Agreement::none;
  return is_exact ? Agreement::exact : Agreement::fair;
}

}  // namespace talweg::detail
