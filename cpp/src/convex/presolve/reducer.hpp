#pragma once

#include "convex/presolve/postsolve.hpp"
#include "convex/presolve/working_lp.hpp"

namespace talweg::detail {

/// Finds and makes the reductions of the presolve, and notes each in a `Postsolve`.
class Reducer {
 public:
  Reducer(WorkingLp& lp, Postsolve& postsolve) : lp_(lp), postsolve_(postsolve) {}

  void run();

 private:
  using Row = WorkingLp::Row;
  using Column = WorkingLp::Column;
  using Activity = WorkingLp::Activity;
  using Line = std::span<const Entry>;

  void examine_row(int i);
  void turn_into_bounds(int i);
  void force(int i, bool is_at_upper);

  // `entries` are those of the variable j.
  void examine_column(int j);
  [[nodiscard]] std::optional<double> evident_value(int j, Line entries) const;
  [[nodiscard]] bool is_implied_free(int j, Line entries);
  bool make_equality(int j, Entry entry);
  [[nodiscard]] int choose_equality(Line entries, bool is_free);
  void fix(int j, double value);
  void substitute(int i, int j);

  WorkingLp& lp_;
  Postsolve& postsolve_;
  std::vector<Entry> pivot_row_, pivot_column_;  // copies, since the LP's own may move
};

}  // namespace talweg::detail
