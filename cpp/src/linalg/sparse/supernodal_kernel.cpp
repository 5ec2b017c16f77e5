#include <algorithm>
#include <array>
#include <ranges>
#include <utility>

#include "linalg/sparse/sparse_ldl.hpp"
#include "support/checkpoint.hpp"
#include "support/pipeline.hpp"

namespace talweg::detail {
namespace {

// Blocks of this size fit the cache, and Eigen multiplies them without touching the heap.
constexpr int max_supernode_width = 64;
constexpr int max_block_rows = 192;
// A product of fewer multiplications is faster in plain loops than through Eigen's packing.
constexpr int min_blocked_work = 2000;
constexpr int strip_width = 16;

// About 5 ms. Less does not repay starting a thread.
constexpr double min_operations_per_thread = 1e8;
// A subtree is one task if it is so small a part of the work that the threads end together, and so
// short that a thread which waits for it soon reaches its next checkpoint.
constexpr double max_subtree_share = 0.005;
constexpr double max_subtree_operations = 5e8;

using Panel = Eigen::Map<Matrix>;

/// Consecutive columns of L, stored as one dense panel over the union of their rows.
struct Supernode {
  int first = 0;
  int width = 0;
  std::vector<int> rows;  ///< ascending, from its own columns on
  Index offset = 0;       ///< of the panel among the values
  int task = 0;           ///< that computes it

  /// The rows [begin, end) of an earlier supernode are columns of this one.
  struct Update {
    int source, begin, end;
  };
  std::vector<Update> updates;

  /// An entry of the matrix: its index in the given values, and its place in the panel.
  struct Entry {
    int source, row, column;
  };
  std::vector<Entry> entries;

  [[nodiscard]] int height() const { return int(rows.size()); }
};

/// The supernodes [begin, end), which one thread computes in a row.
struct PanelRange {
  int begin, end;
};

/// What each thread has to itself.
struct PanelWorkspace {
  explicit PanelWorkspace(int size) : place(size) {}

  std::vector<int> place;  ///< of each row, in the panel being computed
  Matrix scaled = Matrix(max_supernode_width, max_supernode_width);
  Matrix product = Matrix(max_block_rows, max_supernode_width);
  Index repairs = 0;
};

/// Left-looking supernodal LDLᵀ: each panel gathers the updates of its descendants, and is then
/// factored as a dense matrix.
///
/// One thread computes a whole panel, and applies its updates in a fixed order, so the bits do not
/// depend on the threads. They first share out the small subtrees. Above those, a thread applies
/// the early updates of its panel while others still compute the sources of the late ones.
class SupernodalKernel final : public LdlKernel {
 public:
  explicit SupernodalKernel(const SymbolicAnalysis& analysis)
      : analysis_(analysis),
        owner_(analysis.size()),
        workspaces_(1, PanelWorkspace(analysis.size())),
        work_(analysis.size()) {
    find_supernodes();
    list_rows();
    plan_assembly();
    plan_tasks();
  }

  Index factor(const double* values, const PivotRule& rule, Vector& diagonal) override {
    const int threads = useful_threads();
    while (std::ssize(workspaces_) < threads) workspaces_.emplace_back(analysis_.size());
    for (PanelWorkspace& workspace : workspaces_) workspace.repairs = 0;

    const auto compute = [&](int s, PanelWorkspace& workspace, Pipeline* pipeline) {
      const Supernode& node = nodes_[s];
      assemble(node, values);
      for (int i = 0; i < node.height(); ++i) workspace.place[node.rows[i]] = i;
      for (const Supernode::Update& update : node.updates) {
        const int source_task = nodes_[update.source].task;
        if (pipeline != nullptr && source_task != node.task) pipeline->wait_for(source_task);
        apply(update, node, diagonal, workspace);
        // The last panels are short, but gather much.
        checkpoint(Index(update.end - update.begin) * node.height());
      }
      factor_panel(node, rule, diagonal, workspace);
      checkpoint(Index(node.width) * node.height() * node.height());
    };
    if (threads == 1) {
      for (int s = 0; s < std::ssize(nodes_); ++s) compute(s, workspaces_[0], nullptr);
    } else {
      Pipeline pipeline(int(tasks_.size()));
      pipeline.run(threads, [&](int task, int thread) {
        for (int s = tasks_[task].begin; s < tasks_[task].end; ++s)
          compute(s, workspaces_[thread], &pipeline);
      });
    }

    Index repairs = 0;
    for (const PanelWorkspace& workspace : workspaces_) repairs += workspace.repairs;
    return repairs;
  }

  void solve(Vector& v) override {
    for (const Supernode& node : nodes_) {
      const Panel L = panel(node);
      auto local = work_.head(node.height());
      for (int i = 0; i < node.height(); ++i) local[i] = v[node.rows[i]];
      for (int j = 0; j < node.width; ++j) {
        const int below = node.height() - j - 1;
        local.tail(below) -= local[j] * L.col(j).tail(below);
      }
      for (int i = 0; i < node.height(); ++i) v[node.rows[i]] = local[i];
    }
  }

