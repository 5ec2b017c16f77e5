/// The linear system of an interior-point iteration, for fixed P and A and changing diagonals:
///
///     [γP + diag(top)  Aᵀ           ] [dx]
///     [A               −diag(bottom)] [dy].
///
/// Both diagonals are positive, so it is quasi-definite whatever the ranks of P and A.
#pragma once

#include <memory>
#include <talweg/types.hpp>

namespace talweg::detail {

class KktSystem {
 public:
  virtual ~KktSystem() = default;

  /// False if rounding errors gave the factors the wrong inertia.
  virtual bool factor(double gamma, const Vector& top, const Vector& bottom) = 0;
  /// Refines the solution and returns its error, as `Refinement` does.
  virtual double solve(const Vector& rhs, const Vector& allowed, Vector& solution) = 0;
  /// About how many solves cost as much as one factorization.
  [[nodiscard]] virtual double solves_per_factorization() const = 0;
  /// The multiplications of a factorization and its solves, with those in dense blocks discounted.
  [[nodiscard]] virtual double iteration_work() const = 0;
};

/// A lower bound on `iteration_work` that needs no analysis.
double least_iteration_work(const SparseMatrix& A);

/// A dense A gets a Cholesky factorization of the normal equations, and a sparse one an LDLᵀ of the
/// condensed system. The system keeps copies of P and A.
std::unique_ptr<KktSystem> make_kkt_system(const SparseMatrix& P, const SparseMatrix& A);

}  // namespace talweg::detail
