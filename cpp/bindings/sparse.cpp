#include "sparse.hpp"

#include <limits>
#include <vector>

#include "support/validation.hpp"

namespace talweg::bindings {
namespace {

using detail::reject;
using Indices = py::array_t<int, py::array::c_style | py::array::forcecast>;

/// The matrix whose columns are the compressed lines of `object`, of the given length.
SparseMatrix read_lines(py::handle object, Index length, Index lines, std::string_view name) {
  const Indices start_array(object.attr("indptr"));
  const Indices index_array(object.attr("indices"));
  const Array value_array = as_array(object.attr("data"), name);
  const int* starts = start_array.data();
  const int* indices = index_array.data();
  const double* values = value_array.data();

  const auto require = [&](bool holds) {
    if (!holds) reject(name, " is a sparse matrix whose indices are inconsistent");
  };
  require(start_array.size() == lines + 1 && starts[0] == 0);
  require(std::is_sorted(starts, starts + lines + 1));
  require(starts[lines] <= std::min(index_array.size(), value_array.size()));
  bool is_canonical = true;
  for (Index j = 0; j < lines; ++j) {
    for (int k = starts[j]; k < starts[j + 1]; ++k) {
      require(indices[k] >= 0 && indices[k] < length);
      is_canonical &= k == starts[j] || indices[k - 1] < indices[k];
    }
  }

  SparseMatrix matrix(length, lines);
  if (is_canonical) {
    matrix.resizeNonZeros(starts[lines]);
    std::copy_n(starts, lines + 1, matrix.outerIndexPtr());
    std::copy_n(indices, starts[lines], matrix.innerIndexPtr());
    std::copy_n(values, starts[lines], matrix.valuePtr());
    return matrix;
  }
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(starts[lines]);
  for (int j = 0; j < lines; ++j) {
    for (int k = starts[j]; k < starts[j + 1]; ++k) entries.emplace_back(indices[k], j, values[k]);
  }
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

}  // namespace

bool is_sparse(py::handle object) {
  return !py::isinstance<py::array>(object) && py::hasattr(py::type::handle_of(object), "tocsc");
}

SparseMatrix as_sparse(py::handle object, std::string_view name) {
  if (!is_sparse(object)) return as_matrix(object, name).sparseView(0, 0);
  const py::tuple shape = object.attr("shape");
  if (shape.size() == 1) return as_sparse(object.attr("reshape")(1, -1), name);
  if (shape.size() != 2) reject(name, " must be a matrix, got ", shape.size(), " dimensions");
  const auto rows = shape[0].cast<Index>();
  const auto columns = shape[1].cast<Index>();
  if (std::max(rows, columns) >= std::numeric_limits<int>::max()) {
    reject(name, " is too large: it has shape (", rows, ", ", columns, ")");
  }

  const auto format = object.attr("format").cast<std::string>();
  if (format == "csc") return read_lines(object, rows, columns, name);
  if (format == "csr") return read_lines(object, columns, rows, name).transpose();
  return read_lines(object.attr("tocsc")(), rows, columns, name);
}

void read_matrix(py::handle object, std::string_view name, AnyMatrix& matrix) {
  if (is_sparse(object)) {
    matrix = as_sparse(object, name);
  } else {
    matrix.dense = as_matrix(object, name);
    if (matrix.is_sparse()) matrix.sparse.resize(0, 0);
  }
}

py::object to_scipy(const SparseMatrix& matrix) {
  const auto entries = py::make_tuple(Array(matrix.nonZeros(), matrix.valuePtr()),
                                      Indices(matrix.nonZeros(), matrix.innerIndexPtr()),
                                      Indices(matrix.cols() + 1, matrix.outerIndexPtr()));
  return py::module_::import("scipy.sparse")
      .attr("csc_array")(entries, py::make_tuple(matrix.rows(), matrix.cols()));
}

}  // namespace talweg::bindings
