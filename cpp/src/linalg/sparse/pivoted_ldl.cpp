#include "linalg/sparse/pivoted_ldl.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <limits>
#include <ranges>
#include <span>
#include <utility>

#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// The first is what IPOPT gives MUMPS, and the last is the usual one outside optimization.
constexpr std::array pivot_thresholds{1e-6, 1e-4, 1e-2};

/// A power of two near x^(−1/root), for x ≥ 0. It is 1 for 0, and its square is finite.
double inverse_root_as_power_of_two(double x, int root) {
  constexpr int bias = 1023;
  constexpr unsigned mantissa_bits = 52;
  const int exponent = int(std::bit_cast<std::uint64_t>(x) >> mantissa_bits) - bias;
  const int result = x == 0 ? 0 : std::clamp(-exponent / root, -511, 511);
  return std::bit_cast<double>(std::uint64_t(result + bias) << mantissa_bits);
}

}  // namespace

void PivotedLdl::analyse(const SparseMatrix& upper, Ordering ordering) {
  tree_ = AssemblyTree(SymbolicAnalysis(upper, std::move(ordering)));
  scale_.resize(upper.cols());
  subtracted_.resize(upper.cols());
  places_.resize(upper.cols());
  work_.resize(upper.cols() + lane_size);

  Index entries = 0;
  for (const AssemblyTree::Node& node : tree_.nodes)
    entries += Index(node.width) * (lane_ceiling(node.height) + 2 - (node.width / 2));
  lower_.reserve(entries + (entries / 2));  // room for delays, which costs nothing until it is used
  rows_.reserve(tree_.rows.size() * 3 / 2);
  inverse_pivots_.reserve(upper.cols());
  blocks_.reserve(tree_.nodes.size());
}

bool PivotedLdl::tighten() {
  if (tightenings_ + 1 == std::ssize(pivot_thresholds)) return false;
  ++tightenings_;
  return true;
}

// ---- Factorization

Inertia PivotedLdl::factor(const SparseMatrix& upper) {
  assert(upper.isCompressed() && upper.nonZeros() == std::ssize(tree_.entries));
  blocks_.clear();
  rows_.clear();
  lower_.clear();
  inverse_pivots_.clear();
  contributions_.clear();
  stack_top_ = delays_ = 0;
  subtracted_.setZero();

  Inertia inertia;
  is_finite_ = equilibrate(upper);
  for (int node = 0; is_finite_ && node < std::ssize(tree_.nodes); ++node) {
    assemble(tree_.nodes[node], upper.valuePtr());
    const int pivots = front_.eliminate(pivot_thresholds[tightenings_], inertia);
    if (tree_.nodes[node].parent != -1) push_contribution(node, pivots);
    store_factors(pivots);
    checkpoint(Index(front_.order()) * front_.order() * 8);
  }
  return inertia;
}

/// One sweep of Ruiz's scaling, and then one that scales each row in turn until its largest entry
/// is about 1. Ruiz's alone only halves the exponents, and 1e60 would take many sweeps.
bool PivotedLdl::equilibrate(const SparseMatrix& upper) {
  const int* starts = upper.outerIndexPtr();
  const int* rows = upper.innerIndexPtr();
  const double* values = upper.valuePtr();
  const Index n = upper.cols();
  double* scale = scale_.data();
  checkpoint(3 * upper.nonZeros());
  if (!((upper.coeffs() * 0.0).sum() == 0)) return false;

  // Going backwards, a row is complete when its own column is reached.
  double* right = work_.data();  // the largest entry right of the diagonal, in the scaled columns
  scale_.setZero();
  work_.setZero();
  for (Index j = n - 1; j >= 0; --j) {
    double largest = scale[j];
    for (int p = starts[j]; p < starts[j + 1]; ++p)
      largest = std::max(largest, std::abs(values[p]));
    const double ruiz = inverse_root_as_power_of_two(largest, 2);
    for (int p = starts[j]; p < starts[j + 1] - 1; ++p) {
      scale[rows[p]] = std::max(scale[rows[p]], std::abs(values[p]));
      right[rows[p]] = std::max(right[rows[p]], std::abs(values[p]) * ruiz);
    }
  }
  for (Index j = 0; j < n; ++j) {
    const int diagonal = starts[j + 1] - 1;
    assert(rows[diagonal] == j);
    double largest = std::max(right[j], std::sqrt(std::abs(values[diagonal])));
    for (int p = starts[j]; p < diagonal; ++p)
      largest = std::max(largest, std::abs(values[p]) * scale[rows[p]]);
    scale[j] = inverse_root_as_power_of_two(largest, 1);
  }
  return true;
}

void PivotedLdl::assemble(const AssemblyTree::Node& node, const double* values) {
  const auto children = std::span(contributions_).last(node.children);
  int shift = 0;
  for (const Contribution& child : children) shift += child.delayed;
  front_.reset(shift + node.height, shift + node.width);

  const int* rows = &tree_.rows[node.first_row];
  std::copy_n(rows, node.height, front_.rows() + shift);
  for (const auto& [source, i, j] : std::span(&tree_.entries[node.first_entry], node.entries))
    front_.column(shift + j)[shift + i] = values[source] * scale_[rows[i]] * scale_[rows[j]];
  for (int first_delayed = 0; const Contribution& child : children) {
    extend_add(child, first_delayed, shift);
    first_delayed += child.delayed;
  }
  for (int i = 0; i < front_.order(); ++i) front_.subtracted()[i] = subtracted_[front_.rows()[i]];

  if (!children.empty()) stack_top_ = children.front().first_value;
  contributions_.resize(contributions_.size() - children.size());
}

