/// The two methods with a piecewise line search. Each follows a fixed reduced direction u along the
/// constraints, renewing the basis after each piece, until the reduced slope gᵀu meets Wolfe's
/// curvature condition. That makes the curvature of the BFGS pair positive without Powell damping.
#pragma once

#include <cstdint>

#include "linalg/dense/cholesky.hpp"
#include "nlp/globalization/backtracking.hpp"
#include "nlp/globalization/merit.hpp"
#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/sqp/equality/equality_method.hpp"
#include "nlp/sqp/equality/kkt_solvers.hpp"
#include "nlp/sqp/equality/reduced_sqp.hpp"

namespace talweg::detail {

// Two ways to a BFGS pair (δ, γ) of positive curvature for the Hessian of the augmented Lagrangian
// (Armand and Gilbert, §1, §3.5 and §6.2). Each adds to γ a multiple of the part of δ that is
// normal to the constraints.

/// The r for which the BFGS update of M with δ and γ + r·normal has the least tr/det^(1/n): (3.16).
double best_conditioned_augmentation(const Cholesky& M, const Vector& delta, const Vector& gamma,
                                     const Vector& normal);

/// Byrd, Tapia and Zhang's γ, by (1.11) to (1.13). Their ν is 0.01·`unit_curvature`.
Vector byrd_tapia_zhang(const Vector& delta, const Vector& gamma, const Vector& normal,
                        double unit_curvature = 1);

/// PLS-SQP. Its BFGS matrix M estimates the Hessian of the augmented Lagrangian: the search makes
/// the curvature positive along the constraints, and the augmentation across them.
///
/// Follows Armand and Gilbert, A piecewise line-search technique for maintaining the positive
/// definiteness of the matrices in the SQP method (1995), §5.2, with all of §6. Departures:
/// - The paper's K is 0 at a feasible start, and undefined where g is 0. It is kept within a range.
/// - The paper only bounds the scale τ of later pieces. Here it aims at the zero of the slope.
/// - The pieces are limited in number, so that noise or an unbounded f ends the search. If they
///   run out on the constraints, no pair exists.
/// - Backtracking is that of `sqp`: it interpolates by parabolas alone, bounds the first trial,
///   and may take more than ten steps.
/// - The first M is I unless the scale of f is extreme: see `moderating_scale`. It is reset when it
///   degenerates, since the step would keep no correct digit.
class PlsSqp final : public EqualityMethod {
 public:
  /// The last two are the paper's comparators, which search along a straight line.
  enum class Update : std::uint8_t { piecewise, powell, byrd_tapia_zhang };

  /// The space that it is given must have an orthogonal basis.
  PlsSqp(Termination& termination, Update update);

  std::optional<AcceptedStep> step(const Point& point, TangentSpace& space, Point& next) override;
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
  std::optional<AcceptedStep> search_in_pieces(const Point& point, Split split, TangentSpace& space,
                                               Point& next);
  std::optional<AcceptedStep> search_straight(const Point& point, const Split& split,
                                              TangentSpace& space, Point& next);
  void update_from_stretch(const Stretch& stretch, const Vector& u, const TangentSpace& end,
                           bool meets_wolfe);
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

/// The reduced quasi-Newton method. It first moves along the constraints, in as many pieces as
/// positive curvature takes, and then restores them in a search of its own.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §18.3.
/// Departures:
/// - The book leaves μ and the lengths of later pieces open, and gives σ a constant margin. All
///   three are as in `PlsSqp`, with `RestoringMultipliers`. μ and σ are set before the first
///   search too, which would otherwise see f alone.
/// - The restoration backtracks by interpolation, as every search here does.
/// - A search that runs out of pieces, or whose basis jumps, has no pair and gives no update.
class ReducedPiecewise final : public EqualityMethod {
 public:
  explicit ReducedPiecewise(Termination& termination);

  std::optional<AcceptedStep> step(const Point& point, TangentSpace& space, Point& next) override;
  void reset(const Point& point) override;

 private:
  // Each moves `at` and `space`.
  std::optional<AcceptedStep> follow_constraints(Point& at, TangentSpace& space);
  std::optional<AcceptedStep> restore(Point& at, const TangentSpace& space);

  Monitor& monitor_;
  AugmentedMerit merit_;
  Backtracking search_;
  ReducedEstimate estimate_;
  RestoringMultipliers multipliers_;
  Point trial_;
};

}  // namespace talweg::detail
