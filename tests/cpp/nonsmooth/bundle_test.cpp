#include "nonsmooth/bundle.hpp"

#include "nonsmooth/proximal_master.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

/// ‖Ax − b‖₁, less a constant.
Oracle l1_distance(const Matrix& A, const Vector& b, double constant = 0) {
  return [=](const Vector& x, Eigen::Ref<Vector> subgradient) {
    const Vector r = A.lazyProduct(x) - b;
    subgradient = A.transpose().lazyProduct(r.cwiseSign());
    return r.lpNorm<1>() - constant;
  };
}

/// An objective and a nonlinear constraint, both polyhedral, within bounds.
class BundleTest : public testing::Test {
 protected:
  static constexpr Index n = 6;

  NonsmoothProblem make_problem() {
    const Matrix A = random.matrix(20, n);
    const Matrix C = random.matrix(8, n);
    return {.oracle = l1_distance(A, random.vector(20)),
            .constraints = {l1_distance(C, Vector::Zero(8), 4)},
            .lb = Vector::Constant(n, -0.5),
            .ub = Vector::Constant(n, 0.5)};
  }
  Vector random_point() { return 0.5 * random.vector(n).array().sin(); }
  Sample sample_at(const Vector& x) {
    Sample sample{.x = x, .values = {}, .subgradients = {}};
    EXPECT_TRUE(oracles.evaluate(sample));
    return sample;
  }
  /// h(x + d) − h(x), at the stability centre x.
  double change_of_h(const Bundle& bundle, const Vector& d) {
    const Sample there = sample_at(bundle.centre().x + d);
    return std::max(there.f() - bundle.centre().f(), there.values[1]) - bundle.centre().violation();
  }
  static double model(const Bundle& bundle, const Vector& d) {
    const Vector linear = bundle.subgradients().transpose().lazyProduct(d);
    return (linear - bundle.linearization_errors()).maxCoeff();
  }

  Random random{1};
  NonsmoothProblem problem = make_problem();
  NonsmoothOptions options;
  Monitor monitor{options, 1000};
  Oracles oracles{problem, n, monitor};
};

TEST_F(BundleTest, CutsStayExactWhereTheyWereTakenAsTheCentreMoves) {
  std::vector<Sample> samples{sample_at(Vector::Zero(n))};
  Bundle bundle(oracles, samples[0], {50, false});
  for (int k = 0; k < 20; ++k) {
    // Near 0 the constraint is slack. Lowered further, it never attains h, so every cut is of f.
    samples.push_back(sample_at(0.2 * random_point()));
    samples.back().values[1] -= 10;
    bundle.add_cut(samples.back());
    EXPECT_GE(bundle.move_centre(samples.back()), -1e-12);
    for (const Sample& sample : samples)
      EXPECT_NEAR(model(bundle, sample.x - bundle.centre().x), sample.f() - bundle.centre().f(),
                  1e-10);
  }
}

TEST_F(BundleTest, MergedCutsStayMinorantsAsTheCentreMoves) {
  Bundle bundle(oracles, sample_at(random_point()), {3, false});
  for (int k = 0; k < 30; ++k) {
    bundle.weights.setConstant(1 / double(bundle.size()));  // all active, which forces a merge
    const Sample trial = sample_at(random_point());
    bundle.add_cut(trial);
    bundle.move_centre(trial);
    EXPECT_LE(bundle.size(), 3);
    for (int i = 0; i < 10; ++i) {
      const Vector d = std::pow(0.5, i) * (random_point() - trial.x);
      EXPECT_LE(model(bundle, d), change_of_h(bundle, d) + 1e-12);
    }
  }
}

TEST_F(BundleTest, CompressionKeepsTheSolutionOfTheMasterProblem) {
  constexpr Index memory = 3;
  const Sample centre = sample_at(random_point());
  Bundle bundle(oracles, centre, {memory, false});
  ProximalMaster master(bundle);
  int merges = 0;
  for (int k = 0; k < 20; ++k) {
    const Candidate before = master.solve(bundle, 0.1);
    merges += (bundle.weights.array() > 0).count() == memory ? 1 : 0;

    // A copy of the bundle makes room for a cut too low to matter.
    Bundle compressed = bundle;
    Sample low = centre;
    low.values.array() -= 1e3;
    compressed.add_cut(low);
    const Candidate after = ProximalMaster(compressed).solve(compressed, 0.1);
    EXPECT_TRUE(is_near(after.step, before.step, 1e-8));
    EXPECT_NEAR(after.predicted_decrease, before.predicted_decrease, 1e-8);

    bundle.add_cut(sample_at(centre.x + before.step));  // a null step
  }
  EXPECT_GT(merges, 0);
}

TEST_F(BundleTest, TheMasterProblemHasNoDualityGap) {
  Bundle bundle(oracles, sample_at(random_point()), {50, false});
  for (int k = 0; k < 10; ++k) bundle.add_cut(sample_at(random_point()));
  ProximalMaster master(bundle);
  for (const double t : {0.01, 1.0, 100.0}) {
    const Candidate candidate = master.solve(bundle, t);
    EXPECT_NEAR(bundle.weights.sum(), 1, 1e-12);
    EXPECT_NEAR(candidate.predicted_decrease, -model(bundle, candidate.step), 1e-7);
    EXPECT_LE((bundle.centre().x + candidate.step).cwiseAbs().maxCoeff(), 0.5 + 1e-15);
  }
}

}  // namespace
}  // namespace talweg::detail
