#include "nlp/least_squares/damped_system.hpp"

#include <numeric>

#include "support.hpp"

namespace talweg::detail {
namespace {

constexpr Index fit_variables = 60;

/// A band, and a last row that is long. The first variable occurs in that row alone.
Matrix banded_jacobian(Random& random, Index offset) {
  Matrix J = Matrix::Zero(2 * fit_variables, fit_variables);
  for (const Index k : {Index(0), Index(-1), -offset}) J.diagonal(k) = random.vector(fit_variables);
  J.col(0).setZero();
  J.bottomRows(1) = random.matrix(1, fit_variables);
  return J;
}

Vector damped_step(DampedSystem& system, AnyMatrix J, const std::vector<Index>& columns) {
  Linearization local;
  local.r = Vector::LinSpaced(J.rows(), -1, 2);
  local.norms = (J.is_sparse() ? Matrix(J.sparse) : Matrix(J.dense)).colwise().norm();
  local.errors.setZero(J.cols());
  local.noise.setZero(J.rows());
  local.J = std::move(J);
  system.prepare(local, columns);
  Vector h;
  system.solve(Vector::Ones(std::ssize(columns)), 0.1, h);
  return h;
}

TEST(SparseDampedSystem, GivesTheSameStepRefilledAsRebuilt) {
  Random random(1);
  std::vector<Index> columns(fit_variables);
  std::iota(columns.begin(), columns.end(), 0);
  const auto system = make_sparse_system();
  const auto expect_as_new = [&](const Matrix& J) {
    const Vector h = damped_step(*system, J.sparseView(), columns);
    EXPECT_TRUE(is_near(h, damped_step(*make_sparse_system(), J.sparseView(), columns), 0));
    EXPECT_TRUE(is_near(h, damped_step(*make_dense_system(), J, columns), 1e-7));
  };
  for (const Index offset : {5, 5, 9, 9}) expect_as_new(banded_jacobian(random, offset));
  columns.erase(columns.begin() + 7);
  expect_as_new(banded_jacobian(random, 9));
}

}  // namespace
}  // namespace talweg::detail
