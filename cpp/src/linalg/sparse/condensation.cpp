#include "linalg/sparse/condensation.hpp"

#include <algorithm>
#include <cassert>
#include <new>
#include <numeric>
#include <span>
#include <utility>

#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr std::size_t max_complement_entries = 1'000'000'000;

/// Calls visit(i, j, index among the values) for each entry above the diagonal, by columns.
template <class Visit>
void for_each_edge(const SparseMatrix& upper, const Visit& visit) {
  for (int j = 0; j < upper.cols(); ++j) {
    for (int p = upper.outerIndexPtr()[j]; p < upper.outerIndexPtr()[j + 1] - 1; ++p)
      visit(upper.innerIndexPtr()[p], j, p);
  }
}

/// Turns the lengths of lines, stored from place 1 on, into their starts. Returns a copy to fill
/// by.
std::vector<int> sum_up_starts(std::vector<int>& starts) {
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  return starts;
}

}  // namespace

Mask minimum_degree_leaves(const SparseMatrix& upper) {
  const auto n = int(upper.cols());
  std::vector<int> starts(n + 1);
  for_each_edge(upper, [&](int i, int j, int) { ++starts[i + 1], ++starts[j + 1]; });
  std::vector<Index> degrees(starts.begin() + 1, starts.end());  // upper bounds, as leaves go
  std::vector<int> ends = sum_up_starts(starts);
  std::vector<int> graph(starts.back());
  for_each_edge(upper, [&](int i, int j, int) { graph[ends[i]++] = j, graph[ends[j]++] = i; });
  checkpoint(upper.nonZeros());

  std::vector<int> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int j) { return degrees[j]; });
  Mask is_leaf = Mask::Constant(n, false);
  for (const int j : order) {
    const std::span neighbours(graph.data() + starts[j], graph.data() + starts[j + 1]);
    const Index degree = std::ssize(neighbours);
    const auto goes_first = [&](int i) { return is_leaf[i] || degrees[i] < degree; };
    if (std::ranges::any_of(neighbours, goes_first)) continue;
    is_leaf[j] = true;
    for (const int i : neighbours) degrees[i] += std::max<Index>(degree - 2, 0);
  }
  return is_leaf;
}

Condensation::Condensation(const SparseMatrix& upper, const Mask& is_leaf)
    : places_(upper.cols(), -1) {
  assert(upper.isCompressed() && is_leaf.size() == upper.cols());
  for (int j = 0; j < upper.cols(); ++j) {
    if (!is_leaf[j]) places_[j] = int(others_.size());
    (is_leaf[j] ? leaves_ : others_).push_back(j);
  }
  list_links(upper, is_leaf);
  find_complement_pattern(upper);
  values_.resize(std::ssize(rows_));
  inverse_pivots_.resize(std::ssize(leaves_));
  sums_.setZero(std::ssize(others_));
  condensed_.resize(std::ssize(others_));
}

void Condensation::list_links(const SparseMatrix& upper, const Mask& is_leaf) {
  std::vector<int> leaf_of(upper.cols());
  for (int k = 0; const int j : leaves_) leaf_of[j] = k++;
  // Each leaf meets its rows in ascending order.
  const auto for_each_link = [&](const auto& visit) {
    for_each_edge(upper, [&](int i, int j, int source) {
      assert(!(is_leaf[i] && is_leaf[j]));
      if (is_leaf[i]) visit(leaf_of[i], places_[j], source);
      if (is_leaf[j]) visit(leaf_of[j], places_[i], source);
    });
  };
  starts_.assign(leaves_.size() + 1, 0);
  link_starts_.assign(others_.size() + 1, 0);
  for_each_link([&](int leaf, int row, int) { ++starts_[leaf + 1], ++link_starts_[row + 1]; });
  std::vector<int> ends = sum_up_starts(starts_);
  std::vector<int> link_ends = sum_up_starts(link_starts_);
  rows_.resize(starts_.back());
  sources_.resize(starts_.back());
  links_.resize(starts_.back());
  for_each_link([&](int leaf, int row, int source) {
    const int entry = ends[leaf]++;
    rows_[entry] = row;
    sources_[entry] = source;
    links_[link_ends[row]++] = {leaf, starts_[leaf], entry};
  });
}

