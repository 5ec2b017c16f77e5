#include "nonsmooth/bundle.hpp"

#include <algorithm>
#include <cmath>

namespace talweg::detail {
namespace {

constexpr double rounding = 100 * epsilon;

}  // namespace

Bundle::Bundle(const Oracles& oracles, const Sample& centre, Index memory)
    : oracles_(oracles), centre_(centre), memory_(memory) {
  for (Index i = 0; i < oracles.A.rows(); ++i) {
    const double length = oracles.A.row(i).norm();
    if (length == 0) continue;
    if (oracles.upper[i] < infinity) sides_.push_back({i, 1 / length});
    if (oracles.lower[i] > -infinity) sides_.push_back({i, -1 / length});
  }
  for (const auto [row, factor] : sides_) {
    const Index place = make_room();
    slopes_.col(place) = factor * oracles.A.row(row);
  }
  measure_sides();
  for (const FeasibilityCut& cut : centre.feasibility_cuts) add_feasibility_cut(cut);
  add_cut(centre);
  weights[newest_] = 1;
}

void Bundle::measure_sides() {
  Index k = 0;
  for (const auto [row, factor] : sides_) {
    const double limit = factor > 0 ? oracles_.upper[row] : oracles_.lower[row];
    errors_[k++] = factor * (limit - oracles_.A.row(row).dot(centre_.x));
  }
  // The centre is known to be feasible, whatever a cut's margin makes of it.
  for (const double limit : limits_) {
    errors_[k] = std::max(limit - slopes_.col(k).dot(centre_.x), 0.0);
    ++k;
  }
}

Vector Bundle::mix(const Matrix& columns, const Vector& alpha) {
  Vector sum = Vector::Zero(columns.rows());
  for (Index i = 0; i < alpha.size(); ++i) {
    if (alpha[i] != 0) sum += alpha[i] * columns.col(i);
  }
  return sum;
}

Vector Bundle::offsets() const {
  if (oracles_.count() == 1) return errors_.head(size_);
  Vector below_h = centre_.violation() - centre_.values.array();
  below_h[0] = centre_.violation();
  return errors_.head(size_) + shares_.leftCols(size_).transpose() * below_h;
}

Vector Bundle::row_multipliers() const {
  Vector multipliers = Vector::Zero(oracles_.A.rows());
  for (Index k = 0; const auto [row, factor] : sides_) multipliers[row] += factor * weights[k++];
  return multipliers;
}

double Bundle::add_cut(const Sample& sample) {
  Vector heights = sample.values;
  heights[0] -= centre_.f();
  Index k = 0;
  heights.maxCoeff(&k);
  const auto slope = sample.subgradients.col(k);
  const double error = centre_.values[k] - sample.values[k] + slope.dot(sample.x - centre_.x);

  newest_ = make_room();
  slopes_.col(newest_) = slope;
  shares_(k, newest_) = 1;
  payloads_.col(newest_) = sample.payload;
  errors_[newest_] =
      std::max(error, 0.0) + rounding * std::abs(centre_.values[k] - sample.values[k]);
  return error;
}

double Bundle::move_centre(const Sample& sample) {
  const auto cuts = Eigen::seq(first_cut(), size_ - 1);
  const Vector falls = slopes_(Eigen::all, cuts).transpose() * (sample.x - centre_.x);
  const Vector rises = shares_(Eigen::all, cuts).transpose() * (sample.values - centre_.values);
  const Vector errors = errors_(cuts) + rises - falls;
  // With its rounding added, a cut from far away stays below the function.
  errors_(cuts) = errors.cwiseMax(0.0) + rounding * (falls.cwiseAbs() + rises.cwiseAbs());
  centre_ = sample;
  measure_sides();
  return errors.minCoeff();
}

void Bundle::add_feasibility_cut(const FeasibilityCut& cut) {
  Index place = first_cut();
  if (std::ssize(limits_) < memory_) {
    limits_.emplace_back();
    const Index last = make_room();  // for the cut that stands in the way
    for (Matrix* columns : {&slopes_, &shares_, &payloads_})
      columns->col(last).swap(columns->col(place));
    errors_[last] = errors_[place];
    weights[last] = weights[place];
    last_used_[last] = last_used_[place];
  } else {
    const auto first = last_used_.begin();
    place = std::min_element(first + std::ssize(sides_), first + place) - first;
  }
  slopes_.col(place) = cut.normal;
  limits_[place - sides_.size()] = cut.limit - cut.margin;
  weights[place] = 0;
  versions_[place] = last_used_[place] = ++clock_;
  measure_sides();
}

/// Returns an empty place.
Index Bundle::make_room() {
  ++clock_;
  for (Index i = 0; i < size_; ++i) {
    if (weights[i] > 0) last_used_[i] = clock_;
  }
  Index place = size_;
  if (const Index capacity = first_cut() + memory_; size_ < capacity) {
    if (size_ == slopes_.cols()) {
      const Index room = std::min(capacity, 2 * size_ + 16);
      slopes_.conservativeResize(centre_.x.size(), room);
      shares_.conservativeResize(oracles_.count(), room);
      payloads_.conservativeResize(centre_.payload.size(), room);
      errors_.conservativeResize(room);
    }
    weights.conservativeResize(++size_);
    versions_.resize(size_);
    last_used_.resize(size_);
  } else {
    place =
        std::min_element(last_used_.begin() + first_cut(), last_used_.end()) - last_used_.begin();
  }

  if (place < size_ && last_used_[place] == clock_) {
    Vector sizes = weights;
    sizes.head(first_cut()).setConstant(infinity);
    Index other = 0;
    sizes.minCoeff(&place);
    sizes[place] = infinity;
    sizes.minCoeff(&other);
    weights[other] += weights[place];
    const double share = weights[place] / weights[other];
    for (Matrix* columns : {&slopes_, &shares_, &payloads_})
      columns->col(other) += share * (columns->col(place) - columns->col(other));
    errors_[other] += share * (errors_[place] - errors_[other]);
    versions_[other] = clock_;
  }
  weights[place] = 0;
  shares_.col(place).setZero();
  payloads_.col(place).setZero();
  versions_[place] = last_used_[place] = clock_;
  return place;
}

}  // namespace talweg::detail