void PivotedLdl::extend_add(const Contribution& child, int first_delayed, int shift) {
  const AssemblyTree::Node& node = tree_.nodes[child.node];
  const int order = child.delayed + node.height - node.width;
  const int* planned = &tree_.places[node.first_row + node.width];
  int* places = places_.data();
  for (int i = 0; i < child.delayed; ++i) {
    places[i] = first_delayed + i;
    front_.rows()[places[i]] = rows_[child.first_row + i];
  }
  for (int i = child.delayed; i < order; ++i) places[i] = shift + planned[i - child.delayed];

  const double* value = &stack_[child.first_value];
  for (int j = 0; j < order; ++j) {
    double* column = front_.column(places[j]);
    for (int i = j; i < order; ++i) column[places[i]] += *value++;
  }
}

void PivotedLdl::push_contribution(int node, int pivots) {
  const int order = front_.order();
  const int left = order - pivots;
  const int delayed = left - (tree_.nodes[node].height - tree_.nodes[node].width);
  delays_ += delayed;
  contributions_.push_back({node, delayed, std::ssize(rows_) + pivots, stack_top_});

  const Index size = Index(left) * (left + 1) / 2;
  if (std::ssize(stack_) < stack_top_ + size + lane_size)
    stack_.resize(stack_top_ + size + lane_size);
  double* packed = &stack_[stack_top_];
  stack_top_ += size;
  for (int j = pivots; j < order; packed += order - j++) {
    // The last lane runs over, into what the next column overwrites.
    double* from = front_.column(j) + j;
    for (int i = 0; i < order - j; i += lane_size) lane_at(packed + i) = lane_at(from + i);
    subtracted_[front_.rows()[j]] = front_.subtracted()[j];
  }
}

void PivotedLdl::store_factors(int pivots) {
  const int order = front_.order();
  blocks_.push_back({order, pivots});
  rows_.insert(rows_.end(), front_.rows(), front_.rows() + order);
  inverse_pivots_.insert(inverse_pivots_.end(), front_.inverse_pivots(),
                         front_.inverse_pivots() + pivots);
  for (int j = 0; j < pivots; ++j) {
    const double* column = front_.column(j);
    lower_.insert(lower_.end(), column + lane_floor(j + 1), column + lane_ceiling(order));
  }
}

// ---- Solution

void PivotedLdl::solve(Vector& v) {
  assert(v.size() == scale_.size());
  if (!is_finite_) {
    v.setConstant(std::numeric_limits<double>::quiet_NaN());
    return;
  }
  assert(blocks_.size() == tree_.nodes.size());
  v.array() *= scale_.array();
  solve_lower_and_diagonal(v);
  solve_upper(v);
  v.array() *= scale_.array();
}

void PivotedLdl::solve_lower_and_diagonal(Vector& v) {
  const int* rows = rows_.data();
  double* l = lower_.data();
  const InversePivot* inverse = inverse_pivots_.data();
  double* x = work_.data();
  for (const auto [order, pivots] : blocks_) {
    const int end = lane_ceiling(order);
    lane_at(x + end - lane_size).setZero();
    for (int i = 0; i < order; ++i) x[i] = v[rows[i]];
    for (int j = 0; j < pivots; ++j) {
      const double known = x[j];
      for (int top = lane_floor(j + 1); top < end; top += lane_size, l += lane_size)
        lane_at(x + top) -= lane_at(l) * known;
    }
    double from_above = 0;
    for (int j = 0; j < pivots; ++j, ++inverse) {
      const double next = j + 1 < pivots ? x[j + 1] : 0;
      v[rows[j]] = from_above + inverse->diagonal * x[j] + inverse->below * next;
      from_above = inverse->below * x[j];
    }
    for (int i = pivots; i < order; ++i) v[rows[i]] = x[i];
    rows += order;
  }
}

void PivotedLdl::solve_upper(Vector& v) {
  const int* rows = rows_.data() + rows_.size();
  double* l = lower_.data() + lower_.size();
  double* x = work_.data();
  for (const auto [order, pivots] : std::views::reverse(blocks_)) {
    rows -= order;
    const int end = lane_ceiling(order);
    lane_at(x + end - lane_size).setZero();
    for (int i = 0; i < order; ++i) x[i] = v[rows[i]];
    for (int j = pivots - 1; j >= 0; --j) {
      // The newest unknowns are read one by one: a lane would wait for their stores to complete.
      const int first = lane_floor(j + 1);
      const int settled = std::min(first + lane_size, end);
      l -= end - first;
      Lane sum = Lane::Zero();
      for (int top = end - lane_size; top >= settled; top -= lane_size)
        sum += lane_at(l + top - first) * lane_at(x + top);
      double unknown = x[j] - sum.sum();
      for (int i = settled - 1; i > j; --i) unknown -= l[i - first] * x[i];
      v[rows[j]] = x[j] = unknown;
    }
  }
}

}  // namespace talweg::detail
