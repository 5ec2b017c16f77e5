#include "linalg/sparse/pivoted_ldl.hpp"

#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "linalg/sparse/sparse_ldl.hpp"
#include "support.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

SparseMatrix upper_with_diagonal(const Matrix& K) {
  SparseMatrix upper(K.rows(), K.cols());
  for (Index j = 0; j < K.cols(); ++j) {
    upper.startVec(j);
    for (Index i = 0; i <= j; ++i) {
      if (i == j || K(i, j) != 0) upper.insertBack(i, j) = K(i, j);
    }
  }
  upper.finalize();
  return upper;
}

/// [H Jᵀ; J 0], where H is indefinite and J has full rank. A larger `cutoff` makes it sparser.
Matrix random_kkt(Random& random, Index n, Index m, double cutoff) {
  Matrix K = random.matrix(n + m, n + m);
  for (double& entry : K.reshaped()) entry = std::abs(entry) > cutoff ? entry : 0;
  K.diagonal() = random.vector(n + m);
  K.bottomRightCorner(m, m).setZero();
  for (Index i = 0; i < m; ++i) K(i, n + i) = 1;
  return K.selfadjointView<Eigen::Upper>();
}

/// The last row first, which puts the zeros of a KKT matrix where they hurt most.
Ordering backwards(Index size) {
  Ordering order(size);
  std::iota(order.rbegin(), order.rend(), 0);
  return order;
}

Inertia analyse_and_factor(SymmetricFactorization& ldl, const Matrix& K) {
  const SparseMatrix upper = upper_with_diagonal(K);
  ldl.analyse(upper, amd_ordering(upper));
  return ldl.factor(upper);
}

Vector solved(SymmetricFactorization& ldl, Vector b) {
  ldl.solve(b);
  return b;
}

double backward_error(SymmetricFactorization& ldl, const Matrix& K) {
  const Vector b = K * Vector::LinSpaced(K.cols(), 1, 2);
  const Vector x = solved(ldl, b);
  return (K * x - b).norm() / (K.norm() * x.norm());
}

TEST(PivotedLdl, FindsTheInertiaThatTheEigenvaluesHave) {
  Random random(1);
  for (const Index n : {1, 2, 3, 5, 8, 13, 40, 90}) {
    // A reflection hides the eigenvalues.
    const Vector eigenvalues = random.vector(n);
    const Vector u = random.vector(n).normalized();
    const Matrix Q = Matrix::Identity(n, n) - 2 * u * u.transpose();
    const Matrix K = Q * eigenvalues.asDiagonal() * Q;
    PivotedLdl ldl;
    const Inertia inertia = analyse_and_factor(ldl, K);
    EXPECT_EQ(inertia.positive, (eigenvalues.array() > 0).count());
    EXPECT_EQ(inertia.negative, (eigenvalues.array() < 0).count());
  }
}

TEST(PivotedLdl, AgreesWithBunchKaufmanInAnyOrderingAndAtAnyThreshold) {
  Random random(2);
  Index delays = 0;
  for (const Index n : {1, 2, 4, 7, 12, 30, 90}) {
    for (const double cutoff : {0.0, 1.5, 2.2, 2.7}) {
      const Matrix K = random_kkt(random, n, (2 * n + 1) / 3, cutoff);
      const SparseMatrix upper = upper_with_diagonal(K);
      const Inertia expected = BunchKaufman().factor(K);
      for (const Ordering& order : {amd_ordering(upper), backwards(K.cols())}) {
        PivotedLdl ldl;
        ldl.analyse(upper, order);
        do {
          const Inertia inertia = ldl.factor(upper);
          EXPECT_EQ(inertia.positive, expected.positive);
          EXPECT_EQ(inertia.negative, expected.negative);
          EXPECT_LT(backward_error(ldl, K), 1e-11);
          delays += ldl.delays();
        } while (ldl.tighten());
        EXPECT_LT(backward_error(ldl, K), 1e-13);
      }
    }
  }
  EXPECT_GT(delays, 0);
}

