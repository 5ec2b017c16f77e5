#include "families.hpp"
#include "interrupt.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace talweg::bindings;
  module.doc() = "The compiled core of talweg. Private: use the functions of the package.";
  module.attr("__version__") = TALWEG_VERSION;
  module.def("interrupt_this_thread_when", &interrupt_this_thread_when);
  bind_options(module);
  bind_convex(module);
  bind_graph(module);
  bind_minimize(module);
  bind_least_squares(module);
  bind_nonsmooth(module);
  bind_tomography(module);
  bind_io(module);
}
