#include <talweg/options.hpp>

#include "families.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The compiled core of talweg. Private: use the functions of the package.";
  module.attr("__version__") = TALWEG_VERSION;
  module.attr("DEFAULT_TOLERANCE") = talweg::default_tolerance;
  talweg::bindings::bind_minimize(module);
  talweg::bindings::bind_qp(module);
}
