#include "convex/path_following/embedding.hpp"
#include "convex/path_following/karmarkar.hpp"
#include "convex/path_following/path.hpp"
#include "convex/path_following/square_lcp.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

using enum QpVariant;

constexpr Index pairs = 12;

/// s = Mx + q, unscaled.
class PlainLcp final : public MixedLcp {
 public:
  PlainLcp(Matrix M, Vector q) : M_(std::move(M)), q_(std::move(q)) {}

  [[nodiscard]] const Vector& q() const override { return q_; }
  [[nodiscard]] Vector times_M(const Vector& w) const override { return product(M_, w); }

  // A monotone matrix with a positive diagonal added needs no pivoting.
  bool factor(const Vector& diagonal) override {
    const Index n = q_.size();
    both_.resize(n, 2 * n);
    both_ << M_ + Matrix(diagonal.asDiagonal()), Matrix::Identity(n, n);
    for (Index k = 0; k < n; ++k) {
      const Matrix row = both_.row(k) / both_(k, k);
      both_ -= product(both_.col(k), row);
      both_.row(k) = row;
    }
    return true;
  }
  void solve(Vector& v) override { v = product(both_.rightCols(v.size()), v); }

 private:
  Matrix M_, both_;
  Vector q_;
};

Pair ones(Index n, double scale = 1) { return {scale * Vector::Ones(n), scale * Vector::Ones(n)}; }

/// A problem of which all ones is a central point. Its solution is strictly complementary.
PlainLcp centred_problem() {
  Random random(1);
  const Matrix twist = random.matrix(pairs, pairs);
  const Matrix M = 0.1 * random.positive_definite(pairs) + twist - twist.transpose();
  return {M, Vector::Ones(pairs) - M.rowwise().sum()};
}

/// Runs to a small μ, and returns μ after each iteration.
std::vector<double> follow(Path& path, QpVariant variant, double last_mu, const auto& check) {
  std::vector<double> mu{path.mu()};
  while (mu.back() > last_mu && mu.size() < 500 && take_path_step(path, variant)) {
    mu.push_back(path.mu());
    check();
  }
  EXPECT_LE(mu.back(), last_mu);
  return mu;
}

double last_ratio(const std::vector<double>& mu) { return mu.back() / mu[mu.size() - 2]; }

struct Promise {
  QpVariant variant;
  double alpha;
  double iterations_per_log;  // the bound, over log(μ₀/μ)
  Index factorizations;       // in an iteration near the end
};

class Neighbourhoods : public testing::TestWithParam<Promise> {};

TEST_P(Neighbourhoods, AreKeptWithinTheIterationBoundAndEndSuperlinearly) {
  const Promise promise = GetParam();
  PlainLcp problem = centred_problem();
  Path path(problem, ones(pairs), 1);
  const auto mu = follow(path, promise.variant, 1e-9, [&] {
    EXPECT_NEAR(proximity(path.point(), path.mu()), promise.alpha, 1e-3);
    EXPECT_LT(max_norm(path.residual()), 1e-8);
  });
  EXPECT_LE(double(mu.size()), promise.iterations_per_log * std::log(1e9));
  EXPECT_LT(last_ratio(mu), 0.02);

  const Index before = path.factorizations();
  ASSERT_TRUE(take_path_step(path, promise.variant));
  EXPECT_EQ(path.factorizations() - before, promise.factorizations);
}

INSTANTIATE_TEST_SUITE_P(
    Small, Neighbourhoods,
    testing::Values(Promise{small_neighborhood, 0.5, std::sqrt(4.0 * pairs), 2},
                    Promise{modified_field, 0.5, 8 * std::sqrt(pairs), 2},
                    Promise{largest_step, 0.25, 20 * std::sqrt(pairs), 1},
                    Promise{safeguarded_largest_step, 0.5, 10 * std::sqrt(pairs), 1}));

TEST(PathFollowing, CentringHalvesTheNeighbourhoodAndMuEndsQuadratically) {
  PlainLcp problem = centred_problem();
  Path path(problem, ones(pairs), 1);
  const auto mu = follow(path, small_neighborhood, 1e-8, [&] {
    ASSERT_TRUE(path.factor());
    EXPECT_LE(proximity(path.point().plus(1, path.centring_step()), path.mu()), 0.25);
  });
  // If μ is squared, so is its ratio.
  EXPECT_LT(last_ratio(mu), std::pow(last_ratio({mu.begin(), mu.end() - 1}), 1.7));
}

