#pragma once

#include <cstdint>
#include <optional>
#include <talweg/nonsmooth.hpp>
#include <vector>

#include "nonsmooth/block_models.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

/// normalᵀx ≤ bound, which holds wherever the objective is finite.
struct FeasibilityCut {
  Vector normal;  ///< of unit length, or 0
  double bound;
  /// Methods aim at bound − margin, so that rounding does not put them outside again.
  double margin;
  /// The block's ray behind the cut, if it has one, laid out as a `Sample::primal`.
  Vector primal{};

  [[nodiscard]] bool excludes(const Vector& x, double allowance) const {
    return normal.dot(x) > bound + allowance;
  }
};

/// The answers of the oracles at x: first the objective, then each nonlinear constraint.
struct Sample {
  Vector x;
  Vector values;
  Matrix subgradients;  ///< a column each

  // Of a decomposition:
  /// The blocks' solutions behind the cut. They are aggregated with it, for primal recovery.
  Vector primal{};
  /// If there are any, x is outside the domain of f and the value means nothing.
  std::vector<FeasibilityCut> feasibility_cuts{};

  [[nodiscard]] double f() const { return values[0]; }
  /// c⁺: the largest value of a constraint, or 0.
  [[nodiscard]] double violation() const {
    return max_norm(values.tail(values.size() - 1).cwiseMax(0.0));
  }
};

class Bundle;
struct Candidate;

/// The result of the termination test at a stability centre.
enum class CentreStatus : std::uint8_t {
  not_converged,
  step_too_short,  ///< the predicted decrease is small, but perhaps only because the step is
  bounds_changed,  ///< the bounds were widened, so the master problem must be solved again
  ill_scaled,      ///< the aggregate is small, but not in the `SubgradientMetric`
  optimal,
  infeasible,
};

/// A sum over blocks, whose minimization solves the user's problem.
class DecomposedObjective {
 public:
  virtual ~DecomposedObjective() = default;

  /// Solves the blocks at `sample.x`. The values and subgradients come sized, and zero.
  virtual void evaluate(Sample& sample) = 0;
  /// The cut that combines those of the blocks, as a sample at x.
  [[nodiscard]] virtual Sample combined_cut(const CutCombination& combination,
                                            const Vector& x) const = 0;
  /// May overrule the termination test, from what it knows of the user's problem. `resolution` is
  /// the least change of f that matters.
  virtual CentreStatus revise_status(CentreStatus status, const Bundle& bundle,
                                     const Candidate& candidate, double resolution) = 0;
  /// Turns a result for this objective into one for the user's problem.
  virtual void to_user_result(Result& result) const = 0;

  /// The disaggregated model, if it is kept.
  std::optional<BlockModels> models;
  /// Whether the variables are in even units already, whatever the subgradients suggest.
  bool is_scaled = false;
};

/// The user's problem, validated and scaled. It is the only caller of the oracles.
class Oracles {
 public:
  Oracles(const NonsmoothProblem& problem, Index n, Monitor& monitor);
  Oracles(const NonsmoothProblem&&, Index, Monitor&) = delete;  // it points into the problem

  [[nodiscard]] Index count() const { return std::ssize(oracles_); }
  /// Calls every oracle at `sample.x`. False unless all answers are finite.
  [[nodiscard]] bool evaluate(Sample& sample);
  /// The variables that are at a bound which blocks a step along −subgradient.
  [[nodiscard]] Mask blocked(const Vector& x, const Vector& subgradient) const {
    return (subgradient.array() > 0).select(lb, ub).array() == x.array();
  }
  /// Scales each variable that, at this sample, is far larger than the others with a far smaller
  /// subgradient entry, or the reverse. Converts the sample, and tells the monitor.
  void scale_variables(Sample& sample);
  /// Scales each constraint so that it is steeper than f at this sample. Converts the sample.
  void scale_constraints(Sample& sample);
  /// Multiplies each constraint by a further factor, also in the sample.
  void rescale_constraints(const Vector& factors, Sample& sample);
  /// The factor by which each oracle is scaled.
  [[nodiscard]] const Vector& factors() const { return factors_; }
  /// The largest violation, in the user's units.
  [[nodiscard]] double user_violation(const Sample& sample) const;
  [[nodiscard]] Vector user_values(const Sample& sample) const;
  /// In the order of the user's constraints, from those of the oracles and of the rows.
  [[nodiscard]] Vector user_multipliers(const Vector& oracle_weights,
                                        const Vector& row_multipliers) const;

  /// If set, it takes the place of the objective's oracle.
  DecomposedObjective* decomposed = nullptr;
  Vector lb, ub;
  /// All linear constraints: lower ≤ Ax ≤ upper.
  RowMatrix A;
  Vector lower, upper;

 private:
  Monitor& monitor_;
  std::vector<const Oracle*> oracles_;
  std::vector<Index> oracle_positions_, row_positions_;  // among the user's constraints
  Vector factors_;
};

}  // namespace talweg::detail
