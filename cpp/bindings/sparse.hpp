/// Between `scipy.sparse` and Eigen.
#pragma once

#include "arrays.hpp"

namespace talweg::bindings {

bool is_sparse(py::handle object);

/// Reads any format, sums repeated entries, and leaves `object` as it is.
SparseMatrix as_sparse(py::handle object, std::string_view name);
/// Keeps a sparse matrix sparse.
void read_matrix(py::handle object, std::string_view name, AnyMatrix& matrix);

/// A `scipy.sparse.csc_array`.
py::object to_scipy(const SparseMatrix& matrix);

}  // namespace talweg::bindings
