#pragma once

#include <pybind11/pybind11.h>

namespace talweg::bindings {

void bind_options(pybind11::module_& module);
void bind_convex(pybind11::module_& module);
void bind_graph(pybind11::module_& module);
void bind_minimize(pybind11::module_& module);
void bind_least_squares(pybind11::module_& module);
void bind_nonsmooth(pybind11::module_& module);
void bind_tomography(pybind11::module_& module);
void bind_io(pybind11::module_& module);

}  // namespace talweg::bindings
