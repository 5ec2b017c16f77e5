#include "linalg/sparse/panel_update.hpp"

#include <algorithm>
#include <cassert>

namespace talweg::detail {
namespace {

// A tile fills twelve of the sixteen vector registers.
#ifdef EIGEN_VECTORIZE_AVX
constexpr int tile_rows = 12;
#else
constexpr int tile_rows = 6;
#endif
constexpr int tile_columns = 4;
constexpr int packed_rows = 192;

using TileColumn = Eigen::Array<double, tile_rows, 1>;
using Tile = Eigen::Array<double, tile_rows, tile_columns>;

/// Copies `count` rows of L from `top` on, in groups of `group` rows that each lie by columns. The
/// last group is filled up with zeros.
template <int group>
void pack_rows(const Eigen::Ref<const Matrix>& L, Index top, Index count, double* packed) {
  using Piece = Eigen::Array<double, group, 1>;
  const Index whole = count / group * group;
  for (Index k = 0; k < L.cols(); ++k) {
    const double* from = L.col(k).data() + top;
    double* to = packed + k * group;
    for (Index i = 0; i < whole; i += group, to += group * L.cols())
      Piece::Map(to) = Piece::Map(from + i);
    for (Index i = 0; whole < count && i < group; ++i)
      to[i] = whole + i < count ? from[whole + i] : 0;
  }
}

EIGEN_ALWAYS_INLINE Tile multiply_tile(const double* left, const double* right, Index depth) {
  Tile tile;  // GCC would clear it in memory, at a tenth of the whole cost
  for (int j = 0; j < tile_columns; ++j) tile.col(j) = TileColumn::Map(left) * right[j];
  for (Index k = 1; k < depth; ++k) {
    left += tile_rows;
    right += tile_columns;
    const TileColumn column = TileColumn::Map(left);
    for (int j = 0; j < tile_columns; ++j) tile.col(j) += column * right[j];
  }
  return tile;
}

}  // namespace

PanelUpdate::PanelUpdate() : left_(packed_rows * max_width), right_(max_width * max_width) {}

void PanelUpdate::subtract(const Eigen::Ref<const Matrix>& L, const double* d, int columns,
                           const int* places, Eigen::Ref<Matrix> target) {
  const Index depth = L.cols();
  assert(depth <= max_width && columns <= max_width && columns <= L.rows());
  pack_rows<tile_columns>(L, 0, columns, right_.data());
  for (Index j = 0; j < columns; j += tile_columns) {
    for (Index k = 0; k < depth; ++k)
      right_.segment<tile_columns>(j * depth + k * tile_columns) *= d[k];
  }

  for (Index top = 0; top < L.rows(); top += packed_rows) {
    const Index count = std::min<Index>(packed_rows, L.rows() - top);
    pack_rows<tile_rows>(L, top, count, left_.data());
    for (Index j = 0; j < columns; j += tile_columns) {
      const Index width = std::min<Index>(tile_columns, columns - j);
      for (Index i = 0; i < count; i += tile_rows) {
        const Index height = std::min<Index>(tile_rows, count - i);
        if (top + i + height <= j) continue;  // above the diagonal
        const Tile tile = multiply_tile(&left_[i * depth], &right_[j * depth], depth);
        const int* rows = places + top + i;
        const bool is_contiguous =
            rows[height - 1] - rows[0] == tile_rows - 1 && height == tile_rows;
        for (Index c = 0; c < width; ++c) {
          double* column = target.col(places[j + c]).data();
          if (is_contiguous) {
            TileColumn::Map(column + rows[0]) -= tile.col(c);
          } else {
            for (Index r = 0; r < height; ++r) column[rows[r]] -= tile(r, c);
          }
        }
      }
    }
  }
}

}  // namespace talweg::detail
