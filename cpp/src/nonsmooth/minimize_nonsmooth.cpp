#include "nonsmooth/minimize_nonsmooth.hpp"

#include <array>
#include <memory>
#include <talweg/qp.hpp>

#include "nonsmooth/bundle_method.hpp"
#include "nonsmooth/subgradient.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

using enum NonsmoothMethod;

constexpr Index max_cutting_planes = 2000;
// Restarts with the constraints scaled up.
constexpr int max_rounds = 40;

/// The default is the proximal bundle method.
std::string_view name_of(NonsmoothMethod method) {
  constexpr std::array names{"proximal-bundle",     "proximal-bundle", "level-bundle",
                             "trust-region-bundle", "cutting-planes",  "subgradient"};
  return names.at(std::size_t(method));
}

void require_compatible(const NonsmoothOptions& options, const Oracles& oracles) {
  const NonsmoothMethod method = options.method == automatic ? proximal_bundle : options.method;
  const auto refuse = [&](bool is_there, std::string_view what) {
    if (is_there) reject("the method ", enumerator("NonsmoothMethod", name_of(method)), " ", what);
  };
  const bool has_formula = options.formula != StepRule::automatic;
  if (method == subgradient) {
    refuse(oracles.count() > 1 || oracles.A.rows() > 0,
           "takes no constraints; use `NonsmoothMethod::proximal_bundle`");
    refuse(options.memory.has_value(), "takes no memory");
    refuse(options.formula == StepRule::polyak && !options.target,
           "needs a target for `StepRule::polyak`");
  } else {
    refuse(options.target.has_value(),
           "takes no target; that is for `NonsmoothMethod::subgradient`");
    refuse(has_formula && (options.formula != StepRule::constant || method != proximal_bundle ||
                           options.is_dual),
           "does not take this formula");
  }
  refuse(options.is_dual && method != proximal_bundle, "has no variant");
  if (method == cutting_planes && oracles.decomposed == nullptr) {
    refuse(!all_finite(oracles.ub - oracles.lb),
           "needs finite bounds; use `NonsmoothMethod::trust_region_bundle` or "
           "`NonsmoothMethod::proximal_bundle`");
    refuse(options.step.has_value(), "takes no step");
  }
  if (options.memory.value_or(2) < 2) reject("memory must be at least 2");
  if (const double step = options.step.value_or(1); !(step > 0 && step < infinity))
    reject("step must be positive and finite, got ", step);
  if (!std::isfinite(options.target.value_or(0))) reject("target must be finite");
}

/// The projection of x on the bounds, the linear constraints and the cuts.
Result project(const Oracles& oracles, const std::vector<FeasibilityCut>& cuts, bool with_margins,
               const Vector& x, Monitor& monitor) {
  const Index rows = oracles.A.rows();
  const Index all_rows = rows + std::ssize(cuts);
  SparseMatrix identity(x.size(), x.size());
  identity.setIdentity();
  Qp qp{identity, -x, oracles.A, oracles.lower, oracles.upper, oracles.lb, oracles.ub};
  qp.A.dense.conservativeResize(all_rows, x.size());
  qp.lower.conservativeResizeLike(Vector::Constant(all_rows, -infinity));
  qp.upper.conservativeResize(all_rows);
  for (Index i = rows; const FeasibilityCut& cut : cuts) {
    qp.A.dense.row(i) = cut.normal;
    qp.upper[i++] = cut.bound - (with_margins ? cut.margin : 0);
  }

  QpOptions options;
  options.tolerance = 1e-10;
  options.poll = [&] { monitor.check_time(); };
  return solve_qp(qp, options);
}

/// Drops the oldest cuts without a multiplier, until at most `most` are left.
void drop_old_inactive_cuts(const VectorView& multipliers, Index most,
                            std::vector<FeasibilityCut>& cuts) {
  const double negligible = 1e-9 * max_norm(multipliers);
  Index excess = std::ssize(cuts) - most;
  std::vector<FeasibilityCut> kept;
  for (Index i = 0; FeasibilityCut& cut : cuts) {
    if (multipliers[i++] > negligible || excess-- <= 0) kept.push_back(std::move(cut));
  }
  cuts = std::move(kept);
}

struct StartFailure {
  Status status;
  std::string message;  ///< empty for the default one
};

/// Evaluates `start`, x0 clipped to the bounds, after projecting it on the linear constraints, and
/// then on the feasibility cuts until the blocks return no more. It keeps those cuts.
std::optional<StartFailure> find_feasible_start(Oracles& oracles, const Vector& x0, Sample& start,
                                                Monitor& monitor) {
  const Eigen::ArrayXd rows = oracles.A * start.x;
  if ((rows < oracles.lower.array() || rows > oracles.upper.array()).any()) {
    const Result nearest = project(oracles, {}, false, x0, monitor);
    if (nearest.status == Status::infeasible)
      return {{Status::infeasible, "The linear constraints and the bounds contradict each other."}};
    start.x = nearest.x;
  }

  std::vector<FeasibilityCut> cuts;
  while (oracles.evaluate(start)) {
    if (start.feasibility_cuts.empty()) {
      start.feasibility_cuts = std::move(cuts);
      return std::nullopt;
    }
    start.values.setConstant(infinity);
    monitor.before_step();
    monitor.count_step();
    cuts.insert(cuts.end(), start.feasibility_cuts.begin(), start.feasibility_cuts.end());

    Result nearest = project(oracles, cuts, true, start.x, monitor);
    // A feasible set with no interior leaves no room for the margins.
    if (!nearest.success()) nearest = project(oracles, cuts, false, start.x, monitor);
    if (nearest.status == Status::infeasible)
      return {{Status::infeasible, "No point within the constraints is feasible for every block."}};
    if (nearest.x == start.x)
      return {{Status::stalled,
               "A block calls a point infeasible that meets its feasibility cut. Let it accept an "
               "infeasibility as small as rounding."}};
    start.x = nearest.x;
    drop_old_inactive_cuts(nearest.multipliers.tail(std::ssize(cuts)), 2 * x0.size() + 1000, cuts);
  }
  return {{Status::evaluation_failed, {}}};
}

