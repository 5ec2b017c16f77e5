#include "convex/simplex/simplex.hpp"

namespace talweg::detail {
namespace {

constexpr double first_perturbation = 2e-6;
constexpr int max_rounds = 6;
constexpr double min_tolerance = 1e-12;

}  // namespace

Simplex::Simplex(const SparseMatrix& A, QpTermination& termination)
    : termination_(termination),
      lp_(A, termination.data()),
      state_(lp_),
      reporter_(state_, termination),
      dual_(state_, reporter_),
      primal_(state_, reporter_) {}

void Simplex::start_from(const Vector& x, const Vector& multipliers) {
  cross_over(state_, lp_.scaled_x(x), lp_.reduced_costs(multipliers), termination_.monitor());
}

bool Simplex::is_feasible() {
  state_.remove_shifts();
  return state_.is_primal_feasible();
}

void Simplex::solve(QpMethod method, const DualSimplex::BudgetTest& is_over_budget) {
  try {
    // The termination test is unscaled, and may need a tighter tolerance than the first.
    for (; state_.tolerance >= min_tolerance; state_.tolerance /= 30) {
      SimplexEnd end = alternate(method, is_over_budget);
      if (termination_.lacks_feasible_point()) {
        lp_.cost.setZero();
        state_.reset();
        end = alternate(QpMethod::automatic, is_over_budget);
      }
      const bool is_converged = reporter_.offer().is_converged();
      if (end != SimplexEnd::finished || is_converged) return;
      if (termination_.is_settled() && !termination_.has_acceptable_point()) return;
      method = QpMethod::automatic;
    }
  } catch (const Interruption& interruption) {
    if (interruption.status != Status::stopped_by_callback) reporter_.offer();
    throw;
  }
}

SimplexEnd Simplex::alternate(QpMethod method, const DualSimplex::BudgetTest& is_over_budget) {
  double perturbation = first_perturbation;
  state_.remove_shifts();
  for (int round = 0; round < max_rounds; ++round) {
    const bool is_feasible = state_.is_primal_feasible();
    if (is_feasible && state_.is_dual_feasible()) break;
    const bool is_primal =
        method == QpMethod::simplex || (method != QpMethod::dual_simplex && is_feasible);
    const SimplexEnd end =
        is_primal ? primal_.run(perturbation) : dual_.run(perturbation, is_over_budget);
    state_.remove_shifts();
    if (end != SimplexEnd::finished) return end;
    method = QpMethod::automatic;
    perturbation = std::max(perturbation / 10, state_.tolerance / 10);
  }
  return SimplexEnd::finished;
}

}  // namespace talweg::detail
