#include "nlp/sqp/equality/reduced_piecewise.hpp"

#include "nlp/sqp/equality/pieces.hpp"

namespace talweg::detail {

ReducedPiecewise::ReducedPiecewise(Termination& termination)
    : monitor_(termination.monitor()),
      merit_(termination.bounds()),
      search_(termination, merit_),
      estimate_(termination.bounds()),
      trial_(termination.evaluator().make_point()) {}

std::optional<Advance> ReducedPiecewise::step(const Point& point, TangentSpace& space,
                                              Point& next) {
  merit_.update(point, multipliers_.at(space), space.residual());
  next = point;
  const auto along = follow_constraints(next, space);
  const auto across = space.try_move_to(next) ? restore(next, space) : std::nullopt;
  if (!along || !across) return along ? along : across;
  return Advance{.alpha = std::max(along->alpha, across->alpha),
                 .decrease = along->decrease + across->decrease,
                 .noise = across->noise};
}

void ReducedPiecewise::reset(const Point& point) {
  estimate_.reset(point);
  merit_.reset();
}

std::optional<Advance> ReducedPiecewise::follow_constraints(Point& at, TangentSpace& space) {
  const Vector u = estimate_.direction(at, space);
  const Vector first_gradient = space.reduced_gradient();
  std::optional<Advance> total;
  double length = 1;
  double travelled = 0;

  for (int piece = 0; piece < max_pieces; ++piece) {
    const double slope = space.reduced_gradient().dot(u);
    Step step = space.full_step(length * (space.tangents() * u), space.multipliers());
    step.predicted_c = at.c();
    const auto advance = search_.run(at, step, trial_);
    if (!advance) break;
    std::swap(at, trial_);
    accumulate(*advance, total);
    travelled += advance->alpha * length;
    if (!space.try_move_without_jump(at)) break;

    const double new_slope = space.reduced_gradient().dot(u);
    if (new_slope >= wolfe_share * first_gradient.dot(u)) {
      estimate_.update(travelled * u, space.reduced_gradient() - first_gradient);
      return total;
    }
    monitor_.note("extra pieces");
    length = next_piece_length(advance->alpha * length, slope, new_slope);
  }
  if (total) monitor_.note("no update");
  return total;
}

std::optional<Advance> ReducedPiecewise::restore(Point& at, const TangentSpace& space) {
  merit_.raise_penalty(multipliers_.at(space));
  const Step step = space.full_step(space.restoration(space.c()), space.multipliers());
  const auto advance = search_.run(at, step, trial_);
  if (!advance) return std::nullopt;
  multipliers_.observe(at, trial_, space.multipliers());
  std::swap(at, trial_);
  return advance;
}

}  // namespace talweg::detail
