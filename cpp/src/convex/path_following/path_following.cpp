#include "convex/path_following/path_following.hpp"

#include "convex/path_following/embedding.hpp"
#include "convex/path_following/path.hpp"
#include "convex/termination/qp_termination.hpp"

namespace talweg::detail {
namespace {

// The most iterations in a row without progress: before and after a point is acceptable.
constexpr int max_stalls = 40;
constexpr int max_stalls_when_acceptable = 5;
// Below this fraction of its first value, a decrease of μ does not count as progress.
constexpr double min_mu_fraction = 1e-22;
// A problem that is not skew leaves the embedding once θ/τ is this small.
constexpr double nearly_feasible = 1e-3;

/// μ at a point whose products are all equal.
double mu_of(const Pair& central) { return central.s.size() > 0 ? central.products()[0] : 1; }

bool take_newton_step(Path& path) {
  if (!path.factor()) return false;
  path.move_to(path.point().plus(1, path.affine_step()), path.mu());
  return true;
}

class Run {
 public:
  Run(UserLcp& problem, QpVariant variant, QpTermination& termination)
      : problem_(problem), variant_(variant), termination_(termination) {}

  void solve_embedded() {
    const Pair central = problem_.central_point();
    const double mu = mu_of(central);
    Embedding embedding(problem_, central, mu);
    Path path(embedding, embedding.start(), mu);
    if (!problem_.is_skew()) path.guard_first_entry();

    while (true) {
      const Pair& point = path.point();
      const double tau = Embedding::tau(point);
      Pair inner = Embedding::inner_point(point);
      if (!problem_.is_skew() && Embedding::theta(point) <= nearly_feasible * tau) {
        termination_.monitor().note("left the embedding");
        solve_directly(std::move(inner), path.mu() / (tau * tau));
        return;
      }
      if (should_stop(inner, path.mu(), Embedding::kappa(point) > tau) || !advance(path)) return;
    }
  }

  void solve_directly(Pair start, double mu) {
    Path path(problem_, std::move(start), mu);
    first_mu_ = infinity;
    min_mu_.reset();
    for (Vector last = path.point().w; !should_stop(path.point(), path.mu(), stalls_ > 0);) {
      if (stalls_ > 0 && problem_.offer_ray(path.point().w - last, termination_)) return;
      last = path.point().w;
      if (!advance(path)) return;
    }
  }

 private:
  bool advance(Path& path) {
    termination_.monitor().before_step();
    // Without pairs the conditions are linear, and need no path.
    const bool is_linear = path.point().s.size() == 0;
    if (!(is_linear ? take_newton_step(path) : take_path_step(path, variant_))) return false;
    termination_.monitor().count_step();
    return true;
  }

  bool should_stop(const Pair& point, double mu, bool may_be_ray) {
    const QpAssessment found = problem_.offer(point, termination_);
    const bool is_acceptable = termination_.has_acceptable_point();
    if (found.is_converged() || (termination_.is_settled() && !is_acceptable)) return true;
    if (may_be_ray && !is_acceptable && problem_.offer_ray(point.w, termination_)) return true;

    if (first_mu_ == infinity) first_mu_ = mu;
    const bool is_falling = mu > min_mu_fraction * first_mu_ && min_mu_.update(mu);
    const bool is_closer = min_error_.update(found.strict_error);
    stalls_ = is_closer || (is_falling && !is_acceptable) ? 0 : stalls_ + 1;
    return stalls_ >= (is_acceptable ? max_stalls_when_acceptable : max_stalls);
  }

  UserLcp& problem_;
  QpVariant variant_;
  QpTermination& termination_;
  double first_mu_ = infinity;
  RunningMinimum min_mu_{0.98}, min_error_{0.9};
  int stalls_ = 0;
};

}  // namespace

void follow_path(UserLcp& problem, QpMethod method, QpVariant variant, QpTermination& termination) {
  if (method == QpMethod::self_dual) {
    Run(problem, variant, termination).solve_embedded();
    return;
  }
  const bool lacked_feasible_point = termination.lacks_feasible_point();
  const Pair central = problem.central_point();
  for (const double size : {1e1, 1e5, 1e9}) {
    if (size > 10) termination.monitor().note("larger start");
    const Pair start{size * central.w, size * central.s};
    Run(problem, variant, termination).solve_directly(start, mu_of(start));
    if (termination.is_settled() || termination.lacks_feasible_point() != lacked_feasible_point)
      return;
  }
}

}  // namespace talweg::detail
