#include "linalg/indefinite.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

namespace talweg::detail {

double least_eigenpair(const Matrix& matrix, Vector& eigenvector) {
  const Eigen::SelfAdjointEigenSolver<Matrix> spectrum(matrix);
  eigenvector = spectrum.eigenvectors().col(0);
  return spectrum.eigenvalues()[0];
}

void solve_indefinite(const Matrix& matrix, Vector& v) {
  v = matrix.partialPivLu().solve(v).eval();
}

}  // namespace talweg::detail
