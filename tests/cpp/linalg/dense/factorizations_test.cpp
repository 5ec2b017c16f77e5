#include <numbers>

#include "linalg/dense/bunch_kaufman.hpp"
#include "linalg/dense/cholesky.hpp"
#include "linalg/dense/decompositions.hpp"
#include "linalg/dense/updated_qr.hpp"
#include "linalg/sparse/patterns.hpp"
#include "support.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

Matrix square(const Matrix& root) { return product(root, root.transpose()); }

Matrix basis_of(const UpdatedQr& qr, Index rows) {
  Matrix basis(rows, qr.size());
  for (Index k = 0; k < qr.size(); ++k) {
    Vector column = Vector::Zero(rows);
    qr.add_product(Vector::Unit(rows, k), column);
    basis.col(k) = column;
  }
  return basis;
}

TEST(Cholesky, RefusesAnIndefiniteMatrixUntilItIsShifted) {
  const Matrix matrix = vector_of({2, -1}).asDiagonal();
  Cholesky factor(2);
  EXPECT_FALSE(factor.factor(matrix));
  EXPECT_TRUE(factor.factor(matrix, 1.5));
}

TEST(Cholesky, RankOneChangeOfTheFactorStaysTriangular) {
  Random random(1);
  Cholesky factor(7);
  ASSERT_TRUE(factor.factor(random.positive_definite(7)));
  const Vector u = random.vector(7);
  Vector v = random.vector(7);
  const Matrix wanted = square(factor.lower() + product(u, v.transpose()));

  factor.add_to_factor(u, v);
  EXPECT_TRUE(is_near(square(factor.lower()), wanted, 1e-12));
  EXPECT_TRUE(factor.lower().isLowerTriangular(0));
}

TEST(UpdatedQr, ProposalStaysValidWhenAColumnLeaves) {
  Random random(2);
  const Matrix columns = random.matrix(6, 5);
  UpdatedQr qr(6);
  for (Index j = 0; j < 4; ++j) {
    qr.propose(columns.col(j));
    qr.accept();
  }
  qr.propose(columns.col(4));
  qr.remove(1);

  Vector weights(6);
  qr.combination(weights);
  const Matrix kept = columns(Eigen::indexing::all, {0, 2, 3});
  EXPECT_TRUE(is_near(product(kept, weights.head(3)) + qr.remainder(), columns.col(4), 1e-13));
  EXPECT_TRUE(is_near(product(kept.transpose(), qr.remainder()), Vector::Zero(3), 1e-13));
}

// Each second difference keeps 0.41 of its length, which is where one Gram–Schmidt pass fails.
TEST(UpdatedQr, StaysOrthogonalOverALongChainOfOverlappingColumns) {
  const Index rows = 60;
  UpdatedQr qr(rows);
  for (Index j = 0; j + 2 < rows; ++j) {
    Vector column = Vector::Zero(rows);
    column.segment(j, 3) = vector_of({1, -2, 1});
    qr.propose(column);
    qr.accept();
  }
  const Matrix basis = basis_of(qr, rows);
  EXPECT_TRUE(is_near(square(basis.transpose()), Matrix::Identity(rows - 2, rows - 2), 1e-13));
}

TEST(BunchKaufman, SolvesAndCountsTheInertiaWithAZeroDiagonal) {
  Random random(2);
  const SparseMatrix K = upper_saddle_matrix(SparseMatrix(9, 9), random.matrix(9, 9).sparseView());
  BunchKaufman factors;
  const Inertia inertia = factors.factor(K.transpose());
  EXPECT_EQ(inertia.positive, 9);
  EXPECT_EQ(inertia.negative, 9);

  const Vector x = random.vector(18);
  Vector b = K.selfadjointView<Eigen::Upper>() * x;
  factors.solve(b);
  EXPECT_TRUE(is_near(b, x, 1e-11));
}

TEST(DenseLu, SolvesAcrossPanelsAndReportsASingularMatrix) {
  Random random(1);
  Matrix M = random.matrix(70, 70);
  M(0, 0) = 0;
  const Vector x = random.vector(70);
  Vector v = product(M, x);
  DenseLu lu;
  ASSERT_TRUE(lu.factor(M));
  lu.solve(v);
  EXPECT_TRUE(is_near(v, x, 1e-10));
  M.col(40).setZero();
  EXPECT_FALSE(lu.factor(M));
}

TEST(PivotedQr, FindsTheRankAndALeastSquaresSolution) {
  Random random(2);
  const Matrix M = product(random.matrix(9, 4), random.matrix(4, 6));
  const Vector b = random.vector(9);
  PivotedQr qr;
  qr.factor(M, 1e-12);
  EXPECT_EQ(qr.rank(), 4);
  const Vector residual = product(M, qr.solve(b)) - b;
  EXPECT_TRUE(is_near(product(M.transpose(), residual), Vector::Zero(6), 1e-12));
}

TEST(CholeskyQr, FactorsUpToTheFirstDependentRow) {
  Random random(3);
  Cholesky cholesky(19);
  ASSERT_TRUE(cholesky.factor(random.positive_definite(19)));
  Matrix A = random.matrix(13, 19);
  A.row(10) = A.row(2) - A.row(7);
  CholeskyQr qr;
  qr.rows(13, 19) = A;
  ASSERT_EQ(qr.factor(cholesky.lower()), 10);

  const Matrix Q = qr.q();
  const Matrix R = qr.r().triangularView<Eigen::Upper>();
  EXPECT_TRUE(is_near(product(Q.transpose(), Q), Matrix::Identity(10, 10), 1e-11));
  EXPECT_TRUE(is_near(product(cholesky.lower(), product(Q, R)), A.topRows(10).transpose(), 1e-12));
}

TEST(SmallestEigenpair, IsThatOfTheSecondDifference) {
  for (const Index n : {1, 2, 9}) {
    Matrix M = -Matrix::Identity(n, n);
    for (Index i = 1; i < n; ++i) M(i, i - 1) = M(i - 1, i) = 1;
    Vector v;
    const double smallest = smallest_eigenpair(M, v);
    EXPECT_NEAR(smallest, -1 - 2 * std::cos(std::numbers::pi / double(n + 1)), 1e-14);
    EXPECT_TRUE(is_near(product(M, v), smallest * v, 1e-14));
    EXPECT_NEAR(v.norm(), 1, 1e-14);
  }
}

TEST(SmallestEigenpair, SeesASlightOneBesideHugeOnes) {
  Vector v;
  EXPECT_NEAR(smallest_eigenpair(Matrix(vector_of({1e12, -1e-9, 1}).asDiagonal()), v), -1e-9,
              1e-20);
  EXPECT_NEAR(std::abs(v[1]), 1, 1e-14);
  EXPECT_EQ(smallest_eigenpair(Matrix::Zero(3, 3), v), 0);
  EXPECT_NEAR(v.norm(), 1, 1e-14);
}

TEST(CheckpointScope, EndsEachLongFactorizationAndIsShadowedByAnInnerOne) {
  struct Stopped {};
  const Matrix M = Matrix::Identity(250, 250) + Matrix::Ones(250, 250);
  Vector v;
  const CheckpointScope watch([] { throw Stopped(); });
  EXPECT_THROW((void)Cholesky(250).factor(M), Stopped);
  EXPECT_THROW(DenseLu().factor(M), Stopped);
  EXPECT_THROW(PivotedQr().factor(M, 0), Stopped);
  EXPECT_THROW(smallest_eigenpair(M, v), Stopped);

  const CheckpointScope inner([] {});
  EXPECT_TRUE(Cholesky(250).factor(M));
}

}  // namespace
}  // namespace talweg::detail
