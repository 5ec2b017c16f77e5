#pragma once

#include <functional>

#include "tomography/spline.hpp"

namespace talweg::detail {

/// The residuals of an inversion: T(a) − times, and then the Tikhonov term √regularization·La, with
/// the `curvature_rows` L. Half their squared norm is the cost, (7.6) in Bonnans, Gilbert,
/// Lemaréchal and Sagastizábal, Numerical Optimization (2006).
class Misfit {
 public:
  /// It keeps the references, so temporaries are refused.
  Misfit(std::reference_wrapper<const tomography::Survey> survey,
         std::reference_wrapper<const Vector> times,
         std::reference_wrapper<const tomography::Reflector> start, double regularization,
         Index threads);

  /// NaN if the reflector cannot be traced, which makes a solver shorten its step.
  void residuals(const Vector& a, Vector& r);
  double cost(const Vector& a, Eigen::Ref<Vector> gradient);
  /// At a reflector whose residuals are finite.
  const RowSparseMatrix& jacobian(const Vector& a);

 private:
  bool trace(const Vector& a);

  const tomography::Survey& survey_;
  const Vector& times_;
  const tomography::Reflector& start_;
  Index threads_;
  tomography::TravelTimes traced_;  // with the curvature's rows below those of the rays
  Vector traced_at_, r_;
};

}  // namespace talweg::detail
