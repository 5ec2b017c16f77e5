#include "arrays.hpp"

#include <algorithm>
#include <bit>
#include <complex>
#include <cstdint>
#include <limits>
#include <vector>

#include "support/validation.hpp"

namespace talweg::bindings {

using detail::reject;

namespace {

using Indices = py::array_t<int, py::array::c_style | py::array::forcecast>;

py::handle float64() {
  PYBIND11_CONSTINIT static py::gil_safe_call_once_and_store<py::dtype> type;
  return type.call_once_and_store_result([] { return py::dtype::of<double>(); }).get_stored();
}

/// False for a subclass: it may be a masked array, whose mask the Python layer checks.
bool is_plain_array(py::handle object) {
  if (Py_TYPE(object.ptr()) != py::detail::npy_api::get().PyArray_Type_) return false;
  const auto& array = *py::detail::array_proxy(object.ptr());
  const bool is_float64 = array.descr == float64().ptr() || Array::check_(object);
  return is_float64 && (array.flags & py::array::c_style) != 0 &&
         std::bit_cast<std::uintptr_t>(array.data) % alignof(double) == 0;
}

/// Reads a CSC matrix, or the transpose of a CSR matrix, with `lines` columns of `length` entries.
SparseMatrix read_compressed(py::handle object, Index length, Index lines, std::string_view name) {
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

Array as_array(py::handle object, std::string_view name) {
  if (is_plain_array(object)) return py::reinterpret_borrow<Array>(object);
  if (PyFloat_Check(object.ptr())) {
    Array scalar(1);
    *scalar.mutable_data() = PyFloat_AS_DOUBLE(object.ptr());
    return scalar;
  }
  PYBIND11_CONSTINIT static py::gil_safe_call_once_and_store<py::object> converter;
  converter.call_once_and_store_result(
      [] { return py::module_::import("talweg._support").attr("as_float_array"); });
  return converter.get_stored()(object, name).cast<Array>();
}

Vector as_vector(py::handle object, std::string_view name) {
  if (object.is_none()) return {};
  if (PyFloat_Check(object.ptr())) return Vector::Constant(1, PyFloat_AS_DOUBLE(object.ptr()));
  const Array array = as_array(object, name);
  if (array.ndim() > 1) reject(name, " must be one-dimensional, got shape ", shape_of(array));
  return Eigen::Map<const Vector>(array.data(), array.size());
}

RowMatrix as_matrix(py::handle object, std::string_view name) {
  const Array array = as_array(object, name);
  if (array.ndim() > 2) reject(name, " must be a matrix, got shape ", shape_of(array));
  if (array.ndim() == 2)
    return Eigen::Map<const RowMatrix>(array.data(), array.shape(0), array.shape(1));
  return Eigen::Map<const RowMatrix>(array.data(), array.size() > 0 ? 1 : 0, array.size());
}

SparseMatrix as_sparse(py::handle object, std::string_view name) {
  if (!is_sparse(object)) return as_matrix(object, name).sparseView(0, 0);
  const py::tuple shape = object.attr("shape");
  if (shape.size() == 1) return as_sparse(object.attr("reshape")(1, -1), name);
  if (shape.size() != 2) reject(name, " must be a matrix, got ", shape.size(), " dimensions");
  const auto rows = shape[0].cast<Index>();
  const auto columns = shape[1].cast<Index>();
  if (std::max(rows, columns) >= std::numeric_limits<int>::max())
    reject(name, " is too large: it has shape (", rows, ", ", columns, ")");

  const auto format = object.attr("format").cast<std::string>();
  if (format == "csc") return read_compressed(object, rows, columns, name);
  if (format == "csr") return read_compressed(object, columns, rows, name).transpose();
  return read_compressed(object.attr("tocsc")(), rows, columns, name);
}

void read_matrix(py::handle object, std::string_view name, AnyMatrix& matrix) {
  if (is_sparse(object)) {
    matrix = as_sparse(object, name);
  } else {
    matrix.dense = as_matrix(object, name);
    if (matrix.is_sparse()) matrix.sparse.resize(0, 0);
  }
}

bool is_sparse(py::handle object) {
  return !py::isinstance<py::array>(object) && py::hasattr(py::type::handle_of(object), "tocsc");
}

std::string shape_of(const py::array& array) { return py::str(array.attr("shape")); }

bool is_flat(const py::array& array) {
  const auto is_long = [](py::ssize_t length) { return length > 1; };
  return std::count_if(array.shape(), array.shape() + array.ndim(), is_long) <= 1;
}

py::array to_numpy(const Vector& vector) {
  // Each call of a user's function comes here, and pybind11's constructor would triple the cost.
  const auto& numpy = py::detail::npy_api::get();
  const Py_intptr_t length = vector.size();
  PyObject* made = numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_, float64().inc_ref().ptr(), 1,
                                               &length, nullptr, nullptr, 0, nullptr);
  if (made == nullptr) throw py::error_already_set();
  auto array = py::reinterpret_steal<Array>(made);
  std::copy_n(vector.data(), vector.size(), array.mutable_data());
  return array;
}

py::array to_numpy(const ComplexVector& vector) {
  return py::array_t<std::complex<double>>(vector.size(), vector.data());
}

py::array to_numpy(const Matrix& matrix) {
  Array array({matrix.rows(), matrix.cols()});
  Eigen::Map<RowMatrix>(array.mutable_data(), matrix.rows(), matrix.cols()) = matrix;
  return array;
}

py::array columns_to_numpy(Matrix matrix) {
  const auto* kept = new Matrix(std::move(matrix));
  const py::capsule owner(kept, [](void* pointer) { delete static_cast<Matrix*>(pointer); });
  return Array({kept->cols(), kept->rows()}, kept->data(), owner);
}

py::object to_scipy(const SparseMatrix& matrix) {
  const auto entries = py::make_tuple(Array(matrix.nonZeros(), matrix.valuePtr()),
                                      Indices(matrix.nonZeros(), matrix.innerIndexPtr()),
                                      Indices(matrix.cols() + 1, matrix.outerIndexPtr()));
  return py::module_::import("scipy.sparse")
      .attr("csc_array")(entries, py::make_tuple(matrix.rows(), matrix.cols()));
}

}  // namespace talweg::bindings
