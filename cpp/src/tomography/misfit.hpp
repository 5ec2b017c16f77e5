#pragma once

#include <cassert>

#include "support/arrays.hpp"
#include "tomography/tracer.hpp"

namespace talweg::detail {

/// The residuals of an inversion: T(a) − times, and then the Tikhonov term √regularization·La, with
/// the `curvature_rows` L. Half their squared norm is the cost, (7.6) in Bonnans, Gilbert,
/// Lemaréchal and Sagastizábal, Numerical Optimization (2006).
class Misfit {
 public:
  /// The first three must outlive it.
  Misfit(const tomography::Survey& survey, const Vector& times, const tomography::Reflector& start,
         double regularization, Index threads)
      : survey_(survey), times_(times), start_(start), threads_(threads) {
    assert(times_.size() == survey_.sources.size());
    const RowSparseMatrix L = std::sqrt(regularization) * curvature_rows(Grid(start_));
    const Index rays = times_.size();
    traced_.times.resize(rays);
    four_per_row(rays + L.rows(), L.cols()).swap(traced_.jacobian);
    std::copy_n(L.innerIndexPtr(), L.nonZeros(), traced_.jacobian.innerIndexPtr() + 4 * rays);
    std::copy_n(L.valuePtr(), L.nonZeros(), traced_.jacobian.valuePtr() + 4 * rays);
  }

  /// NaN if the reflector cannot be traced, which makes a solver shorten its step.
  void residuals(const Vector& a, Vector& r) {
    const Index rows = traced_.jacobian.rows();
    r.setConstant(rows, not_a_number);
    if (trace(a))
      r << traced_.times - times_, traced_.jacobian.bottomRows(rows - times_.size()) * a;
  }

  double cost(const Vector& a, Eigen::Ref<Vector> gradient) {
    residuals(a, r_);
    if (!all_finite(r_)) return not_a_number;
    gradient = traced_.jacobian.transpose() * r_;
    return 0.5 * r_.squaredNorm();
  }

  /// At a reflector whose residuals are finite.
  const RowSparseMatrix& jacobian(const Vector& a) {
    trace(a);
    return traced_.jacobian;
  }

  /// The cost that the rounding errors of the residuals alone may give, at such a reflector.
  double rounding_cost(const Vector& a) {
    Vector terms = jacobian(a).cwiseAbs() * a.cwiseAbs();
    terms.head(times_.size()) += times_;
    return 0.5 * (4 * epsilon * terms).squaredNorm();
  }

 private:
  bool trace(const Vector& a) {
    assert(a.size() == start_.coefficients().size());
    if (a.size() == traced_at_.size() && a == traced_at_) return true;
    if (!all_finite(a) || max_norm(a) > 1e50) return false;
    const Tracer tracer(tomography::Reflector(a, start_.left(), start_.right()));
    if (tracer.find_surfacing(survey_)) return false;
    tracer.trace(survey_, threads_, traced_);
    traced_at_ = a;
    return true;
  }

  const tomography::Survey& survey_;
  const Vector& times_;
  const tomography::Reflector& start_;
  Index threads_;
  tomography::TravelTimes traced_;  // with the curvature's rows below those of the rays
  Vector traced_at_, r_;
};

}  // namespace talweg::detail
