#include <cmath>
#include <talweg/talweg.hpp>

#include "support.hpp"

namespace talweg::detail {
namespace {

Problem with_objective(std::function<double(const Vector&)> f) {
  Problem problem;
  problem.objective.value = std::move(f);
  return problem;
}

TEST(Challenge, LeavesAMaximumOnASphereOnDenseAndSparseFaces) {
  for (const Method method : {Method::sqp, Method::interior_point}) {
    const Vector weights = Vector::LinSpaced(4, 1, 4);
    Problem problem = with_objective([&](const Vector& x) { return weights.dot(x.cwiseAbs2()); });
    NonlinearConstraint sphere;
    sphere.values = [](const Vector& x, Vector& c) { c = vector_of({x.squaredNorm()}); };
    sphere.jacobian = [](const Vector& x, AnyMatrix& J) { J = 2 * x.transpose(); };
    sphere.lower = sphere.upper = vector_of({1});
    problem.constraints = {sphere};
    MinimizeOptions options;
    options.method = method;
    const Result result = minimize(problem, Vector::Unit(4, 3), options);
    EXPECT_TRUE(result.success()) << result.message;
    EXPECT_NEAR(result.fun, 1, 1e-6);
  }
}

TEST(Challenge, LeavesACornerThatOnlyTwoVariablesTogetherCanLeave) {
  Problem problem =
      with_objective([](const Vector& x) { return x.sum() * x.sum() - 6 * x[1] * x[3]; });
  problem.objective.gradient = [](const Vector& x, Eigen::Ref<Vector> g) {
    g = 2 * x.sum() * Vector::Ones(5) - 6 * vector_of({0, x[3], 0, x[1], 0});
  };
  problem.lb = vector_of({0});
  problem.ub = vector_of({1});
  EXPECT_TRUE(is_near(minimize(problem, Vector::Zero(5)).x, vector_of({0, 1, 0, 1, 0}), 1e-6));
}

TEST(Challenge, ProvesAMinimumOnAKink) {
  const Result result = minimize(with_objective([](const Vector& x) {
                                   return std::abs(x[0] - 1) + 3 * std::abs(x[0] + x[1]) + x[0] / 2;
                                 }),
                                 vector_of({4, 2}));
  EXPECT_TRUE(result.success()) << result.message;
  EXPECT_TRUE(is_near(result.x, vector_of({1, -1}), 1e-5));
}

TEST(Challenge, FindsTheEdgeOfAPlateau) {
  const Result result = minimize(
      with_objective([](const Vector& x) { return std::pow(std::exp(-1e3 * x[0]) - 0.5, 2); }),
      vector_of({1}));
  EXPECT_TRUE(result.success()) << result.message;
  EXPECT_NEAR(result.x[0], std::log(2) / 1e3, 1e-8);
}

}  // namespace
}  // namespace talweg::detail
