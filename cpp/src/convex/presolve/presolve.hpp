/// The presolve of an LP. It removes
/// - empty, redundant, forcing and singleton rows;
/// - fixed and dominated columns;
/// - columns that an equality can replace: those in a doubleton equation, column singletons, and
///   implied free columns.
///
/// It never decides the status. An infeasible row or an unbounded column is left in, for the solver
/// to find along with its certificate.
///
/// The terms are those of Andersen and Andersen, Presolving in linear programming (1995).
#pragma once

#include <cstdint>
#include <vector>

#include "convex/model/qp_data.hpp"
#include "convex/termination/qp_termination.hpp"
#include "linalg/sparse/sparse_lines.hpp"

namespace talweg::detail {

/// The postsolve stack: the reductions that were made, to be undone last first. A ray is undone as
/// a solution is, but with the costs and the bounds taken as zero.
class Postsolve {
 public:
  /// The variable was set to `value`. `column` has the rows that were left.
  void push_fixed_column(int j, double value, double cost, std::span<const Entry> column);
  /// The row a·xⱼ gave the variable new bounds.
  void push_singleton_row(int i, int j, double a, bool gave_lower, bool gave_upper);
  /// The row can hold only at one of its bounds, with each of its variables at a bound.
  void push_forcing_row(int i, bool is_at_upper, std::span<const Entry> row);
  /// The equality row·x = `rhs` has replaced variable j in the cost and in the rest of `column`.
  /// What is left of the row stands for the variable's bounds.
  void push_substitution(int i, int j, double rhs, double cost, std::span<const Entry> row,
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

  void push(const Step& step, std::span<const Entry> row, std::span<const Entry> column);

  std::vector<Step> steps_;
  SparseLines rows_, columns_;  // of each step, without its pivot
};

class Presolved final : public Reduction {
 public:
  Presolved(const SparseMatrix& A, const QpVectors& data);

  [[nodiscard]] const AnyMatrix& A() const { return A_; }
  [[nodiscard]] const QpVectors& data() const override { return data_; }

  [[nodiscard]] Vector user_x(const Vector& x) const override;
  [[nodiscard]] Vector user_multipliers(const Vector& multipliers) const override;
  [[nodiscard]] Vector user_farkas_ray(const Vector& row_weights) const override;
  [[nodiscard]] Vector user_descent_ray(const Vector& direction) const override;

 private:
  [[nodiscard]] Vector restored_x(const Vector& x, bool is_ray) const;
  [[nodiscard]] Vector restored_multipliers(const Vector& multipliers, bool is_ray) const;

  Index m_, n_;  // of the user's problem
  Postsolve postsolve_;
  std::vector<Index> kept_rows_, kept_columns_;
  AnyMatrix A_;
  QpVectors data_;
};

}  // namespace talweg::detail
