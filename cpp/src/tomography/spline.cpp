#include "tomography/spline.hpp"

#include <cmath>

#include "support/validation.hpp"
#include "tomography/huge_pages.hpp"

namespace talweg::detail {

RowSparseMatrix four_to_a_row(Index rows, Index columns) {
  if (4 * rows > std::numeric_limits<int>::max()) reject(rows, " rows are too many");
  RowSparseMatrix matrix(rows, columns);
  matrix.resizeNonZeros(4 * rows);
  prefer_huge_pages(matrix.valuePtr(), 4 * rows);
  prefer_huge_pages(matrix.innerIndexPtr(), 4 * rows);
  for (int i = 0; i <= rows; ++i) matrix.outerIndexPtr()[i] = 4 * i;
  return matrix;
}

RowSparseMatrix curvature_rows(const Grid& grid) {
  RowSparseMatrix L = four_to_a_row(2 * Index(grid.count), grid.count + 3);
  const double factor = std::sqrt(grid.width / 2) * grid.density * grid.density;
  for (int entry = 0, k = 0; k < grid.count; ++k) {
    for (const double t : {0.5 - std::sqrt(1.0 / 12), 0.5 + std::sqrt(1.0 / 12)}) {
      for (int column = k; const double bend : {1 - t, 3 * t - 2, 1 - 3 * t, t}) {
        L.innerIndexPtr()[entry] = column++;
        L.valuePtr()[entry++] = factor * bend;
      }
    }
  }
  return L;
}

}  // namespace talweg::detail
