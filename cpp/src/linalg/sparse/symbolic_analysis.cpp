#include "linalg/sparse/symbolic_analysis.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <future>
#include <new>
#include <numeric>
#include <thread>
#include <utility>

#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

constexpr double max_entries = 2e9;  // 16 GB, and about the range of an int

constexpr Index min_entries_for_thread = 100'000;

constexpr Index min_size_for_leaves = 5000;
// A leaf has at most this many entries in its column.
constexpr Index max_leaf_entries = 5;
constexpr std::size_t many_leaves_each = 20;

std::vector<int> eigens_order(const SparseMatrix& upper) {
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  if (upper.rows() > 0) Eigen::AMDOrdering<int>()(upper.selfadjointView<Eigen::Upper>(), order);
  return {order.indices().begin(), order.indices().end()};
}

/// Eigen's ordering has no checkpoints, and can take seconds. So a large one runs on a thread that
/// owns its data, and is left to finish alone if the solve is interrupted.
std::vector<int> minimum_degree(const SparseMatrix& upper) {
  if (upper.nonZeros() < min_entries_for_thread) return eigens_order(upper);
  std::packaged_task task([upper] { return eigens_order(upper); });
  std::future order = task.get_future();
  try {
    std::thread(std::move(task)).detach();
  } catch (const std::system_error&) {
    return eigens_order(upper);
  }
  while (order.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
    checkpoint(work_between_checks);
  return order.get();
}

/// Minimum degree takes quadratic time where many small columns hang on a few long rows, as in a
/// transport problem. It would take those leaves first anyway, so they are eliminated before it.
std::vector<int> sparse_order(const SparseMatrix& upper) {
  if (upper.cols() < min_size_for_leaves) return minimum_degree(upper);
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
  if (leaves.size() <= many_leaves_each * others.size()) return minimum_degree(upper);

  std::vector<int> places(whole.cols(), -1);
  for (int k = 0; const int j : others) places[j] = k++;
  std::vector<Eigen::Triplet<double>> links;
  const auto link = [&](Index i, Index j) {
    if (places[i] >= 0 && i <= j && places[j] >= 0) links.emplace_back(places[i], places[j], 1);
  };
  for (int j = 0; j < whole.cols(); ++j) {
    for (SparseMatrix::InnerIterator a(whole, j); a; ++a) {
      link(a.row(), j);
      for (SparseMatrix::InnerIterator b(whole, j); places[j] < 0 && b; ++b) link(a.row(), b.row());
    }
  }
  SparseMatrix rest(std::ssize(others), std::ssize(others));
  rest.setFromTriplets(links.begin(), links.end());
  for (const int k : minimum_degree(rest)) leaves.push_back(others[k]);
  return leaves;
}

}  // namespace

Elimination::Elimination(const SparseMatrix& upper) : order(sparse_order(upper)) {
  permute(upper);
  grow_tree();
  order_by_subtrees();
  permute(upper);
  grow_tree();
  count_entries();
}

void Elimination::permute(const SparseMatrix& upper) {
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

void Elimination::grow_tree() {
  parent.assign(size(), -1);
  std::vector<int> shortcut(size(), -1);  // to an ancestor
  for (int k = 0; k < size(); ++k) {
    for (int p = starts[k]; p < starts[k + 1]; ++p) {
      for (int i = rows[p]; i != -1 && i < k; i = std::exchange(shortcut[i], k)) {
        if (shortcut[i] == -1) parent[i] = k;
      }
    }
  }
}

// Parents come after their children, so a pass upwards sizes the subtrees and one downwards places
// them.
void Elimination::order_by_subtrees() {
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

// Row k of L covers the paths in the tree from the entries of column k up to k.
void Elimination::count_entries() {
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
