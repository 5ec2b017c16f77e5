#pragma once

#include <cstdint>
#include <vector>

#include "convex/model/qp_data.hpp"
#include "linalg/sparse/sparse_lines.hpp"

namespace talweg::detail {

/// The record of a presolve, and its undoing, last step first. A ray is undone as a solution is,
/// but with the costs and the limits taken as zero.
class Postsolve {
 public:
  /// The variable was set to `value`. `column` has the rows that were left.
  void note_fixed_column(int j, double value, double cost, std::span<const Entry> column);
  /// The row a·xⱼ gave the variable new bounds.
  void note_singleton_row(int i, int j, double a, bool gave_lower, bool gave_upper);
  /// The row can hold only at one of its limits, with each of its variables at a bound.
  void note_forcing_row(int i, bool is_at_upper, std::span<const Entry> row);
  /// The equality row·x = `limit` has replaced variable j in the cost and in the rest of `column`.
  /// What is left of the row stands for the variable's bounds.
  void note_substitution(int i, int j, double limit, double cost, std::span<const Entry> row,
                         std::span<const Entry> column);

  /// Both take vectors at their original length, with zeros for what was removed.
  void restore_x(Vector& x, bool is_ray) const;
  void restore_multipliers(Eigen::Ref<Vector> y, Eigen::Ref<Vector> z, bool is_ray) const;

 private:
  enum class Kind : std::uint8_t { fixed_column, singleton_row, forcing_row, substitution };

  struct Step {
    Kind kind;
    int i = -1;
    int j = -1;
    double pivot = 0;
    double value = 0;
    double cost = 0;
    bool at_lower = false;
    bool at_upper = false;
  };

  void record(const Step& step, std::span<const Entry> row, std::span<const Entry> column);

  std::vector<Step> steps_;
  SparseLines rows_, columns_;  // of each step, without its pivot
};

}  // namespace talweg::detail
