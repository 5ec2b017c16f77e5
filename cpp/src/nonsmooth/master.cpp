#include "nonsmooth/master.hpp"

#include <memory>

#include "nonsmooth/box_rule.hpp"
#include "nonsmooth/bundle_method.hpp"
#include "nonsmooth/feasible_start.hpp"
#include "nonsmooth/proximal_rules.hpp"
#include "nonsmooth/subgradient.hpp"
#include "support/validation.hpp"

namespace talweg::detail {
namespace {

using enum NonsmoothMethod;

constexpr Index max_cutting_planes = 2000;
constexpr int max_rounds = 40;

std::string_view name_of(NonsmoothMethod method) {
  switch (method) {
    case level_bundle:
      return "level-bundle";
    case trust_region_bundle:
      return "trust-region-bundle";
    case cutting_planes:
      return "cutting-planes";
    case subgradient:
      return "subgradient";
    default:
      return "proximal-bundle";
  }
}

void require_fitting(const NonsmoothOptions& options, const Oracles& oracles) {
  const NonsmoothMethod method = options.method == automatic ? proximal_bundle : options.method;
  const auto refuse = [&](bool is_there, std::string_view what) {
    if (is_there) reject("the method ", name_of(method), " ", what);
  };
  const bool has_formula = options.formula != StepRule::automatic;
  if (method == subgradient) {
    refuse(oracles.count() > 1 || oracles.A.rows() > 0,
           "takes no constraints; use proximal-bundle");
    refuse(options.memory.has_value(), "takes no memory");
    refuse(options.formula == StepRule::polyak && !options.target, "needs a target for polyak");
  } else {
    refuse(options.target.has_value(), "takes no target; that is for subgradient");
    refuse(has_formula && (options.formula != StepRule::constant || method != proximal_bundle ||
                           options.is_dual),
           "does not take this formula");
  }
  refuse(options.is_dual && method != proximal_bundle, "has no variant");
  if (method == cutting_planes && oracles.structure == nullptr) {
    refuse(!all_finite(oracles.ub - oracles.lb),
           "needs finite bounds; use trust-region-bundle or proximal-bundle");
    refuse(options.step.has_value(), "takes no step");
  }
  if (options.memory.value_or(2) < 2) reject("memory must be at least 2");
  if (const double step = options.step.value_or(1); !(step > 0 && step < infinity))
    reject("step must be positive and finite, got ", step);
  if (!std::isfinite(options.target.value_or(0))) reject("target must be finite");
}

std::unique_ptr<Stabilization> make_stabilization(const NonsmoothOptions& options,
                                                  const Bundle& bundle, double length,
                                                  Monitor& monitor) {
  const double slope = bundle.slopes().col(bundle.first_cut()).norm();
  const double t = length / (slope > 0 ? slope : 1);
  const double radius = length / std::sqrt(double(bundle.centre().x.size()));
  if (options.method == cutting_planes)
    return std::make_unique<BoxRule>(monitor, 10 * length, BoxRule::Kind::cutting_planes);
  if (options.method == trust_region_bundle)
    return std::make_unique<BoxRule>(monitor, radius, BoxRule::Kind::trust_region);
  if (options.method == level_bundle || options.is_dual) {
    using enum TargetRule::Kind;
    return std::make_unique<TargetRule>(bundle, t, options.is_dual ? dual : level);
  }
  return std::make_unique<ProximalRule>(bundle, t, options.formula == StepRule::constant);
}

Status run(const NonsmoothOptions& options, Oracles& oracles, Sample start,
           NonsmoothTermination& termination, Monitor& monitor) {
  const auto first_length = [&] {
    const double size = start.x.norm();
    return options.step.value_or(size > 0 ? 0.3 * size : 1);
  };
  if (options.method == subgradient)
    return run_subgradient_method(oracles, start, first_length(), options, termination, monitor);

  Rescaling rescaling{.is_eager = options.method == automatic && !options.is_dual &&
                                  options.formula == StepRule::automatic};
  for (int round = 0; round < max_rounds; ++round) {
    Bundle bundle(oracles, start, memory_for(options, start.x.size()));
    const auto stabilization = make_stabilization(options, bundle, first_length(), monitor);
    if (const auto status =
            run_bundle_method(oracles, bundle, *stabilization, rescaling, termination, monitor))
      return *status;

    monitor.note("steeper constraints");
    const Vector shares = bundle.oracle_shares();
    Vector factors = (30 * shares / (shares[0] + epsilon)).cwiseMax(1.0).cwiseMin(1e3);
    factors[0] = 1;
    start = bundle.centre();
    oracles.steepen(factors, start);
  }
  return Status::stalled;
}

}  // namespace

Index memory_for(const NonsmoothOptions& options, Index n) {
  const Index usual = options.method == cutting_planes ? std::min(5 * n + 100, max_cutting_planes)
                                                       : std::min<Index>(2 * n + 20, 200);
  return std::min(options.memory.value_or(usual), max_oracle_iterations);
}

Result run_master(Oracles& oracles, const Vector& x0, const NonsmoothOptions& options,
                  Monitor& monitor) {
  require_fitting(options, oracles);
  monitor.begin(name_of(options.method), x0.size(), oracles.count() - 1 + oracles.A.rows());

  Sample start{.x = x0.cwiseMax(oracles.lb).cwiseMin(oracles.ub),
               .values = Vector::Constant(oracles.count(), not_a_number),
               .subgradients = Matrix::Zero(x0.size(), oracles.count())};
  std::optional<NonsmoothTermination> termination;
  const auto supervised = [&]() -> NonsmoothTermination& {
    return termination ? *termination
                       : termination.emplace(oracles, monitor, options.tolerance, start);
  };
  try {
    const Watch watch = monitor.watch();
    if (const auto refusal = find_feasible_start(oracles, x0, start, monitor))
      return supervised().verdict(refusal->status, refusal->message);
    if (options.method == automatic && !options.step && oracles.structure == nullptr)
      oracles.even_out_variables(start);
    oracles.balance(start);
    const Status status = run(options, oracles, start, supervised(), monitor);
    return supervised().verdict(status);
  } catch (const Interruption& interruption) {
    return supervised().verdict(interruption.status);
  }
}

}  // namespace talweg::detail
