/// SQP with a piecewise line search. Its BFGS matrix M estimates the Hessian of the augmented
/// Lagrangian, and no update is damped: the search makes the curvature positive along the
/// constraints, and the augmentation across them.
///
/// Follows Armand and Gilbert, A piecewise line-search technique for maintaining the positive
/// definiteness of the matrices in the SQP method (1995), §5.2, with all of §6. Departures:
/// - The paper's K is 0 at a feasible start, and undefined where g is 0. It is kept within limits.
/// - The paper only bounds the scale τ of later pieces. Here it aims at the zero of the slope.
/// - The pieces are limited in number, so that noise or an unbounded f ends the search. If they
///   run out on the constraints, no pair exists.
/// - Backtracking is that of `sqp`: it interpolates by parabolas alone, limits the first trial,
///   and may take more than ten steps.
/// - The first M is I unless the units of f are extreme: see `moderate_unit`. It is reset when it
///   degenerates, since the step would keep no correct digit.
#pragma once

#include <cstdint>

#include "nlp/globalization/augmented_merit.hpp"
#include "nlp/globalization/backtracking.hpp"
#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/sqp/equality/iteration.hpp"
#include "nlp/sqp/equality/kkt_solvers.hpp"

namespace talweg::detail {

class PlsSqp final : public EqualityMethod {
 public:
  /// The last two are the paper's comparators, which search along a straight line.
  enum class Update : std::uint8_t { piecewise, powell, byrd_tapia_zhang };

  /// The space that it is given must have an orthogonal basis.
  PlsSqp(Termination& termination, Update update);

  std::optional<Advance> step(const Point& point, TangentSpace& space, Point& next) override;
  void reset(const Point& point) override;

 private:
  /// The part of a search from which the pair is made: since the corner of most negative slope.
  struct Stretch {
    TangentSpace start;
    Vector transversal;    // −Â⁻c there
    double along = 0;      // how much of the reduced direction it has taken
    double across = 0;     // and of the transversal one
    double travelled = 0;  // the sum of its step sizes
  };

  /// The two parts of the SQP step at a point, and its multipliers.
  struct Split {
    Vector longitudinal, transversal, multipliers;
  };

  std::optional<Split> split_step(const Point& point, const TangentSpace& space);
  std::optional<Advance> search_in_pieces(const Point& point, Split split, TangentSpace& space,
                                          Point& next);
  std::optional<Advance> search_straight(const Point& point, const Split& split,
                                         TangentSpace& space, Point& next);
  void learn(const Stretch& stretch, const Vector& u, const TangentSpace& end, bool meets_wolfe);
  void update(const Vector& delta, const Vector& gamma);

  Monitor& monitor_;
  Update update_;
  Bfgs estimate_;
  Matrix M_;
  NullSpaceSolver solver_;
  AugmentedMerit merit_;
  Backtracking search_;
  Point trial_;
  double unit_curvature_ = 1;
  double max_violation_ = 0;  // K: the ‖c‖/‖g‖ up to which a search takes extra pieces
};

}  // namespace talweg::detail