TEST(PathFollowing, TheLargeNeighbourhoodIsKeptAndUsed) {
  PlainLcp problem = centred_problem();
  Path path(problem, ones(pairs), 1);
  const auto mu = follow(path, large_neighborhood, 1e-9, [&] {
    const Vector ratios = path.point().products() / path.mu();
    EXPECT_GE(ratios.minCoeff(), 0.01);
    EXPECT_LE(ratios.maxCoeff(), 100);
    EXPECT_GT(proximity(path.point(), path.mu()), 0.5);
  });
  EXPECT_LT(last_ratio(mu), 0.02);
}

TEST(PathFollowing, OnlyTheModifiedFieldIsFastWithoutStrictComplementarity) {
  PlainLcp problem(vector_of({2, 1, 0.5}).asDiagonal(), vector_of({-1, 0, 0.5}));
  Path straight(problem, ones(3), 1);
  Path modified(problem, ones(3), 1);
  const auto slow = follow(straight, small_neighborhood, 1e-11, [] {});
  EXPECT_EQ(slow.size() - 1, 21);
  EXPECT_NEAR(last_ratio(slow), 0.3, 0.05);
  EXPECT_EQ(follow(modified, modified_field, 1e-11, [] {}).size() - 1, 6);
}

TEST(PathFollowing, TheResidualOfAnInfeasibleStartFallsWithMu) {
  PlainLcp problem = centred_problem();
  Path path(problem, ones(pairs, 10), 100);
  const Vector first = path.residual();
  const auto mu = follow(path, small_neighborhood, 1e-6, [&] {
    EXPECT_TRUE(is_near(path.residual(), path.mu() / 100 * first, 1e-7));
    EXPECT_LE(proximity(path.point(), path.mu()), 0.5);
  });
  EXPECT_LE(double(mu.size()), 24 * pairs * std::log(1e8) / std::sqrt(0.5));
}

TEST(Embedding, OfAnLpIsSkewAndStartsOnTheCentralPath) {
  Random random(2);
  const Matrix twist = random.matrix(pairs, pairs);
  PlainLcp problem(twist - twist.transpose(), random.vector(pairs));
  Embedding embedding(problem, ones(pairs), 1);
  const Vector w = random.vector(pairs + 2);
  EXPECT_NEAR(w.dot(embedding.times_M(w)), 0, 1e-12);

  Path path(embedding, embedding.start(), 1);
  EXPECT_EQ(proximity(path.point(), 1), 0);
  EXPECT_LT(max_norm(path.residual()), 1e-13);
  follow(path, small_neighborhood, 1e-6,
         [&] { EXPECT_NEAR(Embedding::theta(path.point()), path.mu(), 1e-8); });
}

TEST(Embedding, OfAnLcpReachesAFeasiblePointWhereThetaIsZero) {
  const PlainLcp plain = centred_problem();
  Matrix M(pairs, pairs);
  for (Index j = 0; j < pairs; ++j) M.col(j) = plain.times_M(Vector::Unit(pairs, j));
  SquareLcp problem(M, plain.q());
  const Pair central = problem.central_point();
  Embedding embedding(problem, central, central.s[0]);
  Path path(embedding, embedding.start(), central.s[0]);
  path.guard_first_entry();
  for (int i = 0; i < 50 && Embedding::theta(path.point()) > 0; ++i)
    ASSERT_TRUE(take_path_step(path, small_neighborhood));

  ASSERT_EQ(Embedding::theta(path.point()), 0);
  const Pair inner = Embedding::inner_point(path.point());
  EXPECT_TRUE(is_near(inner.s, problem.times_M(inner.w) + problem.q(), 1e-7));
  EXPECT_GT(inner.products().minCoeff(), 0);
}

// Over the simplex x₁ + … + x₁₁ = 11, the optimum is 11 times the least cost.
TEST(Karmarkar, ThePotentialFallsByAQuarterAndTheBoundRisesToTheOptimum) {
  Matrix A = Matrix::Ones(1, pairs);
  A(0, pairs - 1) = 1 - pairs;
  Vector c = Random(3).vector(pairs);
  c[pairs - 1] = 0;
  const double optimum = (pairs - 1) * c.minCoeff();
  Karmarkar method(A, c, Vector::Ones(pairs), -1000);
  while (c.dot(method.x()) - optimum > 1e-9) {
    const double potential = method.potential();
    const double bound = method.bound();
    ASSERT_TRUE(method.step());
    EXPECT_LE(method.potential(), potential - 0.25);
    EXPECT_GE(method.bound(), bound);
    EXPECT_LE(method.bound(), optimum + 1e-12);
  }
  EXPECT_NEAR(method.bound(), optimum, 1e-7);
}

}  // namespace
}  // namespace talweg::detail
