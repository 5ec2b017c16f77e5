#include "nlp/unconstrained/newton_direction.hpp"

#include <algorithm>

#include "linalg/dense/dense_lu.hpp"

namespace talweg::detail {
namespace {

constexpr double min_shift = 1e-14;
constexpr double first_shift = 1e-3;
constexpr double largest_shift = 1e20;
constexpr double shift_growth = 4;

}  // namespace

NewtonDirection::NewtonDirection(Evaluator& evaluator, bool is_modified)
    : monitor_(evaluator.monitor()),
      hessian_(evaluator),
      is_modified_(is_modified),
      factor_(evaluator.bounds().n()),
      shift_(first_shift) {}

Scaling NewtonDirection::compute(const Point& point, Vector& d) {
  hessian_.move_to(point);
  const Matrix& hessian = hessian_.dense();
  d = -point.gradient();
  if (!is_modified_) {
    DenseLu lu;
    lu.factor(hessian);
    lu.solve(d);
    return Scaling::exact;
  }
  const bool is_definite = factor_.factor(hessian);
  if (!is_definite && !factor_modified(hessian)) return Scaling::none;
  factor_.apply_inverse(d);
  return is_definite ? Scaling::exact : Scaling::estimated;
}

bool NewtonDirection::factor_modified(const Matrix& hessian) {
  monitor_.note("modified");
  const double largest = max_norm(hessian);
  if (largest == 0) return false;
  const auto diagonal = hessian.diagonal().cwiseAbs().cwiseMax(epsilon * largest);
  const auto succeeds = [&](double shift) {
    modified_ = hessian;
    modified_.diagonal() += shift * diagonal;
    return factor_.factor(modified_);
  };
  while (shift_ > min_shift && succeeds(shift_ / shift_growth)) shift_ /= shift_growth;
  while (shift_ < largest_shift && !succeeds(shift_)) shift_ *= shift_growth;
  // Just past the least shift the matrix is nearly singular, and the step too long.
  return succeeds(2 * shift_);
}

}  // namespace talweg::detail
