#pragma once

#include "arrays.hpp"

namespace talweg::bindings {

/// The array in which a user's function receives x. Making one takes as long as a cheap function
/// does, so the last one is filled again if the user has neither kept nor reshaped it.
class LentArray {
 public:
  py::array holding(const Vector& x);

 private:
  [[nodiscard]] bool is_as_new(Index size) const;

  py::object array_;
  // As NumPy made it.
  const PyObject* type_ = nullptr;
  int flags_ = 0;
};

}  // namespace talweg::bindings
