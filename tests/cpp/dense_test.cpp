/// The dense factorizations that can be interrupted.
#include <numbers>

#include "linalg/dense/cholesky.hpp"
#include "linalg/dense/cholesky_qr.hpp"
#include "linalg/dense/dense_lu.hpp"
#include "linalg/dense/eigenpair.hpp"
#include "linalg/dense/pivoted_qr.hpp"
#include "support.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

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

TEST(LeastEigenpair, IsThatOfTheSecondDifference) {
  for (const Index n : {1, 2, 9}) {
    Matrix M = -Matrix::Identity(n, n);
    for (Index i = 1; i < n; ++i) M(i, i - 1) = M(i - 1, i) = 1;
    Vector v;
    const double least = smallest_eigenpair(M, v);
    EXPECT_NEAR(least, -1 - 2 * std::cos(std::numbers::pi / double(n + 1)), 1e-14);
    EXPECT_TRUE(is_near(product(M, v), least * v, 1e-14));
    EXPECT_NEAR(v.norm(), 1, 1e-14);
  }
}

TEST(LeastEigenpair, SeesASlightOneBesideHugeOnes) {
  Vector v;
  EXPECT_NEAR(smallest_eigenpair(Matrix(vector_of({1e12, -1e-9, 1}).asDiagonal()), v), -1e-9,
              1e-20);
  EXPECT_NEAR(std::abs(v[1]), 1, 1e-14);
  EXPECT_EQ(smallest_eigenpair(Matrix::Zero(3, 3), v), 0);
  EXPECT_NEAR(v.norm(), 1, 1e-14);
}

TEST(Watch, EndsEachLongFactorizationAndIsShadowedByAnInnerOne) {
  struct Stopped {};
  const Matrix M = Matrix::Identity(250, 250) + Matrix::Ones(250, 250);
  Vector v;
  const Watch watch([] { throw Stopped(); });
  EXPECT_THROW((void)Cholesky(250).factor(M), Stopped);
  EXPECT_THROW(DenseLu().factor(M), Stopped);
  EXPECT_THROW(PivotedQr().factor(M, 0), Stopped);
  EXPECT_THROW(smallest_eigenpair(M, v), Stopped);

  const Watch inner([] {});
  EXPECT_TRUE(Cholesky(250).factor(M));
}

}  // namespace
}  // namespace talweg::detail
