#include "nonsmooth/bundle.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace talweg::detail {
namespace {

// Bounds the relative rounding error of an update of a linearization error.
constexpr double rounding = 100 * epsilon;
constexpr int max_projection_sweeps = 30;

/// A cut of the last few iterations is often needed again, so inactive ones get as much room.
Index room_for(Index active) { return 2 * active + 20; }

/// The most cuts within the budget. Each is stored with its primal and a scaled copy, and has a row
/// in the Gram matrix and in its factor.
Index affordable_cuts(const Sample& sample) {
  constexpr double for_a_pair = 3 * sizeof(double);
  const auto for_each = double(sizeof(double) * (2 * sample.x.size() + sample.primal.size()));
  const double root = std::sqrt(for_each * for_each + 4 * for_a_pair * Bundle::max_bytes);
  return std::max<Index>(Index(2 * Bundle::max_bytes / (root + for_each)), 10);
}

}  // namespace

Bundle::Bundle(const Oracles& oracles, const Sample& centre, Memory memory)
    : oracles_(oracles),
      centre_(centre),
      max_memory_(memory.may_grow ? affordable_cuts(centre) : memory.cuts),
      memory_(std::min(memory.cuts, max_memory_)) {
  assert(memory.cuts >= 2);
  assert(centre.values.size() == oracles.count());
  for (Index i = 0; i < oracles.A.rows(); ++i) {
    const double length = oracles.A.row(i).norm();
    if (length == 0) continue;
    if (oracles.upper[i] < infinity) sides_.push_back({i, 1 / length});
    if (oracles.lower[i] > -infinity) sides_.push_back({i, -1 / length});
  }
  for (const auto [row, factor] : sides_) {
    const Index slot = free_slot();
    subgradients_.col(slot) = factor * oracles.A.row(row);
  }
  update_slacks();
  for (const FeasibilityCut& cut : centre.feasibility_cuts) add_feasibility_cut(cut);
  add_cut(centre);
  weights[newest_] = 1;
}

/// eᵢ of the sides and the feasibility cuts, which is their slack at the centre.
void Bundle::update_slacks() {
  Index k = 0;
  for (const auto [row, factor] : sides_) {
    const double bound = factor > 0 ? oracles_.upper[row] : oracles_.lower[row];
    errors_[k++] = factor * (bound - oracles_.A.row(row).dot(centre_.x));
  }
  for (; k < first_cut(); ++k) update_feasibility_slack(k);
}

// The centre is known to be feasible, whatever a cut's margin makes of it.
void Bundle::update_feasibility_slack(Index slot) {
  const double bound = feasibility_bounds_[slot - sides_.size()];
  errors_[slot] = std::max(bound - subgradients_.col(slot).dot(centre_.x), 0.0);
}

Vector Bundle::combine(const Matrix& columns, const Vector& alpha) {
  assert(alpha.size() <= columns.cols());
  Vector sum = Vector::Zero(columns.rows());
  for (Index i = 0; i < alpha.size(); ++i) {
    if (alpha[i] != 0) sum += alpha[i] * columns.col(i);
  }
  return sum;
}

Vector Bundle::linearization_errors() const {
  if (oracles_.count() == 1) return errors_.head(size_);
  // At the centre h = c⁺, which is above its f-part by c⁺ and above constraint k by c⁺ − cₖ.
  Vector below_h = centre_.violation() - centre_.values.array();
  below_h[0] = centre_.violation();
  return errors_.head(size_) + oracle_weights_.leftCols(size_).transpose() * below_h;
}

Vector Bundle::row_multipliers() const {
  Vector multipliers = Vector::Zero(oracles_.A.rows());
  for (Index k = 0; const auto [row, factor] : sides_) multipliers[row] += factor * weights[k++];
  return multipliers;
}

double Bundle::add_cut(const Sample& sample) {
  assert(sample.x.size() == centre_.x.size() && sample.values.size() == oracles_.count());
  Vector parts_of_h = sample.values;
  parts_of_h[0] -= centre_.f();
  Index k = 0;
  parts_of_h.maxCoeff(&k);
  const auto subgradient = sample.subgradients.col(k);
  const double error = centre_.values[k] - sample.values[k] + subgradient.dot(sample.x - centre_.x);

  newest_ = free_slot();
  subgradients_.col(newest_) = subgradient;
  oracle_weights_(k, newest_) = 1;
  primals_.col(newest_) = sample.primal;
  errors_[newest_] =
      std::max(error, 0.0) + rounding * std::abs(centre_.values[k] - sample.values[k]);
  return error;
}

