#include <stdexcept>
#include <talweg/solver.hpp>

#include "support.hpp"

namespace talweg::detail {
namespace {

/// The point of the unit disc that is nearest to p.
struct NearestInDisc {
  Vector parameters = vector_of({3, 4});
  double upper = 1;
  bool fails = false;

  static double objective(const Vector& x, const Vector& p) { return (x - p).squaredNorm(); }
  static Vector gradient(const Vector& x, const Vector& p) { return 2 * (x - p); }
  static Vector constraints(const Vector& x, const Vector& /*p*/) {
    return vector_of({x.squaredNorm()});
  }
  static Matrix jacobian(const Vector& x, const Vector& /*p*/) { return 2 * x.transpose(); }
  [[nodiscard]] Matrix lagrangian_hessian(const Vector& /*x*/, double weight, const Vector& y,
                                          const Vector& /*p*/) const {
    if (fails) throw std::domain_error("the model has failed");
    return 2 * (weight + y[0]) * Matrix::Identity(2, 2);
  }
};

TEST(Solver, FollowsTheParametersAndTheLimits) {
  const NearestInDisc model;
  Solver solver(model, Vector::Zero(2));
  EXPECT_THROW(solver.sensitivity(), std::runtime_error);
  EXPECT_TRUE(is_near(solver.solve().x, vector_of({0.6, 0.8}), 1e-7));

  const Vector p = vector_of({3, 4.1});
  const Result& result = solver.solve({.parameters = p});
  EXPECT_TRUE(is_near(result.x, p.normalized(), 1e-7));
  EXPECT_LE(result.nit, 3);
  const auto [dx_dp, warning] = solver.sensitivity();
  const Matrix tangent = Matrix::Identity(2, 2) - p * p.transpose() / p.squaredNorm();
  EXPECT_TRUE(is_near(dx_dp, tangent / p.norm(), 1e-7));
  EXPECT_EQ(warning, "");

  EXPECT_TRUE(is_near(solver.solve({.upper = vector_of({4})}).x, vector_of({1.2, 1.6}), 1e-7));
  EXPECT_THROW(solver.solve({.parameters = Vector::Ones(3)}), std::invalid_argument);
}

TEST(Solver, StaysUsableAfterAnException) {
  NearestInDisc model;
  Solver solver(model, Vector::Zero(2));
  solver.solve();
  model.fails = true;
  EXPECT_THROW(solver.solve({.parameters = vector_of({4, 3})}), std::domain_error);
  EXPECT_THROW(solver.sensitivity(), std::runtime_error);
  model.fails = false;
  EXPECT_TRUE(
      is_near(solver.solve({.parameters = vector_of({4, 3})}).x, vector_of({0.8, 0.6}), 1e-7));
}

TEST(Solver, AResultServesAsAWarmStart) {
  NearestInDisc model;
  const Result first = solve(model, Vector::Zero(2));
  MinimizeOptions options;
  options.warm_start = &first;
  EXPECT_EQ(solve(model, Vector::Zero(2), options).nit, 0);
  Solver solver(model, Vector::Zero(2), options);
  EXPECT_EQ(solver.solve().nit, 0);
}

TEST(Solver, OneRunOfASimulatorIsOneEvaluation) {
  struct Simulator {
    Vector parameters = vector_of({1});  // its own: `evaluate` does not take them
    double upper = 25;
    Index runs = 0;

    std::pair<double, Vector> evaluate(const Vector& x) {
      ++runs;
      return {3 * x[0] + 4 * x[1], vector_of({x.squaredNorm()})};
    }
  } model;
  const Result result = solve(model, Vector::Ones(2));
  EXPECT_TRUE(is_near(result.x, vector_of({-3, -4}), 1e-6));
  EXPECT_EQ(result.nfev, model.runs);
}

TEST(Solver, AFitTakesParametersToo) {
  struct Fit {
    Vector parameters = vector_of({3, -2});
    static Vector residuals(const Vector& x, const Vector& p) { return x - p; }
  };
  EXPECT_TRUE(is_near(solve(Fit(), Vector::Zero(2)).x, vector_of({3, -2}), 1e-8));
}

}  // namespace
}  // namespace talweg::detail
