

#include "nlp/globalization/line_search.hpp"

#include "nlp/globalization/armijo.hpp"
#include "nlp/globalization/merit.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

TEST(Armijo, ShortensToTheMinimizerOfAParabolaWithinItsSafeguards) {
  const auto change = [](double minimizer) { return 1 - 2 * minimizer; };  // of (α − minimizer)²
  EXPECT_DOUBLE_EQ(interpolated_step(change(0.3), 1, -0.6), 0.3);
  EXPECT_DOUBLE_EQ(interpolated_step(change(0.001), 1, -0.002), 0.1);
  EXPECT_DOUBLE_EQ(interpolated_step(not_a_number, 1, -1), 0.1);
}

TEST(Armijo, ForgivesNoiseAndNoMore) {
  EXPECT_TRUE(is_sufficient_decrease(1e-16, 1, -1e-20, 2e-16));
  EXPECT_FALSE(is_sufficient_decrease(1e-15, 1, -1e-20, 2e-16));
}

/// q(t) = t³/3 + t²/2 − 6t, with its minimum at 2 and its maximum at −3.
struct Cubic : Line {
  double value(double t) override {
    trials.push_back(t);
    return t * (t * t / 3 + t / 2 - 6);
  }
  double slope() override { return (trials.back() - 2) * (trials.back() + 3); }
  Trial at(double t) { return {.t = t, .value = value(t), .slope = slope()}; }

  std::vector<double> trials;
};

TEST(LineSearch, FitFindsTheMinimumOfACubicFromEitherSide) {
  Cubic cubic;
  EXPECT_NEAR(fit_minimum(cubic.at(0), cubic.at(5)), 2, 1e-12);
  EXPECT_NEAR(fit_minimum(cubic.at(5), cubic.at(0)), 2, 1e-12);
  EXPECT_NEAR(fit_minimum(cubic.at(0), cubic.at(0.5)), 2, 1e-12);
}

TEST(LineSearch, SafeguardsKeepATenthOfTheBracket) {
  Cubic cubic;
  const auto found = search(cubic, {.kind = LineSearch::exact}, 1000, -6, 0);
  EXPECT_NEAR(found.value_or(Trial()).t, 2, 1e-12);
  EXPECT_EQ(cubic.trials.size(), 4);
  EXPECT_EQ(cubic.trials[1], 100);
  EXPECT_EQ(cubic.trials[2], 10);
}

/// One equality, and a point that misses it by 1.
struct ViolatedRow {
  explicit ViolatedRow(bool is_linear) {
    bounds.lower = bounds.upper = Vector::Zero(1);
    bounds.is_linear = Mask::Constant(1, is_linear);
    point.values = point.gradient_norms = Vector::Ones(2);
    point.noise = Vector::Zero(2);
  }

  Bounds bounds;
  Point point;
};

TEST(L1Merit, WeighsALinearRowMoreWhileItIsViolated) {
  auto [bounds, point] = ViolatedRow(true);
  Step step;
  step.multipliers = vector_of({2});

  L1Merit merit(bounds);
  merit.update(point, step);
  EXPECT_GE(merit.penalties()[0], 20);
  point.values.setZero();
  for (int i = 0; i < 30; ++i) merit.update(point, step);
  EXPECT_LT(merit.penalties()[0], 3);
}

TEST(L1Merit, PenaltyStaysAboveTheMultiplierAndComesBackDown) {
  const auto [bounds, point] = ViolatedRow(false);
  Step step;

  L1Merit merit(bounds);
  step.multipliers = vector_of({-1e4});
  merit.update(point, step);
  EXPECT_GT(merit.penalties()[0], 1e4);
  step.multipliers = vector_of({2});
  for (int i = 0; i < 30; ++i) {
    merit.update(point, step);
    EXPECT_GT(merit.penalties()[0], 2);
  }
  EXPECT_LT(merit.penalties()[0], 3);
}

}  // namespace
}  // namespace talweg::detail
