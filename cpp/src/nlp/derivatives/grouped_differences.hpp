/// A Jacobian by differences, inside the bounds. Given its pattern, columns that share no row are
/// moved together (Curtis, Powell and Reid), so that a banded matrix costs as many evaluations as
/// its band is wide.
#pragma once

#include <functional>
#include <vector>

#include "nlp/derivatives/difference_step.hpp"
#include "nlp/model/bounds.hpp"

namespace talweg::detail {

class GroupedDifferences {
 public:
  using Function = std::function<void(const Vector& x, Vector& values)>;

  /// An empty `pattern` gives a dense Jacobian.
  GroupedDifferences(Function function, const Bounds& bounds, const SparseMatrix& pattern,
                     const Prefetch* prefetch = nullptr);

  /// Gives `jacobian` its shape.
  void prepare(Index rows, AnyMatrix& jacobian) const;
  /// Overwrites the `wanted` columns: with NaN where the function is finite on neither side.
  /// Central differences turn one-sided, still of second order, beside a bound.
  void differentiate(const Vector& x, const Vector& values, const Vector& steps, bool is_central,
                     const Mask& wanted, AnyMatrix& jacobian);

  // Of each column, as last computed:
  /// The step that the bounds allowed.
  [[nodiscard]] const Vector& offsets() const { return near_offsets_; }
  /// ‖second derivative‖ times that step. Only central differences see it.
  [[nodiscard]] const Vector& curvatures() const { return curvatures_; }

  /// The same by the complex step, for all columns.
  void complex_step(const std::function<void(const ComplexVector&, ComplexVector&)>& function,
                    const Vector& x, AnyMatrix& jacobian) const;

 private:
  /// Picks the wanted columns of a group, and says whether there are any.
  bool choose(Index group, const Mask& wanted);
  void move(const Vector& offsets, Vector& x) const;
  void place(const Vector& x, Index j, double step, bool is_central, double side);
  bool sample(const Vector& x, const Vector& offsets, Vector& values);
  void store(Index j, const Vector& values, bool is_central, AnyMatrix& jacobian);

  Function function_;
  const Bounds& bounds_;
  const SparseMatrix& pattern_;
  const Prefetch* prefetch_;
  std::vector<std::vector<Index>> groups_;
  std::vector<Index> moved_;
  Vector x_, near_offsets_, far_offsets_, near_, far_, curvatures_;
};

}  // namespace talweg::detail
