#include "linalg/sparse/frontal_matrix.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr int pivots_per_panel = 32;
constexpr int min_order_for_checkpoints = 64;

// A 1×1 pivot with no more growth is taken without a look at the alternatives.
constexpr double harmless_growth = 100;
// What cancellation leaves is taken for zero if it is this small a part of what was subtracted.
constexpr double cancellation_noise = 1e-14;
// Noise beside the diagonal reaches it squared, and without any cancellation.
constexpr double squared_noise = 1e-30;

/// Ones in the part of the lane of `row` that begins with it, and zeros above.
Lane ones_from(int row) {
  static constexpr std::array<double, 7> step{0, 0, 0, 1, 1, 1, 1};
  return Eigen::Map<const Lane>(&step[lane_size - 1 - (row - lane_floor(row))]);
}

/// Covers the rows from `top` to `end` with strips of up to three lanes, whose sums can overlap in
/// time and still fit the registers.
template <class Visit>
void for_each_strip(int top, int end, const Visit& visit) {
  for (; top + 3 * lane_size <= end; top += 3 * lane_size) visit.template operator()<3>(top);
  if (end - top == 2 * lane_size) visit.template operator()<2>(top);
  if (end - top == lane_size) visit.template operator()<1>(top);
}

}  // namespace

void FrontalMatrix::reset(int order, int summed) {
  order_ = order;
  stride_ = lane_ceiling(order);
  summed_ = summed;
  pivots_ = applied_ = 0;
  const Index size = (Index(stride_) * stride_) + lane_size;  // a lane may be read past the end
  if (values_.size() < size) {
    values_.resize(0);  // so that a failure below leaves it too small
    unscaled_ = Vector::Zero(Index(stride_) * (pivots_per_panel + 1));
    subtracted_ = Vector(stride_);
    rows_.resize(stride_);
    inverse_pivots_.resize(stride_);
    values_ = Vector(size);
  }
  std::fill_n(values_.data(), size, 0.0);
  lane_at(&subtracted_[stride_ - lane_size]).setZero();
}

int FrontalMatrix::eliminate(double threshold, Inertia& inertia) {
  // A column that fails may pass after other pivots, so the search goes round until all fail.
  for (int j = 0, failures = 0; failures < summed_ - pivots_; ++j) {
    if (j < pivots_ || j >= summed_) j = pivots_;
    failures = try_pivot(j, threshold, inertia) ? 0 : failures + 1;
    if (pivots_ - applied_ >= pivots_per_panel) update_trailing_matrix();
    if (order_ >= min_order_for_checkpoints) checkpoint(Index(order_) * order_ / 2);
  }
  // A root has nowhere to delay to. Only noise or overflow leaves it without a pivot.
  while (summed_ == order_ && pivots_ < order_) {
    applied_ = pivots_;
    take_zero(pivots_);
  }
  update_trailing_matrix();
  return pivots_;
}

// ---- The choice of a pivot

bool FrontalMatrix::try_pivot(int j, double threshold, Inertia& inertia) {
  double* w = unscaled(pivots_);
  const double largest = load_column(j, w);
  if (w[j] == 0 && largest <= cancellation_noise * std::max(1.0, subtracted_[j])) {
    take_zero(j);
    return true;
  }
  if (largest < harmless_growth * std::abs(w[j])) {
    take_single(j, inertia);
    return true;
  }
  return try_with_partner(j, largest, threshold, inertia);
}

