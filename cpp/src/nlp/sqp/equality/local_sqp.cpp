#include "nlp/sqp/equality/local_sqp.hpp"

#include <cmath>
#include <cstdint>
#include <deque>
#include <set>
#include <vector>

#include "linalg/dense/bunch_kaufman.hpp"
#include "nlp/scaling/first_step.hpp"
#include "support/text.hpp"

namespace talweg::detail {
namespace {

// The search tries affordable_flops/(the cost of one factorization) working sets, within a range.
constexpr double max_working_sets = 1024;
constexpr double min_working_sets = 50;
constexpr double affordable_flops = 1e8;
constexpr double working_set_tolerance = 1e-10;

/// For each row and then each variable: −1 at its lower bound, 1 at its upper one, 0 if left out.
using WorkingSet = std::vector<std::int8_t>;

Cholesky scaled_identity(Index n, double curvature) {
  Cholesky identity(n);
  identity.set_diagonal(Vector::Constant(n, std::sqrt(curvature)));
  return identity;
}

/// Searches for the stationary point of least norm of the osculating QP
///
///     ∇fᵀd + ½dᵀLd   subject to   lower ≤ c + Jd ≤ upper,   lb ≤ x + d ≤ ub,
///
/// whose Hessian L may be indefinite. All the others are parasitic (§15.1). Finding it is
/// NP-hard, so this tries a limited number of working sets: with a few inequalities, all of them.
class StationarySearch {
 public:
  StationarySearch(const Bounds& bounds, const Point& point, const Matrix& L)
      : point_(point), L_(L), n_(bounds.n()), m_(bounds.m()) {
    normals_.resize(m_ + n_, n_);
    lower_.resize(m_ + n_);
    upper_.resize(m_ + n_);
    normals_ << point.jacobian(), Matrix::Identity(n_, n_);
    lower_ << bounds.lower - point.c(), bounds.lb - point.x;
    upper_ << bounds.upper - point.c(), bounds.ub - point.x;
  }

  /// Queues the rows that have a multiplier, and the bounds on which `step` ends.
  void suggest(const Vector& multipliers, const Vector& step) {
    WorkingSet set(std::size_t(m_ + n_));
    for (Index k = 0; k < m_ + n_; ++k) {
      const bool is_lower = k < m_ ? multipliers[k] < 0 : step[k - m_] <= lower_[k];
      const bool is_upper = k < m_ ? multipliers[k] > 0 : step[k - m_] >= upper_[k];
      if (is_upper || lower_[k] == upper_[k]) {
        set[std::size_t(k)] = 1;
      } else if (is_lower) {
        set[std::size_t(k)] = -1;
      }
    }
    waiting_.push_back(std::move(set));
  }

  std::optional<Step> run(Monitor& monitor) {
    const double flops = std::pow(double(n_ + std::min(m_, n_)), 3);
    const auto budget =
        std::size_t(std::clamp(affordable_flops / flops, min_working_sets, max_working_sets));
    std::set<WorkingSet> seen;
    while (!waiting_.empty() && seen.size() < budget) {
      const WorkingSet set = std::move(waiting_.front());
      waiting_.pop_front();
      if (!seen.insert(set).second) continue;
      monitor.check_time();
      examine(set);
      for (Index k = 0; k < m_ + n_ && waiting_.size() < 16 * budget; ++k) queue_changes(set, k);
    }
    return shortest_;
  }

 private:
  /// Keeps the set's step if it is stationary. Otherwise the set to try next is this one with one
  /// constraint dropped or added.
  void examine(const WorkingSet& set) {
    std::vector<Index> members;
    for (Index k = 0; k < m_ + n_; ++k) {
      if (set[std::size_t(k)] != 0) members.push_back(k);
    }
    Vector d;
    Vector y;
    if (!solve_on(set, members, d, y)) return;

    WorkingSet changed = set;
    const auto [worst, side] = worst_constraint(set, d, y);
    if (worst >= 0) {
      changed[std::size_t(worst)] = side;
      waiting_.push_front(std::move(changed));
    } else if (!shortest_ || d.norm() < shortest_->direction.norm()) {
      shortest_ = Step{d, y.head(m_), point_.c() + point_.jacobian() * d, {}};
    }
  }

