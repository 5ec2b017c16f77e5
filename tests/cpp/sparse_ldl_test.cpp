#include "linalg/sparse/sparse_ldl.hpp"

#include "linalg/dense/bunch_kaufman.hpp"
#include "linalg/sparse/patterns.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

using Kernel = SparseLdl::Kernel;

Matrix sparse_random(Random& random, Index rows, Index columns, double threshold) {
  const Matrix full = random.matrix(rows, columns);
  return (full.array() > threshold).select(full - Matrix::Constant(rows, columns, 2.5), 0.0);
}

Vector signs_of(Index positive, Index negative) {
  Vector signs = Vector::Constant(positive + negative, -1);
  signs.head(positive).setOnes();
  return signs;
}

class EachKernel : public testing::TestWithParam<Kernel> {};
INSTANTIATE_TEST_SUITE_P(SparseLdl, EachKernel,
                         testing::Values(Kernel::simplicial, Kernel::supernodal));

TEST_P(EachKernel, SolvesQuasiDefiniteSystemsAndCountsTheirInertia) {
  Random random(1);
  for (const auto& [n, threshold] : {std::pair{1, 0.0}, {20, 1.0}, {150, 2.3}, {250, 1.5}}) {
    const Index m = n / 2;
    const SparseMatrix root = sparse_random(random, n, n, threshold + 0.5).sparseView();
    SparseMatrix K = upper_saddle_matrix(root * SparseMatrix(root.transpose()),
                                         sparse_random(random, n, m, threshold).sparseView());
    const Vector signs = signs_of(n, m);
    SparseLdl ldl(K, signs, GetParam());
    for (int round = 0; round < 2; ++round) {
      for (Index j = 0; j < n + m; ++j) diagonal_entry(K, j) += signs[j];
      const Inertia inertia = ldl.factor(K, 0, 1);
      EXPECT_EQ(inertia.positive, n);
      EXPECT_EQ(inertia.negative, m);
      EXPECT_EQ(inertia.repaired, 0);

      const Vector x = random.vector(n + m);
      Vector b = K.selfadjointView<Eigen::Upper>() * x;
      ldl.solve(b);
      EXPECT_TRUE(is_near(b, x, 1e-10));
    }
  }
}

TEST_P(EachKernel, RefinementMakesUpForRepairedPivots) {
  // Each variable is set by one equation, so whichever comes first has a zero pivot.
  const SparseMatrix K =
      upper_saddle_matrix(SparseMatrix(3, 3), Matrix::Identity(3, 3).sparseView());
  SparseLdl ldl(K, signs_of(3, 3), GetParam());
  EXPECT_EQ(ldl.factor(K, 1e-12, 1e-6).repaired, 3);
  Vector x;
  EXPECT_LT(ldl.solve_refined(K, vector_of({1, 2, 3, 4, 5, 6}), Vector::Constant(6, 1e-14), x), 1);
  EXPECT_TRUE(is_near(x, vector_of({4, 5, 6, 1, 2, 3}), 1e-13));
}

TEST(BunchKaufman, SolvesAndCountsTheInertiaWithAZeroDiagonal) {
  Random random(2);
  const SparseMatrix K = upper_saddle_matrix(SparseMatrix(9, 9), random.matrix(9, 9).sparseView());
  BunchKaufman factors;
  const Inertia inertia = factors.factor(K);
  EXPECT_EQ(inertia.positive, 9);
  EXPECT_EQ(inertia.negative, 9);

  const Vector x = random.vector(18);
  Vector b = K.selfadjointView<Eigen::Upper>() * x;
  factors.solve(b);
  EXPECT_TRUE(is_near(b, x, 1e-11));
}

TEST(SparseLdl, OrdersAnArrowSoThatNothingFills) {
  Matrix arrow = 100 * Matrix::Identity(50, 50);
  arrow.row(0).tail(49).setOnes();
  EXPECT_EQ(SparseLdl(arrow.sparseView(), Vector::Ones(50)).shape().entries, 49);
}

}  // namespace
}  // namespace talweg::detail
