#include "results.hpp"

#include "arrays.hpp"
#include "options.hpp"

namespace talweg::bindings {
namespace {

/// The Python objects that every result needs, looked up once: a small QP is solved in the time
/// that making them would take.
struct CachedObjects {
  static py::object key(const char* name) {
    return py::reinterpret_steal<py::object>(PyUnicode_InternFromString(name));
  }

  py::module_ module = py::module_::import("talweg._result");
  py::object result_type = module.attr("Result");
  py::object record_type = module.attr("Record");
  py::object inverse_hessian_type =
      py::module_::import("talweg._inverse_hessian").attr("InverseHessian");
  py::tuple statuses{module.attr("Status")};

  py::object x = key("x"), fun = key("fun"), success = key("success"), status = key("status"),
             message = key("message"), method = key("method"), nit = key("nit"), nfev = key("nfev"),
             njev = key("njev"), nhev = key("nhev"), cost = key("cost"),
             multipliers = key("multipliers"), bound_multipliers = key("bound_multipliers"),
             kkt = key("kkt"), certificate = key("certificate"), jac = key("jac"),
             hess_inv = key("hess_inv"), history = key("history"), step = key("step"),
             lower_bound = key("lower_bound"), stationarity = key("stationarity"),
             feasibility = key("feasibility"), complementarity = key("complementarity"),
             constraint_values = key("constraint_values"), seconds = key("seconds"),
             scales = key("scales"), x_scale = key("x_scale"),
             objective_scale = key("objective_scale"), noise = key("noise"),
             covariance = key("covariance");
};

const CachedObjects& cached_objects() {
  PYBIND11_CONSTINIT static py::gil_safe_call_once_and_store<CachedObjects> storage;
  return storage.call_once_and_store_result([] { return CachedObjects(); }).get_stored();
}

void set(const py::object& record, const py::object& key, const py::object& value) {
  if (PyDict_SetItem(record.ptr(), key.ptr(), value.ptr()) != 0) throw py::error_already_set();
}

void add_residuals(const py::object& record, const Kkt& kkt) {
  const CachedObjects& cached = cached_objects();
  set(record, cached.stationarity, py::float_(kkt.stationarity));
  set(record, cached.feasibility, py::float_(kkt.feasibility));
  set(record, cached.complementarity, py::float_(kkt.complementarity));
}

py::object kkt_record(const Kkt& kkt) {
  py::object record = cached_objects().record_type();
  add_residuals(record, kkt);
  return record;
}

py::object scales_record(const Scales& scales) {
  const CachedObjects& cached = cached_objects();
  py::object record = cached.record_type();
  set(record, cached.x_scale, to_numpy(scales.x_scale));
  set(record, cached.objective_scale, py::float_(scales.objective_scale));
  set(record, cached.noise, py::float_(scales.noise));
  return record;
}

void add_figures(const py::object& record, const Iteration& figures) {
  const CachedObjects& cached = cached_objects();
  set(record, cached.nit, py::int_(figures.nit));
  set(record, cached.nfev, py::int_(figures.nfev));
  set(record, cached.fun, py::float_(figures.fun));
  set(record, cached.step, py::float_(figures.step));
  if (figures.lower_bound) set(record, cached.lower_bound, py::float_(*figures.lower_bound));
}

py::list history_records(const std::vector<Iteration>& history) {
  py::list records;
  for (const Iteration& figures : history) {
    const py::object record = cached_objects().record_type();
    add_figures(record, figures);
    add_residuals(record, figures.kkt);
    records.append(record);
  }
  return records;
}

}  // namespace

py::object to_python(Result result, bool with_history) {
  const CachedObjects& cached = cached_objects();
  py::object out = cached.result_type();
  set(out, cached.message, py::str(in_python_terms(std::move(result.message))));
  set(out, cached.success, py::bool_(result.success()));
  set(out, cached.status, cached.statuses[static_cast<std::size_t>(result.status)]);
  set(out, cached.method, py::str(result.method));
  set(out, cached.fun, py::float_(result.fun));
  if (result.lower_bound) set(out, cached.lower_bound, py::float_(*result.lower_bound));
  set(out, cached.x, to_numpy(result.x));
  if (result.constraint_values.size() == result.multipliers.size())
    set(out, cached.constraint_values, to_numpy(result.constraint_values));
  set(out, cached.multipliers, to_numpy(result.multipliers));
  set(out, cached.bound_multipliers, to_numpy(result.bound_multipliers));
  set(out, cached.kkt, kkt_record(result.kkt));
  if (result.scales) set(out, cached.scales, scales_record(*result.scales));
  set(out, cached.certificate,
      result.certificate.size() > 0 ? py::object(to_numpy(result.certificate)) : py::none());
  if (result.jac.size() > 0) set(out, cached.jac, to_numpy(result.jac));
  const py::object inverse =
      result.hess_inv.size() > 0 ? py::object(to_numpy(result.hess_inv)) : py::none();
  if (result.hess_inv_pairs.rows() > 0) {
    set(out, cached.hess_inv,
        cached.inverse_hessian_type(columns_to_numpy(std::move(result.hess_inv_pairs)), inverse));
  } else if (!inverse.is_none()) {
    set(out, cached.hess_inv, inverse);
  }
  if (result.covariance.size() > 0) set(out, cached.covariance, to_numpy(result.covariance));
  set(out, cached.nit, py::int_(result.nit));
  set(out, cached.nfev, py::int_(result.nfev));
  set(out, cached.njev, py::int_(result.njev));
  if (result.nhev > 0) set(out, cached.nhev, py::int_(result.nhev));
  set(out, cached.seconds, py::float_(result.seconds));
  if (with_history) set(out, cached.history, history_records(result.history));
  return out;
}

py::object to_python(const Vector& x, const Iteration& figures) {
  const CachedObjects& cached = cached_objects();
  py::object out = cached.result_type();
  set(out, cached.x, to_numpy(x));
  add_figures(out, figures);
  set(out, cached.kkt, kkt_record(figures.kkt));
  if (figures.residuals.size() > 0) {
    set(out, cached.cost, py::float_(figures.fun));
    set(out, cached.fun, to_numpy(figures.residuals));
  }
  return out;
}

std::optional<Result> read_warm_start(py::handle earlier) {
  if (earlier.is_none()) return std::nullopt;
  Result result;
  result.x = as_vector(earlier["x"], "warm_start.x");
  result.multipliers = as_vector(earlier["multipliers"], "warm_start.multipliers");
  result.bound_multipliers =
      as_vector(earlier["bound_multipliers"], "warm_start.bound_multipliers");
  if (earlier.contains("scales")) {
    const py::object scales = earlier["scales"];
    result.scales = {.x_scale = as_vector(scales["x_scale"], "warm_start.scales.x_scale"),
                     .objective_scale = py::float_(scales["objective_scale"])};
  }
  return result;
}

}  // namespace talweg::bindings
