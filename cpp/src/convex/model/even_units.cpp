#include "convex/model/even_units.hpp"

#include "support/any_matrix.hpp"
#include "support/arrays.hpp"

namespace talweg::detail {
namespace {

// Ratios to the median: of the root of a curvature, and of the norm of a column.
constexpr double odd_root = 1e5;
constexpr double odd_column = 1e3;

Vector find_odd_units(const AnyMatrix& P, const AnyMatrix& A) {
  const Index n = P.rows();
  if (n == 0 || P.cols() != n || (A.rows() > 0 && A.cols() != n)) return {};
  Vector roots = diagonal_of(P);
  const double least = (roots.array() > 0).select(roots, infinity).minCoeff();
  if (!(roots.maxCoeff() > odd_root * odd_root * least) || !all_finite(roots)) return {};

  roots = roots.cwiseAbs().cwiseSqrt();
  roots /= typical_size(roots, 0);
  Vector columns = Vector::Zero(n);
  if (A.rows() > 0) column_norms(A, columns);
  if (!all_finite(columns)) return {};
  const auto is_ordinary = roots.array() < odd_root && roots.array() * odd_root > 1;
  const double usual = typical_size(is_ordinary.select(columns, 0.0), 0);
  if (usual > 0) columns /= usual;
  const auto is_silent = columns.array() * usual == 0;
  const Mask is_odd =
      !is_ordinary && roots.array() > 1e-100 &&
      (is_silent ||
       (roots.array() > 1).select(columns.array() > odd_column, columns.array() * odd_column < 1));
  if (!is_odd.any()) return {};
  return is_odd.select(roots.cwiseInverse().unaryExpr(&power_of_two_below), 1.0);
}

}  // namespace

EvenUnits::EvenUnits(const AnyMatrix& P, const AnyMatrix& A)
    : given_P_(P), given_A_(A), units_(find_odd_units(P, A)) {
  if (units_.size() == 0) return;
  P_ = P;
  A_ = A;
  scale_rows(P_, units_);
  scale_columns(P_, units_);
  if (A.rows() > 0) scale_columns(A_, units_);
}

void EvenUnits::rescale(QpVectors& data) const {
  if (units_.size() == 0) return;
  data.q.array() *= units_.array();
  data.lower.tail(units_.size()).array() /= units_.array();
  data.upper.tail(units_.size()).array() /= units_.array();
}

void EvenUnits::rescale(WarmStart& warm) const {
  if (units_.size() == 0) return;
  warm.x.array() /= units_.array();
  warm.multipliers.tail(units_.size()).array() *= units_.array();
}

void EvenUnits::restore_figures(const QpVectors& data, Result& result) const {
  if (units_.size() == 0) return;
  if (result.status == Status::unbounded) {
    result.certificate.array() *= units_.array();
    result.certificate /= max_norm(result.certificate);
  }
  Vector residual;
  Vector pulls = Vector::Zero(units_.size());
  multiply(given_P_, result.x, residual);
  if (given_A_.rows() > 0) multiply_transposed(given_A_, result.multipliers, pulls);
  result.kkt.stationarity =
      max_norm(residual + data.q.cwiseQuotient(units_) + pulls + result.bound_multipliers);
}

}  // namespace talweg::detail
