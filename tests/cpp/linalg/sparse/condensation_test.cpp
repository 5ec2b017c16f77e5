#include "linalg/sparse/condensation.hpp"

#include <Eigen/LU>

#include "linalg/sparse/patterns.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

TEST(Condensation, GivesTheNormalEquationsAndKeepsADenseColumnOutOfThem) {
  Random random(3);
  const Index m = 30;
  const Index n = 200;
  Matrix A = Matrix::Zero(m, n);
  for (Index j = 0; j < n; ++j) A(std::vector{j % m, (j + 1) % m}, j) = random.vector(2);
  A.col(0) = random.vector(m);
  SparseMatrix K = upper_saddle_matrix(SparseMatrix(n, n), A.transpose().sparseView());
  const Mask is_leaf = minimum_degree_leaves(K);
  EXPECT_FALSE(is_leaf[0]);
  EXPECT_TRUE(is_leaf.segment(1, n - 1).all());

  Condensation condensation(K, is_leaf);
  EXPECT_EQ(condensation.complement().nonZeros(), 3 * m + 1);  // a ring, and a spoke to each row
  for (int round = 0; round < 2; ++round) {
    for (Index j = 0; j < n + m; ++j) diagonal_entry(K, j) += j < n ? 1 + double(j % 3) : -1;
    condensation.eliminate(K);
    const Matrix S = Matrix(condensation.complement()).selfadjointView<Eigen::Upper>();
    const Vector x = random.vector(n + m);
    Vector v = K.selfadjointView<Eigen::Upper>() * x;
    condensation.solve(v, [&](Vector& w) { w = S.lu().solve(w).eval(); });
    EXPECT_LT(max_norm(v - x), 1e-10);
  }
}

}  // namespace
}  // namespace talweg::detail