  bool solve_on(const WorkingSet& set, const std::vector<Index>& members, Vector& d, Vector& y) {
    const Index count = std::ssize(members);
    if (count > n_) return false;
    const auto bound = [&](Index k) { return set[std::size_t(k)] > 0 ? upper_[k] : lower_[k]; };
    Vector z(n_ + count);
    z.head(n_) = -point_.gradient();
    for (Index i = n_; const Index k : members) z[i++] = bound(k);
    const Vector given = z;
    const Matrix K = saddle_matrix(L_, normals_(members, Eigen::seqN(0, n_)));
    factors_.factor(K);
    factors_.solve(z);
    // A singular system leaves a residual, if it gives numbers at all.
    if (!all_finite(z) || max_norm(K * z - given) > 1e-6 * max_norm(given)) return false;

    d = z.head(n_);
    y.setZero(m_ + n_);
    y(members) = z.tail(count);
    for (const Index k : members) {
      if (k >= m_) d[k - m_] = bound(k);
    }
    return true;
  }

  /// The constraint to drop, whose multiplier has the most wrong sign, or else the most violated
  /// one to add; and its new entry in the working set. The index is −1 if there is none.
  [[nodiscard]] std::pair<Index, std::int8_t> worst_constraint(const WorkingSet& set,
                                                               const Vector& d,
                                                               const Vector& y) const {
    std::pair<Index, std::int8_t> to_drop{-1, 0};
    std::pair<Index, std::int8_t> to_add{-1, 0};
    double worst_sign = working_set_tolerance * point_.gradient_norms[0];
    double distance = working_set_tolerance * max_norm(d) + 4 * epsilon * max_norm(point_.x);
    for (Index k = 0; k < m_ + n_; ++k) {
      const double norm = normals_.row(k).norm();
      const double wrong_sign = -set[std::size_t(k)] * y[k] * norm;
      if (lower_[k] < upper_[k] && wrong_sign > worst_sign) {
        worst_sign = wrong_sign;
        to_drop.first = k;
      }
      const double value = normals_.row(k).dot(d);
      const double violation = std::max(lower_[k] - value, value - upper_[k]);
      if (set[std::size_t(k)] == 0 && violation > distance * norm) {
        distance = violation / norm;
        to_add = {k, value > upper_[k] ? 1 : -1};
      }
    }
    return to_drop.first >= 0 ? to_drop : to_add;
  }

  void queue_changes(const WorkingSet& set, Index k) {
    if (lower_[k] == upper_[k]) return;
    for (const int place : {-1, 0, 1}) {
      const bool exists = place == 0 || std::isfinite(place > 0 ? upper_[k] : lower_[k]);
      if (!exists || place == set[std::size_t(k)]) continue;
      waiting_.push_back(set);
      waiting_.back()[std::size_t(k)] = std::int8_t(place);
    }
  }

