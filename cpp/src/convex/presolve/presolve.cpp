#include "convex/presolve/presolve.hpp"

#include "convex/model/finite_limits.hpp"
#include "convex/presolve/reducer.hpp"

namespace talweg::detail {

Presolved::Presolved(const SparseMatrix& A, const QpVectors& data)
    : m_(A.rows()), n_(A.cols()), data_(0, 0) {
  WorkingLp lp(A, data);
  Reducer(lp, postsolve_).run();
  lp.extract(kept_rows_, kept_columns_, A_.sparse, data_);
}

Vector Presolved::user_x(const Vector& x) const { return restored_x(x, false); }

Vector Presolved::user_multipliers(const Vector& multipliers) const {
  return restored_multipliers(multipliers, false);
}

Vector Presolved::user_farkas_ray(const Vector& row_weights) const {
  const Vector y = on_finite_limits(row_weights, data_.lower, data_.upper);
  Vector ray(data_.lower.size());
  ray << y, -(A_.sparse.transpose() * y);
  return restored_multipliers(ray, true).head(m_);
}

Vector Presolved::user_descent_ray(const Vector& direction) const {
  return restored_x(direction, true);
}

Vector Presolved::restored_x(const Vector& x, bool is_ray) const {
  Vector full = Vector::Zero(n_);
  full(kept_columns_) = x;
  postsolve_.restore_x(full, is_ray);
  return full;
}

Vector Presolved::restored_multipliers(const Vector& multipliers, bool is_ray) const {
  Vector full = Vector::Zero(m_ + n_);
  full.head(m_)(kept_rows_) = multipliers.head(std::ssize(kept_rows_));
  full.tail(n_)(kept_columns_) = multipliers.tail(std::ssize(kept_columns_));
  postsolve_.restore_multipliers(full.head(m_), full.tail(n_), is_ray);
  return full;
}

}  // namespace talweg::detail
