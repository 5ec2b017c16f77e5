#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/second_order/curvature_directions.hpp"
#include "nlp/second_order/exact_lagrangian.hpp"
#include "nlp/sqp/equality/curvature_pairs.hpp"
#include "nlp/sqp/equality/truncated_sqp.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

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

/// Minimizes x₁² − x₂² + ½x₁x₂² on the unit disc, with x₁ + x₂ ≤ 3. One solution is near (−0.15,
/// 1).
class SaddleOnDisc : public testing::Test {
 protected:
  static Problem make_problem() {
    Problem problem;
    problem.objective.value_and_gradient = [](const Vector& x, Eigen::Ref<Vector> gradient) {
      gradient << 2 * x[0] + 0.5 * x[1] * x[1], (x[0] - 2) * x[1];
      return x[0] * x[0] + (0.5 * x[0] - 1) * x[1] * x[1];
    };
    NonlinearConstraint rows;
    rows.values = [](const Vector& x, Vector& c) { c = vector_of({x.squaredNorm(), x.sum()}); };
    rows.jacobian = [](const Vector& x, AnyMatrix& J) {
      J = Matrix(vector_of({2 * x[0], 1, 2 * x[1], 1}).reshaped(2, 2));
    };
    rows.upper = vector_of({1, 3});
    problem.constraints.emplace_back(rows);
    problem.lagrangian_hessian = [](const Vector& x, double weight, const Vector& y, AnyMatrix& H) {
      const Vector entries = weight * vector_of({2, x[1], x[1], x[0] - 2});
      H = Matrix(entries.reshaped(2, 2) + 2 * y[0] * Matrix::Identity(2, 2));
    };
    problem.lb = vector_of({-0.52, -2});
    return problem;
  }

  Point at(const Vector& x) {
    Point point = evaluator.make_point();
    point.x = x;
    EXPECT_TRUE(evaluator.evaluate(point) && evaluator.differentiate(point));
    return point;
  }

  /// The central difference of `function` along scaled variable k of z = (x, λ).
  auto slope(const auto& function, const Vector& z, Index k) {
    Vector step = 1e-6 * Vector::Unit(4, k);
    step.head(2).array() *= merit.variable_units().array();
    const auto value = [&](const Vector& y) { return function(at(y.head(2)), Vector(y.tail(2))); };
    return decltype(value(z))((value(z + step) - value(z - step)) / 2e-6);
  }

  Problem problem = make_problem();
  MinimizeOptions options;
  Monitor monitor{options, 100};
  Evaluator evaluator{problem, vector_of({0.5, 1.5}), options, monitor};
  ExactLagrangian merit{evaluator, at(vector_of({0.5, 1.5})), 0.1};
};

TEST_F(SaddleOnDisc, TheGradientOfTheExactLagrangianMatchesDifferences) {
  const auto value = [&](const Point& point, const Vector& y) { return merit.value(point, y); };
  // Outside the disc, inside it, and in the layer of a bound.
  for (const Vector& z : {vector_of({0.7, 1.1, 0.4, -0.3}), vector_of({0.2, 0.3, 0.5, 0.2}),
                          vector_of({-0.5, 1.0, 0.5, 0.2})}) {
    const Vector gradient = merit.model(at(z.head(2)), z.tail(2)).gradient;
    for (Index k = 0; k < 4; ++k) EXPECT_NEAR(gradient[k], slope(value, z, k), 1e-7) << k;
  }
}

TEST_F(SaddleOnDisc, QIsTheHessianOfTheExactLagrangianAtASolution) {
  // On the circle f is a cubic in x₁.
  const double x1 = (4 - std::sqrt(19.0)) / 3;
  const Point solution = at(vector_of({x1, std::sqrt(1 - x1 * x1)}));
  Vector z(4);
  z << solution.x, merit.fitted_lambda(solution);
  const auto gradient = [&](const Point& point, const Vector& y) {
    return Vector(merit.model(point, y).gradient);
  };
  const ExactLagrangian::Model model = merit.model(solution, z.tail(2));
  EXPECT_TRUE(is_near(model.gradient, Vector::Zero(4), 1e-5));
  for (Index k = 0; k < 4; ++k) EXPECT_TRUE(is_near(model.Q.col(k), slope(gradient, z, k), 1e-4));
}

TEST_F(SaddleOnDisc, TheDirectionsDescendWithCurvatureOfEachSign) {
  Random random(3);
  const Matrix Q = random.positive_definite(6) - 4 * Matrix::Identity(6, 6);
  const auto curvature = [&](const Vector& d) { return d.dot(Vector(product(Q, d))); };
  const Vector g = random.vector(6);
  const auto [positive, negative] = split_by_curvature(Q, g, false);
  EXPECT_GT(curvature(positive), 0);
  EXPECT_LT(curvature(negative), 0);
  EXPECT_LT(std::max(g.dot(positive), g.dot(negative)), 0);
  EXPECT_TRUE(is_near(product(Q, positive - negative), -g, 1e-8));
  EXPECT_LT(curvature(split_by_curvature(Q, Vector::Zero(6), true).negative), 0);
}

}  // namespace
}  // namespace talweg::detail
