#include "linalg/sparse/sparse_ldl.hpp"

#include <algorithm>
#include <numeric>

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

/// The upper triangle of a matrix whose first row and column are full.
SparseMatrix arrow_matrix(Index n) {
  Matrix arrow = 100 * Matrix::Identity(n, n);
  arrow.row(0).tail(n - 1).setOnes();
  return arrow.sparseView();
}

TEST(SparseLdl, OrdersAnArrowSoThatNothingFills) {
  EXPECT_EQ(SparseLdl(arrow_matrix(50), Vector::Ones(50)).analysis().entries, 49);
}

TEST_P(EachKernel, FollowsTheOrderingThatItIsGiven) {
  const int n = 50;
  SparseMatrix K = arrow_matrix(n);
  diagonal_entry(K, 0) = -100;
  Vector signs = Vector::Ones(n);
  signs[0] = -1;
  const Vector x = Random(3).vector(n);
  SparseLdl ldl(PivotRule{.signs = signs}, GetParam());
  SymmetricFactorization& factors = ldl;

  Ordering ordering(n);
  std::iota(ordering.begin(), ordering.end(), 0);
  // L is full with the full column first, and has no fill with it last.
  for (const int entries : {n * (n - 1) / 2, n - 1}) {
    factors.analyse(K, ordering);
    EXPECT_EQ(ldl.analysis().order, ordering);
    EXPECT_EQ(ldl.analysis().entries, entries);
    const Inertia inertia = factors.factor(K);
    EXPECT_EQ(inertia.negative, 1);
    EXPECT_EQ(inertia.repaired, 0);
    Vector b = K.selfadjointView<Eigen::Upper>() * x;
    factors.solve(b);
    EXPECT_TRUE(is_near(b, x, 1e-13));
    std::ranges::reverse(ordering);
  }
}

TEST(AssignColumns, WritesInPlaceUnlessThePatternChanges) {
  SparseMatrix A;
  const auto assign = [&](const Matrix& M) {
    const bool is_in_place = assign_columns(A, M.rows(), M.cols(), [&](Index j, const auto& put) {
      for (Index i = 0; i < M.rows(); ++i) {
        if (M(i, j) != 0) put(i, M(i, j));
      }
    });
    EXPECT_TRUE(is_near(A, M, 0));
    return is_in_place;
  };
  EXPECT_FALSE(assign(Matrix{{1, 0}, {2, 3}}));
  const double* values = A.valuePtr();
  EXPECT_TRUE(assign(Matrix{{4, 0}, {5, 6}}));
  EXPECT_EQ(A.valuePtr(), values);
  EXPECT_FALSE(assign(Matrix{{4, 6}, {5, 0}}));  // an entry moves
  EXPECT_FALSE(assign(Matrix{{4, 6}, {0, 0}}));  // leaves
  EXPECT_FALSE(assign(Matrix{{4, 6}, {0, 7}}));  // enters
  EXPECT_FALSE(assign(Matrix{{4, 6}, {0, 7}, {0, 0}}));
}

}  // namespace
}  // namespace talweg::detail
