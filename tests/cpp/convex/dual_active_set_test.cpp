#include "convex/active_set/dual_active_set.hpp"

#include "support.hpp"

namespace talweg::detail {
namespace {

/// A QP around a solver that counts its iterations.
struct Case {
  Case(const Matrix& P, const Matrix& rows)
      : A(rows),
        factor(P.rows()),
        data(A.cols(), A.rows()),
        solver(A.cols(), A.rows(), [this] { ++iterations; }) {
    EXPECT_TRUE(factor.factor(P));
    solver.set_matrices(factor, {A.data(), A.rows(), A.cols()});
    data.q.setZero();
    data.lower.setConstant(-infinity);
    data.upper.setConstant(infinity);
  }

  RowMatrix A;
  Cholesky factor;
  QpVectors data;
  DualActiveSet solver;
  int iterations = 0;
};

TEST(DualActiveSet, FindsAPlantedSolutionAndNeedsNoIterationToFindItAgain) {
  Random random(5);
  const Matrix P = random.positive_definite(8);
  Case qp(P, random.matrix(12, 8));
  const Vector x = random.vector(8);
  const Vector values = product(qp.A, x);
  Vector y = Vector::Zero(20);
  qp.data.lower.head(12) = values.array() - 1;
  qp.data.upper.head(12) = values.array() + 1;
  qp.data.upper[2] = values[2], y[2] = 3;
  qp.data.lower[7] = values[7], y[7] = -2;
  qp.data.lower[12 + 1] = x[1], y[12 + 1] = -1;
  qp.data.q = -product(P, x) - product(qp.A.transpose(), y.head(12)) - y.tail(8);

  ASSERT_EQ(qp.solver.solve(qp.data), QpEnd::optimal);
  EXPECT_TRUE(is_near(qp.solver.x(), x, 1e-11));
  EXPECT_TRUE(is_near(qp.solver.multipliers(), y, 1e-10));

  qp.iterations = 0;
  qp.solver.warm_start({}, y);
  ASSERT_EQ(qp.solver.solve(qp.data), QpEnd::optimal);
  EXPECT_EQ(qp.iterations, 0);
}

TEST(DualActiveSet, AnElasticRowGivesWayWhenItsMultiplierReachesThePrice) {
  Case qp(Matrix::Identity(1, 1), Matrix::Ones(1, 1));
  qp.data.lower[0] = 5;
  for (const auto& [price, x] : {std::pair{2.0, 2.0}, {9.0, 5.0}, {1.0, 1.0}}) {
    qp.data.penalty[0] = price;
    ASSERT_EQ(qp.solver.solve(qp.data), QpEnd::optimal);
    EXPECT_NEAR(qp.solver.x()[0], x, 1e-14);
    EXPECT_NEAR(qp.solver.multipliers()[0], -x, 1e-14);
  }
}

TEST(DualActiveSet, TellsADependentEqualityFromAContradictoryOne) {
  const Matrix rows{{1, 1, 0}, {0, 1, 1}, {1, 2, 1}};
  Case qp(Matrix::Identity(3, 3), rows);
  qp.data.lower.head(3) = qp.data.upper.head(3) = vector_of({3, 3, 6});
  ASSERT_EQ(qp.solver.solve(qp.data), QpEnd::optimal);
  EXPECT_TRUE(is_near(qp.solver.x(), vector_of({1, 2, 1}), 1e-13));

  qp.data.lower[2] = qp.data.upper[2] = 7;
  ASSERT_EQ(qp.solver.solve(qp.data), QpEnd::infeasible);
  EXPECT_TRUE(is_near(qp.solver.farkas_ray(), vector_of({1, 1, -1, 0, 0, 0}), 1e-13));
}

}  // namespace
}  // namespace talweg::detail
