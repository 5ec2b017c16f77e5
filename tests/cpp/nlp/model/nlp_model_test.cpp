#include <cmath>

#include "nlp/minimize.hpp"
#include "nlp/model/closure_model.hpp"
#include "nlp/scaling/scaled_model.hpp"
#include "nlp/sqp/feasible/feasible_set.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

/// minimize x₀x₁x₂ subject to x₀² + x₂ ≤ 10 (dense), x₁ − x₂ ≥ −4 (linear) and x₀x₁ ≥ 1 (sparse).
struct ThreeBlocks : testing::Test {
  static Problem make_problem() {
    Problem problem;
    problem.objective.value = [](const Vector& x) { return x.prod(); };
    problem.objective.gradient = [](const Vector& x, Eigen::Ref<Vector> g) {
      g = x.prod() * x.cwiseInverse();
    };
    problem.lagrangian_hessian = [](const Vector& x, double weight, const Vector& y, AnyMatrix& H) {
      H = Matrix{{2 * y[0], weight * x[2] + y[2], weight * x[1]}, {0, 0, weight * x[0]}, {0, 0, 0}};
    };
    NonlinearConstraint dense;
    dense.values = [](const Vector& x, Vector& c) { c = vector_of({x[0] * x[0] + x[2]}); };
    dense.jacobian = [](const Vector& x, AnyMatrix& J) { J = Matrix{{2 * x[0], 0, 1}}; };
    dense.upper = vector_of({10});
    NonlinearConstraint sparse;
    sparse.values = [](const Vector& x, Vector& c) { c = vector_of({x[0] * x[1]}); };
    sparse.jacobian = [](const Vector& x, AnyMatrix& J) {
      J = SparseMatrix(Matrix{{x[1], x[0], 0}}.sparseView());
    };
    sparse.lower = vector_of({1});
    const LinearConstraint linear{Matrix{{0, 1, -1}}, vector_of({-4}), {}};
    problem.constraints = {dense, linear, sparse};
    return problem;
  }

  Problem problem = make_problem();
  Vector x = vector_of({1, 2, 3});
  MinimizeOptions options;
  Monitor monitor{options, 100};
  ClosureModel model{problem, x, monitor};
  Vector values = Vector::Zero(4);
};

TEST_F(ThreeBlocks, ASparseJacobianIsRefilledInPlace) {
  SparseMatrix transposed;
  model.evaluate(x, {}, {.sparse_jacobian = &transposed});
  const double* const storage = transposed.valuePtr();
  model.evaluate(vector_of({5, 7, 1}), {}, {.sparse_jacobian = &transposed});
  EXPECT_EQ(transposed.valuePtr(), storage);
  EXPECT_EQ(transposed.nonZeros(), 6);
  EXPECT_EQ(Matrix(transposed.transpose()), (Matrix{{10, 0, 1}, {0, 1, -1}, {7, 5, 0}}));
}

TEST_F(ThreeBlocks, OnlyWhatIsWantedIsEvaluated) {
  model.evaluate(x, {.block = 2}, {.values = span_of(values)});
  EXPECT_EQ(values, vector_of({0, 0, 0, 2}));
  EXPECT_EQ(monitor.evaluations(), 0);
}

TEST_F(ThreeBlocks, AScaledModelFollowsTheChainRuleExactly) {
  const Vector scales = vector_of({0.25, 8, 1});
  ScaledModel scaled(model, scales);
  const Vector u = x.cwiseQuotient(scales);
  Vector gradient(3);
  SparseMatrix transposed;
  scaled.evaluate(
      u, {},
      {.values = span_of(values), .gradient = span_of(gradient), .sparse_jacobian = &transposed});
  EXPECT_EQ(values, vector_of({6, 4, -1, 2}));
  EXPECT_EQ(gradient, vector_of({1.5, 24, 2}));
  EXPECT_EQ(Matrix(transposed.transpose()), (Matrix{{0.5, 0, 1}, {0, 8, -1}, {0.5, 8, 0}}));

  AnyMatrix H;
  scaled.hessian(u, 2, vector_of({8, 1, 1}), H);
  EXPECT_EQ(Matrix(H.dense), (Matrix{{1, 14, 1}, {14, 0, 16}, {1, 16, 0}}));
}

TEST_F(ThreeBlocks, AGuardedModelNeverCallsTheObjectiveOutside) {
  GuardedModel guarded(model);
  guarded.evaluate_values(x, values);
  EXPECT_EQ(values[0], 6);
  guarded.evaluate_values(vector_of({4, 2, 3}), values);
  EXPECT_TRUE(std::isnan(values[0]));
  EXPECT_EQ(values[1], 19);
  EXPECT_EQ(monitor.evaluations(), 1);
}

/// A model without closures: minimize Σ(xⱼ − 2)⁴ subject to x ≤ 1.
class Quartic final : public NlpModel {
 public:
  explicit Quartic(const Vector& x0)
      : NlpModel({.bounds = Bounds::of_variables(x0, {}, vector_of({1})),
                  .has_gradient = true,
                  .has_objective_hessian = true,
                  .has_lagrangian_hessian = true}) {}

  void evaluate(const Vector& x, Wanted /*wanted*/, const Outputs& out) override {
    if (!out.values.empty()) out.values[0] = (x.array() - 2).pow(4).sum();
    if (!out.gradient.empty()) vector_in(out.gradient) = 4 * (x.array() - 2).cube();
  }
  void hessian(const Vector& x, double weight, const Vector& /*multipliers*/,
               AnyMatrix& H) override {
    H = Matrix((12 * weight * (x.array() - 2).square()).matrix().asDiagonal());
  }
  void hessian_product(const Vector& /*x*/, const Vector& /*v*/, Vector& /*product*/) override {
    FAIL() << "the structure offers no products";
  }
};

TEST(NlpEngine, SolvesAnyModelAgainWithoutAnotherAnalysis) {
  const Vector x0 = vector_of({0, -1, 0.5});
  Quartic model(x0);
  MinimizeOptions options;
  options.method = Method::interior_point;
  Monitor monitor(options, 100);
  Workspace workspace;
  NlpEngine engine(model, options, monitor, workspace);

  const Result first = engine.solve(x0);
  EXPECT_EQ(first.status, Status::solved) << first.message;
  EXPECT_TRUE(is_near(first.x, Vector::Ones(3), 1e-6));
  const Index analyses = workspace.barrier.newton_system.analyses();
  EXPECT_GT(analyses, 0);

  monitor.restart();
  const Result second = engine.solve(x0);
  EXPECT_EQ(second.x, first.x);
  EXPECT_EQ(second.nit, first.nit);
  EXPECT_EQ(workspace.barrier.newton_system.analyses(), analyses);
}

}  // namespace
}  // namespace talweg::detail