/// The partner is the fully summed row with the largest entry in column j. Of the pivots a, c and
/// [a b; b c] that the two offer, it takes the one with the least bound on the entries of L.
bool FrontalMatrix::try_with_partner(int j, double largest, double threshold, Inertia& inertia) {
  constexpr double unbounded = std::numeric_limits<double>::infinity();
  double* w = unscaled(pivots_);
  double* partner_w = unscaled(pivots_ + 1);
  const double a = std::abs(w[j]);
  int partner = j;
  double b = a;
  for (int i = pivots_; i < summed_; ++i) {
    if (std::abs(w[i]) > b) {
      b = std::abs(w[i]);
      partner = i;
    }
  }

  const double own_growth = a > 0 ? largest / a : unbounded;
  double partner_growth = unbounded;
  double pair_growth = unbounded;
  if (partner != j) {
    const double partner_largest = load_column(partner, partner_w);
    const double c = std::abs(partner_w[partner]);
    if (c > 0) partner_growth = partner_largest / c;
    // Otherwise the determinant may cancel, and one of a and c is about as good as the pair.
    if (a * c < 0.5 * b * b && b > squared_noise) {
      pair_growth = std::max(c * largest + b * partner_largest, b * largest + a * partner_largest) /
                    (b * b - w[j] * partner_w[partner]);
    }
  }

  const double growth = std::min({own_growth, partner_growth, pair_growth});
  if (!(growth * threshold <= 1)) return false;
  if (growth == pair_growth) {
    take_pair(j, partner, inertia);
  } else if (growth == own_growth) {
    take_single(j, inertia);
  } else {
    std::copy(partner_w + lane_floor(pivots_), partner_w + stride_, w + lane_floor(pivots_));
    take_single(partner, inertia);
  }
  return true;
}

double FrontalMatrix::load_column(int j, double* target) {
  double* source = column(j);
  for (int i = pivots_; i < j; ++i) source[i] = column(i)[j];

  Lane largest = Lane::Zero();
  for_each_strip(lane_floor(pivots_), stride_, [&]<int Lanes>(int top) {
    std::array<Lane, Lanes> strip;
    for (Index i = 0; i < Lanes; ++i) strip[i] = lane_at(source + top + (i * lane_size));
    for (int k = applied_; k < pivots_; ++k) {
      const double weight = unscaled(k)[j];
      for (Index i = 0; i < Lanes; ++i)
        strip[i] -= lane_at(column(k) + top + (i * lane_size)) * weight;
    }
    strip[0] *= ones_from(std::max(top, pivots_));
    for (Index i = 0; i < Lanes; ++i) {
      lane_at(target + top + (i * lane_size)) = strip[i];
      largest = largest.max(strip[i].abs());
    }
  });
  if (std::abs(target[j]) <= cancellation_noise * subtracted_[j] + squared_noise) target[j] = 0;
  return largest.maxCoeff();
}

// ---- Elimination. The pivot's up-to-date columns are the next ones of `unscaled`.

void FrontalMatrix::take_zero(int j) {
  const int k = pivots_;
  if (j != k) interchange(k, j);
  std::fill_n(column(k), stride_, 0.0);
  std::fill_n(unscaled(k), stride_, 0.0);
  inverse_pivots_[pivots_++] = {};
}

void FrontalMatrix::take_single(int j, Inertia& inertia) {
  const int k = pivots_;
  double* w = unscaled(k);
  const double inverse = 1 / w[j];
  if (j != k) interchange(k, j);
  double* l = column(k);
  double* subtracted = subtracted_.data();
  Lane factor = inverse * ones_from(k + 1);
  for (int top = lane_floor(k + 1), end = stride_; top < end; top += lane_size) {
    const Lane entries = lane_at(w + top);
    const Lane multipliers = entries * factor;
    factor.setConstant(inverse);
    lane_at(l + top) = multipliers;
    lane_at(subtracted + top) += (multipliers * entries).abs();
  }
  inverse_pivots_[pivots_++] = {inverse, 0};
  ++(inverse > 0 ? inertia.positive : inertia.negative);
}

