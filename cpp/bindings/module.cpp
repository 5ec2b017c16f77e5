#include "families.hpp"
#include "settings.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core of talweg. Private: use the functions of the package.";
  module.attr("__version__") = TALWEG_VERSION;
  talweg::bindings::bind_settings(module);
  talweg::bindings::bind_minimize(module);
  talweg::bindings::bind_least_squares(module);
  talweg::bindings::bind_mps(module);
  talweg::bindings::bind_nonsmooth(module);
  talweg::bindings::bind_decomposition(module);
  talweg::bindings::bind_monotone(module);
  talweg::bindings::bind_qp(module);
  talweg::bindings::bind_tomography(module);
}
