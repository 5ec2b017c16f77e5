#include "nlp/sqp/feasible/feasible_sqp.hpp"

#include "nlp/globalization/armijo.hpp"
#include "nlp/quasi_newton/bfgs.hpp"
#include "nlp/scaling/first_step.hpp"
#include "nlp/sqp/feasible/feasible_arc.hpp"
#include "nlp/sqp/feasible/first_phase.hpp"
#include "nlp/sqp/stepper.hpp"

namespace talweg::detail {
namespace {

constexpr double armijo_share = 1e-7;

class FeasibleSqp final : public Stepper {
 public:
  FeasibleSqp(Termination& termination, FeasibleSet& set)
      : termination_(termination),
        set_(set),
        hessian_(termination.bounds().n()),
        arc_(termination.evaluator()) {}

  void reset(const Point& point) override { hessian_.reset(moderate_unit(plain_curvature(point))); }

  Vector prepare(const Point& point) override {
    arc_.solve_sqp(point, hessian_.factor());
    return arc_.multipliers();
  }

  std::optional<Advance> step(const Point& point, Point& next) override {
    arc_.tilt(point);
    arc_.bend(point);
    const auto advance = search(point, next);
    if (advance) learn(point, next);
    return advance;
  }

 private:
  /// The fence makes `evaluate` fail where an inequality is violated.
  std::optional<Advance> search(const Point& point, Point& next) {
    const double slope = point.gradient().dot(arc_.direction());
    const double noise = 2 * point.noise[0];
    for (double t = 1; t > epsilon; t /= 2) {
      termination_.bounds().move(point.x, t * arc_.direction() + t * t * arc_.correction(), next.x);
      if (next.x == point.x) break;
      set_.keep_linear_rows(point, next.x);
      if (!termination_.evaluate(next)) continue;

      const double change = next.f() - point.f();
      if (change <= 0 && is_sufficient_decrease(change, t, slope, noise, armijo_share)) {
        if (termination_.differentiate(next)) return Advance{t, -change, noise};
      } else if (-t * slope < 0.01 * noise && t < 0.1) {
        break;  // shorter steps would change nothing that can be seen
      }
    }
    return std::nullopt;
  }

  void learn(const Point& point, const Point& next) {
    const Vector s = next.x - point.x;
    Vector y;
    lagrangian_change(point, next, 1, arc_.multipliers(), y);
    hessian_.damp(s, y);
    hessian_.update(s, y);
    if (hessian_.is_degenerate(next.scale)) reset(next);
  }

  Termination& termination_;
  FeasibleSet& set_;
  Bfgs hessian_;
  FeasibleArc arc_;
};

}  // namespace

Stop feasible_sqp(Termination& termination, Point& point, FeasibleSet& set) {
  if (termination.evaluator().functions().withholds_objective()) {
    if (const auto stop = find_feasible_start(termination, set, point)) return *stop;
  }
  FeasibleSqp method(termination, set);
  return iterate(termination, point, method);
}

}  // namespace talweg::detail
