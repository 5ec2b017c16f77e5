#include "linalg/sparse/assembly_tree.hpp"

#include <numeric>
#include <utility>

#include "support/checkpoint.hpp"

namespace talweg::detail {
namespace {

/// The time that a front takes, in flops, with so many columns and so many rows below them.
double front_cost(double width, double below) {
  constexpr double per_front = 600;        // times on KKT matrices are level from 400 to 1000
  constexpr double per_factor_entry = 20;  // it is stored, and read by a few solves
  constexpr double per_contribution_entry = 16;
  const double flops = width * (below * (below + width) + width * width / 3);
  return per_front + flops + per_factor_entry * width * (below + width / 2) +
         per_contribution_entry * below * below / 2;
}

/// Merges a front with its parent, or else with a sibling, wherever that saves time. Without the
/// second, the many rows of a tall Jacobian would each leave a contribution block on the stack.
/// Returns the last column of the front of each column.
std::vector<int> amalgamate(const SymbolicAnalysis& analysis) {
  std::vector<int> leader(analysis.size());
  std::iota(leader.begin(), leader.end(), 0);
  std::vector<int> width(analysis.size(), 1);
  std::vector<int> below = analysis.counts;
  std::vector<int> last_child(analysis.size(), -1);
  const auto merge = [&](int from, int into, int merged_below) {
    const double apart =
        front_cost(width[from], below[from]) + front_cost(width[into], below[into]);
    if (front_cost(width[from] + width[into], merged_below) > apart) return false;
    leader[from] = into;
    width[into] += width[from];
    below[into] = merged_below;
    return true;
  };

  for (int j = 0; j < analysis.size(); ++j) {
    const int parent = analysis.parent[j];
    if (parent == -1 || merge(j, parent, below[parent])) continue;
    const int sibling = std::exchange(last_child[parent], j);
    if (sibling != -1) merge(sibling, j, below[parent] + 1);
  }
  for (int j = analysis.size() - 1; j >= 0; --j) leader[j] = leader[leader[j]];
  return leader;
}

}  // namespace

AssemblyTree::AssemblyTree(const SymbolicAnalysis& analysis) {
  const std::vector<int> owner = number_nodes(analysis, amalgamate(analysis));
  size_nodes(analysis, owner);
  plan_assembly(analysis, owner);
}

// Merging siblings spoils the postorder. A pass upwards sizes the subtrees, and one downwards
// places them.
std::vector<int> AssemblyTree::number_nodes(const SymbolicAnalysis& analysis,
                                            const std::vector<int>& leader) {
  std::vector<int> sizes(analysis.size(), 1);
  int count = 0;
  for (int j = 0; j < analysis.size(); ++j) {
    if (leader[j] != j) continue;
    ++count;
    if (analysis.parent[j] != -1) sizes[leader[analysis.parent[j]]] += sizes[j];
  }
  nodes.resize(count);
  std::vector<int> owner(analysis.size());
  std::vector<int> last_free(count);  // the last place left for the children of each node
  int last_free_for_roots = count - 1;
  for (int j = analysis.size() - 1; j >= 0; --j) {
    if (leader[j] == j) {
      const int parent = analysis.parent[j] == -1 ? -1 : owner[analysis.parent[j]];
      int& place = parent == -1 ? last_free_for_roots : last_free[parent];
      owner[j] = place;
      nodes[place].parent = parent;
      if (parent != -1) ++nodes[parent].children;
      last_free[place] = place - 1;
      place -= sizes[j];
    }
    owner[j] = owner[leader[j]];
    ++nodes[owner[j]].width;
  }
  return owner;
}

// Row k belongs to the fronts on the paths from the entries of column k up to its own front.
void AssemblyTree::size_nodes(const SymbolicAnalysis& analysis, const std::vector<int>& owner) {
  std::vector<int> last_row(nodes.size(), -1);
  for (int k = 0; k < analysis.size(); ++k) {
    last_row[owner[k]] = k;
    ++nodes[owner[k]].height;
    for (int p = analysis.starts[k]; p < analysis.starts[k + 1]; ++p) {
      int node = owner[analysis.rows[p]];
      ++nodes[node].entries;
      for (; last_row[node] != k; node = nodes[node].parent) {
        last_row[node] = k;
        ++nodes[node].height;
      }
    }
  }
  Index row_count = 0;
  int entry_count = 0;
  for (Node& node : nodes) {
    node.first_row = std::exchange(row_count, row_count + node.height);
    node.first_entry = std::exchange(entry_count, entry_count + node.entries);
  }
  checkpoint(row_count + entry_count);
  rows.resize(row_count);
  places.resize(row_count);
  entries.resize(entry_count);
}

// Every front lists its rows in the order of elimination, so lower triangles map to lower
// triangles.
void AssemblyTree::plan_assembly(const SymbolicAnalysis& analysis, const std::vector<int>& owner) {
  struct Progress {
    int last_row = -1, place = -1, entries = 0;
  };
  std::vector<Progress> progress(nodes.size());
  std::vector<int> own_place(analysis.size());
  for (int k = 0; k < analysis.size(); ++k) {
    const auto append_row = [&](int node) {
      progress[node].last_row = k;
      const Index slot = nodes[node].first_row + ++progress[node].place;
      rows[slot] = analysis.order[k];
      return slot;
    };
    append_row(owner[k]);
    own_place[k] = progress[owner[k]].place;
    for (int p = analysis.starts[k]; p < analysis.starts[k + 1]; ++p) {
      const int start = owner[analysis.rows[p]];
      for (int node = start; progress[node].last_row != k; node = nodes[node].parent) {
        const Progress& above = progress[nodes[node].parent];
        places[append_row(node)] = above.last_row == k ? above.place : above.place + 1;
      }
      entries[nodes[start].first_entry + progress[start].entries++] = {
          analysis.sources[p], progress[start].place, own_place[analysis.rows[p]]};
    }
  }
}

}  // namespace talweg::detail
