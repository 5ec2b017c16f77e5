#include "nonsmooth/feasible_start.hpp"

#include <talweg/qp.hpp>

namespace talweg::detail {
namespace {

constexpr Index max_feasibility_cuts = 1000;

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
    qp.upper[i++] = cut.limit - (with_margins ? cut.margin : 0);
  }

  QpOptions options;
  options.tolerance = 1e-10;
  options.poll = [&] { monitor.check_time(); };
  return solve_qp(qp, options);
}

}  // namespace

std::optional<Refusal> find_feasible_start(Oracles& oracles, const Vector& x0, Sample& start,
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
    cuts.erase(cuts.begin(), cuts.end() - std::min(std::ssize(cuts), max_feasibility_cuts));

    Result nearest = project(oracles, cuts, true, start.x, monitor);
    // A feasible set with no interior leaves no room for margins.
    if (!nearest.success()) nearest = project(oracles, cuts, false, start.x, monitor);
    if (nearest.status == Status::infeasible)
      return {{Status::infeasible, "No point within the constraints is feasible for every block."}};
    if (nearest.x == start.x)
      return {{Status::stalled,
               "A block calls a point infeasible that meets its feasibility cut. Let it accept an "
               "infeasibility as small as rounding."}};
    start.x = nearest.x;
  }
  return {{Status::evaluation_failed, {}}};
}

}  // namespace talweg::detail
