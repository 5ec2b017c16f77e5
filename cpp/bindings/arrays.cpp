#include "arrays.hpp"

#include <algorithm>
#include <bit>
#include <complex>
#include <cstdint>

#include "core/validation.hpp"

namespace talweg::bindings {

using detail::reject;

Array as_array(py::handle object, std::string_view name) {
  // A subclass may be a masked array, which Python looks into.
  if (Py_TYPE(object.ptr()) == py::detail::npy_api::get().PyArray_Type_ && Array::check_(object)) {
    auto array = py::reinterpret_borrow<Array>(object);
    if (std::bit_cast<std::uintptr_t>(array.data()) % alignof(double) == 0) return array;
  } else if (PyFloat_Check(object.ptr())) {
    Array scalar(1);
    *scalar.mutable_data() = PyFloat_AS_DOUBLE(object.ptr());
    return scalar;
  }
  PYBIND11_CONSTINIT static py::gil_safe_call_once_and_store<py::object> converter;
  converter.call_once_and_store_result(
      [] { return py::module_::import("talweg._arrays").attr("as_float_array"); });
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
  if (array.ndim() == 2) {
    return Eigen::Map<const RowMatrix>(array.data(), array.shape(0), array.shape(1));
  }
  return Eigen::Map<const RowMatrix>(array.data(), array.size() > 0 ? 1 : 0, array.size());
}

std::string shape_of(const py::array& array) { return py::str(array.attr("shape")); }

bool is_flat(const py::array& array) {
  const auto is_long = [](py::ssize_t length) { return length > 1; };
  return std::count_if(array.shape(), array.shape() + array.ndim(), is_long) <= 1;
}

py::array to_numpy(const Vector& vector) {
  Array array(vector.size());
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

}  // namespace talweg::bindings
