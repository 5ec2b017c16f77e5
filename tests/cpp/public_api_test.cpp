#include <sstream>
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

TEST(PublicApi, PrintsAStatusByItsName) {
  std::ostringstream out;
  out << Status::solved << ' ' << Status::time_limit << ' ' << Status::not_convex;
  EXPECT_EQ(out.str(), "solved time_limit not_convex");
}

TEST(PublicApi, MessagesUseTheNamesOfCpp) {
  Problem problem;
  problem.objective.value = [](const Vector& x) { return x.squaredNorm(); };
  MinimizeOptions options;
  options.max_iterations = 0;
  EXPECT_EQ(minimize(problem, Vector::Ones(2), options).message,
            "Reached the limit of 0 iterations. Raise `max_iterations` to go further.");

  options.method = Method::l_bfgs;
  options.basis = Basis::partition;
  try {
    minimize(problem, Vector::Ones(2), options);
    FAIL();
  } catch (const std::invalid_argument& error) {
    EXPECT_STREQ(error.what(),
                 "the option basis, as given, makes no sense for the method `Method::l_bfgs`");
  }
}

struct OnDisc {
  double upper = 25;
  Vector lb = vector_of({-infinity, -3});
  int hessians = 0;

  static double objective(const Vector& x) { return 3 * x[0] + 4 * x[1]; }
  static Vector gradient(const Vector& /*x*/) { return vector_of({3, 4}); }
  static Vector constraints(const Vector& x) { return vector_of({x.squaredNorm()}); }
  static Matrix jacobian(const Vector& x) { return 2 * x.transpose(); }
  Matrix lagrangian_hessian(const Vector& /*x*/, double /*weight*/, const Vector& multipliers) {
    ++hessians;
    return 2 * multipliers[0] * Matrix::Identity(2, 2);
  }
};

TEST(PublicApi, UsesEveryMemberOfAClass) {
  OnDisc model;
  const Result result = solve(model, Vector::Ones(2));
  EXPECT_TRUE(result.success()) << result.message;
  EXPECT_TRUE(is_near(result.x, vector_of({-4, -3}), 1e-6));
  EXPECT_GT(model.hessians, 0);
}

TEST(PublicApi, RefusesAClassWhoseGradientHasTheWrongLength) {
  EXPECT_THROW(solve(OnDisc(), Vector::Ones(3)), std::invalid_argument);
}

TEST(PublicApi, TellsFitsAndOraclesByTheirMembers) {
  struct Fit {
    double ub = 1;
    static Vector residuals(const Vector& x) { return x - vector_of({3, -2}); }
  };
  EXPECT_TRUE(is_near(solve(Fit(), Vector::Zero(2)).residuals, vector_of({-2, 0}), 1e-8));

  struct Kink {
    static std::pair<double, Vector> oracle(const Vector& x) {
      return {(x.array() - 2).abs().sum(), (x.array() - 2).sign()};
    }
  };
  EXPECT_TRUE(is_near(solve(Kink(), Vector::Zero(2)).x, vector_of({2, 2}), 1e-6));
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