  void solve_transposed(Vector& v) override {
    for (const Supernode& node : std::views::reverse(nodes_)) {
      const Panel L = panel(node);
      auto local = work_.head(node.height());
      for (int i = 0; i < node.height(); ++i) local[i] = v[node.rows[i]];
      for (int j = node.width - 1; j >= 0; --j) {
        const int below = node.height() - j - 1;
        v[node.first + j] = local[j] -= L.col(j).tail(below).dot(local.tail(below));
      }
    }
  }

 private:
  Panel panel(const Supernode& node) { return {&values_[node.offset], node.height(), node.width}; }

  // ---- Analysis

  /// Relaxed supernodes: a column joins its child's panel while the explicit zeros number at most
  /// 16 plus about 15% of the panel.
  void find_supernodes() {
    double zeros = 0;
    for (int j = 0; j < analysis_.size(); ++j) {
      bool joins =
          j > 0 && analysis_.parent[j - 1] == j && nodes_.back().width < max_supernode_width;
      if (joins) {
        const double width = nodes_.back().width;
        zeros += width * (analysis_.counts[j] + 1 - analysis_.counts[j - 1]);
        joins = zeros <= 16 + 0.15 * width * (analysis_.counts[j] + 0.5 * width);
      }
      if (!joins) {
        nodes_.emplace_back().first = j;
        zeros = 0;
      }
      ++nodes_.back().width;
      owner_[j] = int(nodes_.size()) - 1;
    }
  }

  void list_rows() {
    for (Supernode& node : nodes_) {
      node.rows.reserve(node.width + analysis_.counts[node.first + node.width - 1]);
    }
    for (int k = 0; k < analysis_.size(); ++k) {
      nodes_[owner_[k]].rows.push_back(k);
      for (int p = analysis_.starts[k]; p < analysis_.starts[k + 1]; ++p) {
        for (Supernode* node = &nodes_[owner_[analysis_.rows[p]]]; node->rows.back() != k;) {
          node->rows.push_back(k);
          node = &nodes_[owner_[analysis_.parent[node->first + node->width - 1]]];
        }
      }
    }
  }

  /// Lays out the panels, and notes where each entry of the matrix and each update goes.
  void plan_assembly() {
    Index size = 0;
    for (int source = 0; Supernode& node : nodes_) {
      node.offset = std::exchange(size, size + Index(node.height()) * node.width);
      for (int begin = node.width, end = begin; begin < node.height(); begin = end) {
        const int target = owner_[node.rows[begin]];
        while (end < node.height() && owner_[node.rows[end]] == target) ++end;
        nodes_[target].updates.push_back({source, begin, end});
      }
      ++source;
    }
    values_.resize(size);

    std::vector<int> cursor(nodes_.size(), 0);  // each panel meets its rows in ascending order
    for (int k = 0; k < analysis_.size(); ++k) {
      for (int p = analysis_.starts[k]; p < analysis_.starts[k + 1]; ++p) {
        const int j = analysis_.rows[p];
        Supernode& node = nodes_[owner_[j]];
        int& row = cursor[owner_[j]];
        while (node.rows[row] < k) ++row;
        node.entries.push_back({analysis_.sources[p], row, j - node.first});
      }
    }
  }

  /// The small subtrees come first. Each panel above them is a task of its own, and the deepest go
  /// first, so that neighbouring tasks lie on different branches for as long as there are several.
  void plan_tasks() {
    const int count = int(nodes_.size());
    const auto parent = [&](int s) {
      const Supernode& node = nodes_[s];
      return node.height() > node.width ? owner_[node.rows[node.width]] : count;
    };
    std::vector<double> operations(count + 1, 0);  // of each subtree, below a root that joins all
    for (int s = 0; s < count; ++s) {
      operations[s] += double(nodes_[s].width) * nodes_[s].height() * nodes_[s].height();
      operations[parent(s)] += operations[s];
    }
    const double small = std::min(max_subtree_share * operations[count], max_subtree_operations);

    std::vector<int> depth(count + 1, 0);
    for (int s = count - 1; s >= 0; --s) depth[s] = depth[parent(s)] + 1;
    std::vector<std::vector<int>> levels(std::ranges::max(depth) + 1);
    for (int s = 0, begin = 0; s < count; ++s) {
      if (operations[s] > small) {
        levels[depth[s]].push_back(s);
        begin = s + 1;
      } else if (operations[parent(s)] > small) {
        tasks_.push_back({std::exchange(begin, s + 1), s + 1});
      }
    }
    for (const std::vector<int>& level : std::views::reverse(levels)) {
      for (const int s : level) tasks_.push_back({s, s + 1});
    }
    for (int task = 0; task < std::ssize(tasks_); ++task) {
      for (int s = tasks_[task].begin; s < tasks_[task].end; ++s) nodes_[s].task = task;
    }
  }

