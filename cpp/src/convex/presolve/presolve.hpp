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
#include <optional>
#include <vector>

#include "convex/termination/qp_termination.hpp"
#include "linalg/sparse/sparse_lines.hpp"

namespace talweg::detail {

/// The postsolve stack: the reductions that were made, to be undone last first. A ray is undone as
/// a solution is, but with the costs and the bounds taken as zero.
class Postsolve {
 public:
  enum class Kind : std::uint8_t {
    /// Variable j was set to `value`. The column has the rows that were left.
    fixed_column,
    /// Row i, which is pivot·xⱼ, gave the variable a new lower bound, upper bound, or both.
    singleton_row,
    /// Row i can hold only at one of its bounds, with each of its variables at a bound.
    forcing_row,
    /// The equality row·x = `value` has replaced variable j in the cost and in the rest of its
    /// column. What is left of row i stands for the variable's bounds.
    substitution,
  };

  struct Step {
    Kind kind;
    int i = -1;
    int j = -1;
    double pivot = 0;
    double value = 0;
    double cost = 0;  ///< of variable j
    bool at_lower = false;
    bool at_upper = false;
  };

  void push(const Step& step, std::span<const Entry> row, std::span<const Entry> column);

  /// Both take vectors at their original length, with zeros for what was removed.
  void restore_x(Vector& x, bool is_ray) const;
  void restore_multipliers(Eigen::Ref<Vector> y, Eigen::Ref<Vector> z, bool is_ray) const;

 private:
  std::vector<Step> steps_;
  SparseLines rows_, columns_;  // of each step, without its pivot
};

/// A cost such as 1e20 is a way to forbid a choice, and would drown the other costs in its rounding
/// error. This fixes each such variable at its cheaper bound; nothing if there is none. The result
/// is only a guess, as the rows may need one of them.
std::optional<QpVectors> without_prohibitive_costs(const QpVectors& data);

class Presolved final : public Reduction {
 public:
  Presolved(const SparseMatrix& A, const QpVectors& data);

  [[nodiscard]] const AnyMatrix& A() const { return A_; }
  [[nodiscard]] const QpVectors& data() const override { return data_; }

  [[nodiscard]] Vector user_x(const Vector& x) const override { return restored_x(x, false); }
  [[nodiscard]] Vector user_multipliers(const Vector& multipliers) const override {
    return restored_multipliers(multipliers, false);
  }
  [[nodiscard]] Vector user_farkas_ray(const Vector& row_weights) const override;
  [[nodiscard]] Vector user_descent_ray(const Vector& direction) const override {
    return restored_x(direction, true);
  }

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
