/// Problems that fall into blocks once a few things are fixed. A nonsmooth method, the master,
/// chooses those, and the blocks answer. One call asks all blocks, so that it can run them in
/// parallel.
#pragma once

#include <talweg/nonsmooth.hpp>

namespace talweg {

struct DecompositionOptions : NonsmoothOptions {
  /// Keep a model of each block, and not only of their sum. Unset, it is on if those fit in
  /// memory.
  std::optional<bool> is_disaggregate;
};

/// A block's solution that minimizes cost + pricesᵀusage. If that falls without end, the three
/// are the rates of change along a ray on which it does.
struct PriceAnswer {
  Vector solution;
  double cost = 0;
  Vector usage;
  bool is_bounded = true;
};

/// minimize Σ cost   subject to   lower ≤ Σ usage ≤ upper.
struct PriceProblem {
  std::function<std::vector<PriceAnswer>(const Vector& prices)> blocks;
  Vector lower, upper;
  Vector prices0;  ///< empty for zeros
  /// If set, only a working set of rows has prices. It returns further rows that x violates.
  std::function<std::vector<Index>(const Vector& x, const std::vector<Index>& rows)> separate;
};

/// In the result, `x` joins a convex combination of each block's solutions, and `fun` is the same
/// combination of their costs. `multipliers` are the prices, and `lower_bound` their dual value.
Result decompose_by_price(const PriceProblem& problem, const DecompositionOptions& options = {});

/// A block's best solution within its share, and by how much a further unit would lower its cost.
/// If it has none, `cost` is the least infeasibility, and `multipliers` belong to that.
struct ShareAnswer {
  Vector solution;
  double cost = 0;
  Vector multipliers;
  bool is_feasible = true;
};

/// minimize Σ cost   subject to   lower ≤ Σ shares ≤ upper. The shares have a row for each block.
struct ResourceProblem {
  std::function<std::vector<ShareAnswer>(const RowMatrix& shares)> blocks;
  Vector lower, upper;
  RowMatrix shares0;
  RowMatrix lb{}, ub{};  ///< of the shares: in their shape, one number for all, or empty
};

struct ResourceResult : Result {
  RowMatrix shares;
};

/// In the result, `x` joins the blocks' solutions, and `multipliers` are those of the coupling.
ResourceResult decompose_by_resource(const ResourceProblem& problem,
                                     const DecompositionOptions& options = {});

/// A scenario's least cost at x, or else its least infeasibility, and a subgradient of that.
struct Recourse {
  double value = 0;
  Vector subgradient;
  bool is_feasible = true;
};

/// minimize cᵀx + Σ recourse(x)   subject to   lower ≤ Ax ≤ upper,   lb ≤ x ≤ ub.
struct TwoStageProblem {
  Vector c;
  std::function<std::vector<Recourse>(const Vector& x)> recourse;
  AnyMatrix A;
  Vector lower, upper;
  Vector lb, ub;
};

Result benders(const TwoStageProblem& problem, const DecompositionOptions& options = {});

}  // namespace talweg
