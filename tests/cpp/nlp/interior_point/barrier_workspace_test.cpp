#include <stdexcept>
#include <talweg/minimize.hpp>

#include "nlp/interior_point/barrier_method.hpp"
#include "nlp/model/closure_model.hpp"
#include "support.hpp"

namespace talweg::detail {
namespace {

/// A matrix with random entries on one diagonal.
SparseMatrix random_diagonal(Random& random, Index rows, Index columns, Index offset) {
  Matrix M = Matrix::Zero(rows, columns);
  M.diagonal(offset) = random.vector(M.diagonal(offset).size());
  return M.sparseView();
}

Vector solution_of(NewtonSystem& system, const SparseMatrix& H, const SparseMatrix& J_transposed) {
  const Index n = H.cols();
  const Index m = J_transposed.cols();
  system.set_matrices(H, J_transposed);
  system.set_diagonal(Vector::Constant(n, 20), Vector::Ones(m));
  system.factor();
  Vector solution;
  system.solve(Vector::Ones(n + m), {}, solution);
  return solution;
}

TEST(NewtonSystem, IsRefilledInPlaceUntilAnEntryIsNew) {
  for (const Index n : {6, 200}) {  // with the dense factorization, and the sparse one
    Random random(1);
    const auto hessian = [&](Index offset) -> SparseMatrix {
      return random_diagonal(random, n, n, offset).selfadjointView<Eigen::Upper>();
    };
    NewtonSystem system;
    const auto expect_as_new = [&](const SparseMatrix& H, double tolerance) {
      const SparseMatrix rows = random_diagonal(random, n, n / 2, -2);
      NewtonSystem fresh;
      EXPECT_TRUE(is_near(solution_of(system, H, rows), solution_of(fresh, H, rows), tolerance));
    };

    expect_as_new(hessian(1), 0);
    const double* values = system.matrix().valuePtr();
    expect_as_new(hessian(1), 0);
    expect_as_new(hessian(0), 1e-14);  // fewer entries
    EXPECT_EQ(system.matrix().valuePtr(), values);
    EXPECT_EQ(system.analyses(), 1);

    expect_as_new(hessian(3), 1e-14);
    expect_as_new(hessian(1), 1e-14);  // within the union
    EXPECT_EQ(system.analyses(), 2);
  }
}

TEST(NewtonSystem, RestartsAfterAnInterruption) {
  struct Stopped {};
  Random random(2);
  const SparseMatrix H = random.matrix(300, 300).sparseView();
  const SparseMatrix rows = random_diagonal(random, 300, 50, 0);
  NewtonSystem fresh;
  const Vector wanted = solution_of(fresh, H, rows);

  NewtonSystem system;
  // The first interruption comes in the analysis, and the second in the factorization.
  for (int attempt = 0; attempt < 2; ++attempt) {
    {
      const CheckpointScope watch([] { throw Stopped(); });
      checkpoint(work_between_checks - 1000);
      system.restart();
      EXPECT_THROW(solution_of(system, H, rows), Stopped);
    }
    system.restart();
    EXPECT_TRUE(is_near(solution_of(system, H, rows), wanted, 0));
  }
}

/// Minimize ½‖x − target‖² subject to xᵢ·xᵢ₊₁ = 1 for even i, and x ≥ 0.
Problem hyperbolas(const Vector& target) {
  const Index n = target.size();
  Problem problem;
  problem.objective.value = [=](const Vector& x) { return 0.5 * (x - target).squaredNorm(); };
  problem.objective.gradient = [=](const Vector& x, Eigen::Ref<Vector> g) { g = x - target; };
  problem.lb = Vector::Zero(n);

  NonlinearConstraint products;
  products.values = [=](const Vector& x, Vector& c) {
    c.resize(n / 2);
    for (Index i = 0; i < n; i += 2) c[i / 2] = x[i] * x[i + 1];
  };
  products.jacobian = [=](const Vector& x, AnyMatrix& jacobian) {
    SparseMatrix J(n / 2, n);
    for (Index j = 0; j < n; ++j) J.insert(j / 2, j) = x[j ^ 1];
    J.makeCompressed();
    jacobian = std::move(J);
  };
  products.lower = products.upper = Vector::Ones(n / 2);
  problem.constraints.emplace_back(products);

  problem.lagrangian_hessian = [=](const Vector&, double weight, const Vector& y, AnyMatrix& sum) {
    SparseMatrix H(n, n);
    for (Index j = 0; j < n; ++j) {
      H.insert(j, j) = weight;
      H.insert(j ^ 1, j) = y[j / 2];
    }
    H.makeCompressed();
    sum = std::move(H);
  };
  return problem;
}

Result solve_in(BarrierWorkspace& workspace, const Problem& problem) {
  const MinimizeOptions options;
  const Vector x0 = Vector::Constant(problem.lb.size(), 2);
  const Start start{.x = x0, .fallback_x = x0, .scales = {}};
  Monitor monitor(options, 100);
  ClosureModel model(problem, x0, monitor);
  Evaluator evaluator(model, x0, options, monitor);
  Point point = evaluator.make_point();
  Termination termination(evaluator, options, point, start, workspace.newton_system);
  BarrierHessian hessian(x0.size(), BarrierHessian::Kind::exact);
  evaluator.choose_storage(true);
  return std::get<Result>(termination.run(
      point, [&] { return barrier_method(termination, point, hessian, {}, workspace); }));
}

void expect_as_in_a_new_workspace(BarrierWorkspace& workspace, const Problem& problem) {
  BarrierWorkspace fresh;
  const Result result = solve_in(workspace, problem);
  const Result wanted = solve_in(fresh, problem);
  EXPECT_EQ(result.status, Status::solved);
  EXPECT_EQ(result.nit, wanted.nit);
  EXPECT_TRUE(is_near(result.x, wanted.x, 0));
}

TEST(BarrierWorkspace, SparesASecondSolveItsAnalysesAndChangesNoBit) {
  BarrierWorkspace workspace;
  solve_in(workspace, hyperbolas(Vector::LinSpaced(100, 0.5, 1.5)));
  EXPECT_EQ(workspace.newton_system.analyses(), 1);
  expect_as_in_a_new_workspace(workspace, hyperbolas(Vector::LinSpaced(100, 1.8, 0.7)));
  EXPECT_EQ(workspace.newton_system.analyses(), 1);

  expect_as_in_a_new_workspace(workspace, hyperbolas(Vector::LinSpaced(10, 1.8, 0.7)));
}

TEST(BarrierWorkspace, StaysUsableAfterAnException) {
  const Problem problem = hyperbolas(Vector::LinSpaced(100, 0.5, 1.5));
  Problem failing = problem;
  int calls = 0;
  failing.lagrangian_hessian = [&](const Vector& x, double weight, const Vector& y, AnyMatrix& H) {
    if (++calls == 3) throw std::runtime_error("from the user's function");
    problem.lagrangian_hessian(x, weight, y, H);
  };
  BarrierWorkspace workspace;
  EXPECT_THROW(solve_in(workspace, failing), std::runtime_error);
  expect_as_in_a_new_workspace(workspace, problem);
  EXPECT_EQ(workspace.newton_system.analyses(), 1);
}

}  // namespace
}  // namespace talweg::detail
