#include "nlp/termination/optimality.hpp"

#include "support.hpp"

namespace talweg::detail {
namespace {

/// A problem in two variables with one row, as the test sees it at one point.
struct OneRow {
  explicit OneRow(double origin = 0) {
    point.x = Vector::Constant(2, origin);
    bounds = Bounds::of_variables(point.x, {}, {});
    bounds.lower = vector_of({-infinity});
    bounds.upper = vector_of({0});
    point.values = vector_of({0, 0});
    point.derivatives = RowMatrix{{-2, -4}, {1, 2}};
    criteria.lengths = Vector::Ones(2);
    criteria.objective_scale = 1;
    criteria.tolerance = 1e-7;
  }

  Assessment test(double multiplier = 2) {
    point.noise =
        rounding * (point.values.cwiseAbs() + point.derivatives.cwiseAbs() * point.x.cwiseAbs());
    Assessment found;
    assess(bounds, point, vector_of({multiplier}), criteria, found);
    return found;
  }

  void bound_first_variable(double room) {
    bounds.lb[0] = point.x[0] - room;
    bounds.has_variable_bounds = true;
  }

  Bounds bounds;
  Point point;
  Criteria criteria;
};

constexpr double unix_time = 1.7e9;

TEST(Optimality, HoldsAtAKktPointAndOnlyWithItsMultiplier) {
  EXPECT_EQ(OneRow().test(2).error, 0);
  // The second entry: a residual of 0.002, over terms capped at the slope of 4, plus φ.
  EXPECT_NEAR(OneRow().test(2.001).stationarity, 0.002 / 5, 1e-12);
}

TEST(Optimality, AnOriginExcusesOnlyItsRounding) {
  for (const double origin : {0.0, unix_time}) {
    OneRow violated(origin);
    violated.point.values[1] = 1e-4;
    EXPECT_FALSE(violated.test().is_feasible);
    OneRow slack(origin);
    slack.point.values[1] = -1e-4;
    EXPECT_GT(slack.test().complementarity, 1e-4);
  }
  OneRow rounded(unix_time);
  rounded.point.values[1] = 1e-6;
  EXPECT_LE(rounded.test().error, 1);
}

TEST(Optimality, AnOffsetDoesNotExcuseASlope) {
  OneRow shifted;
  shifted.point.values[0] = 1e12;
  EXPECT_EQ(shifted.test(2.001).stationarity, OneRow().test(2.001).stationarity);
}

TEST(Optimality, ABoundTakesUpASlopeOnlyWhereItIsReached) {
  for (const double room : {0.0, 1e-3, 10.0}) {
    OneRow bounded(unix_time);
    bounded.point.derivatives(0, 0) += 3;
    bounded.bound_first_variable(room);
    const Assessment found = bounded.test();
    EXPECT_EQ(found.bound_multipliers[0], room == 0 ? -3 : 0);
    EXPECT_EQ(found.passes(), room == 0);
  }
}

TEST(Optimality, DoesNotDependOnUnits) {
  OneRow plain;
  plain.point.values[1] = 1e-3;
  OneRow scaled = plain;
  scaled.point.derivatives.row(0) *= 1e9;
  scaled.criteria.objective_scale *= 1e9;
  scaled.point.derivatives.row(1) *= 1e-6;
  scaled.point.values[1] *= 1e-6;
  scaled.point.derivatives.col(1) *= 1e4;
  scaled.criteria.lengths[1] /= 1e4;
  const Assessment before = plain.test(2.5);
  const Assessment after = scaled.test(2.5e15);
  EXPECT_NEAR(after.stationarity / before.stationarity, 1, 1e-9);
  EXPECT_NEAR(after.feasibility / before.feasibility, 1, 1e-9);
}

TEST(Optimality, ALongLengthDoesNotExcuseAViolation) {
  OneRow violated;
  violated.point.values[1] = 0.1;
  violated.criteria.short_lengths = violated.criteria.lengths;
  violated.criteria.lengths *= 1e12;
  EXPECT_FALSE(violated.test().is_feasible);
}

TEST(Optimality, TheErrorOfADerivativeExcusesItsOwnEntry) {
  OneRow inexact;
  inexact.point.derivatives(0, 0) += 1e-3;
  inexact.criteria.gradient_errors = vector_of({2e-3, 0});
  EXPECT_LE(inexact.test().error, 1);
  inexact.criteria.gradient_errors = vector_of({0, 2e-3});
  EXPECT_GT(inexact.test().error, 1);
}

TEST(Optimality, AHugeMultiplierDoesNotExcuseAResidual) {
  OneRow degenerate;
  degenerate.point.derivatives = RowMatrix{{0, 1}, {1, 0}};
  degenerate.bound_first_variable(0);
  EXPECT_GT(degenerate.test(1e12).stationarity, 0.1);
}

TEST(Optimality, FailsOnAMultiplierThatIsNotFiniteOrHasNoLimit) {
  EXPECT_FALSE(OneRow().test(not_a_number).error <= 1);
  OneRow reversed;
  reversed.point.derivatives.row(0) *= -1;
  EXPECT_GT(reversed.test(-2).error, 1);
}

}  // namespace
}  // namespace talweg::detail