  // ---- Numerical factorization

  [[nodiscard]] int useful_threads() const {
    const double most =
        std::min(analysis_.operations / min_operations_per_thread, double(tasks_.size()));
    return int(std::clamp(Index(most), Index(1), allowed_threads()));
  }

  void assemble(const Supernode& node, const double* values) {
    Panel L = panel(node);
    L.setZero();
    for (const auto& [source, row, column] : node.entries) L(row, column) = values[source];
  }

  /// target ← target − (source's rows from `begin` on)·D·(its rows from `begin` to `end`)ᵀ.
  void apply(const Supernode::Update& update, const Supernode& target, const Vector& diagonal,
             PanelWorkspace& workspace) {
    const std::vector<int>& place = workspace.place;
    const Supernode& source = nodes_[update.source];
    const Panel L = panel(source);
    Panel into = panel(target);
    const int columns = update.end - update.begin;
    auto scaled = workspace.scaled.topLeftCorner(source.width, columns);
    scaled = diagonal.segment(source.first, source.width).asDiagonal() *
             L.middleRows(update.begin, columns).transpose();

    for (int top = update.begin; top < source.height(); top += max_block_rows) {
      const int count = std::min(max_block_rows, source.height() - top);
      const int* rows = &source.rows[top];
      const auto block = L.middleRows(top, count);
      const bool is_large = count * columns * source.width >= min_blocked_work && source.width > 3;
      const bool is_contiguous =
          place[rows[count - 1]] - place[rows[0]] == count - 1 &&
          source.rows[update.end - 1] - source.rows[update.begin] == columns - 1;
      if (is_large && is_contiguous) {
        into.block(place[rows[0]], source.rows[update.begin] - target.first, count, columns)
            .noalias() -= block * scaled;
        continue;
      }

      auto product = workspace.product.topLeftCorner(count, columns);
      if (is_large) product.noalias() = block * scaled;
      std::array<int, max_block_rows> places;
      for (int i = 0; i < count; ++i) places[i] = place[rows[i]];
      for (int c = 0; c < columns; ++c) {
        const int skipped = std::max(update.begin + c - top, 0);  // above the diagonal
        double* column = &into(0, source.rows[update.begin + c] - target.first);
        if (is_large) {
          for (int i = skipped; i < count; ++i) column[places[i]] -= product(i, c);
        } else {
          subtract_combination(block, scaled.col(c), skipped, places.data(), column,
                               workspace.product.data());
        }
      }
    }
  }

  /// column[places] ← column[places] − block·weights, from the row `first` on. `sum` is scratch.
  template <class Block, class Weights>
  static void subtract_combination(const Block& block, const Weights& weights, int first,
                                   const int* places, double* column, double* __restrict sum) {
    const Index count = block.rows();
    for (Index i = first; i < count; ++i) sum[i] = block(i, 0) * weights[0];
    for (Index j = 1; j < block.cols(); ++j) {
      const double weight = weights[j];
      for (Index i = first; i < count; ++i) sum[i] += block(i, j) * weight;
    }
    for (Index i = first; i < count; ++i) column[places[i]] -= sum[i];
  }

  /// Dense LDLᵀ of the panel, left-looking in strips of columns.
  void factor_panel(const Supernode& node, const PivotRule& rule, Vector& diagonal,
                    PanelWorkspace& workspace) {
    Panel L = panel(node);
    auto d = diagonal.segment(node.first, node.width);
    for (int done = 0; done < node.width; done += strip_width) {
      const int width = std::min(strip_width, node.width - done);
      auto scaled = workspace.scaled.topLeftCorner(done, width);
      scaled = d.head(done).asDiagonal() * L.block(done, 0, width, done).transpose();
      for (int top = done; done > 0 && top < node.height(); top += max_block_rows) {
        const int count = std::min(max_block_rows, node.height() - top);
        L.block(top, done, count, width).noalias() -= L.block(top, 0, count, done) * scaled;
      }
      for (int j = done; j < done + width; ++j) {
        auto column = L.col(j).tail(node.height() - j);
        for (int i = done; i < j; ++i) column -= (d[i] * L(j, i)) * L.col(i).tail(column.size());
        d[j] = rule.apply(node.first + j, column[0], workspace.repairs);
        column *= 1 / d[j];
      }
    }
  }

  const SymbolicAnalysis& analysis_;
  std::vector<Supernode> nodes_;
  std::vector<int> owner_;         // the supernode of each column
  std::vector<PanelRange> tasks_;  // each depends only on earlier ones
  Vector values_;

  std::vector<PanelWorkspace> workspaces_;
  Vector work_;
};

}  // namespace

std::unique_ptr<LdlKernel> make_supernodal_kernel(const SymbolicAnalysis& analysis) {
  return std::make_unique<SupernodalKernel>(analysis);
}

}  // namespace talweg::detail
