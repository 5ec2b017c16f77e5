/// Between NumPy or `scipy.sparse` and Eigen. Input is always copied: users keep, reuse and
/// overwrite their arrays.
#pragma once

#include <pybind11/numpy.h>

#include <string_view>
#include <talweg/types.hpp>

namespace talweg::bindings {

namespace py = pybind11;

using Array = py::array_t<double, py::array::c_style>;

/// `object` itself if it is an aligned float64 array in C order; otherwise Python converts it, or
/// raises an error that starts with `name`.
Array as_array(py::handle object, std::string_view name);

/// A number or a one-dimensional array. None gives an empty vector.
Vector as_vector(py::handle object, std::string_view name);
/// A two-dimensional array, or one row.
RowMatrix as_matrix(py::handle object, std::string_view name);
/// Reads any format, sums repeated entries, and leaves `object` as it is.
SparseMatrix as_sparse(py::handle object, std::string_view name);
/// Keeps a sparse matrix sparse.
void read_matrix(py::handle object, std::string_view name, AnyMatrix& matrix);

bool is_sparse(py::handle object);
/// As Python prints it: "(2, 3)".
std::string shape_of(const py::array& array);
/// Whether at most one axis is longer than 1.
bool is_flat(const py::array& array);

py::array to_numpy(const Vector& vector);
py::array to_numpy(const ComplexVector& vector);
py::array to_numpy(const Matrix& matrix);
/// An array whose rows are the columns of `matrix`, in its storage.
py::array columns_to_numpy(Matrix matrix);
/// A `scipy.sparse.csc_array`.
py::object to_scipy(const SparseMatrix& matrix);

}  // namespace talweg::bindings
