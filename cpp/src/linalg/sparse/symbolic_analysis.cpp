#include "linalg/sparse/symbolic_analysis.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <cassert>
#include <chrono>
#include <future>
#include <new>
#include <numeric>
#include <system_error>
#include <thread>
#include <utility>

#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr double max_entries = 2e9;  // 16 GB, and about the range of an int

constexpr Index min_entries_for_thread = 100'000;

constexpr Index min_size_for_leaves = 5000;
// A leaf is a column with at most this many entries that is adjacent to no other leaf.
constexpr Index max_leaf_entries = 5;
// The leaves are eliminated first if they outnumber the other columns by this factor.
constexpr std::size_t min_leaves_per_other = 20;

Ordering eigen_amd(const SparseMatrix& upper) {
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  if (upper.rows() > 0) Eigen::AMDOrdering<int>()(upper.selfadjointView<Eigen::Upper>(), order);
  return {order.indices().begin(), order.indices().end()};
}

/// Eigen's AMD can take seconds and cannot be interrupted. So for a large matrix it runs on a
/// second thread, while this one waits and calls `checkpoint`. If that throws, for a time limit or
/// Ctrl-C, the solve must end at once, which rules out joining the thread. It is therefore detached
/// and has its own copy of the matrix: it runs to its end, and its result is discarded.
Ordering interruptible_amd(const SparseMatrix& upper) {
  if (upper.nonZeros() < min_entries_for_thread) return eigen_amd(upper);
  std::packaged_task task([upper] { return eigen_amd(upper); });
  std::future order = task.get_future();
  try {
    std::thread(std::move(task)).detach();
  } catch (const std::system_error&) {
    return eigen_amd(upper);  // no thread is available
  }
  while (order.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
    checkpoint(work_between_checks);
  return order.get();
}

[[maybe_unused]] bool lists_each_row_once(Ordering order) {
  std::ranges::sort(order);
  for (int k = 0; const int row : order) {
    if (row != k++) return false;
  }
  return true;
}

}  // namespace

// AMD takes quadratic time where many short columns are adjacent to a few long ones, as in a
// transportation problem. It would eliminate those leaves first anyway, so that is done here, and
// AMD orders the graph that remains.
Ordering amd_ordering(const SparseMatrix& upper) {
  if (upper.cols() < min_size_for_leaves) return interruptible_amd(upper);
  const SparseMatrix whole = upper.selfadjointView<Eigen::Upper>();
  std::vector<int> leaves;
  std::vector<int> others;
  std::vector<bool> touches_leaf(whole.cols());
  for (int j = 0; j < whole.cols(); ++j) {
    const bool is_leaf = !touches_leaf[j] && whole.col(j).nonZeros() <= max_leaf_entries;
    (is_leaf ? leaves : others).push_back(j);
    for (SparseMatrix::InnerIterator entry(whole, j); is_leaf && entry; ++entry)
      touches_leaf[entry.row()] = true;
  }
  if (leaves.size() <= min_leaves_per_other * others.size()) return interruptible_amd(upper);

  // Eliminating a leaf joins its neighbours into a clique.
  std::vector<int> places(whole.cols(), -1);
  for (int k = 0; const int j : others) places[j] = k++;
  std::vector<Eigen::Triplet<double>> edges;
  const auto add_edge = [&](Index i, Index j) {
    if (places[i] >= 0 && i <= j && places[j] >= 0) edges.emplace_back(places[i], places[j], 1);
  };
  for (int j = 0; j < whole.cols(); ++j) {
    for (SparseMatrix::InnerIterator a(whole, j); a; ++a) {
      add_edge(a.row(), j);
      for (SparseMatrix::InnerIterator b(whole, j); places[j] < 0 && b; ++b)
        add_edge(a.row(), b.row());
    }
  }
  SparseMatrix rest(std::ssize(others), std::ssize(others));
  rest.setFromTriplets(edges.begin(), edges.end());
  for (const int k : interruptible_amd(rest)) leaves.push_back(others[k]);
  return leaves;
}

SymbolicAnalysis::SymbolicAnalysis(const SparseMatrix& upper, Ordering ordering)
    : order(std::move(ordering)) {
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
// of column k up to k.
void SymbolicAnalysis::count_columns() {
  counts.assign(size(), 0);
  std::vector<int> last_visit(size(), -1);
  for (int k = 0; k < size(); ++k) {
    last_visit[k] = k;
    Index row_entries = 0;
    for (int p = starts[k]; p < starts[k + 1]; ++p) {
      for (int i = rows[p]; last_visit[i] != k; i = parent[i]) {
        last_visit[i] = k;
        ++counts[i];
        ++row_entries;
      }
    }
    entries += double(row_entries);
    if (entries > max_entries) throw std::bad_alloc();
    checkpoint(row_entries);
  }
  for (const double count : counts) operations += count * count;
}

}  // namespace talweg::detail