/// With a parameter that makes the first step about `length` long.
std::unique_ptr<Stabilization> make_stabilization(const NonsmoothOptions& options,
                                                  const Bundle& bundle, double length,
                                                  Monitor& monitor) {
  const double norm = bundle.subgradients().col(bundle.first_cut()).norm();
  const double t = length / (norm > 0 ? norm : 1);
  const double radius = length / std::sqrt(double(bundle.centre().x.size()));
  using Box = BoxStabilization;
  if (options.method == cutting_planes)
    return std::make_unique<Box>(monitor, 10 * length, Box::Kind::cutting_planes);
  if (options.method == trust_region_bundle)
    return std::make_unique<Box>(monitor, radius, Box::Kind::trust_region);
  if (options.method == level_bundle || options.is_dual) {
    using enum LevelStabilization::Kind;
    return std::make_unique<LevelStabilization>(bundle, t, options.is_dual ? dual : level);
  }
  return std::make_unique<ProximalStabilization>(bundle, t, options.formula == StepRule::constant);
}

Bundle::Memory memory_for(const NonsmoothOptions& options, Index n) {
  if (options.memory) return {std::min(*options.memory, max_oracle_iterations), false};
  return {options.method == cutting_planes ? std::min(5 * n + 100, max_cutting_planes)
                                           : std::min<Index>(2 * n + 20, 200),
          true};
}

Status run_with_restarts(const NonsmoothOptions& options, Oracles& oracles, Sample start,
                         NonsmoothTermination& termination, Monitor& monitor) {
  const auto first_length = [&] {
    const double size = start.x.norm();
    return options.step.value_or(size > 0 ? 0.3 * size : 1);
  };
  if (options.method == subgradient)
    return run_subgradient_method(oracles, start, first_length(), options, termination, monitor);

  const bool is_scaled = oracles.decomposed != nullptr && oracles.decomposed->is_scaled;
  Rescaling rescaling{.is_eager = !is_scaled && options.method == automatic && !options.is_dual &&
                                  options.formula == StepRule::automatic};
  for (int round = 0; round < max_rounds; ++round) {
    Bundle bundle(oracles, start, memory_for(options, start.x.size()));
    const auto stabilization = make_stabilization(options, bundle, first_length(), monitor);
    if (const auto status =
            run_bundle_method(oracles, bundle, *stabilization, rescaling, termination, monitor))
      return *status;

    monitor.note("steeper constraints");
    // Aims at a weight of 1/30 of that of f for each constraint.
    const Vector weights = bundle.oracle_weights();
    Vector factors = (30 * weights / (weights[0] + epsilon)).cwiseMax(1.0).cwiseMin(1e3);
    factors[0] = 1;
    start = bundle.centre();
    oracles.rescale_constraints(factors, start);
  }
  return Status::stalled;
}

}  // namespace

Result run_nonsmooth_method(Oracles& oracles, const Vector& x0, const NonsmoothOptions& options,
                            Monitor& monitor) {
  require_compatible(options, oracles);
  monitor.begin(name_of(options.method), x0.size(), oracles.count() - 1 + oracles.A.rows());

  Sample start{.x = x0.cwiseMax(oracles.lb).cwiseMin(oracles.ub),
               .values = Vector::Constant(oracles.count(), not_a_number),
               .subgradients = Matrix::Zero(x0.size(), oracles.count())};
  std::optional<NonsmoothTermination> termination;
  const auto ensure_termination = [&]() -> NonsmoothTermination& {
    return termination ? *termination
                       : termination.emplace(oracles, monitor, options.tolerance, start);
  };
  try {
    const CheckpointScope scope = monitor.checkpoint_scope();
    if (const auto failure = find_feasible_start(oracles, x0, start, monitor))
      return ensure_termination().finish(failure->status, failure->message);
    if (options.method == automatic && !options.step && oracles.decomposed == nullptr)
      oracles.scale_variables(start);
    oracles.scale_constraints(start);
    const Status status = run_with_restarts(options, oracles, start, ensure_termination(), monitor);
    return ensure_termination().finish(status);
  } catch (const Interruption& interruption) {
    return ensure_termination().finish(interruption.status);
  }
}

}  // namespace talweg::detail

namespace talweg {

Result minimize_nonsmooth(const NonsmoothProblem& problem, const Vector& x0,
                          const NonsmoothOptions& options) {
  using namespace detail;
  require_valid(options);
  require_finite(x0, "x0");
  if (x0.size() == 0) reject("x0 must have at least one entry");
  if (!problem.oracle) reject("the problem has no oracle");
  Monitor monitor(options, max_oracle_iterations);
  Oracles oracles(problem, x0.size(), monitor);
  return run_nonsmooth_method(oracles, x0, options, monitor);
}

}  // namespace talweg
