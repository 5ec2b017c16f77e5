/// The Python names of the C++ options and enums. The keys that `options` accepts, the checks and
/// conversions of their values, and the Python wording of messages all follow from these tables.
#pragma once

#include <pybind11/pybind11.h>

#include <span>
#include <talweg/talweg.hpp>

#include "nlp/method_table.hpp"

namespace talweg::bindings {

namespace py = pybind11;

/// A name in Python is that of its enumerator, with hyphens in place of underscores.
template <class Enum>
struct Choices {
  std::string_view type;
  std::vector<std::pair<std::string_view, Enum>> values;
};

inline Choices<Method> choices_of(Method) {
  Choices<Method> choices{"Method", {}};
  for (const auto& row : detail::method_table().subspan(1))
    choices.values.emplace_back(row.name, row.method);
  return choices;
}
// clang-format off
inline Choices<LineSearch> choices_of(LineSearch) {
  using enum LineSearch;
  return {"LineSearch", {
      {"wolfe", wolfe}, {"goldstein", goldstein}, {"armijo", armijo}, {"exact", exact},
      {"none", none}}};
}
inline Choices<HessianKind> choices_of(HessianKind) {
  using enum HessianKind;
  return {"HessianKind", {{"exact", exact}, {"modified", modified}, {"bfgs", bfgs}}};
}
inline Choices<Formula> choices_of(Formula) {
  using enum Formula;
  return {"Formula", {
      {"bfgs", bfgs}, {"dfp", dfp}, {"polak-ribiere", polak_ribiere},
      {"fletcher-reeves", fletcher_reeves}, {"memoryless-bfgs", memoryless_bfgs},
      {"steepest-descent", steepest_descent}, {"gauss-seidel", gauss_seidel},
      {"gauss-southwell", gauss_southwell}, {"powell", powell},
      {"byrd-tapia-zhang", byrd_tapia_zhang}}};
}
inline Choices<Variant> choices_of(Variant) {
  using enum Variant;
  return {"Variant", {
      {"primal", primal}, {"two-phase", two_phase}, {"always-correct", always_correct},
      {"piecewise", piecewise}, {"update-criterion", update_criterion}}};
}
inline Choices<MeritKind> choices_of(MeritKind) {
  using enum MeritKind;
  return {"MeritKind", {
      {"l1", l1}, {"augmented-lagrangian", augmented_lagrangian}, {"fletcher", fletcher}}};
}
inline Choices<Maratos> choices_of(Maratos) {
  using enum Maratos;
  return {"Maratos", {{"correction", correction}, {"watchdog", watchdog}, {"none", none}}};
}
inline Choices<Basis> choices_of(Basis) {
  return {"Basis", {{"orthogonal", Basis::orthogonal}, {"partition", Basis::partition}}};
}
inline Choices<KktMethod> choices_of(KktMethod) {
  using enum KktMethod;
  return {"KktMethod", {
      {"direct", direct}, {"range-space", range_space}, {"null-space", null_space},
      {"uzawa", uzawa}, {"augmented-uzawa", augmented_uzawa}}};
}
inline Choices<LeastSquaresMethod> choices_of(LeastSquaresMethod) {
  using enum LeastSquaresMethod;
  return {"LeastSquaresMethod", {
      {"levenberg-marquardt", levenberg_marquardt}, {"gauss-newton", gauss_newton}}};
}
inline Choices<Loss::Kind> choices_of(Loss::Kind) {
  using enum Loss::Kind;
  return {"Loss::Kind", {
      {"linear", linear}, {"huber", huber}, {"soft_l1", soft_l1}, {"cauchy", cauchy},
      {"arctan", arctan}}};
}
inline Choices<QpMethod> choices_of(QpMethod) {
  using enum QpMethod;
  return {"QpMethod", {
      {"active-set", active_set}, {"interior-point", interior_point}, {"self-dual", self_dual},
      {"simplex", simplex}, {"dual-simplex", dual_simplex}, {"karmarkar", karmarkar}}};
}
inline Choices<QpVariant> choices_of(QpVariant) {
  using enum QpVariant;
  return {"QpVariant", {
      {"dual", dual}, {"primal", primal}, {"mehrotra", mehrotra},
      {"small-neighborhood", small_neighborhood}, {"modified-field", modified_field},
      {"large-neighborhood", large_neighborhood}, {"largest-step", largest_step},
      {"safeguarded-largest-step", safeguarded_largest_step}}};
}
inline Choices<NonsmoothMethod> choices_of(NonsmoothMethod) {
  using enum NonsmoothMethod;
  return {"NonsmoothMethod", {
      {"proximal-bundle", proximal_bundle}, {"level-bundle", level_bundle},
      {"trust-region-bundle", trust_region_bundle}, {"cutting-planes", cutting_planes},
      {"subgradient", subgradient}}};
}
inline Choices<StepRule> choices_of(StepRule) {
  using enum StepRule;
  return {"StepRule", {
      {"constant", constant}, {"diminishing", diminishing}, {"geometric", geometric},
      {"polyak", polyak}}};
}
inline Choices<MonotoneMethod> choices_of(MonotoneMethod) {
  using enum MonotoneMethod;
  return {"MonotoneMethod", {{"proximal", proximal}, {"bundle", bundle}}};
}
inline Choices<tomography::InversionMethod> choices_of(tomography::InversionMethod) {
  using enum tomography::InversionMethod;
  return {"InversionMethod", {
      {"levenberg-marquardt", levenberg_marquardt}, {"gauss-newton", gauss_newton},
      {"bfgs", bfgs}, {"l-bfgs", l_bfgs}}};
}
// clang-format on

/// Marks a number that may be negative.
struct AnySign {
  std::optional<double>& number;
};

// Each row is (key, member), and then the member's name if that is not the key. An `option` is a
// key of the user's `options`. An `argument` is a key that the Python layer fills in itself.

void describe(auto& table, Options& options) {
  table.argument("tol", options.tolerance, "tolerance");
  table.argument("callback", options.callback);
  table.option("maxiter", options.max_iterations, "max_iterations");
  table.option("maxfev", options.max_evaluations, "max_evaluations");
  table.option("time_limit", options.time_limit);
  table.option("disp", options.log, "log");
  table.option("history", options.history);
}

void describe(auto& table, SmoothOptions& options) {
  describe(table, static_cast<Options&>(options));
  table.argument("verbose", options.log);
  table.argument("central", options.differences.central);
  table.argument("foresee", options.differences.foresee);
  table.option("line_search", options.line_search);
  table.option("check_derivatives", options.check_derivatives);
  table.option("objective_scale", options.objective_scale);
  table.option("noise", options.noise);
}

void describe(auto& table, MinimizeOptions& options) {
  describe(table, static_cast<SmoothOptions&>(options));
  table.argument("method", options.method);
  table.argument("eps", options.differences.absolute_step, "absolute_step");
  table.argument("finite_diff_rel_step", options.differences.relative_step, "relative_step");
  table.option("hessian", options.hessian);
  table.option("formula", options.formula);
  table.option("variant", options.variant);
  table.option("merit", options.merit);
  table.option("maratos", options.maratos);
  table.option("basis", options.basis);
  table.option("kkt_solver", options.kkt_solver);
  table.option("memory", options.memory);
  table.option("step", options.step);
  table.option("x_scale", options.x_scale);
}

void describe(auto& table, LeastSquaresOptions& options) {
  describe(table, static_cast<SmoothOptions&>(options));
  table.argument("method", options.method);
  table.argument("diff_step", options.differences.relative_step);
  table.option("x_scale", options.x_scale);
}

void describe(auto& table, Loss& loss) {
  table.argument("loss", loss.kind, "Loss::kind");
  table.argument("f_scale", loss.scale, "Loss::scale");
}

void describe(auto& table, QpOptions& options) {
  describe(table, static_cast<Options&>(options));
  table.argument("method", options.method);
  table.option("variant", options.variant);
  table.option("vertex", options.vertex);
  table.option("presolve", options.presolve);
}

void describe(auto& table, NonsmoothOptions& options) {
  describe(table, static_cast<Options&>(options));
  table.argument("method", options.method);
  table.argument("is_dual", options.is_dual);
  table.option("formula", options.formula);
  table.option("memory", options.memory);
  table.option("step", options.step);
  table.option("target", AnySign{options.target});
}

void describe(auto& table, DecompositionOptions& options) {
  describe(table, static_cast<NonsmoothOptions&>(options));
  table.argument("is_disaggregate", options.is_disaggregate);
}

void describe(auto& table, MonotoneOptions& options) {
  describe(table, static_cast<Options&>(options));
  table.argument("method", options.method);
}

void describe(auto& table, tomography::InversionOptions& options) {
  describe(table, static_cast<Options&>(options));
  table.argument("method", options.method);
  table.argument("workers", options.threads, "threads");
}

/// Checks and converts the entries of `settings` that the struct's table names, and lets Ctrl-C
/// interrupt the solve. The hooks refer to objects that `settings` must keep alive.
template <class Struct>
Struct read_options(const py::dict& settings);

struct Renaming {
  std::string_view cpp, python;
};

/// Messages of the core put C++ names in backticks. This replaces those that it knows by Python's
/// names. `special` is for a solver that has Python names of its own.
std::string in_python_terms(std::string message, std::span<const Renaming> special = {});

}  // namespace talweg::bindings