double Bundle::move_centre(const Sample& sample) {
  assert(sample.x.size() == centre_.x.size() && sample.values.size() == oracles_.count());
  // eᵢ ← eᵢ + (f(y) − f(x)) − gᵢᵀ(y − x), where f is the cut's combination of the oracles.
  const auto cuts = Eigen::seq(first_cut(), size_ - 1);
  const Vector linear_changes =
      subgradients_(Eigen::indexing::all, cuts).transpose() * (sample.x - centre_.x);
  const Vector value_changes =
      oracle_weights_(Eigen::indexing::all, cuts).transpose() * (sample.values - centre_.values);
  const Vector errors = errors_(cuts) + value_changes - linear_changes;
  // Adding the rounding error keeps a cut from far away a minorant.
  errors_(cuts) =
      errors.cwiseMax(0.0) + rounding * (linear_changes.cwiseAbs() + value_changes.cwiseAbs());
  centre_ = sample;
  update_slacks();
  return errors.minCoeff();
}

void Bundle::add_feasibility_cut(const FeasibilityCut& cut) {
  Index slot = first_cut();
  // A round may bring n of them, and none of those must push out another.
  const Index wanted = std::max(memory_, std::min(2 * centre_.x.size(), max_memory_));
  if (std::ssize(feasibility_bounds_) < wanted + count_active(std::ssize(sides_), slot)) {
    feasibility_bounds_.emplace_back();
    const Index last = free_slot();  // for the first cut, whose slot is needed
    for (Matrix* columns : {&subgradients_, &oracle_weights_, &primals_})
      columns->col(last).swap(columns->col(slot));
    errors_[last] = errors_[slot];
    weights[last] = weights[slot];
    last_used_[last] = last_used_[slot];
  } else {
    const auto first = last_used_.begin();
    mark_active_as_used();
    slot = std::min_element(first + std::ssize(sides_), first + slot) - first;
  }
  subgradients_.col(slot) = cut.normal;
  if (cut.primal.size() > 0) primals_.col(slot) = cut.primal;
  feasibility_bounds_[slot - sides_.size()] = cut.bound - cut.margin;
  weights[slot] = 0;
  versions_[slot] = last_used_[slot] = ++clock_;
  update_feasibility_slack(slot);
}

Vector Bundle::within_feasibility_cuts(Vector step) const {
  const auto rows = subgradients_.leftCols(first_cut());
  for (int sweep = 0; sweep < max_projection_sweeps && !feasibility_bounds_.empty(); ++sweep) {
    const double negligible = 10 * epsilon * max_norm(step);
    bool has_moved = false;
    for (Index i = 0; i < rows.cols(); ++i) {
      const double excess = rows.col(i).dot(step) - errors_[i];
      if (!(excess > negligible)) continue;
      step = (step - excess * rows.col(i)).cwiseMax(step_lb()).cwiseMin(step_ub());
      has_moved = true;
    }
    if (!has_moved) break;
  }
  return step;
}

void Bundle::mark_active_as_used() {
  ++clock_;
  for (Index i = 0; i < size_; ++i) {
    if (weights[i] > 0) last_used_[i] = clock_;
  }
}

/// Returns an empty slot. A full bundle is compressed, which leaves the aggregate cut unchanged.
Index Bundle::free_slot() {
  mark_active_as_used();
  if (size_ >= first_cut())
    memory_ = std::clamp(room_for(count_active(first_cut(), size_)), memory_, max_memory_);
  Index slot = size_;
  if (const Index capacity = first_cut() + memory_; size_ < capacity) {
    if (size_ == subgradients_.cols()) {
      const Index room = std::min(capacity + capacity / 8, 2 * size_ + 16);
      subgradients_.conservativeResize(centre_.x.size(), room);
      oracle_weights_.conservativeResize(oracles_.count(), room);
      primals_.conservativeResize(centre_.primal.size(), room);
      errors_.conservativeResize(room);
    }
    weights.conservativeResize(++size_);
    versions_.resize(size_);
    last_used_.resize(size_);
  } else {
    slot =
        std::min_element(last_used_.begin() + first_cut(), last_used_.end()) - last_used_.begin();
  }

  const bool are_all_active = slot < size_ && last_used_[slot] == clock_;
  if (are_all_active) slot = merge_lightest_cuts();
  weights[slot] = 0;
  oracle_weights_.col(slot).setZero();
  primals_.col(slot).setZero();
  versions_[slot] = last_used_[slot] = clock_;
  return slot;
}

/// Replaces the two cuts of least weight by their aggregate, and returns the slot that this frees.
Index Bundle::merge_lightest_cuts() {
  Vector sizes = weights;
  sizes.head(first_cut()).setConstant(infinity);
  Index slot = 0;
  Index other = 0;
  sizes.minCoeff(&slot);
  sizes[slot] = infinity;
  sizes.minCoeff(&other);
  weights[other] += weights[slot];
  const double fraction = weights[slot] / weights[other];
  for (Matrix* columns : {&subgradients_, &oracle_weights_, &primals_})
    columns->col(other) += fraction * (columns->col(slot) - columns->col(other));
  errors_[other] += fraction * (errors_[slot] - errors_[other]);
  versions_[other] = clock_;
  return slot;
}

}  // namespace talweg::detail
