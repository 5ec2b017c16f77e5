#include "nlp/sqp/equality/kkt_solvers.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

constexpr Index columns = 7;
constexpr Index rows = 3;

class Bases : public testing::TestWithParam<TangentBasis::Kind> {};

TEST_P(Bases, SplitTheSpace) {
  const Matrix A = Random(1).matrix(rows, columns);
  TangentBasis basis(GetParam());
  ASSERT_TRUE(basis.factor(A));
  EXPECT_TRUE(is_near(product(A, basis.tangents()), Matrix::Zero(rows, columns - rows), 1e-13));
  EXPECT_TRUE(is_near(product(A, basis.right_inverse()), Matrix::Identity(rows, rows), 1e-13));
  const Matrix sum =
      product(basis.right_inverse(), A) + product(basis.tangents(), basis.coordinates());
  EXPECT_TRUE(is_near(sum, Matrix::Identity(columns, columns), 1e-13));
}

TEST_P(Bases, VaryContinuouslyAroundACircleUnlessTheyOwnUpToAJump) {
  TangentBasis basis(GetParam());
  ASSERT_TRUE(basis.factor(vector_of({1, 0}).transpose()));
  for (int k = 1; k < 700; ++k) {
    const Matrix before = basis.tangents().normalized();
    const Index jumps = basis.jumps();
    ASSERT_TRUE(basis.factor(vector_of({std::cos(0.01 * k), std::sin(0.01 * k)}).transpose()));
    if (basis.jumps() != jumps) continue;
    EXPECT_TRUE(is_near(basis.tangents().normalized(), before, 0.011)) << k;
  }
  EXPECT_LE(basis.jumps(), GetParam() == TangentBasis::Kind::orthogonal ? 0 : 4);
}

TEST_P(Bases, RefuseDependentRows) {
  Matrix A = Random(2).matrix(rows, columns);
  A.row(2) = 1e6 * (A.row(0) - A.row(1));
  EXPECT_FALSE(TangentBasis(GetParam()).factor(A));
}

INSTANTIATE_TEST_SUITE_P(Tangent, Bases,
                         testing::Values(TangentBasis::Kind::orthogonal,
                                         TangentBasis::Kind::partition));

class Kkt : public testing::Test {
 protected:
  void SetUp() override { ASSERT_TRUE(basis.factor(A)); }

  KktSolution solve(KktSolver&& solver, const Matrix& hessian) const {
    solver.factor(hessian, basis);
    return solver.solve(gradient, c).value();
  }

  Random random{3};
  Matrix A = random.matrix(rows, columns);
  Matrix L = random.positive_definite(columns);
  Vector gradient = random.vector(columns);
  Vector c = random.vector(rows);
  TangentBasis basis;
};

TEST_F(Kkt, EverySolverSolvesTheSystem) {
  for (const KktSolution& found :
       {solve(DirectSolver(), L), solve(RangeSpaceSolver(), L), solve(NullSpaceSolver(), L),
        solve(UzawaSolver(), L), solve(AugmentedUzawaSolver(), L)}) {
    const Matrix pull = product(L, found.d) + product(A.transpose(), found.multipliers);
    EXPECT_TRUE(is_near(pull, -gradient, 1e-8));
    EXPECT_TRUE(is_near(product(A, found.d), -c, 1e-9));
  }
}

TEST_F(Kkt, TheWholeInertiaIsTheReducedOneWithAPairForEachRow) {
  const Matrix indefinite = L - 6 * Matrix::Identity(columns, columns);
  DirectSolver whole;
  NullSpaceSolver reduced;
  whole.factor(indefinite, basis);
  reduced.factor(indefinite, basis);
  ASSERT_GT(reduced.reduced_inertia().negative, 0);
  EXPECT_EQ(whole.inertia().positive, reduced.reduced_inertia().positive + rows);
  EXPECT_EQ(whole.inertia().negative, reduced.reduced_inertia().negative + rows);
}

TEST_F(Kkt, CurvatureAcrossTheConstraintsLeavesTheStepAlone) {
  const Matrix augmented = L - 5 * product(A.transpose(), A);
  EXPECT_TRUE(is_near(solve(DirectSolver(), augmented).d, solve(DirectSolver(), L).d, 1e-10));
}

TEST_F(Kkt, OnlyTheRangeSpaceSolverNeedsAnInvertibleHessian) {
  L.row(0).setZero();
  L.col(0).setZero();
  RangeSpaceSolver solver;
  solver.factor(L, basis);
  EXPECT_FALSE(solver.solve(gradient, c));
  EXPECT_TRUE(is_near(solve(NullSpaceSolver(), L).d, solve(DirectSolver(), L).d, 1e-10));
}

TEST_F(Kkt, UzawaEndsWithinOneStepForEachRow) {
  EXPECT_LE(solve(UzawaSolver(), L).iterations, rows);
}

TEST_F(Kkt, AStrongerAugmentationTakesFewerSteps) {
  EXPECT_LT(solve(AugmentedUzawaSolver(1e4), L).iterations,
            solve(AugmentedUzawaSolver(10), L).iterations);
}

}  // namespace
}  // namespace talweg::detail
