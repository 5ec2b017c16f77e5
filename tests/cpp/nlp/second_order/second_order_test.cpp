

#include "nlp/model/closure_model.hpp"
#include "nlp/second_order/curvature_directions.hpp"
#include "nlp/second_order/exact_lagrangian.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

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
    step.head(2).array() *= merit.variable_scales().array();
    const auto value = [&](const Vector& y) { return function(at(y.head(2)), Vector(y.tail(2))); };
    return decltype(value(z))((value(z + step) - value(z - step)) / 2e-6);
  }

  Problem problem = make_problem();
  MinimizeOptions options;
  Monitor monitor{options, 100};
  ClosureModel model{problem, vector_of({0.5, 1.5}), monitor};
  Evaluator evaluator{model, vector_of({0.5, 1.5}), options, monitor};
  ExactLagrangian merit{evaluator, at(vector_of({0.5, 1.5})), 0.1};
};

TEST_F(SaddleOnDisc, TheGradientOfTheExactLagrangianMatchesDifferences) {
  const auto value = [&](const Point& point, const Vector& y) { return merit.value(point, y); };
  // Outside the disc, inside it, and in the layer of a bound.
  for (const Vector& z : {vector_of({0.7, 1.1, 0.4, -0.3}), vector_of({0.2, 0.3, 0.5, 0.2}),
                          vector_of({-0.5, 1.0, 0.5, 0.2})}) {
    const Vector gradient = merit.expand(at(z.head(2)), z.tail(2)).gradient;
    for (Index k = 0; k < 4; ++k) EXPECT_NEAR(gradient[k], slope(value, z, k), 1e-7) << k;
  }
}

TEST_F(SaddleOnDisc, QIsTheHessianOfTheExactLagrangianAtASolution) {
  // On the circle f is a cubic in x₁.
  const double x1 = (4 - std::sqrt(19.0)) / 3;
  const Point solution = at(vector_of({x1, std::sqrt(1 - x1 * x1)}));
  Vector z(4);
  z << solution.x, merit.least_squares_lambda(solution);
  const auto gradient = [&](const Point& point, const Vector& y) {
    return Vector(merit.expand(point, y).gradient);
  };
  const ExactLagrangian::Expansion model = merit.expand(solution, z.tail(2));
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
