#pragma once

#include <pybind11/pybind11.h>

namespace talweg::bindings {

void bind_decomposition(pybind11::module_& module);
void bind_minimize(pybind11::module_& module);
void bind_least_squares(pybind11::module_& module);
void bind_monotone(pybind11::module_& module);
void bind_mps(pybind11::module_& module);
void bind_nonsmooth(pybind11::module_& module);
void bind_qp(pybind11::module_& module);
void bind_tomography(pybind11::module_& module);

}  // namespace talweg::bindings
