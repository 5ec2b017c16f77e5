#include "line_search/armijo.hpp"
#include "line_search/l1_merit.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

TEST(Armijo, ShortensToTheMinimizerOfAParabolaWithinItsSafeguards) {
  const auto change = [](double minimizer) { return 1 - 2 * minimizer; };  // of (α − minimizer)²
  EXPECT_DOUBLE_EQ(shorter_step(change(0.3), 1, -0.6), 0.3);
  EXPECT_DOUBLE_EQ(shorter_step(change(0.001), 1, -0.002), 0.1);
  EXPECT_DOUBLE_EQ(shorter_step(not_a_number, 1, -1), 0.1);
}

TEST(Armijo, ForgivesNoiseAndNoMore) {
  EXPECT_TRUE(is_sufficient_decrease(1e-16, 1, -1e-20, 2e-16));
  EXPECT_FALSE(is_sufficient_decrease(1e-15, 1, -1e-20, 2e-16));
}

TEST(L1Merit, PenaltyStaysAboveTheMultiplierAndComesBackDown) {
  Limits limits;
  limits.lower = limits.upper = Vector::Zero(1);
  Point point;
  point.values = Vector::Zero(2);
  point.slopes = Vector::Ones(2);
  const Vector prices = Vector::Constant(1, infinity);

  L1Merit merit(limits);
  merit.update_penalties(point, vector_of({-1e4}), prices);
  EXPECT_GT(merit.penalties()[0], 1e4);
  for (int i = 0; i < 30; ++i) {
    merit.update_penalties(point, vector_of({2}), prices);
    EXPECT_GT(merit.penalties()[0], 2);
  }
  EXPECT_LT(merit.penalties()[0], 3);
}

}  // namespace
}  // namespace talweg::detail