void Condensation::find_complement_pattern(const SparseMatrix& upper) {
  const auto size = int(others_.size());
  std::vector<int> starts{0};
  std::vector<int> rows;
  std::vector<int> last_column(size, -1);  // in which each row was listed
  for (int k = 0; k < size; ++k) {
    Index work = 0;
    const auto list = [&](int row) {
      ++work;
      if (row >= 0 && std::exchange(last_column[row], k) != k) rows.push_back(row);
    };
    for (SparseMatrix::InnerIterator entry(upper, others_[k]); entry; ++entry)
      list(places_[entry.row()]);
    for (int q = link_starts_[k]; q < link_starts_[k + 1]; ++q) {
      for (int p = links_[q].begin; p < links_[q].entry; ++p) list(rows_[p]);
    }
    std::sort(rows.begin() + starts.back(), rows.end());
    if (rows.size() > max_complement_entries) throw std::bad_alloc();
    starts.push_back(int(rows.size()));
    checkpoint(work);
  }
  complement_.resize(size, size);
  complement_.resizeNonZeros(std::ssize(rows));
  std::ranges::copy(starts, complement_.outerIndexPtr());
  std::ranges::copy(rows, complement_.innerIndexPtr());
  complement_.coeffs().setZero();
}

void Condensation::eliminate(const SparseMatrix& upper) {
  const double* given = upper.valuePtr();
  for (Index p = 0; p < values_.size(); ++p) values_[p] = given[sources_[p]];
  for (int k = 0; const int j : leaves_)
    inverse_pivots_[k++] = 1 / given[upper.outerIndexPtr()[j + 1] - 1];

  sums_.setZero();  // an interruption may have left some
  for (int k = 0; k < complement_.cols(); ++k) {
    for (SparseMatrix::InnerIterator entry(upper, others_[k]); entry; ++entry) {
      if (const int row = places_[entry.row()]; row >= 0) sums_[row] = entry.value();
    }
    double diagonal = sums_[k];
    Index work = 0;
    for (int q = link_starts_[k]; q < link_starts_[k + 1]; ++q) {
      const auto [leaf, begin, entry] = links_[q];
      const double multiple = values_[entry] * inverse_pivots_[leaf];
      for (int p = begin; p < entry; ++p) sums_[rows_[p]] -= multiple * values_[p];
      diagonal -= multiple * values_[entry];
      work += entry - begin;
    }
    sums_[k] = diagonal;
    for (SparseMatrix::InnerIterator entry(complement_, k); entry; ++entry)
      entry.valueRef() = std::exchange(sums_[entry.row()], 0);
    checkpoint(work);
  }
}

void Condensation::condense(const Vector& v) {
  for (int k = 0; const int j : others_) condensed_[k++] = v[j];
  for (int k = 0; k < std::ssize(leaves_); ++k) {
    const double multiple = v[leaves_[k]] * inverse_pivots_[k];
    for (int p = starts_[k]; p < starts_[k + 1]; ++p) condensed_[rows_[p]] -= multiple * values_[p];
  }
}

void Condensation::expand(Vector& v) const {
  for (int k = 0; const int j : others_) v[j] = condensed_[k++];
  for (int k = 0; k < std::ssize(leaves_); ++k) {
    double sum = v[leaves_[k]];
    for (int p = starts_[k]; p < starts_[k + 1]; ++p) sum -= values_[p] * condensed_[rows_[p]];
    v[leaves_[k]] = sum * inverse_pivots_[k];
  }
}

}  // namespace talweg::detail
