#include "lent_array.hpp"

#include <algorithm>

namespace talweg::bindings {
namespace {

bool has_weak_references(py::handle object) {
  const auto* bytes = reinterpret_cast<const char*>(object.ptr());
  const void* list = bytes + Py_TYPE(object.ptr())->tp_weaklistoffset;
  return *static_cast<PyObject* const*>(list) != nullptr;
}

}  // namespace

py::array LentArray::holding(const Vector& x) {
  if (array_ && is_as_new(x.size())) {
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
bool LentArray::is_as_new(Index size) const {
  const auto& fields = *py::detail::array_proxy(array_.ptr());
  return array_.ref_count() == 1 && !has_weak_references(array_) && fields.descr == type_ &&
         fields.flags == flags_ && fields.nd == 1 && fields.dimensions[0] == size;
}

}  // namespace talweg::bindings
