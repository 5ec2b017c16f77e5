#include "nlp/sqp/equality/piecewise_line_search.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "nlp/globalization/progress.hpp"
#include "nlp/scaling/first_step.hpp"

namespace talweg::detail {
namespace {

// The ω₂ of Wolfe's curvature condition.
constexpr double piecewise_wolfe_fraction = 0.9;
// Only an objective that falls without end, or noise, needs so many.
constexpr int max_pieces = 20;

constexpr double pls_armijo_fraction = 0.01;  // ω₁
constexpr double max_transversal_fall = 0.1;  // β
constexpr double pls_damping_fraction = 0.1;  // η

/// The multiple of u for the next piece, after one of `length` took the slope from `before` to
/// `after`. It is the secant step to the zero of the slope, within safeguards.
double next_piece_length(double length, double before, double after) {
  constexpr double min_growth = 1;
  constexpr double max_growth = 10;
  constexpr double concave_growth = 4;
  const double growth = after > before ? after / (before - after) : concave_growth;
  return length * std::clamp(growth, min_growth, max_growth);
}

/// Adds a piece to the search so far, which keeps the step size of its first.
void accumulate(const AcceptedStep& piece, std::optional<AcceptedStep>& total) {
  if (total) {
    total->decrease += piece.decrease;
  } else {
    total = piece;
  }
}

/// The part of v that is normal to the constraints.
Vector normal_part(const TangentSpace& space, const Vector& v) {
  return -space.restoration(space.basis().A() * v);
}

/// K is 100‖c‖/‖g‖ at the start, with that ratio kept within a range around `unit`.
double choose_max_violation(const TangentSpace& start, double unit) {
  const double ratio = start.c().norm() / start.reduced_gradient().norm();
  return 100 * std::clamp(std::isnan(ratio) ? unit : ratio, 0.01 * unit, 1e4 * unit);
}

}  // namespace

// With t = γ(r)ᵀδ the trace is c₀/t + c₁ + c₂t, and the determinant is proportional to t.
double best_conditioned_augmentation(const Cholesky& M, const Vector& delta, const Vector& gamma,
                                     const Vector& normal) {
  const auto n = double(delta.size());
  const Vector rate = normal / normal.dot(delta);
  const Vector flat = gamma - gamma.dot(delta) * rate;  // γ(r) at t = 0
  const Vector root = M.lower().transpose() * delta;
  const double kept_trace =
      M.lower().squaredNorm() - (M.lower() * root).squaredNorm() / root.squaredNorm();

  const double c2 = rate.squaredNorm();
  const double a = (kept_trace + 2 * flat.dot(rate)) / (2 * (n - 1) * c2);
  const double b = (n + 1) / (n - 1) * flat.squaredNorm() / c2;
  // In one variable every positive matrix is perfectly conditioned, so keep the one there is.
  const double t = n > 1 ? a + std::sqrt(a * a + b) : root.squaredNorm();
  return (t - gamma.dot(delta)) / normal.dot(delta);
}

Vector byrd_tapia_zhang(const Vector& delta, const Vector& gamma, const Vector& normal,
                        double unit_curvature) {
  constexpr double nu = 0.01;
  constexpr double beta = 0.01;
  const double curvature = gamma.dot(delta);
  const double wanted = std::max(std::abs(curvature), nu * unit_curvature * normal.squaredNorm());
  if (curvature >= wanted) return gamma;
  const bool is_tangent = normal.norm() < std::min(beta, delta.norm()) * delta.norm();
  const Vector& added = is_tangent ? delta : normal;
  return gamma + (wanted - curvature) / added.dot(delta) * added;
}

PlsSqp::PlsSqp(Termination& termination, Update update)
    : monitor_(termination.monitor()),
      update_(update),
      estimate_(termination.bounds().n()),
      merit_(termination.bounds()),
      search_(termination, merit_, {.armijo_fraction = pls_armijo_fraction}),
      trial_(termination.evaluator().make_point()) {}

std::optional<AcceptedStep> PlsSqp::step(const Point& point, TangentSpace& space, Point& next) {
  if (estimate_.is_degenerate(point.scale)) estimate_.reset(steepest_descent_curvature(point));
  if (max_violation_ == 0) max_violation_ = choose_max_violation(space, 1 / unit_curvature_);
  M_ = estimate_.factor().matrix();
  const auto split = split_step(point, space);
  if (!split) return std::nullopt;
  merit_.update(point, split->multipliers, space.residual());
  return update_ == Update::piecewise ? search_in_pieces(point, *split, space, next)
                                      : search_straight(point, *split, space, next);
}

void PlsSqp::reset(const Point& point) {
  unit_curvature_ = moderating_scale(steepest_descent_curvature(point));
  estimate_.reset(unit_curvature_);
  merit_.reset();
  max_violation_ = 0;
}

std::optional<PlsSqp::Split> PlsSqp::split_step(const Point& point, const TangentSpace& space) {
  solver_.factor(M_, space.basis());
  const auto along = solver_.solve(point.gradient(), Vector::Zero(space.c().size()));
  const auto across = solver_.solve(Vector::Zero(point.x.size()), space.c());
  if (!along || !across) return std::nullopt;
  return Split{along->d, across->d, along->multipliers + across->multipliers};
}

std::optional<AcceptedStep> PlsSqp::search_in_pieces(const Point& point, Split split,
                                                     TangentSpace& space, Point& next) {
  const Vector u = space.basis().coordinates() * split.longitudinal;  // −Hg, kept for all pieces
  const auto slope_in = [&](const TangentSpace& at) { return at.reduced_gradient().dot(u); };
  const bool wants_wolfe = space.c().norm() <= max_violation_ * space.reduced_gradient().norm();
  Stretch stretch{.start = space, .transversal = split.transversal};
  std::optional<AcceptedStep> total;
  bool meets_wolfe = false;
  double tau = 1;

  next = point;
  for (int piece = 1;; ++piece) {
    const double slope = slope_in(space);
    const Step step =
        space.full_step(tau * (space.tangents() * u) + split.transversal, split.multipliers);
    const auto accepted = search_.run(next, step, trial_);
    if (!accepted) break;
    next.swap(trial_);
    accumulate(*accepted, total);
    if (piece > 1 && slope <= slope_in(stretch.start))
      stretch = {.start = space, .transversal = split.transversal};
    if (!space.try_move_to(next)) return total;

    stretch.along += accepted->alpha * tau;
    stretch.across += accepted->alpha * std::exp(-stretch.travelled);
    stretch.travelled += accepted->alpha;
    meets_wolfe = slope_in(space) >= piecewise_wolfe_fraction * slope_in(stretch.start);
    if (meets_wolfe || !wants_wolfe || piece == max_pieces) break;

    const auto renewed = split_step(next, space);
    if (!renewed) break;
    monitor_.note("extra pieces");
    split = *renewed;
    merit_.raise_penalty(split.multipliers);
    tau = next_piece_length(accepted->alpha * tau, slope, slope_in(space));
  }
  if (total) update_from_stretch(stretch, u, space, meets_wolfe);
  return total;
}

std::optional<AcceptedStep> PlsSqp::search_straight(const Point& point, const Split& split,
                                                    TangentSpace& space, Point& next) {
  const Step step = space.full_step(split.longitudinal + split.transversal, split.multipliers);
  const auto accepted = search_.run(point, step, next);
  if (!accepted || !space.try_move_to(next)) return accepted;

  const Vector delta = next.x - point.x;
  Vector gamma;
  lagrangian_change(point, next, 1, step.multipliers, gamma);
  if (update_ == Update::powell) {
    estimate_.apply_powell_damping(delta, gamma, pls_damping_fraction);
  } else {
    gamma = byrd_tapia_zhang(delta, gamma, normal_part(space, delta), unit_curvature_);
  }
  update(delta, gamma);
  return accepted;
}

void PlsSqp::update_from_stretch(const Stretch& stretch, const Vector& u, const TangentSpace& end,
                                 bool meets_wolfe) {
  const TangentSpace& start = stretch.start;
  const Vector longitudinal = stretch.along * (start.tangents() * u);
  const Vector transversal = stretch.across * stretch.transversal;
  const Vector delta = longitudinal + transversal;
  Vector gamma = start.tangents() * (end.reduced_gradient() - start.reduced_gradient()) -
                 start.basis().A().transpose() * (end.multipliers() - start.multipliers());

  const bool is_curved_enough =
      meets_wolfe && gamma.dot(transversal) >= -max_transversal_fall * gamma.dot(longitudinal);
  if (!is_curved_enough) {
    const Vector normal = normal_part(start, transversal);
    const double r = best_conditioned_augmentation(estimate_.factor(), delta, gamma, normal);
    if (r > 0 && r < infinity) gamma += r * normal;
  }
  update(delta, gamma);
}

void PlsSqp::update(const Vector& delta, const Vector& gamma) {
  if (!estimate_.scale_and_update(delta, gamma)) monitor_.note("no update");
}

ReducedPiecewise::ReducedPiecewise(Termination& termination)
    : monitor_(termination.monitor()),
      merit_(termination.bounds()),
      search_(termination, merit_),
      estimate_(termination.bounds()),
      trial_(termination.evaluator().make_point()) {}

std::optional<AcceptedStep> ReducedPiecewise::step(const Point& point, TangentSpace& space,
                                                   Point& next) {
  merit_.update(point, multipliers_.at(space), space.residual());
  next = point;
  const auto along = follow_constraints(next, space);
  const auto across = space.try_move_to(next) ? restore(next, space) : std::nullopt;
  if (!along || !across) return along ? along : across;
  return AcceptedStep{.alpha = std::max(along->alpha, across->alpha),
                      .decrease = along->decrease + across->decrease,
                      .noise = across->noise};
}

void ReducedPiecewise::reset(const Point& point) {
  estimate_.reset(point);
  merit_.reset();
}

std::optional<AcceptedStep> ReducedPiecewise::follow_constraints(Point& at, TangentSpace& space) {
  const Vector u = estimate_.direction(at, space);
  const Vector first_gradient = space.reduced_gradient();
  std::optional<AcceptedStep> total;
  double length = 1;
  double travelled = 0;

  for (int piece = 0; piece < max_pieces; ++piece) {
    const double slope = space.reduced_gradient().dot(u);
    Step step = space.full_step(length * (space.tangents() * u), space.multipliers());
    step.predicted_c = at.c();
    const auto accepted = search_.run(at, step, trial_);
    if (!accepted) break;
    std::swap(at, trial_);
    accumulate(*accepted, total);
    travelled += accepted->alpha * length;
    if (!space.try_move_without_jump(at)) break;

    const double new_slope = space.reduced_gradient().dot(u);
    if (new_slope >= piecewise_wolfe_fraction * first_gradient.dot(u)) {
      estimate_.update(travelled * u, space.reduced_gradient() - first_gradient);
      return total;
    }
    monitor_.note("extra pieces");
    length = next_piece_length(accepted->alpha * length, slope, new_slope);
  }
  if (total) monitor_.note("no update");
  return total;
}

std::optional<AcceptedStep> ReducedPiecewise::restore(Point& at, const TangentSpace& space) {
  merit_.raise_penalty(multipliers_.at(space));
  const Step step = space.full_step(space.restoration(space.c()), space.multipliers());
  const auto accepted = search_.run(at, step, trial_);
  if (!accepted) return std::nullopt;
  multipliers_.observe(at, trial_, space.multipliers());
  std::swap(at, trial_);
  return accepted;
}

}  // namespace talweg::detail
