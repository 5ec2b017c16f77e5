#include "convex/path_following/path_following.hpp"

#include "convex/interior_point/kkt_system.hpp"
#include "convex/model/scaled_qp.hpp"
#include "convex/path_following/embedding.hpp"
#include "convex/path_following/path.hpp"

namespace talweg::detail {
namespace {

// The most iterations in a row without progress: before and after a point is acceptable.
constexpr int max_idle_steps = 40;
constexpr int max_idle_steps_when_acceptable = 5;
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

class PathRun {
 public:
  PathRun(UserLcp& problem, QpVariant variant, QpTermination& termination)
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
    return stalls_ >= (is_acceptable ? max_idle_steps_when_acceptable : max_idle_steps);
  }

  UserLcp& problem_;
  QpVariant variant_;
  QpTermination& termination_;
  double first_mu_ = infinity;
  RunningMinimum min_mu_{0.98}, min_error_{0.9};
  int stalls_ = 0;
};

// A side whose bound is farther than this from 0 starts with a slack of distance/`far_side`.
constexpr double far_side = 100;

double typical_x(const ScaledQp& qp) { return typical_bound(qp.lower, qp.upper, qp.m, qp.n); }

/// The KKT conditions of a `ScaledQp`, in w = (x, the equalities' y, the sides' z):
///
///     0 = Px + q + Cᵀy,      0 = bound − cᵢ  for an equality,      s = σ(bound − cᵢ)  for a side.
///
/// This covers both forms of an LP in Bonnans et al., the standard one and that with inequalities.
/// Departure: they start at all ones. Here the slack of a far bound starts larger, or that bound
/// would set the scale of the residual.
class QpConditions final : public UserLcp {
 public:
  /// The first two must outlive it.
  QpConditions(const Equilibration& matrices, KktSystem& system, const QpVectors& data)
      : qp_(matrices, data, typical_x(ScaledQp(matrices, data))),
        system_(system),
        owners_(qp_.equalities) {
    owners_.insert(owners_.end(), qp_.owners.begin(), qp_.owners.end());
    signs_.setOnes(std::ssize(owners_));
    signs_.tail(qp_.sides()) = qp_.signs;
    q_.resize(qp_.n + signs_.size());
    q_ << qp_.q, qp_.lower(qp_.equalities), qp_.side_bounds;
  }

  [[nodiscard]] const Vector& q() const override { return q_; }

  [[nodiscard]] Vector times_M(const Vector& w) const override {
    const auto x = w.head(qp_.n);
    const Vector y = by_owner(w.tail(signs_.size()));
    Vector c(qp_.m + qp_.n);
    c << qp_.A * x, x;
    Vector product(w.size());
    product << qp_.gamma * (qp_.P * x) + qp_.A.transpose() * y.head(qp_.m) + y.tail(qp_.n),
        -signs_.cwiseProduct(c(owners_));
    return product;
  }

  /// Each multiplier is (v + σcᵢ)/diagonal. Eliminating the variables' own leaves the `KktSystem`.
  bool factor(const Vector& diagonal) override {
    inverses_ = diagonal.tail(signs_.size()).cwiseInverse();
    weights_ = by_owner(signs_.cwiseProduct(inverses_)).cwiseMax(ScaledQp::min_weight);
    return system_.factor(qp_.gamma, diagonal.head(qp_.n) + weights_.tail(qp_.n),
                          weights_.head(qp_.m).cwiseInverse());
  }

  void solve(Vector& v) override {
    const Index n = qp_.n;
    const Index m = qp_.m;
    auto multipliers = v.tail(signs_.size());
    const Vector offsets = by_owner(inverses_.cwiseProduct(multipliers));
    Vector rhs(n + m);
    rhs << v.head(n) - offsets.tail(n), -offsets.head(m).cwiseQuotient(weights_.head(m));
    Vector solution;
    system_.solve(rhs, {}, solution);

    // A row's value comes from its dy, since the weight of an active row would magnify A·dx's
    // error.
    Vector c(m + n);
    c << (solution.tail(m) - offsets.head(m)).cwiseQuotient(weights_.head(m)), solution.head(n);
    multipliers = inverses_.cwiseProduct(multipliers + signs_.cwiseProduct(c(owners_)));
    v.head(n) = solution.head(n);
  }

  [[nodiscard]] Pair central_point() const override {
    Pair point{.w = Vector::Zero(q_.size()), .s = (qp_.side_bounds / far_side).cwiseMax(1.0)};
    point.w.tail(qp_.sides()) = point.s.cwiseInverse();
    return point;
  }

  [[nodiscard]] bool is_skew() const override { return qp_.P.nonZeros() == 0; }

  QpAssessment offer(const Pair& point, QpTermination& termination) const override {
    const Vector x = qp_.user_x(point.w.head(qp_.n));
    Vector multipliers = point.w.tail(signs_.size());
    const QpAssessment found = termination.offer(x, qp_.user_multipliers(by_owner(multipliers)));
    if (!found.is_converged()) return found;
    // Once more, with 0 for the multipliers of inactive sides.
    multipliers.tail(qp_.sides()) =
        (point.x().array() > ScaledQp::inactive_ratio * point.s.array()).select(point.x(), 0.0);
    termination.offer(x, qp_.user_multipliers(by_owner(multipliers)));
    return found;
  }

  bool offer_ray(const Vector& w, QpTermination& termination) const override {
    const Vector weights = qp_.user_multipliers(by_owner(w.tail(signs_.size())));
    return termination.offer_farkas_ray(weights.head(qp_.m)) ||
           (!termination.lacks_feasible_point() &&
            termination.offer_descent_ray(qp_.user_x(w.head(qp_.n))));
  }

 private:
  /// Adds up σv over the equalities and sides of each row and variable.
  [[nodiscard]] Vector by_owner(VectorView v) const {
    Vector sums = Vector::Zero(qp_.m + qp_.n);
    for (Index k = 0; k < v.size(); ++k) sums[owners_[k]] += signs_[k] * v[k];
    return sums;
  }

  ScaledQp qp_;
  KktSystem& system_;
  // Over the equalities, whose σ is 1, and then the sides.
  std::vector<int> owners_;
  Vector signs_;
  Vector q_;

  // Of the last factorization.
  Vector inverses_, weights_;
};

}  // namespace

void follow_path(UserLcp& problem, QpMethod method, QpVariant variant, QpTermination& termination) {
  if (method == QpMethod::self_dual) {
    PathRun(problem, variant, termination).solve_embedded();
    return;
  }
  const bool lacked_feasible_point = termination.lacks_feasible_point();
  const Pair central = problem.central_point();
  for (const double size : {1e1, 1e5, 1e9}) {
    if (size > 10) termination.monitor().note("larger start");
    const Pair start{size * central.w, size * central.s};
    PathRun(problem, variant, termination).solve_directly(start, mu_of(start));
    if (termination.is_settled() || termination.lacks_feasible_point() != lacked_feasible_point)
      return;
  }
}

void follow_path(const QpMatrices& matrices, QpMethod method, QpVariant variant,
                 QpTermination& termination) {
  const Equilibration scaled(matrices);
  const auto system = make_kkt_system(scaled.P, scaled.A);
  QpConditions conditions(scaled, *system, termination.data());
  follow_path(conditions, method, variant, termination);
  if (termination.is_settled()) return;

  termination.monitor().note("feasibility alone");
  QpConditions feasibility(scaled, *system, termination.data().without_q());
  follow_path(feasibility, method, variant, termination);
}

}  // namespace talweg::detail
