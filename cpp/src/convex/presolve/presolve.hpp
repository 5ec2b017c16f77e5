/// Shrinks an LP before it is solved. It removes
/// - rows that are empty, redundant or forcing, or that only bound one variable;
/// - variables that are fixed, or that can go to a bound at no harm to the cost or any row;
/// - variables that an equality can replace: those in a row of two, those in no other row, and
///   those whose bounds the rows imply.
///
/// It passes no verdict. A row that cannot hold, or a variable that can improve for ever, is left
/// in for the solver to find, along with the proof.
#pragma once

#include "convex/presolve/postsolve.hpp"
#include "convex/termination/qp_termination.hpp"

namespace talweg::detail {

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
