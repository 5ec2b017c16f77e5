#include "linalg/cholesky.hpp"

#include <Eigen/Cholesky>

#include "linalg/rotation.hpp"

namespace talweg::detail {

bool Cholesky::factor(const Eigen::Ref<const Matrix>& matrix, double shift) {
  lower_.resize(matrix.rows(), matrix.cols());
  lower_.triangularView<Eigen::Lower>() = 0.5 * (matrix + matrix.transpose());
  lower_.triangularView<Eigen::StrictlyUpper>().setZero();
  lower_.diagonal().array() += shift;
  const Eigen::LLT<Eigen::Ref<Matrix>> in_place(lower_);
  return in_place.info() == Eigen::Success && all_finite(lower_.diagonal());
}

void Cholesky::set_diagonal(const Vector& roots) {
  lower_.setZero();
  lower_.diagonal() = roots;
}

// Rotating columns leaves LLᵀ alone. A first sweep gathers v into its first entry, so that the
// change touches one column; a second clears the superdiagonal that the first one filled.
void Cholesky::add_to_factor(const Vector& u, Vector& v) {
  const Index n = v.size();
  for (Index j = n - 2; j >= 0; --j) {
    if (v[j + 1] == 0) continue;
    Rotation::annihilate(v[j], v[j + 1]).apply(&lower_(j, j), &lower_(j, j + 1), n - j);
  }
  lower_.col(0) += v[0] * u;
  for (Index j = 0; j + 1 < n; ++j) {
    Rotation::annihilate(lower_(j, j), lower_(j, j + 1))
        .apply(&lower_(j + 1, j), &lower_(j + 1, j + 1), n - j - 1);
  }
}

void Cholesky::multiply(const Vector& v, Vector& product) const { product.noalias() = lower_ * v; }

void Cholesky::multiply_transposed(const Vector& v, Vector& product) const {
  product.noalias() = lower_.transpose() * v;
}

Matrix Cholesky::matrix() const { return lower_ * lower_.transpose(); }

Matrix Cholesky::inverse() const {
  Matrix result = Matrix::Identity(lower_.rows(), lower_.cols());
  lower_.triangularView<Eigen::Lower>().solveInPlace(result);
  return result.transpose() * result;
}

}  // namespace talweg::detail
