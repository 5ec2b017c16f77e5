#include "arrays.hpp"

#include <algorithm>
#include <bit>
#include <complex>
#include <cstdint>

#include "support/validation.hpp"

namespace talweg::bindings {

using detail::reject;

namespace {

py::handle float64() {
  PYBIND11_CONSTINIT static py::gil_safe_call_once_and_store<py::dtype> type;
  return type.call_once_and_store_result([] { return py::dtype::of<double>(); }).get_stored();
}

/// A subclass may be a masked array, which Python looks into.
bool is_plain_array(py::handle object) {
  if (Py_TYPE(object.ptr()) != py::detail::npy_api::get().PyArray_Type_) return false;
  const auto& array = *py::detail::array_proxy(object.ptr());
  const bool is_float64 = array.descr == float64().ptr() || Array::check_(object);
  return is_float64 && (array.flags & py::array::c_style) != 0 &&
         std::bit_cast<std::uintptr_t>(array.data) % alignof(double) == 0;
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

}  // namespace talweg::bindings
