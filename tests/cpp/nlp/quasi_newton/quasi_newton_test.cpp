

#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/quasi_newton/conjugate_pairs.hpp"
#include "nlp/quasi_newton/limited_bfgs.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

Matrix matrix_of(const Bfgs& bfgs) {
  return product(bfgs.factor().lower(), bfgs.factor().lower().transpose());
}

TEST(Bfgs, IsPlainBfgsWhereTheCurvatureIsPositive) {
  Random random(3);
  const Matrix hessian = random.positive_definite(5);
  Bfgs bfgs(5);
  const Vector first = random.vector(5);
  bfgs.update_damped(first, product(hessian, first));

  const Matrix before = matrix_of(bfgs);
  const Vector s = random.vector(5);
  const Vector Bs = product(before, s);
  const Vector y = 2 * Bs + 0.1 * random.vector(5);
  bfgs.update_damped(s, y);
  const Matrix wanted =
      before - product(Bs, Bs.transpose()) / s.dot(Bs) + product(y, y.transpose()) / s.dot(y);
  EXPECT_TRUE(is_near(matrix_of(bfgs), wanted, 1e-11));
}

TEST(Bfgs, HalvesAndThenKeepsAFifthOfTheCurvatureWhereItIsNegative) {
  Random random(4);
  Bfgs bfgs(5);
  for (int i = 0; i < 5; ++i) {
    const Vector s = random.vector(5);
    const double before = s.dot(Vector(product(matrix_of(bfgs), s)));
    bfgs.update_damped(s, -s);
    EXPECT_NEAR(s.dot(Vector(product(matrix_of(bfgs), s))), 0.5 * 0.2 * before, 1e-12);
  }
}

TEST(Bfgs, NoticesThatRepeatedDampingMadeItDegenerate) {
  Bfgs bfgs(2);
  EXPECT_FALSE(bfgs.is_degenerate(Vector::Ones(2)));
  for (int i = 0; i < 50; ++i) bfgs.update_damped(vector_of({1, 0}), vector_of({-1, 0}));
  EXPECT_TRUE(bfgs.is_degenerate(Vector::Ones(2)));
}

TEST(ConjugatePairs, GiveTheHessianOfAQuadraticInNStepsOfAnyDirection) {
  Random random(6);
  const Matrix hessian = random.positive_definite(5);
  Bfgs bfgs(5);
  ConjugatePairs pairs(5);
  for (int i = 0; i < 5; ++i) {
    Vector s = random.vector(5);
    Vector y = product(hessian, s);
    using enum ConjugatePairs::Agreement;
    EXPECT_EQ(pairs.conjugate(s, y), i == 0 ? none : exact);
    bfgs.update(s, y);
  }
  EXPECT_TRUE(is_near(matrix_of(bfgs), hessian, 1e-9));
}

TEST(ConjugatePairs, LeaveAPairThatDisagreesAsItIs) {
  ConjugatePairs pairs(2);
  Vector s = vector_of({1, 0});
  Vector y = vector_of({2, 1});
  pairs.conjugate(s, y);
  s = vector_of({0, 1});
  y = vector_of({-1, 3});
  EXPECT_EQ(pairs.conjugate(s, y), ConjugatePairs::Agreement::none);
  EXPECT_EQ(s, vector_of({0, 1}));
  EXPECT_EQ(y, vector_of({-1, 3}));
}

TEST(LimitedBfgs, LongVectorsGiveTheProductOfShortOnes) {
  constexpr Index n = 40'000;
  Random random(5);
  LimitedBfgs short_pairs(8, 3);
  LimitedBfgs long_pairs(n, 3);
  const auto spread = [](const Vector& v) {
    Vector spread_out = Vector::Zero(n);
    spread_out(Eigen::seqN(0, 8, n / 8)) = v;
    return spread_out;
  };
  const Matrix hessian = random.positive_definite(8);
  for (int k = 0; k < 9; ++k) {
    const Vector s = random.vector(8);
    const Vector y = product(hessian, s) + 0.3 * random.vector(8);
    short_pairs.update(s, y, s.dot(y), y.dot(y));
    long_pairs.update(spread(s), spread(y), s.dot(y), y.dot(y));
    if (k % 3 == 1) continue;

    Vector v = random.vector(8);
    Vector long_v = spread(v);
    short_pairs.multiply(v);
    long_pairs.multiply(long_v);
    EXPECT_LT(max_norm(long_v - spread(v)), 1e-12);
  }
}

}  // namespace
}  // namespace talweg::detail
