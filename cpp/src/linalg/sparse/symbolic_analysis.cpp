#include "linalg/sparse/symbolic_analysis.hpp"

#include <algorithm>
#include <cassert>
#include <new>
#include <numeric>
#include <utility>

#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr double max_entries = 2e9;  // 16 GB, and about the range of an int

[[maybe_unused]] bool lists_each_row_once(Ordering order) {
  std::ranges::sort(order);
  for (int k = 0; const int row : order) {
    if (row != k++) return false;
  }
  return true;
}

}  // namespace

SymbolicAnalysis::SymbolicAnalysis(const SparseMatrix& upper, Ordering ordering) {
  analyse(upper, std::move(ordering));
  if (entries > max_entries) throw std::bad_alloc();
}

double SymbolicAnalysis::predict_operations(const SparseMatrix& upper, Ordering ordering) {
  SymbolicAnalysis analysis;
  analysis.analyse(upper, std::move(ordering));
  return analysis.operations;
}

void SymbolicAnalysis::analyse(const SparseMatrix& upper, Ordering ordering) {
  order = std::move(ordering);
  assert(upper.isCompressed() && upper.rows() == upper.cols());
  assert(size() == upper.cols() && lists_each_row_once(order));
  permute(upper);
  build_elimination_tree();
  postorder();
  permute(upper);
  build_elimination_tree();
  count_columns();
}

void SymbolicAnalysis::permute(const SparseMatrix& upper) {
  checkpoint(upper.nonZeros());
  std::vector<int> place(size());
  for (int k = 0; k < size(); ++k) place[order[k]] = k;
  const auto for_each_entry = [&](const auto& visit) {
    for (int j = 0; j < size(); ++j) {
      for (int p = upper.outerIndexPtr()[j]; p < upper.outerIndexPtr()[j + 1]; ++p) {
        const auto [row, column] = std::minmax(place[upper.innerIndexPtr()[p]], place[j]);
        visit(row, column, p);
      }
    }
  };

  starts.assign(size() + 1, 0);
  for_each_entry([&](int, int column, int) { ++starts[column + 1]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  rows.resize(starts.back());
  sources.resize(starts.back());
  std::vector<int> next = starts;
  for_each_entry([&](int row, int column, int source) {
    rows[next[column]] = row;
    sources[next[column]++] = source;
  });
}

// Liu's algorithm, with path compression.
void SymbolicAnalysis::build_elimination_tree() {
  parent.assign(size(), -1);
  std::vector<int> ancestor(size(), -1);
  for (int k = 0; k < size(); ++k) {
    for (int p = starts[k]; p < starts[k + 1]; ++p) {
      for (int i = rows[p]; i != -1 && i < k; i = std::exchange(ancestor[i], k)) {
        if (ancestor[i] == -1) parent[i] = k;
      }
    }
  }
}

// Parents come after their children, so a pass upwards sizes the subtrees and one downwards places
// them.
void SymbolicAnalysis::postorder() {
  std::vector<int> sizes(size(), 1);
  for (int k = 0; k < size(); ++k) {
    if (parent[k] != -1) sizes[parent[k]] += sizes[k];
  }
  std::vector<int> reordered(size());
  std::vector<int> last_free(size());  // the last place left for the children of each node
  int last_free_for_roots = size() - 1;
  for (int k = size() - 1; k >= 0; --k) {
    int& place = parent[k] == -1 ? last_free_for_roots : last_free[parent[k]];
    reordered[place] = order[k];
    last_free[k] = place - 1;
    place -= sizes[k];
  }
  order = std::move(reordered);
}

// The pattern of row k of L is its row subtree: the paths in the elimination tree from the entries
// of column k up to k. Put +1 on each of those entries, −1 where its path meets that of the entry
// before, and −1 on k. The sum over the subtree of j is then 1 if L has an entry (k, j), and else
// 0. So the time is nearly linear in the entries of the matrix, however much L fills in. The idea
// is Gilbert, Ng and Peyton's; see Davis, section 4.5.
void SymbolicAnalysis::count_columns() {
  checkpoint(std::ssize(rows));
  // The entries of each row j of the upper triangle, as linked lists.
  struct Link {
    int column, next;
  };
  std::vector<int> heads(size(), -1);
  std::vector<Link> links(rows.size());
  for (int k = 0; k < size(); ++k) {
    for (int p = starts[k]; p < starts[k + 1]; ++p) {
      if (rows[p] != k) links[p] = {k, std::exchange(heads[rows[p]], p)};
    }
  }

  // In postorder, the path from an earlier node meets that from j at its first unfinished node.
  std::vector<int> ancestor(size());
  std::iota(ancestor.begin(), ancestor.end(), 0);
  const auto first_unfinished = [&](int i) {
    while (ancestor[i] != i) i = ancestor[i] = ancestor[ancestor[i]];
    return i;
  };

  counts.assign(size(), 0);
  std::vector<int> previous(size(), -1);
  for (int j = 0; j < size(); ++j) {
    for (int p = heads[j]; p != -1; p = links[p].next) {
      const int k = links[p].column;
      const int before = std::exchange(previous[k], j);
      ++counts[j];
      --counts[before == -1 ? k : first_unfinished(before)];
    }
    entries += counts[j];
    operations += double(counts[j]) * counts[j];
    if (parent[j] == -1) continue;
    ancestor[j] = parent[j];
    counts[parent[j]] += counts[j];
  }
}

}  // namespace talweg::detail
