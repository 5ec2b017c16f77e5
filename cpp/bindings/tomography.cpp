#include <pybind11/stl.h>

#include "arrays.hpp"
#include "families.hpp"
#include "options.hpp"
#include "results.hpp"
#include "support/validation.hpp"

namespace talweg::bindings {
namespace {

using namespace tomography;

/// From a Python object with `coefficients` and `interval`.
Reflector read_reflector(py::handle reflector) {
  const auto [left, right] = reflector.attr("interval").cast<std::pair<double, double>>();
  return Reflector(as_vector(reflector.attr("coefficients"), "coefficients"), left, right);
}

Survey read_survey(py::handle sources, py::handle receivers) {
  return {as_vector(sources, "sources"), as_vector(receivers, "receivers")};
}

py::object inversion_to_python(const Inversion& inversion, bool with_history) {
  py::object result = to_python(static_cast<const Result&>(inversion), with_history);
  result["cost"] = inversion.fun;
  result["misfit"] = inversion.misfit;
  result["roughness"] = inversion.roughness;
  return result;
}

py::array call_reflector(py::handle given, py::handle x, int derivative) {
  const Reflector reflector = read_reflector(given);
  Vector values = as_vector(x, "x");
  for (double& value : values) value = reflector(value, derivative);
  return to_numpy(values);
}

py::array call_fit_reflector(py::handle shape, Index intervals, double left, double right) {
  const auto height = [&](double x) {
    const Vector value = as_vector(shape(x), "the value returned by function");
    if (value.size() != 1) detail::reject("function must return one number, got ", value.size());
    return value[0];
  };
  return to_numpy(Reflector::fit(height, intervals, left, right).coefficients());
}

/// Returns the times, and the three arrays of a CSR matrix. None of them is copied.
py::tuple call_travel_times(py::handle given, py::handle sources, py::handle receivers,
                            Index threads) {
  const Reflector reflector = read_reflector(given);
  const Survey survey = read_survey(sources, receivers);
  // `make_unique` would copy the sparse matrix.
  std::unique_ptr<TravelTimes> owned(
      without_gil([&] { return new TravelTimes(travel_times(reflector, survey, threads)); }));
  const auto& [times, J] = *owned;
  const py::capsule owner(owned.get(), [](void* out) { delete static_cast<TravelTimes*>(out); });
  std::ignore = owned.release();
  return py::make_tuple(py::array(times.size(), times.data(), owner),
                        py::array(J.nonZeros(), J.valuePtr(), owner),
                        py::array(J.nonZeros(), J.innerIndexPtr(), owner),
                        py::array(J.rows() + 1, J.outerIndexPtr(), owner));
}

/// `data` is (sources, receivers, times).
py::object call_invert(const py::tuple& data, py::handle given, double regularization,
                       const py::dict& settings) {
  const Survey survey = read_survey(data[0], data[1]);
  const Vector times = as_vector(data[2], "times");
  const Reflector start = read_reflector(given);
  const auto options = read_options<InversionOptions>(settings);
  const Inversion inversion =
      without_gil([&] { return invert(survey, times, start, regularization, options); });
  return inversion_to_python(inversion, options.history);
}

py::tuple call_l_curve(const py::tuple& data, py::handle given, py::handle given_weights,
                       const py::dict& settings) {
  const Survey survey = read_survey(data[0], data[1]);
  const Vector times = as_vector(data[2], "times");
  const Reflector start = read_reflector(given);
  const Vector weights = as_vector(given_weights, "weights");
  const auto options = read_options<InversionOptions>(settings);
  const LCurve curve = without_gil([&] { return l_curve(survey, times, start, weights, options); });
  py::list results;
  for (const Inversion& each : curve.inversions)
    results.append(inversion_to_python(each, options.history));
  return py::make_tuple(results, curve.corner);
}

}  // namespace

void bind_tomography(py::module_& module) {
  module.def("reflector_values", &call_reflector);
  module.def("fit_reflector", &call_fit_reflector);
  module.def("travel_times", &call_travel_times);
  module.def("invert", &call_invert);
  module.def("l_curve", &call_l_curve);
}

}  // namespace talweg::bindings
