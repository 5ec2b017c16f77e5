#include "nlp/derivatives/grouped_differences.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

namespace talweg::detail {
namespace {

/// Calls visit(row, entry) for each stored entry of a column.
template <class Visit>
void for_each_in_column(AnyMatrix& matrix, Index j, const Visit& visit) {
  for (Index i = 0; i < matrix.dense.rows(); ++i) visit(i, matrix.dense(i, j));
  if (!matrix.is_sparse()) return;
  for (SparseMatrix::InnerIterator entry(matrix.sparse, j); entry; ++entry)
    visit(entry.row(), entry.valueRef());
}

/// Groups the columns greedily, so that no two in a group share a row.
std::vector<std::vector<Index>> group_columns(const SparseMatrix& pattern) {
  std::vector<std::vector<Index>> groups;
  std::vector<std::vector<Index>> groups_in_row(pattern.rows());
  std::vector<Index> clashes_with(pattern.cols() + 1, -1);  // the last column, for each group
  for (Index j = 0; j < pattern.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(pattern, j); entry; ++entry) {
      for (const Index group : groups_in_row[entry.row()]) clashes_with[group] = j;
    }
    Index group = 0;
    while (clashes_with[group] == j) ++group;
    if (group == std::ssize(groups)) groups.emplace_back();
    groups[group].push_back(j);
    for (SparseMatrix::InnerIterator entry(pattern, j); entry; ++entry)
      groups_in_row[entry.row()].push_back(group);
  }
  return groups;
}

}  // namespace

GroupedDifferences::GroupedDifferences(Function function, const Bounds& bounds,
                                       const SparseMatrix& pattern, const Prefetch* prefetch)
    : function_(std::move(function)),
      bounds_(bounds),
      pattern_(pattern),
      prefetch_(prefetch),
      groups_(group_columns(pattern)),
      near_offsets_(Vector::Zero(bounds.n())),
      far_offsets_(Vector::Zero(bounds.n())),
      curvatures_(Vector::Zero(bounds.n())) {
  if (pattern.cols() > 0) return;
  for (Index j = 0; j < bounds.n(); ++j) groups_.push_back({j});
}

void GroupedDifferences::prepare(Index rows, AnyMatrix& jacobian) const {
  if (pattern_.cols() == 0) {
    jacobian.dense.setZero(rows, bounds_.n());
  } else {
    jacobian.sparse = 0.0 * pattern_.cwiseSign();
  }
}

void GroupedDifferences::differentiate(const Vector& x, const Vector& values, const Vector& steps,
                                       bool is_central, const Mask& wanted, AnyMatrix& jacobian) {
  const auto list_samples = [&](Index group, std::vector<Vector>& samples) {
    if (!choose(group, wanted)) return;
    for (const Index j : moved_) place(x, j, steps[j], is_central, 0);
    move(near_offsets_, samples.emplace_back(x));
    if (is_central) move(far_offsets_, samples.emplace_back(x));
  };
  x_ = x;
  for (Index group = 0; group < std::ssize(groups_); ++group) {
    if (prefetch_ != nullptr) prefetch_->before(group, std::ssize(groups_), list_samples);
    if (!choose(group, wanted)) continue;

    bool is_finite = false;
    for (const double side : {0.0, -1.0, 1.0}) {
      for (const Index j : moved_) place(x, j, steps[j], is_central, side);
      is_finite = sample(x, near_offsets_, near_);
      if (is_central) is_finite &= sample(x, far_offsets_, far_);
      if (is_finite) break;
    }
    if (!is_finite) near_.setConstant(values.size(), not_a_number);
    for (const Index j : moved_) store(j, values, is_central && is_finite, jacobian);
  }
}

bool GroupedDifferences::choose(Index group, const Mask& wanted) {
  moved_.clear();
  std::ranges::copy_if(groups_[group], std::back_inserter(moved_),
                       [&](Index j) { return wanted[j]; });
  return !moved_.empty();
}

void GroupedDifferences::move(const Vector& offsets, Vector& x) const {
  for (const Index j : moved_) x[j] = std::clamp(x[j] + offsets[j], bounds_.lb[j], bounds_.ub[j]);
}

/// Chooses the offsets: on the given `side` if that has room, or else wherever there is most.
void GroupedDifferences::place(const Vector& x, Index j, double step, bool is_central,
                               double side) {
  const double above = bounds_.ub[j] - x[j];
  const double below = x[j] - bounds_.lb[j];
  const double span = is_central ? 2 : 1;
  const bool is_centred = side == 0 && is_central && std::min(above, below) >= step;
  if (side == 0 || (side > 0 ? above : below) == 0)
    side = above >= std::min(span * step, below) ? 1 : -1;
  if (!is_centred) step = std::min(step, (side > 0 ? above : below) / span);

  // (x + h) − x, which rounding and the bounds make differ from h.
  const auto realized = [&](double offset) {
    return std::clamp(x[j] + offset, bounds_.lb[j], bounds_.ub[j]) - x[j];
  };
  near_offsets_[j] = realized(side * step);
  far_offsets_[j] = realized(is_centred ? -side * step : 2 * side * step);
}

bool GroupedDifferences::sample(const Vector& x, const Vector& offsets, Vector& values) {
  move(offsets, x_);
  function_(x_, values);
  for (const Index j : moved_) x_[j] = x[j];
  return all_finite(values);
}

void GroupedDifferences::store(Index j, const Vector& values, bool is_central,
                               AnyMatrix& jacobian) {
  const double a = near_offsets_[j];
  const double b = far_offsets_[j];
  double squared_bend = 0;
  for_each_in_column(jacobian, j, [&](Index i, double& entry) {
    entry = a == 0 ? 0 : (near_[i] - values[i]) / a;
    if (!is_central || a == 0 || b == 0 || a == b) return;
    // From the slope of the chord to that of the parabola through the offsets 0, a and b.
    const double bend = a * ((far_[i] - values[i]) / b - entry) / (b - a);
    entry -= bend;
    squared_bend += bend * bend;
  });
  curvatures_[j] = 2 * std::sqrt(squared_bend);
}

void GroupedDifferences::complex_step(
    const std::function<void(const ComplexVector&, ComplexVector&)>& function, const Vector& x,
    AnyMatrix& jacobian) const {
  ComplexVector moved = x.cast<std::complex<double>>();
  ComplexVector values;
  for (const std::vector<Index>& group : groups_) {
    for (const Index j : group) moved[j].imag(imaginary_step);
    function(moved, values);
    for (const Index j : group) {
      moved[j].imag(0);
      for_each_in_column(
          jacobian, j, [&](Index i, double& entry) { entry = values[i].imag() / imaginary_step; });
    }
  }
}

}  // namespace talweg::detail
