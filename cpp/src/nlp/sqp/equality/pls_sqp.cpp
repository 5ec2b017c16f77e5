#include "nlp/sqp/equality/pls_sqp.hpp"

#include <cmath>

#include "nlp/scaling/first_step.hpp"
#include "nlp/sqp/equality/curvature_pairs.hpp"
#include "nlp/sqp/equality/pieces.hpp"

namespace talweg::detail {
namespace {

constexpr double armijo_share = 0.01;         // ω₁
constexpr double max_transversal_fall = 0.1;  // β
constexpr double powell_share = 0.1;          // η

/// The part of v that is normal to the constraints.
Vector normal_part(const TangentSpace& space, const Vector& v) {
  return -space.restoration(space.basis().A() * v);
}

/// K is 100‖c‖/‖g‖ at the start, with that ratio kept within a range around `unit`.
double choose_most_violation(const TangentSpace& start, double unit) {
  const double ratio = start.c().norm() / start.reduced_gradient().norm();
  return 100 * std::clamp(std::isnan(ratio) ? unit : ratio, 0.01 * unit, 1e4 * unit);
}

}  // namespace

PlsSqp::PlsSqp(Termination& termination, Update update)
    : monitor_(termination.monitor()),
      update_(update),
      estimate_(termination.bounds().n()),
      merit_(termination.bounds()),
      search_(termination, merit_, {.share_of_slope = armijo_share}),
      trial_(termination.evaluator().make_point()) {}

std::optional<Advance> PlsSqp::step(const Point& point, TangentSpace& space, Point& next) {
  if (estimate_.is_degenerate(point.scale)) estimate_.reset(plain_curvature(point));
  if (max_violation_ == 0) max_violation_ = choose_most_violation(space, 1 / unit_curvature_);
  M_ = estimate_.factor().matrix();
  const auto split = split_step(point, space);
  if (!split) return std::nullopt;
  merit_.update(point, split->multipliers, space.residual());
  return update_ == Update::piecewise ? search_in_pieces(point, *split, space, next)
                                      : search_straight(point, *split, space, next);
}

void PlsSqp::reset(const Point& point) {
  unit_curvature_ = moderate_unit(plain_curvature(point));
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

std::optional<Advance> PlsSqp::search_in_pieces(const Point& point, Split split,
                                                TangentSpace& space, Point& next) {
  const Vector u = space.basis().coordinates() * split.longitudinal;  // −Hg, kept for all pieces
  const auto slope_in = [&](const TangentSpace& at) { return at.reduced_gradient().dot(u); };
  const bool wants_wolfe = space.c().norm() <= max_violation_ * space.reduced_gradient().norm();
  Stretch stretch{.start = space, .transversal = split.transversal};
  std::optional<Advance> total;
  bool meets_wolfe = false;
  double tau = 1;

  next = point;
  for (int piece = 1;; ++piece) {
    const double slope = slope_in(space);
    const Step step =
        space.full_step(tau * (space.tangents() * u) + split.transversal, split.multipliers);
    const auto advance = search_.run(next, step, trial_);
    if (!advance) break;
    next.swap(trial_);
    accumulate(*advance, total);
    if (piece > 1 && slope <= slope_in(stretch.start))
      stretch = {.start = space, .transversal = split.transversal};
    if (!space.try_move_to(next)) return total;

    stretch.along += advance->alpha * tau;
    stretch.across += advance->alpha * std::exp(-stretch.travelled);
    stretch.travelled += advance->alpha;
    meets_wolfe = slope_in(space) >= wolfe_share * slope_in(stretch.start);
    if (meets_wolfe || !wants_wolfe || piece == max_pieces) break;

    const auto renewed = split_step(next, space);
    if (!renewed) break;
    monitor_.note("extra pieces");
    split = *renewed;
    merit_.raise_penalty(split.multipliers);
    tau = next_piece_length(advance->alpha * tau, slope, slope_in(space));
  }
  if (total) learn(stretch, u, space, meets_wolfe);
  return total;
}

std::optional<Advance> PlsSqp::search_straight(const Point& point, const Split& split,
                                               TangentSpace& space, Point& next) {
  const Step step = space.full_step(split.longitudinal + split.transversal, split.multipliers);
  const auto advance = search_.run(point, step, next);
  if (!advance || !space.try_move_to(next)) return advance;

  const Vector delta = next.x - point.x;
  Vector gamma;
  lagrangian_change(point, next, 1, step.multipliers, gamma);
  if (update_ == Update::powell) {
    estimate_.damp(delta, gamma, powell_share);
  } else {
    gamma = byrd_tapia_zhang(delta, gamma, normal_part(space, delta), unit_curvature_);
  }
  update(delta, gamma);
  return advance;
}

void PlsSqp::learn(const Stretch& stretch, const Vector& u, const TangentSpace& end,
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

}  // namespace talweg::detail
