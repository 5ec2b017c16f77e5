#include "convex/simplex/simplex.hpp"

#include "convex/simplex/crossover.hpp"

namespace talweg::detail {
namespace {

constexpr double first_perturbation = 2e-6;
constexpr int max_turns = 6;
constexpr double finest_tolerance = 1e-12;

}  // namespace

Simplex::Simplex(const SparseMatrix& A, QpTermination& termination)
    : termination_(termination),
      lp_(A, termination.data()),
      tableau_(lp_),
      referee_(tableau_, termination),
      dual_(tableau_, referee_),
      primal_(tableau_, referee_) {}

void Simplex::start_from(const Vector& x, const Vector& multipliers) {
  cross_over(tableau_, lp_.scaled_x(x), lp_.reduced_costs(multipliers), termination_.monitor());
}

bool Simplex::is_feasible() {
  tableau_.restore();
  return tableau_.is_primal_feasible();
}

void Simplex::solve(Kind kind, const std::function<bool(double)>& is_overdue) {
  const auto has_overrun = [&] { return is_overdue && is_overdue(tableau_.work()); };
  try {
    // The test of success is in the user's units, and may ask for more than the scaled tolerance.
    for (; tableau_.tolerance >= finest_tolerance; tableau_.tolerance /= 30) {
      SimplexEnd end = run_in_turns(kind, has_overrun);
      if (termination_.lacks_feasible_point()) {
        lp_.cost.setZero();
        tableau_.reset();
        end = run_in_turns(Kind::fitting, has_overrun);
      }
      const bool is_converged = referee_.offer().is_converged();
      if (end != SimplexEnd::finished || is_converged) return;
      if (termination_.is_settled() && !termination_.has_acceptable_point()) return;
      kind = Kind::fitting;
    }
  } catch (const Interruption& interruption) {
    if (interruption.status != Status::stopped_by_callback) referee_.offer();
    throw;
  }
}

SimplexEnd Simplex::run_in_turns(Kind kind, const std::function<bool()>& is_overdue) {
  double perturbation = first_perturbation;
  tableau_.restore();
  for (int turn = 0; turn < max_turns; ++turn) {
    const bool is_feasible = tableau_.is_primal_feasible();
    if (is_feasible && tableau_.is_dual_feasible()) break;
    const bool is_primal = kind == Kind::fitting ? is_feasible : kind == Kind::primal;
    const SimplexEnd end =
        is_primal ? primal_.run(perturbation) : dual_.run(perturbation, is_overdue);
    tableau_.restore();
    if (end != SimplexEnd::finished) return end;
    kind = Kind::fitting;
    perturbation = std::max(perturbation / 10, tableau_.tolerance / 10);
  }
  return SimplexEnd::finished;
}

}  // namespace talweg::detail
