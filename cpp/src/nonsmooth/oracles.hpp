#pragma once

#include <talweg/nonsmooth.hpp>

#include "nonsmooth/structure.hpp"
#include "support/monitor.hpp"

namespace talweg::detail {

/// The user's problem, checked. It is the only caller of the oracles.
class Oracles {
 public:
  /// `problem` must outlive it.
  Oracles(const NonsmoothProblem& problem, Index n, Monitor& monitor);

  [[nodiscard]] Index count() const { return std::ssize(oracles_); }
  /// At `sample.x`. False unless everything is finite.
  [[nodiscard]] bool evaluate(Sample& sample);
  /// Which variables a bound keeps from moving against the slope.
  [[nodiscard]] Mask held(const Vector& x, const Vector& slope) const {
    return (slope.array() > 0).select(lb, ub).array() == x.array();
  }
  /// From now on a variable is in a unit of its own, if at this sample both its size and its slope
  /// are far from those of the others. The monitor is told.
  void even_out_variables(Sample& sample);
  /// From now on each constraint is in units that make it steeper than f is at this sample.
  void balance(Sample& sample);
  /// Multiplies each constraint by a further factor, also in the sample.
  void steepen(const Vector& factors, Sample& sample);
  /// Of each oracle, so far.
  [[nodiscard]] const Vector& factors() const { return factors_; }
  /// The largest violation, in the user's units.
  [[nodiscard]] double user_violation(const Sample& sample) const;
  [[nodiscard]] Vector user_values(const Sample& sample) const;
  /// In the order of the user's constraints, from those of the oracles and of the rows.
  [[nodiscard]] Vector user_multipliers(const Vector& shares, const Vector& row_multipliers) const;

  /// If set, it takes the place of the objective's oracle.
  Structure* structure = nullptr;
  Vector lb, ub;
  /// The linear constraints, together.
  RowMatrix A;
  Vector lower, upper;

 private:
  Monitor& monitor_;
  std::vector<const Oracle*> oracles_;
  std::vector<Index> oracle_places_, row_places_;  // among the multipliers
  Vector factors_;
};

}  // namespace talweg::detail
