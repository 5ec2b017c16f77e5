#include <stdexcept>
#include <talweg/talweg.hpp>

#include "support.hpp"

namespace talweg::detail {
namespace {

TEST(PublicApi, MinimizesOverADiscWithoutDerivatives) {
  Problem problem;
  problem.objective.value = [](const Vector& x) { return 3 * x[0] + 4 * x[1]; };
  NonlinearConstraint disc;
  disc.values = [](const Vector& x, Vector& values) { values.setConstant(1, x.squaredNorm()); };
  disc.upper = vector_of({25});
  problem.constraints.emplace_back(disc);

  const Result result = minimize(problem, Vector::Zero(2));
  EXPECT_TRUE(result.success()) << result.message;
  EXPECT_TRUE(is_near(result.x, vector_of({-3, -4}), 1e-6));
  EXPECT_TRUE(is_near(result.multipliers, vector_of({0.5}), 1e-6));
}

TEST(PublicApi, RefusesAProblemWithoutAnObjective) {
  EXPECT_THROW(minimize(Problem(), Vector::Zero(2)), std::invalid_argument);
}

TEST(PublicApi, SolvesAQp) {
  Qp qp;
  qp.P = 2 * Matrix::Identity(2, 2);
  qp.q = vector_of({-2, -6});
  qp.A = RowMatrix::Ones(1, 2);
  qp.upper = vector_of({2});

  const Result result = solve_qp(qp);
  EXPECT_TRUE(result.success()) << result.message;
  EXPECT_TRUE(is_near(result.x, vector_of({0, 2}), 1e-12));
}

}  // namespace
}  // namespace talweg::detail
