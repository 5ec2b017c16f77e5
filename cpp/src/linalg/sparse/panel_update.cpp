#include "linalg/sparse/panel_update.hpp"

#include <algorithm>
#include <cassert>

// Where the build has FMA, the CPU may also have AVX-512, which GCC and Clang can use in one
// function.
#if defined(__GNUC__) && defined(__x86_64__) && defined(__FMA__)
#define TALWEG_HAS_WIDE_TILE
#include <immintrin.h>
#endif

namespace talweg::detail {
namespace {

constexpr int packed_rows = 192;
// Up to this many multiplications for each row, packing would cost more than it saves.
constexpr Index max_unpacked_work = 8;

/// A block of the product that fills twelve of the sixteen vector registers.
struct Tile {
#ifdef EIGEN_VECTORIZE_AVX
  static constexpr int rows = 12;
#else
  static constexpr int rows = 6;
#endif
  static constexpr int columns = 4;
  using Column = Eigen::Array<double, rows, 1>;
  using Values = Eigen::Array<double, rows, columns>;

  static EIGEN_ALWAYS_INLINE Values multiply(const double* left, const double* right, Index depth) {
    Values tile;  // GCC would clear it in memory, at a tenth of the whole cost
    for (int j = 0; j < columns; ++j) tile.col(j) = Column::Map(left) * right[j];
    for (Index k = 1; k < depth; ++k) {
      left += rows;
      right += columns;
      const Column column = Column::Map(left);
      for (int j = 0; j < columns; ++j) tile.col(j) += column * right[j];
    }
    return tile;
  }
};

#ifdef TALWEG_HAS_WIDE_TILE
/// The same for the 32 registers of AVX-512. It sums in the same order, so it gives the same bits.
struct WideTile {
  static constexpr int rows = 24;
  static constexpr int columns = 8;
  using Column = Eigen::Array<double, rows, 1>;
  using Values = Eigen::Array<double, rows, columns>;

  static bool suits(Index height, Index width, Index depth) {
    return height >= 2 * Index(rows) && width >= columns && depth >= 8 &&
           __builtin_cpu_supports("avx512f");
  }

  // NOLINTBEGIN(portability-simd-intrinsics, modernize-avoid-c-arrays)
  [[gnu::target("avx512f")]] static Values multiply(const double* left, const double* right,
                                                    Index depth) {
    constexpr Index lanes = 8;
    constexpr Index parts = rows / lanes;
    __m512d sums[columns * parts] = {};
    for (Index k = 0; k < depth; ++k, left += rows, right += columns) {
#pragma GCC unroll 24
      for (Index s = 0; s < columns * parts; ++s) {
        sums[s] = _mm512_fmadd_pd(_mm512_loadu_pd(left + s % parts * lanes),
                                  _mm512_set1_pd(right[s / parts]), sums[s]);
      }
    }
    Values tile;
#pragma GCC unroll 24
    for (Index s = 0; s < columns * parts; ++s) _mm512_storeu_pd(tile.data() + s * lanes, sums[s]);
    return tile;
  }
  // NOLINTEND(portability-simd-intrinsics, modernize-avoid-c-arrays)
};
#endif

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

}  // namespace

PanelUpdate::PanelUpdate() : left_(packed_rows * max_width), right_(max_width * max_width) {}

void PanelUpdate::subtract(const Eigen::Ref<const Matrix>& L, const double* d, int columns,
                           const int* places, Eigen::Ref<Matrix> target) {
  assert(L.cols() <= max_width && columns <= max_width && columns <= L.rows());
  if (columns * L.cols() <= max_unpacked_work) {
    return subtract_by_columns(L, d, columns, places, target);
  }
#ifdef TALWEG_HAS_WIDE_TILE
  if (WideTile::suits(L.rows(), columns, L.cols()))
    return subtract_by_tiles<WideTile>(L, d, columns, places, target);
#endif
  subtract_by_tiles<Tile>(L, d, columns, places, target);
}

void PanelUpdate::subtract_by_columns(const Eigen::Ref<const Matrix>& L, const double* d,
                                      int columns, const int* places, Eigen::Ref<Matrix>& target) {
  const Index depth = L.cols();
  for (Index j = 0; j < columns; ++j) {
    for (Index k = 0; k < depth; ++k) right_[k] = d[k] * L(j, k);
    double* column = target.col(places[j]).data();
    for (Index i = j; i < L.rows(); ++i) {
      double sum = L(i, 0) * right_[0];
      for (Index k = 1; k < depth; ++k) sum += L(i, k) * right_[k];
      column[places[i]] -= sum;
    }
  }
}

template <class Shape>
void PanelUpdate::subtract_by_tiles(const Eigen::Ref<const Matrix>& L, const double* d, int columns,
                                    const int* places, Eigen::Ref<Matrix>& target) {
  const Index depth = L.cols();
  pack_rows<Shape::columns>(L, 0, columns, right_.data());
  for (Index j = 0; j < columns; j += Shape::columns) {
    for (Index k = 0; k < depth; ++k)
      right_.segment<Shape::columns>(j * depth + k * Shape::columns) *= d[k];
  }

  for (Index top = 0; top < L.rows(); top += packed_rows) {
    const Index count = std::min<Index>(packed_rows, L.rows() - top);
    pack_rows<Shape::rows>(L, top, count, left_.data());
    for (Index j = 0; j < columns; j += Shape::columns) {
      const Index width = std::min<Index>(Shape::columns, columns - j);
      for (Index i = 0; i < count; i += Shape::rows) {
        const Index height = std::min<Index>(Shape::rows, count - i);
        if (top + i + height <= j) continue;  // above the diagonal
        const auto tile = Shape::multiply(&left_[i * depth], &right_[j * depth], depth);
        const int* rows = places + top + i;
        const bool is_contiguous =
            rows[height - 1] - rows[0] == Shape::rows - 1 && height == Shape::rows;
        for (Index c = 0; c < width; ++c) {
          double* column = target.col(places[j + c]).data();
          if (is_contiguous) {
            Shape::Column::Map(column + rows[0]) -= tile.col(c);
          } else {
            for (Index r = 0; r < height; ++r) column[rows[r]] -= tile(r, c);
          }
        }
      }
    }
  }
}

}  // namespace talweg::detail
