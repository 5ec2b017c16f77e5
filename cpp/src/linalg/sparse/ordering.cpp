#include "linalg/sparse/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <future>
#include <system_error>
#include <thread>
#include <utility>

#include "linalg/sparse/condensation.hpp"
#include "linalg/sparse/nested_dissection.hpp"
#include "linalg/sparse/symbolic_analysis.hpp"
#include "support/arrays.hpp"
#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

// For each entry of the matrix, METIS takes as long as about 5e4 flops of a factorization. Halving
// the work of ten factorizations repays that from here on.
constexpr double min_operations_per_entry = 1e4;

constexpr Index min_entries_for_thread = 100'000;

constexpr Index min_size_for_leaves = 5000;
// The leaves are eliminated first if they outnumber the other columns by this factor. They are
// looked for only if the columns with at most `max_leaf_entries` do.
constexpr Index min_leaves_per_other = 20;
constexpr Index max_leaf_entries = 5;

Ordering eigen_amd(const SparseMatrix& upper) {
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  // Eigen copies the values along, several times, so they are made small.
  const Eigen::SparseMatrix<char> pattern = upper.unaryExpr([](double) { return char(1); });
  if (upper.rows() > 0) Eigen::AMDOrdering<int>()(pattern.selfadjointView<Eigen::Upper>(), order);
  return {order.indices().begin(), order.indices().end()};
}

bool may_have_many_leaves(const SparseMatrix& upper) {
  std::vector<Index> entries(upper.cols());
  for_each_entry(upper, [&](Index i, Index j, double /*entry*/) {
    ++entries[j];
    if (i != j) ++entries[i];
  });
  const auto others = std::ranges::count_if(entries, [](Index k) { return k > max_leaf_entries; });
  return upper.cols() - others > min_leaves_per_other * others;
}

/// An ordering can take seconds and cannot be interrupted. So it runs on a second thread, while
/// this one waits and calls `checkpoint`. If that throws, for a time limit or Ctrl-C, the solve
/// must end at once, which rules out joining the thread. It is therefore detached and has its own
/// copy of the matrix: it runs to its end, and its result is discarded.
Ordering order_interruptibly(Ordering (*method)(const SparseMatrix&), const SparseMatrix& upper) {
  std::packaged_task task([method, upper] { return method(upper); });
  std::future order = task.get_future();
  try {
    std::thread(std::move(task)).detach();
  } catch (const std::system_error&) {
    return method(upper);  // no thread is available
  }
  while (order.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
    checkpoint(work_between_checks);
  return order.get();
}

Ordering interruptible_amd(const SparseMatrix& upper) {
  if (upper.nonZeros() < min_entries_for_thread) return eigen_amd(upper);
  return order_interruptibly(eigen_amd, upper);
}

/// The columns of a separator form a clique, so their order adds no fill, and METIS leaves it to
/// chance. Sorted by their earliest neighbours, those that one subtree updates lie together, and
/// the factorization works on fewer and larger blocks.
Ordering with_sorted_separators(const SparseMatrix& upper, Ordering dissection) {
  const SymbolicAnalysis analysis(upper, std::move(dissection));
  const int n = analysis.size();
  std::vector<int> earliest(n);
  for (int k = 0; k < n; ++k) {
    earliest[analysis.order[k]] = *std::min_element(analysis.rows.begin() + analysis.starts[k],
                                                    analysis.rows.begin() + analysis.starts[k + 1]);
  }
  Ordering order = analysis.order;
  for (int begin = 0, end = 1; end <= n; ++end) {
    const bool goes_on =
        analysis.parent[end - 1] == end && analysis.counts[end - 1] == analysis.counts[end] + 1;
    if (goes_on) continue;
    std::ranges::sort(order.begin() + std::exchange(begin, end), order.begin() + end, {},
                      [&](int row) { return std::pair(earliest[row], row); });
  }
  return order;
}

/// For bench/run_mesh.py, which compares the orderings.
bool is_held_to_amd() { return std::getenv("TALWEG_BENCH_AMD_ONLY") != nullptr; }

}  // namespace

// AMD takes quadratic time where many short columns are adjacent to a few long ones, as in a
// transportation problem. It would eliminate those leaves first anyway, so that is done here, and
// AMD orders the graph that remains.
Ordering amd_ordering(const SparseMatrix& upper) {
  if (upper.cols() < min_size_for_leaves || !may_have_many_leaves(upper))
    return interruptible_amd(upper);
  const Mask is_leaf = minimum_degree_leaves(upper);
  if (is_leaf.count() <= min_leaves_per_other * (!is_leaf).count()) return interruptible_amd(upper);
  const Condensation condensation(upper, is_leaf);
  Ordering order = condensation.leaves();
  for (const int k : interruptible_amd(condensation.complement()))
    order.push_back(condensation.others()[k]);
  return order;
}

Ordering fill_reducing_ordering(const SparseMatrix& upper) {
  Ordering amd = amd_ordering(upper);
  const auto n = double(upper.cols());
  const double worthwhile = min_operations_per_entry * double(upper.nonZeros());
  // Even a full L takes only n³/3 operations, so a small matrix needs no prediction.
  if (!has_nested_dissection() || n * n * n / 3 <= worthwhile) return amd;
  const double amd_operations = SymbolicAnalysis::predict_operations(upper, amd);
  if (amd_operations <= worthwhile || is_held_to_amd()) return amd;

  // Even a small matrix may have to wait for its turn at METIS.
  Ordering dissection = order_interruptibly(nested_dissection, upper);
  if (dissection.empty()) return amd;
  if (SymbolicAnalysis::predict_operations(upper, dissection) >= amd_operations) return amd;
  return with_sorted_separators(upper, std::move(dissection));
}

}  // namespace talweg::detail
