#include "linalg/dense/cholesky.hpp"
#include "linalg/dense/updated_qr.hpp"
#include "support.hpp"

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

}  // namespace
}  // namespace talweg::detail
