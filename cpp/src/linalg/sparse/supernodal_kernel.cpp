#include <algorithm>
#include <numeric>
#include <ranges>
#include <utility>

#include "linalg/sparse/panel_update.hpp"
#include "linalg/sparse/sparse_ldl.hpp"
#include "support/checkpoint.hpp"
#include "support/pipeline.hpp"

namespace talweg::detail {
namespace {

constexpr int max_supernode_width = PanelUpdate::max_width;
constexpr int strip_width = 8;

// About 2 ms. Less hardly repays starting a thread.
constexpr double min_operations_per_thread = 3e7;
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
  explicit PanelWorkspace(int size) : place(size), rows(size) {}

  std::vector<int> place;  ///< of each row, in the panel being computed
  std::vector<int> rows;   ///< of that panel, which an update reaches
  PanelUpdate update;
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
      : analysis_(analysis), owner_(analysis.size()), work_(analysis.size()) {
    find_supernodes();
    list_rows();
    plan_assembly();
    plan_tasks();
    workspaces_.emplace_back(analysis.size());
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
    const Supernode& source = nodes_[update.source];
    const int height = source.height() - update.begin;
    for (int i = 0; i < height; ++i)
      workspace.rows[i] = workspace.place[source.rows[update.begin + i]];
    workspace.update.subtract(panel(source).bottomRows(height), &diagonal[source.first],
                              update.end - update.begin, workspace.rows.data(), panel(target));
  }

  /// Dense LDLᵀ of the panel, left-looking in strips of columns.
  void factor_panel(const Supernode& node, const PivotRule& rule, Vector& diagonal,
                    PanelWorkspace& workspace) {
    Panel L = panel(node);
    auto d = diagonal.segment(node.first, node.width);
    std::iota(workspace.rows.begin(), workspace.rows.begin() + node.height(), 0);
    for (int done = 0; done < node.width; done += strip_width) {
      const int width = std::min(strip_width, node.width - done);
      if (done > 0) {
        workspace.update.subtract(L.bottomLeftCorner(node.height() - done, done), d.data(), width,
                                  &workspace.rows[done], L);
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
