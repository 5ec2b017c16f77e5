#pragma once

#include <pybind11/pybind11.h>

#include <talweg/result.hpp>

#include "gil.hpp"

namespace talweg::bindings {

namespace py = pybind11;

/// A `talweg.Result`. It has a `history` only if `with_history`.
py::object to_python(Result result, bool with_history);
/// The `talweg.Result` that a callback receives.
py::object to_python(const Vector& x, const Iteration& figures);

/// What a `talweg.Result`, or None, gives to a warm start.
std::optional<Result> read_warm_start(py::handle earlier);

/// Lets other threads run during `solve`, which must not touch a Python object.
auto without_gil(const auto& solve) {
  const GilReleased released;
  return solve();
}

}  // namespace talweg::bindings
