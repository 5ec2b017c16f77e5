#include "user_function.hpp"

#include <algorithm>
#include <utility>

namespace talweg::bindings {

using detail::reject;
using detail::text;

namespace {

bool has_weak_references(py::handle object) {
  const auto* bytes = reinterpret_cast<const char*>(object.ptr());
  const void* list = bytes + Py_TYPE(object.ptr())->tp_weaklistoffset;
  return *static_cast<PyObject* const*>(list) != nullptr;
}

void read_vector(py::handle returned, std::string_view subject, Vector& values) {
  if (PyFloat_Check(returned.ptr())) {
    values.setConstant(1, PyFloat_AS_DOUBLE(returned.ptr()));
    return;
  }
  const Array array = as_array(returned, subject);
  values = Eigen::Map<const Vector>(array.data(), array.size());  // flattened, as SciPy does
}

}  // namespace

void Parameters::set(const Vector& new_values) {
  values = new_values;
  array = to_numpy(values);
  py::detail::array_proxy(array.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
}

py::array ReusedArray::holding(const Vector& x) {
  if (array_ && is_untouched(x.size())) {
    void* data = py::detail::array_proxy(array_.ptr())->data;
    std::copy_n(x.data(), x.size(), static_cast<double*>(data));
  } else {
    array_ = to_numpy(x);
    const auto& fields = *py::detail::array_proxy(array_.ptr());
    type_ = fields.descr;
    flags_ = fields.flags;
  }
  return py::reinterpret_borrow<py::array>(array_);
}

// A view, a buffer or a tensor that shares the data holds a reference.
bool ReusedArray::is_untouched(Index size) const {
  const auto& fields = *py::detail::array_proxy(array_.ptr());
  return array_.ref_count() == 1 && !has_weak_references(array_) && fields.descr == type_ &&
         fields.flags == flags_ && fields.nd == 1 && fields.dimensions[0] == size;
}

UserFunction::UserFunction(py::handle function, py::tuple arguments, std::string name,
                           std::shared_ptr<const Parameters> parameters)
    : function_(py::reinterpret_borrow<py::object>(function)),
      arguments_(std::move(arguments)),
      subject_("the value returned by " + std::move(name)),
      parameters_(std::move(parameters)) {}

py::object UserFunction::call(const py::array& x, const auto&... more) const {
  if (parameters_ && parameters_->array)
    return function_(x, more..., *arguments_, *py::make_tuple(parameters_->array));
  if (sizeof...(more) > 0 || !arguments_.empty()) return function_(x, more..., *arguments_);
  PyObject* returned = PyObject_CallOneArg(function_.ptr(), x.ptr());
  if (returned == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(returned);
}

double UserFunction::number(const Vector& x) const { return read_number(call(x_.holding(x))); }

void UserFunction::gradient(const Vector& x, Eigen::Ref<Vector> gradient) const {
  read_gradient(call(x_.holding(x)), gradient);
}

double UserFunction::number_and_gradient(const Vector& x, Eigen::Ref<Vector> gradient) const {
  const py::sequence pair =
      read_pair(call(x_.holding(x)), "(value, gradient), as an oracle or jac=True promises");
  read_gradient(py::object(pair[1]), gradient);
  return read_number(py::object(pair[0]));
}

double UserFunction::number_and_vector(const Vector& x, Vector& values) const {
  const py::sequence pair = read_pair(call(x_.holding(x)), "(objective, constraints)");
  read_vector(py::object(pair[1]), "the value returned by constraints, in evaluate,", values);
  return read_number(py::object(pair[0]));
}

void UserFunction::vector(const Vector& x, Vector& values) const {
  read_vector(call(x_.holding(x)), subject_, values);
}

void UserFunction::matrix(const Vector& x, AnyMatrix& matrix) const {
  const py::object returned = call(x_.holding(x));
  if (is_sparse(returned)) {
    matrix = as_sparse(returned, subject_);
    return;
  }
  if (matrix.is_sparse()) matrix.sparse.resize(0, 0);
  // A single row or column may be one-dimensional, or transposed.
  const Array array = as_array(returned, subject_);
  const bool is_line = is_flat(array) && (x.size() == 1 || array.size() == x.size());
  if (!is_line && array.ndim() != 2)
    reject(subject_, " must be a matrix with ", x.size(), " columns, got shape ", shape_of(array));
  const Index columns = is_line ? x.size() : array.shape(1);
  matrix.dense = Eigen::Map<const RowMatrix>(
      array.data(), is_line ? array.size() / columns : array.shape(0), columns);
}

void UserFunction::weighted_matrix(const Vector& x, const Vector& weights,
                                   AnyMatrix& matrix) const {
  read_matrix(call(to_numpy(x), to_numpy(weights)), subject_, matrix);
}

void UserFunction::lagrangian_matrix(const Vector& x, double objective_weight,
                                     const Vector& multipliers, AnyMatrix& matrix) const {
  read_matrix(call(to_numpy(x), objective_weight, to_numpy(multipliers)), subject_, matrix);
}

void UserFunction::product(const Vector& x, const Vector& v, Eigen::Ref<Vector> product) const {
  read_gradient(call(to_numpy(x), to_numpy(v)), product);
}

std::complex<double> UserFunction::complex_number(const ComplexVector& x) const {
  ComplexVector values;
  complex_vector(x, values);
  if (values.size() != 1) reject(subject_, " must be one number, got ", values.size());
  return values[0];
}

void UserFunction::complex_vector(const ComplexVector& x, ComplexVector& values) const {
  using ComplexArray = py::array_t<std::complex<double>, py::array::c_style | py::array::forcecast>;
  const ComplexArray array(call(to_numpy(x)));
  values = Eigen::Map<const ComplexVector>(array.data(), array.size());
}

py::sequence UserFunction::read_pair(const py::object& returned, std::string_view form) const {
  const bool is_sequence =
      py::isinstance<py::tuple>(returned) || py::isinstance<py::list>(returned);
  if (!is_sequence || py::len(returned) != 2)
    throw py::type_error(text(subject_, " must be a pair ", form));
  return py::reinterpret_borrow<py::sequence>(returned);
}

double UserFunction::read_number(py::handle returned) const {
  if (PyFloat_Check(returned.ptr())) return PyFloat_AS_DOUBLE(returned.ptr());
  const Array array = as_array(returned, subject_);
  if (array.size() != 1) reject(subject_, " must be one number, got shape ", shape_of(array));
  return *array.data();
}

void UserFunction::read_gradient(py::handle returned, Eigen::Ref<Vector>& gradient) const {
  const Array array = as_array(returned, subject_);
  if (array.size() != gradient.size() || !is_flat(array)) {
    reject(subject_, " must have shape (", gradient.size(), ",) to match x0, got ",
           shape_of(array));
  }
  gradient = Eigen::Map<const Vector>(array.data(), array.size());
}

}  // namespace talweg::bindings
