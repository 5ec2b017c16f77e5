

#include "nlp/sqp/equality/kkt_solvers.hpp"
#include "nlp/sqp/equality/piecewise_line_search.hpp"
#include "nlp/sqp/equality/truncated_sqp.hpp"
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
    const Matrix terms = product(L, found.d) + product(A.transpose(), found.multipliers);
    EXPECT_TRUE(is_near(terms, -gradient, 1e-8));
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

/// tr M/(det M)^(1/n).
double condition(const Bfgs& M) {
  const auto& L = M.factor().lower();
  return L.squaredNorm() / std::pow(std::abs(L.diagonal().prod()), 2.0 / double(L.rows()));
}

TEST(CurvaturePairs, TheAugmentationGivesTheBestConditionedUpdate) {
  Random random(1);
  Bfgs M(4);
  const Matrix hessian = random.positive_definite(4);
  for (const Matrix steps = random.matrix(4, 3); const Vector s : steps.colwise())
    M.update(s, product(hessian, s));
  const Vector delta = random.vector(4);
  const Vector gamma = 0.3 * random.vector(4) - delta;
  const Vector normal = vector_of({delta[0], delta[1], 0, 0});
  const auto condition_after = [&](double r) {
    Bfgs updated = M;
    updated.update(delta, gamma + r * normal);
    return condition(updated);
  };

  const double r = best_conditioned_augmentation(M.factor(), delta, gamma, normal);
  ASSERT_GT(delta.dot(gamma + r * normal), 0);
  EXPECT_LT(condition_after(r), condition_after(1.001 * r));
  EXPECT_LT(condition_after(r), condition_after(0.999 * r));
}

TEST(CurvaturePairs, ByrdTapiaAndZhangReflectANegativeCurvature) {
  const Vector delta = vector_of({1, 2});
  const Vector gamma = vector_of({-1, -1});
  EXPECT_TRUE(
      is_near(byrd_tapia_zhang(delta, gamma, vector_of({1, 0})), vector_of({5, -1}), 1e-14));
  // With next to no normal part, the step itself is added.
  EXPECT_TRUE(
      is_near(byrd_tapia_zhang(delta, gamma, vector_of({1e-9, 0})), gamma + 1.2 * delta, 1e-14));
  EXPECT_TRUE(is_near(byrd_tapia_zhang(delta, -gamma, vector_of({1, 0})), -gamma, 0));
}

TEST(TruncatedCg, OneProductAStepServesBothSystems) {
  Random random(2);
  const Matrix H = random.positive_definite(5);
  const Vector v = random.vector(5);
  const Vector g = random.vector(5);
  Index products = 0;
  const auto times_H = [&](const Vector& w) { return ++products, Vector(product(H, w)); };
  const TruncatedSolutions u = truncated_cg(times_H, v, g, 1e-8);
  EXPECT_TRUE(is_near(product(H, u.for_v), v, 1e-10));
  EXPECT_TRUE(is_near(product(H, u.for_g), g, 1e-8));
  EXPECT_EQ(products, u.iterations);
}

TEST(TruncatedCg, StopsBeforeNegativeCurvatureWithOneMatrixForBoth) {
  const Vector diagonal = vector_of({4, 2, -1});
  const Vector v = vector_of({1, 1, 0.1});
  const Vector g = vector_of({-1, 3, 2});
  const auto times_H = [&](const Vector& w) { return Vector(diagonal.cwiseProduct(w)); };
  const TruncatedSolutions u = truncated_cg(times_H, v, g, 1e-8);
  EXPECT_EQ(u.iterations, 2);
  EXPECT_GT(v.dot(u.for_v), 0);
  EXPECT_GT(g.dot(u.for_g), 0);
  EXPECT_NEAR(g.dot(u.for_v), v.dot(u.for_g), 1e-12);
}

}  // namespace
}  // namespace talweg::detail