TEST(PivotedLdl, IsStableWhereStaticPivotsAreNot) {
  Random random(3);
  Matrix K = random_kkt(random, 40, 40, 1.5);
  K.diagonal().setConstant(1e-15);
  SparseLdl unpivoted(PivotRule{.signs = Vector::Zero(80), .replacement = 1e-8});
  PivotedLdl pivoted;
  analyse_and_factor(unpivoted, K);
  analyse_and_factor(pivoted, K);
  EXPECT_GT(backward_error(unpivoted, K), 1e-8);
  EXPECT_LT(backward_error(pivoted, K), 1e-13);
}

TEST(PivotedLdl, DelaysDoNotPileUpAlongATrajectory) {
  constexpr Index steps = 300;  // of xᵢ₊₁ = xᵢ, with all constraints ordered first
  Matrix K = Matrix::Zero(2 * steps + 1, 2 * steps + 1);
  K(0, 0) = 1;
  for (Index i = 0; i < steps; ++i) {
    K(i, steps + 1 + i) = 1;
    K(i + 1, steps + 1 + i) = -1;
  }
  const SparseMatrix upper = upper_with_diagonal(K);
  PivotedLdl ldl;
  ldl.analyse(upper, backwards(K.cols()));
  const Inertia inertia = ldl.factor(upper);
  EXPECT_EQ(inertia.positive, steps + 1);
  EXPECT_EQ(inertia.negative, steps);
  EXPECT_LT(ldl.delays(), steps);
  EXPECT_LT(ldl.stored_entries(), 12 * K.cols());
}

TEST(PivotedLdl, CountsDependentRowsAsNeitherSign) {
  Random random(4);
  for (const Index n : {6, 20, 60}) {
    const Index m = n / 2;
    Matrix K = random_kkt(random, n, m, 1.5);
    K.topLeftCorner(n, n).setIdentity();
    K.col(n) = 0.3 * K.col(n + 1) - 0.7 * K.col(n + 2);
    K.row(n) = K.col(n).transpose().eval();
    PivotedLdl ldl;
    const Inertia inertia = analyse_and_factor(ldl, K);
    EXPECT_EQ(inertia.positive, n);
    EXPECT_EQ(inertia.negative, m - 1);
    EXPECT_LT(backward_error(ldl, K), 1e-13);
  }
  PivotedLdl ldl;
  EXPECT_EQ(analyse_and_factor(ldl, Matrix::Zero(3, 3)).positive, 0);
  EXPECT_TRUE(solved(ldl, Vector::Ones(3)).isZero());
  EXPECT_EQ(analyse_and_factor(ldl, Matrix(0, 0)).positive, 0);
}

TEST(PivotedLdl, KeepsTheSignsOfTinyAndHugePivots) {
  const Matrix K{{1e-20, 0, 0, 1, 0, 1}, {0, 1e-20, 0, -1, 0, 1}, {0, 0, 1e60, 0, 1, 1},
                 {1, -1, 0, 0, 0, 0},    {0, 0, 1, 0, 0, 0},      {1, 1, 1, 0, 0, -1e60}};
  PivotedLdl ldl;
  const Inertia inertia = analyse_and_factor(ldl, K);
  EXPECT_EQ(inertia.positive, 3);
  EXPECT_EQ(inertia.negative, 3);
}

TEST(PivotedLdl, ForgetsEarlierMatricesThresholdsAndInterruptions) {
  Random random(5);
  const Matrix K = random_kkt(random, 200, 100, 2.0);
  const SparseMatrix upper = upper_with_diagonal(K);
  const Vector b = random.vector(300);
  PivotedLdl ldl;
  analyse_and_factor(ldl, K);
  const Vector expected = solved(ldl, b);

  EXPECT_TRUE(ldl.tighten());
  for (const double bad :
       {std::numeric_limits<double>::quiet_NaN(), std::numeric_limits<double>::infinity()}) {
    SparseMatrix spoiled = upper;
    spoiled.coeffs()[7] = bad;
    EXPECT_EQ(ldl.factor(spoiled).positive, 0);
    EXPECT_TRUE(solved(ldl, b).hasNaN());
  }
  {
    const CheckpointScope scope([] { throw std::runtime_error("interrupted"); });
    EXPECT_THROW(ldl.factor(upper), std::runtime_error);
  }
  ldl.reset_threshold();
  ldl.factor(upper);
  EXPECT_TRUE(solved(ldl, b) == expected);
}

}  // namespace
}  // namespace talweg::detail
