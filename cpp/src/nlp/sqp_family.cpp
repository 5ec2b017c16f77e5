#include <memory>

#include "nlp/globalization/watchdog.hpp"
#include "nlp/methods.hpp"
#include "nlp/sqp/equality/equality_method.hpp"
#include "nlp/sqp/equality/kkt_solvers.hpp"
#include "nlp/sqp/equality/local_sqp.hpp"
#include "nlp/sqp/equality/piecewise_line_search.hpp"
#include "nlp/sqp/equality/reduced_sqp.hpp"
#include "nlp/sqp/equality/truncated_sqp.hpp"
#include "nlp/sqp/second_order_correction.hpp"
#include "nlp/sqp/sqp.hpp"

namespace talweg::detail {
namespace {

using std::make_unique;
using std::unique_ptr;

constexpr Backtracking::Rule byrd_nocedal_rule{.max_contraction = 0.5};
// A looser cap lets the iterates follow a cubic objective to −∞, away from the constraints. The
// methods without an elastic QP solve fewer problems with this one.
constexpr Backtracking::Rule tight_violation_cap{
    .violation_cap = {{.per_change = 0.5, .per_gap = 2}}};

TangentSpace make_space(Termination& termination, const MinimizeOptions& options) {
  using enum TangentBasis::Kind;
  return {termination.evaluator(), options.basis == Basis::partition ? partition : orthogonal};
}

unique_ptr<KktSolver> make_kkt_solver(KktMethod method) {
  switch (method) {
    case KktMethod::range_space:
      return make_unique<RangeSpaceSolver>();
    case KktMethod::null_space:
      return make_unique<NullSpaceSolver>();
    case KktMethod::uzawa:
      return make_unique<UzawaSolver>();
    case KktMethod::augmented_uzawa:
      return make_unique<AugmentedUzawaSolver>();
    default:
      return make_unique<DirectSolver>();
  }
}

template <class L1>
unique_ptr<PenaltyMerit> make_penalty_merit(const Bounds& bounds, MeritKind kind) {
  if (kind == MeritKind::augmented_lagrangian) return make_unique<AugmentedMerit>(bounds);
  return make_unique<L1>(bounds);
}

/// Only the ℓ₁ merit function suffers from the Maratos effect, so only it gets a remedy by default.
Maratos maratos_remedy(const MinimizeOptions& options) {
  if (options.maratos != Maratos::automatic) return options.maratos;
  const bool is_l1 = options.merit == MeritKind::automatic || options.merit == MeritKind::l1;
  return is_l1 || options.variant == Variant::always_correct ? Maratos::correction : Maratos::none;
}

/// Every search but the second-order corrections, which depend on the method.
unique_ptr<Search> make_straight_search(Termination& termination, Merit& merit,
                                        const Backtracking::Rule& rule,
                                        const MinimizeOptions& options,
                                        Watchdog::Residual residual) {
  if (options.line_search == LineSearch::none) return make_unique<UnitStep>(termination);
  if (maratos_remedy(options) == Maratos::none)
    return make_unique<Backtracking>(termination, merit, rule);
  return make_unique<Watchdog>(termination, merit, rule, std::move(residual));
}

bool uses_second_order_correction(const MinimizeOptions& options) {
  return options.line_search != LineSearch::none && maratos_remedy(options) == Maratos::correction;
}

unique_ptr<Search> make_tangent_search(Termination& termination, const TangentSpace& space,
                                       Merit& merit, const Backtracking::Rule& rule,
                                       const MinimizeOptions& options) {
  if (uses_second_order_correction(options)) {
    using enum NullSpaceCorrection::When;
    const bool is_always =
        options.variant == Variant::always_correct || options.variant == Variant::update_criterion;
    return make_unique<NullSpaceCorrection>(termination, space, merit, rule,
                                            is_always ? always : refused);
  }
  const auto residual = [&space](const Point& point, const Step& /*step*/) {
    TangentSpace there = space;
    return there.try_move_to(point) ? there.residual() : infinity;
  };
  return make_straight_search(termination, merit, rule, options, residual);
}

}  // namespace

bool is_local_newton(const MinimizeOptions& options, const NlpModel& model) {
  if (options.variant == Variant::primal || options.variant == Variant::two_phase) return true;
  if (options.line_search != LineSearch::none) return false;
  return options.hessian == HessianKind::exact ||
         (options.hessian == HessianKind::automatic && model.has_lagrangian_hessian());
}

Stop run_convex_sqp(Termination& termination, Point& point, SqpHessian& hessian,
                    const MinimizeOptions& options, Index max_elastic_steps) {
  const Bounds& bounds = termination.bounds();
  const auto run_with = [&](QpSubproblem& subproblem) {
    const auto merit = make_penalty_merit<L1Merit>(bounds, options.merit);
    const auto residual = [&](const Point& at, const Step& step) {
      return kkt_residual(bounds, at, step.multipliers);
    };
    const auto search = uses_second_order_correction(options)
                            ? make_unique<SecondOrderCorrection>(termination, subproblem, *merit,
                                                                 tight_violation_cap)
                            : make_straight_search(termination, *merit, {}, options, residual);
    return sqp(termination, point, hessian, subproblem, *merit, *search, max_elastic_steps);
  };

  if (options.kkt_solver == KktMethod::automatic) {
    QpSubproblem subproblem(termination.evaluator());
    return run_with(subproblem);
  }
  TangentSpace space = make_space(termination, options);
  const auto solver = make_kkt_solver(options.kkt_solver);
  KktSubproblem subproblem(termination.evaluator(), space, *solver);
  return run_with(subproblem);
}

Stop run_local_sqp(Termination& termination, Point& point, const MinimizeOptions& options) {
  TangentSpace space = make_space(termination, options);
  const auto solver = make_kkt_solver(options.kkt_solver);
  LocalSqp method(termination, space, *solver, options.variant == Variant::primal);
  termination.accept_stationary_points();
  return iterate(termination, point, method);
}

Stop run_reduced_sqp(Termination& termination, Point& point, const MinimizeOptions& options) {
  Evaluator& evaluator = termination.evaluator();
  TangentSpace space = make_space(termination, options);
  if (options.variant == Variant::piecewise) {
    ReducedPiecewise method(termination);
    return iterate(termination, point, space, method);
  }
  const bool is_estimated = options.variant == Variant::update_criterion;
  if (!is_estimated && is_local_newton(options, evaluator.model())) {
    ReducedNewton method(termination, options.variant == Variant::two_phase);
    termination.accept_stationary_points();
    return iterate(termination, point, space, method);
  }

  unique_ptr<Merit> merit = make_penalty_merit<RisingL1Merit>(evaluator.bounds(), options.merit);
  if (options.merit == MeritKind::fletcher) merit = make_unique<FletcherMerit>(evaluator, space);
  const auto search = make_tangent_search(termination, space, *merit, byrd_nocedal_rule, options);
  using enum ReducedSqp::Pairs;
  ReducedSqp method(evaluator, *merit, *search, is_estimated ? update_criterion : tangent);
  return iterate(termination, point, space, method);
}

Stop run_pls_sqp(Termination& termination, Point& point, const MinimizeOptions& options) {
  auto update = PlsSqp::Update::piecewise;
  if (options.formula == Formula::powell) update = PlsSqp::Update::powell;
  if (options.formula == Formula::byrd_tapia_zhang) update = PlsSqp::Update::byrd_tapia_zhang;
  TangentSpace space = make_space(termination, options);
  PlsSqp method(termination, update);
  return iterate(termination, point, space, method);
}

Stop run_truncated_sqp(Termination& termination, Point& point, const MinimizeOptions& options) {
  TangentSpace space = make_space(termination, options);
  const auto merit = make_penalty_merit<L1Merit>(termination.bounds(), options.merit);
  const auto search = make_tangent_search(termination, space, *merit, {}, options);
  TruncatedSqp method(termination.evaluator(), *merit, *search);
  return iterate(termination, point, space, method);
}

}  // namespace talweg::detail