  const Point& point_;
  const Matrix& L_;
  Index n_, m_;
  Matrix normals_;
  Vector lower_, upper_;  // on the normals times d
  BunchKaufman factors_;
  std::deque<WorkingSet> waiting_;
  std::optional<Step> shortest_;
};

bool has_dependent_equalities(const Bounds& bounds, const Point& point) {
  std::vector<Index> rows;
  std::vector<Index> variables;
  list_true(bounds.lower.array() == bounds.upper.array(), rows);
  list_true(bounds.lb.array() < bounds.ub.array(), variables);
  return !TangentBasis().factor(point.jacobian()(rows, variables));
}

/// The osculating QP's stationary point of least norm. Throws `Breakdown` if it finds none. It
/// begins with the working set of `multipliers`, which is the right one near a regular solution.
Step shortest_stationary_step(Evaluator& evaluator, const Point& point, const Matrix& L,
                              const Vector& multipliers) {
  // A convex QP shows whether the constraints are consistent, and gives a second guess.
  QpSubproblem convex(evaluator);
  const Cholesky identity = scaled_identity(point.x.size(), steepest_descent_curvature(point));
  convex.solve(point, identity);

  StationarySearch search(evaluator.bounds(), point, L);
  search.suggest(multipliers, Vector::Zero(point.x.size()));
  search.suggest(convex.step().multipliers, convex.step().direction);
  if (auto step = search.run(evaluator.monitor())) return *std::move(step);
  if (has_dependent_equalities(evaluator.bounds(), point)) {
    throw Breakdown{
        "The Jacobian of the equalities and fixed variables is rank-deficient, and a local method "
        "needs full rank. Remove redundant constraints, or allow a line search."};
  }
  throw Breakdown{text(convex.is_elastic() ? "The linearized constraints are inconsistent"
                                           : "No stationary point of the QP was found",
                       ". A local method needs a better start; or allow a line search.")};
}

/// The λ of the right signs that minimize ‖∇f + Jᵀλ‖. They are those of the projection of −∇f on
/// the cone that the constraints' gradients allow. A row with two bounds counts by the nearer one,
/// and a variable's bound only if it is active.
Vector least_squares_multipliers(Evaluator& evaluator, const Point& point) {
  const Bounds& bounds = evaluator.bounds();
  const Index m = bounds.m();
  QpVectors cone(bounds.n(), m);
  cone.q = point.gradient();
  cone.lower.setConstant(-infinity);
  cone.upper.setConstant(infinity);
  for (Index i = 0; i < m; ++i) {
    const double below = std::abs(point.c()[i] - bounds.lower[i]);
    const double above = std::abs(bounds.upper[i] - point.c()[i]);
    if (below <= above && below < infinity) cone.lower[i] = 0;
    if (above <= below && above < infinity) cone.upper[i] = 0;
  }
  for (Index j = 0; j < bounds.n(); ++j) {
    if (point.x[j] == bounds.lb[j]) cone.lower[m + j] = 0;
    if (point.x[j] == bounds.ub[j]) cone.upper[m + j] = 0;
  }

  const Cholesky identity = scaled_identity(bounds.n(), 1);
  DualActiveSet qp(bounds.n(), m);
  qp.set_matrices(identity, point.jacobian(), evaluator.derivative_accuracy(point));
  return qp.solve(cone) == QpEnd::optimal ? Vector(qp.multipliers().head(m)) : Vector::Zero(m);
}

}  // namespace

void LocalSqp::reset(const Point& point) {
  multipliers_ = least_squares_multipliers(evaluator_, point);
}

Vector LocalSqp::prepare(const Point& point) {
  if (is_primal_) {
    space_.move_to(point);
    multipliers_ = space_.multipliers();
  }
  return multipliers_;
}

std::optional<AcceptedStep> LocalSqp::step(const Point& point, Point& next) {
  hessian_.move_to(point, 1, multipliers_);
  const Step step =
      evaluator_.bounds().has_equalities_alone()
          ? newton_step(point, hessian_.dense(), space_, solver_)
          : shortest_stationary_step(evaluator_, point, hessian_.dense(), multipliers_);
  multipliers_ = step.multipliers;
  return unit_step_.run(point, step, next);
}

std::optional<AcceptedStep> ReducedNewton::step(const Point& point, TangentSpace& space,
                                                Point& next) {
  hessian_.move_to(point, 1, space.multipliers());
  solver_.factor(hessian_.dense(), space.basis());
  const auto tangent = solver_.solve(point.gradient(), Vector::Zero(space.c().size()));
  if (!tangent)
    throw Breakdown{"The reduced Hessian is singular. Start elsewhere, or allow a line search."};

  Vector c = space.c();
  if (has_two_phases_) {
    next.x = point.x + tangent->d;
    if (!evaluator_.evaluate_rows(next)) return std::nullopt;
    c = space.c_at(next);
  }
  const Step step = space.full_step(tangent->d + space.restoration(c), space.multipliers());
  return unit_step_.run(point, step, next);
}

}  // namespace talweg::detail
