/// The inner kernel of the supernodal factorization: a dense product whose result is scattered.
/// Each small tile goes straight to its place, where Eigen's product would need a temporary.
#pragma once

#include <talweg/types.hpp>

namespace talweg::detail {

class PanelUpdate {
 public:
  /// Of a panel. Its blocks then fit the cache.
  static constexpr int max_width = 128;

  PanelUpdate();

  /// target(places[i], places[j]) −= Σₖ L(i, k)·d[k]·L(j, k), for j < `columns` and i ≥ j. `places`
  /// ascends. Entries above the diagonal of `target` may be overwritten. Allocates nothing.
  void subtract(const Eigen::Ref<const Matrix>& L, const double* d, int columns, const int* places,
                Eigen::Ref<Matrix> target);

 private:
  void subtract_by_columns(const Eigen::Ref<const Matrix>& L, const double* d, int columns,
                           const int* places, Eigen::Ref<Matrix>& target);
  template <class Shape>
  void subtract_by_tiles(const Eigen::Ref<const Matrix>& L, const double* d, int columns,
                         const int* places, Eigen::Ref<Matrix>& target);

  // Copies of L and of D·Lᵀ, in the order in which the tiles read them.
  Vector left_, right_;
};

}  // namespace talweg::detail
