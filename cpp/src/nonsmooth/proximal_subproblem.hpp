/// Minimizes the bundle's model plus ‖d‖²/(2t), within the bounds, through the dual.
///
/// For given weights the step is −t·Σαᵢgᵢ, clipped to the bounds. While the same variables are
/// clipped the dual is a `SimplexQp` over the others, and a line search leads from one such piece
/// to the next. The products of the slopes are kept, so a solve costs O(memory·n).
#pragma once

#include "nonsmooth/simplex_qp.hpp"
#include "nonsmooth/stabilization.hpp"

namespace talweg::detail {

class ProximalSubproblem {
 public:
  explicit ProximalSubproblem(const Bundle& bundle);

  Candidate solve(Bundle& bundle, double t);

 private:
  void update_products(const Bundle& bundle);
  void set_clipped(const Bundle& bundle, const Mask& is_clipped);

  SimplexQp qp_;
  Matrix K_;
  std::vector<Index> versions_;
  Vector is_free_;     // 1 or 0
  Index changes_ = 0;  // of it, since K was computed afresh
};

}  // namespace talweg::detail