void FrontalMatrix::take_pair(int j, int partner, Inertia& inertia) {
  const int k = pivots_;
  double* w1 = unscaled(k);
  double* w2 = unscaled(k + 1);
  const double reciprocal = 1 / (w1[j] * w2[partner] - w1[partner] * w1[partner]);
  const double first = w2[partner] * reciprocal;
  const double mixed = -w1[partner] * reciprocal;
  const double second = w1[j] * reciprocal;
  if (j != k) interchange(k, j);
  if (partner == k) partner = j;
  if (partner != k + 1) interchange(k + 1, partner);

  double* l1 = column(k);
  double* l2 = column(k + 1);
  double* subtracted = subtracted_.data();
  Lane mask = ones_from(k + 2);
  lane_at(l1 + lane_floor(k + 1)).setZero();
  for (int top = lane_floor(k + 2), end = stride_; top < end; top += lane_size) {
    const Lane x = lane_at(w1 + top) * mask;
    const Lane y = lane_at(w2 + top) * mask;
    mask.setOnes();
    lane_at(l1 + top) = x * first + y * mixed;
    lane_at(l2 + top) = x * mixed + y * second;
    lane_at(subtracted + top) +=
        (x * x * first).abs() + (x * y * (2 * mixed)).abs() + (y * y * second).abs();
  }
  inverse_pivots_[pivots_++] = {first, mixed};
  inverse_pivots_[pivots_++] = {second, 0};
  // Only pairs with a negative determinant are taken.
  ++inertia.positive;
  ++inertia.negative;
}

/// Exchanges the rows and columns i < j, where i is about to be a pivot. Its column has been
/// loaded, and so is not kept.
void FrontalMatrix::interchange(int i, int j) {
  std::swap(rows_[i], rows_[j]);
  std::swap(subtracted_[i], subtracted_[j]);
  for (int k = 0; k < pivots_; ++k) std::swap(column(k)[i], column(k)[j]);
  for (int k = applied_; k < pivots_ + 2; ++k) std::swap(unscaled(k)[i], unscaled(k)[j]);
  const double* from = column(i);
  double* to = column(j);
  to[j] = from[i];
  for (int k = i + 1; k < j; ++k) column(k)[j] = from[k];
  for (int k = j + 1; k < order_; ++k) to[k] = from[k];
}

// ---- The Schur complement

/// Subtracts the panel's L·(LD)ᵀ, in tiles that stay in registers.
void FrontalMatrix::update_trailing_matrix() {
  if (pivots_ == applied_ || pivots_ == order_) return;
  std::array<double, std::size_t{lane_size} * (pivots_per_panel + 1)> weights;
  for (int left = lane_floor(pivots_); left < order_; left += lane_size) {
    // The first tiles may overlap columns of L, which must not change.
    const Lane mask = ones_from(std::max(left, pivots_));
    for (Index k = 0; k < pivots_ - applied_; ++k)
      lane_at(&weights[k * lane_size]) = lane_at(unscaled(applied_ + k) + left) * mask;
    for_each_strip(left, stride_,
                   [&]<int Lanes>(int top) { update_tile<Lanes>(top, left, weights.data()); });
  }
  applied_ = pivots_;
}

template <int Lanes>
void FrontalMatrix::update_tile(int top, int left, const double* weights) {
  const Index stride = stride_;
  double* corner = column(left) + top;
  std::array<std::array<Lane, Lanes>, lane_size> tile;
  for (Index j = 0; j < lane_size; ++j) {
    for (Index i = 0; i < Lanes; ++i) tile[j][i] = lane_at(corner + (j * stride) + (i * lane_size));
  }
  double* l = column(applied_) + top;
  for (int k = applied_; k < pivots_; ++k, l += stride, weights += lane_size) {
    for (Index j = 0; j < lane_size; ++j) {
      for (Index i = 0; i < Lanes; ++i) tile[j][i] -= lane_at(l + (i * lane_size)) * weights[j];
    }
  }
  for (Index j = 0; j < lane_size; ++j) {
    for (Index i = 0; i < Lanes; ++i) lane_at(corner + (j * stride) + (i * lane_size)) = tile[j][i];
  }
}

}  // namespace talweg::detail
