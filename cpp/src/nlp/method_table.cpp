#include "nlp/method_table.hpp"

#include <algorithm>
#include <array>

#include "support/validation.hpp"

namespace talweg::detail {
namespace {

constexpr OneOf any_line_search{LineSearch::wolfe, LineSearch::goldstein, LineSearch::armijo,
                                LineSearch::exact, LineSearch::none};
constexpr OneOf penalty_merits{MeritKind::l1, MeritKind::augmented_lagrangian};
constexpr OneOf any_maratos{Maratos::correction, Maratos::watchdog, Maratos::none};
constexpr OneOf any_basis{Basis::orthogonal, Basis::partition};

// clang-format off
constexpr auto table = std::to_array<MethodTraits>({
    {.method = Method::automatic, .name = "default", .constraints = Constraints::any,
     .takes_memory = true},
    {.method = Method::sqp, .name = "sqp", .constraints = Constraints::any, .is_dense = true,
     .line_search = {LineSearch::armijo, LineSearch::none},
     .hessian = {HessianKind::exact, HessianKind::modified, HessianKind::bfgs},
     .variant = {Variant::primal}, .merit = penalty_merits, .maratos = any_maratos,
     .basis = any_basis,
     .kkt_solver = {KktMethod::direct, KktMethod::range_space, KktMethod::null_space,
                    KktMethod::uzawa, KktMethod::augmented_uzawa}},
    {.method = Method::bfgs, .name = "bfgs", .constraints = Constraints::bounds, .is_dense = true,
     .line_search = any_line_search, .hessian = {HessianKind::bfgs},
     .formula = {Formula::bfgs, Formula::dfp}, .takes_step = true},
    {.method = Method::l_bfgs, .name = "l-bfgs", .constraints = Constraints::bounds,
     .line_search = any_line_search, .hessian = {HessianKind::bfgs}, .takes_memory = true,
     .takes_step = true},
    {.method = Method::cg, .name = "cg", .constraints = Constraints::none,
     .line_search = any_line_search,
     .formula = {Formula::polak_ribiere, Formula::fletcher_reeves, Formula::memoryless_bfgs,
                 Formula::steepest_descent, Formula::gauss_seidel, Formula::gauss_southwell},
     .takes_step = true},
    {.method = Method::newton, .name = "newton", .constraints = Constraints::none, .is_dense = true,
     .line_search = any_line_search, .hessian = {HessianKind::exact, HessianKind::modified},
     .takes_step = true},
    {.method = Method::trust_region, .name = "trust-region", .constraints = Constraints::bounds,
     .is_dense = true, .hessian = {HessianKind::exact, HessianKind::bfgs}},
    {.method = Method::truncated_newton, .name = "truncated-newton",
     .constraints = Constraints::none, .hessian = {HessianKind::exact}},
    {.method = Method::interior_point, .name = "interior-point", .constraints = Constraints::any,
     .hessian = {HessianKind::exact, HessianKind::bfgs}},
    {.method = Method::feasible_sqp, .name = "feasible-sqp",
     .constraints = Constraints::no_nonlinear_equality, .is_dense = true,
     .line_search = {LineSearch::armijo}, .hessian = {HessianKind::bfgs}},
    {.method = Method::reduced_sqp, .name = "reduced-sqp", .constraints = Constraints::equalities,
     .is_dense = true, .line_search = {LineSearch::armijo, LineSearch::none},
     .hessian = {HessianKind::exact, HessianKind::bfgs},
     .variant = {Variant::two_phase, Variant::always_correct, Variant::piecewise,
                 Variant::update_criterion},
     .merit = {MeritKind::l1, MeritKind::augmented_lagrangian, MeritKind::fletcher},
     .maratos = any_maratos, .basis = any_basis},
    {.method = Method::pls_sqp, .name = "pls-sqp", .constraints = Constraints::equalities,
     .is_dense = true, .hessian = {HessianKind::bfgs},
     .formula = {Formula::powell, Formula::byrd_tapia_zhang},
     .merit = {MeritKind::augmented_lagrangian}, .basis = {Basis::orthogonal}},
    {.method = Method::truncated_sqp, .name = "truncated-sqp",
     .constraints = Constraints::equalities, .is_dense = true, .line_search = {LineSearch::armijo},
     .hessian = {HessianKind::exact}, .merit = penalty_merits, .maratos = any_maratos,
     .basis = any_basis},
    {.method = Method::second_order, .name = "second-order",
     .constraints = Constraints::inequalities, .is_dense = true, .hessian = {HessianKind::exact}},
});
// clang-format on

static_assert(std::ranges::is_sorted(table, {}, &MethodTraits::method) &&
              table.back().method == static_cast<Method>(table.size() - 1));

template <class Value>
bool is_among(Value value, std::initializer_list<Value> values) {
  return std::ranges::find(values, value) != values.end();
}

/// For `sqp` and `reduced-sqp`, whose options may each fit and yet contradict each other.
void require_consistent_variant(const MinimizeOptions& options) {
  const auto forbid = [](bool conflicts, std::string_view why) {
    if (conflicts) reject("the options conflict: ", why);
  };
  const Variant variant = options.variant;
  const bool is_newton = is_among(variant, {Variant::primal, Variant::two_phase});
  const bool is_local = is_newton || options.line_search == LineSearch::none;
  const bool is_exact = options.hessian == HessianKind::exact;
  const bool has_remedy = is_among(options.maratos, {Maratos::correction, Maratos::watchdog});

  forbid(
      is_exact && !is_local,
      "`HessianKind::exact` may be indefinite, and needs `LineSearch::none`; to search a line, use "
      "`Method::sqp` with `HessianKind::modified`, or `Method::truncated_sqp`");
  forbid(is_newton && (options.line_search == LineSearch::armijo ||
                       !is_among(options.hessian, {HessianKind::automatic, HessianKind::exact})),
         "this variant takes `HessianKind::exact` and `LineSearch::none`");
  forbid(is_local && (options.merit != MeritKind::automatic || has_remedy),
         "merit and maratos need a line search");
  forbid(is_local && is_among(variant, {Variant::always_correct, Variant::piecewise}),
         "this variant needs a line search");
  forbid(is_exact && variant == Variant::update_criterion,
         "this variant takes `HessianKind::bfgs`");
  forbid(variant == Variant::always_correct &&
             is_among(options.maratos, {Maratos::watchdog, Maratos::none}),
         "`Variant::always_correct` takes `Maratos::correction`");
  forbid(variant == Variant::piecewise &&
             (has_remedy || is_among(options.merit, {MeritKind::l1, MeritKind::fletcher})),
         "`Variant::piecewise` takes `MeritKind::augmented_lagrangian` and `Maratos::none`");
  forbid(options.merit == MeritKind::fletcher && options.maratos == Maratos::watchdog,
         "`MeritKind::fletcher` takes no watchdog");
  forbid(options.method == Method::sqp && options.basis != Basis::automatic && !is_local &&
             options.kkt_solver == KktMethod::automatic,
         "basis needs kkt_solver, or `LineSearch::none`");
}

}  // namespace

std::span<const MethodTraits> method_table() { return table; }

const MethodTraits& traits_of(Method method) {
  const auto position = static_cast<std::size_t>(method);
  if (position >= table.size()) reject("there is no method with the number ", position);
  return table[position];
}

bool may_use_hessian(const MinimizeOptions& options) {
  if (options.method == Method::automatic) return true;
  return options.hessian != HessianKind::bfgs &&
         traits_of(options.method).hessian.contains(HessianKind::exact);
}

void require_valid_for_method(const MinimizeOptions& options) {
  const Method method = options.method;
  const MethodTraits& takes = traits_of(method);
  const auto require = [&](bool fits, std::string_view option) {
    if (fits) return;
    if (method == Method::automatic) reject("the option ", option, " needs a method to be named");
    reject("the option ", option, ", as given, makes no sense for the method ",
           enumerator("Method", takes.name));
  };
  require(takes.line_search.contains(options.line_search), "line_search");
  require(takes.hessian.contains(options.hessian), "hessian");
  require(takes.formula.contains(options.formula), "formula");
  require(takes.variant.contains(options.variant), "variant");
  require(takes.merit.contains(options.merit), "merit");
  require(takes.basis.contains(options.basis), "basis");
  require(takes.maratos.contains(options.maratos), "maratos");
  require(takes.kkt_solver.contains(options.kkt_solver), "kkt_solver");
  require(takes.takes_memory || !options.memory, "memory");
  require(takes.takes_step || !options.step, "step");
  if (is_among(method, {Method::sqp, Method::reduced_sqp})) require_consistent_variant(options);

  if (options.memory.value_or(1) < 1) reject("memory must be at least 1");
  if (const double step = options.step.value_or(1); !(step > 0 && step < infinity))
    reject("step must be positive and finite, got ", step);
  if (method == Method::cg && options.line_search == LineSearch::none && !options.step)
    reject("`Method::cg` without a line search needs the option step");
}

void require_solvable_by_method(const MinimizeOptions& options, const Bounds& bounds) {
  const MethodTraits& traits = traits_of(options.method);
  const auto refuse = [&](bool is_there, std::string_view what, std::string_view advice) {
    if (is_there)
      reject("the method ", enumerator("Method", traits.name), " takes no ", what, "; use ",
             advice);
  };
  constexpr std::string_view general = "`Method::sqp` or `Method::interior_point`";
  constexpr std::string_view if_large = "; use `Method::interior_point`";
  switch (traits.constraints) {
    case Constraints::none:
    case Constraints::bounds:
      refuse(bounds.m() > 0, "constraints", "`Method::sqp`, or name no method");
      refuse(bounds.has_variable_bounds && traits.constraints == Constraints::none, "bounds",
             "`Method::bfgs`, `Method::l_bfgs` or `Method::trust_region`, or name no method");
      if (traits.is_dense)
        require_dense_size(bounds.n(), 0, "; use `Method::l_bfgs` or `Method::truncated_newton`");
      return;
    case Constraints::equalities:
      refuse(bounds.has_variable_bounds, "bounds", general);
      refuse(!bounds.has_equalities_alone(), "inequalities", general);
      break;
    case Constraints::inequalities:
      refuse((bounds.lower.array() == bounds.upper.array()).any(), "equalities", general);
      // Each side of a row gets a multiplier among the variables.
      require_dense_size(bounds.n() + std::ssize(bounds.sides()), 0, if_large);
      break;
    case Constraints::no_nonlinear_equality:
      refuse(bounds.has_nonlinear_equality(), "nonlinear equalities",
             "`Method::sqp`, or give a linear one as a LinearConstraint");
      break;
    case Constraints::any:
      refuse((options.kkt_solver != KktMethod::automatic || options.basis != Basis::automatic ||
              options.variant == Variant::primal) &&
                 !bounds.has_equalities_alone(),
             "kkt_solver, basis or variant with inequalities or bounds",
             "`Method::sqp` without them");
      break;
  }
  if (traits.is_dense) require_dense_size(bounds.n(), bounds.m(), if_large);
}

}  // namespace talweg::detail
