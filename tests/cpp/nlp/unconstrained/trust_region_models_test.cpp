

#include "nlp/unconstrained/trust_region_models.hpp"

#include "support.hpp"

namespace talweg::detail {
namespace {

/// The conditions that make h the global minimizer.
void expect_optimal(const Matrix& M, const Vector& g, double radius) {
  MoreSorensen qp;
  qp.set_matrix(M);
  Vector h;
  const double mu = qp.solve(g, radius, 1e-9, h);

  EXPECT_TRUE(is_near(product(M, h) + mu * h, -g, 1e-7 * (1 + radius)));
  EXPECT_TRUE(Cholesky(0).factor(M, mu + 1e-9));
  EXPECT_LE(h.norm(), (1 + 1e-8) * radius);
  EXPECT_NEAR(mu * (h.norm() - radius), 0, 1e-7 * radius * (1 + mu));
}

TEST(MoreSorensen, SolvesDefiniteAndIndefiniteProblems) {
  Random random(5);
  for (const double radius : {1e-3, 1.0, 1e2}) {
    const Matrix square = random.matrix(7, 7);
    expect_optimal(square + square.transpose(), random.vector(7), radius);
    expect_optimal(random.positive_definite(7), random.vector(7), radius);
  }
}

TEST(MoreSorensen, SolvesTheHardCase) {
  const Matrix M = vector_of({-2, 1, 3}).asDiagonal();
  expect_optimal(M, vector_of({0, 1, 1}), 5);
  expect_optimal(M, Vector::Zero(3), 5);
}

TEST(MoreSorensen, SolvesSingularProblems) {
  expect_optimal(Matrix::Zero(2, 2), vector_of({1, 1}), 2);
  expect_optimal(Matrix::Ones(2, 2), vector_of({1, 0}), 2);
}

}  // namespace
}  // namespace talweg::detail
