#include "convex/path_following/karmarkar.hpp"

#include <cassert>
#include <cmath>

#include "convex/model/scaled_lp.hpp"
#include "linalg/dense/decompositions.hpp"

namespace talweg::detail {
namespace {

/// Av = b and v ≥ 0, where the variables of a `ScaledLp` are origin + Tv.
struct StandardForm {
  explicit StandardForm(const ScaledLp& lp) {
    const int size = lp.n + lp.m;
    const Mask has_lower = lp.lower.array().isFinite();
    const Mask has_upper = lp.upper.array().isFinite();
    const Mask is_boxed = has_lower && has_upper && lp.lower.array() < lp.upper.array();
    origin = has_lower.select(lp.lower, has_upper.select(lp.upper, 0.0));
    for (int j = 0; j < size; ++j) {
      if (is_boxed[j] || !has_upper[j]) T.push_back({j, 1});
      if (!has_lower[j]) T.push_back({j, -1});
    }

    const Index count = std::ssize(T);
    A.setZero(lp.m + is_boxed.count(), count + is_boxed.count());
    b.setZero(A.rows());
    c.setZero(A.cols());
    for (int j = 0; j < size; ++j) {
      for (const auto [i, value] : lp.columns[j]) b[i] -= value * origin[j];
    }
    for (Index k = 0, box = 0; k < count; ++k) {
      const auto [j, sign] = T[k];
      c[k] = sign * lp.cost[j];
      for (const auto [i, value] : lp.columns[j]) A(i, k) = sign * value;
      if (!is_boxed[j]) continue;
      A(lp.m + box, k) = A(lp.m + box, count + box) = 1;
      b[lp.m + box++] = lp.upper[j] - lp.lower[j];
    }
  }

  [[nodiscard]] Vector times_T(const Vector& v) const {
    Vector x = Vector::Zero(origin.size());
    for (Index k = 0; const auto [j, sign] : T) x[j] += sign * v[k++];
    return x;
  }

  Matrix A;
  Vector b, c, origin;
  std::vector<Entry> T;  // the one entry of each column
};

/// The variables are v, the artificial one, the slack of the bound on the sum, and xₙ = 1.
/// `sum_factor` is that bound over the sum at the start, and `big_m` the artificial cost.
Karmarkar in_projective_form(const Matrix& A, const Vector& b, const Vector& c, double sum_factor,
                             double big_m) {
  const Index n = A.cols();
  const double size = std::max(1.0, max_norm(b));
  const double max_sum = sum_factor * size * double(n + 1);
  Matrix rows(A.rows() + 1, n + 3);
  rows << A, b / size - A.rowwise().sum(), Vector::Zero(A.rows()), -b,
      Vector::Ones(n + 2).transpose(), -max_sum;
  Vector cost(n + 3);
  cost << c, big_m, 0, 0;
  Vector x(n + 3);
  x << Vector::Constant(n + 1, size), max_sum - size * double(n + 1), 1;
  return {rows, cost, x, max_sum * cost.minCoeff() - 1};
}

class KarmarkarRuns {
 public:
  KarmarkarRuns(const SparseMatrix& A, QpTermination& termination)
      : termination_(termination), lp_(A, termination.data()), form_(lp_) {}

  void seek_optimum(double sum_factor) {
    const double big_m = 10 * sum_factor * std::max(1.0, max_norm(form_.c));
    run(in_projective_form(form_.A, form_.b, form_.c, sum_factor, big_m),
        [&](const Karmarkar& method) { return offer(method).is_converged(); });
  }

  void seek_descent_ray() {
    run(in_projective_form(form_.A, 0 * form_.b, form_.c, 2,
                           1e6 * std::max(1.0, max_norm(form_.c))),
        [&](const Karmarkar& method) {
          return termination_.offer_descent_ray(lp_.user_x(form_.times_T(method.x())));
        });
  }

  void seek_feasibility() {
    run(in_projective_form(form_.A, form_.b, 0 * form_.c, 1e4, 1), [&](const Karmarkar& method) {
      if (offer(method).is_feasible) return true;
      return termination_.offer_farkas_ray(lp_.user_row_weights(method.duals().head(lp_.m)));
    });
  }

 private:
  template <class Test>
  void run(Karmarkar method, const Test& should_stop) {
    // With entries that overflow, the potential can fall for ever.
    Index budget = 1000 + 100 * method.x().size();
    for (bool has_moved = true; !should_stop(method) && has_moved && budget > 0; --budget) {
      termination_.monitor().before_step();
      has_moved = method.step();
      termination_.monitor().count_step();
    }
  }

  QpAssessment offer(const Karmarkar& method) {
    Vector reduced = lp_.cost;
    for (int j = 0; j < reduced.size(); ++j) reduced[j] -= dot(lp_.columns[j], method.duals());
    return termination_.offer(lp_.user_x(form_.origin + form_.times_T(method.x())),
                              lp_.user_multipliers(reduced));
  }

  QpTermination& termination_;
  ScaledLp lp_;
  StandardForm form_;
};

}  // namespace

Karmarkar::Karmarkar(Matrix A, Vector c, Vector x, double bound)
    : A_(std::move(A)),
      c_(std::move(c)),
      x_(std::move(x)),
      duals_(Vector::Zero(A_.rows())),
      bound_(bound) {
  assert(c_.size() == A_.cols() && x_.size() == A_.cols());
}

double Karmarkar::potential_at(const Vector& x) const {
  const double gap = c_.dot(x) - bound_ * x[x.size() - 1];
  if (!(gap > 0) || !(x.minCoeff() > 0)) return infinity;
  return double(x.size()) * std::log(gap) - x.array().log().sum();
}

// It works in the variables scaled by x, in which the iterate is all ones.
bool Karmarkar::step() {
  const Index n = x_.size();
  Matrix normals = x_.asDiagonal() * A_.transpose();
  const Vector row_scales = normals.colwise().norm().cwiseMax(1e-300).cwiseInverse();
  normals *= row_scales.asDiagonal();
  PivotedQr qr;
  qr.factor(std::move(normals), epsilon * double(A_.rows()));
  const auto project = [&](Vector v) {
    v.applyOnTheLeft(qr.Q().transpose());
    v.head(qr.rank()).setZero();
    v.applyOnTheLeft(qr.Q());
    return v;
  };

  // A positive projected cost proves a higher lower bound.
  const auto cost_above = [&](double bound) {
    return Vector(x_.cwiseProduct(c_ - bound * Vector::Unit(n, n - 1)));
  };
  Vector cost = project(cost_above(bound_));
  if (cost.minCoeff() > 0) {
    const Vector rate = project(Vector::Unit(n, n - 1));
    bound_ += (rate.array() > 0).select(cost.array() / rate.array(), infinity).minCoeff();
    cost = project(cost_above(bound_));
    duals_ = row_scales.cwiseProduct(qr.solve(cost_above(bound_)));
  }

  // All ones lie in the kernel but for rounding, which projecting them removes.
  const Vector ones = project(Vector::Ones(n));
  const Vector direction = ones - double(n) / cost.dot(ones) * cost;
  const double max_step = 1 / (-direction).maxCoeff();
  Vector best = x_;
  const double before = potential();
  double min_potential = before;
  for (const double length :
       {0.5 / direction.norm(), 0.3 * max_step, 0.5 * max_step, 0.7 * max_step, 0.9 * max_step}) {
    const Vector trial = x_.cwiseProduct(ones + length * direction);
    if (const double value = potential_at(trial); value < min_potential) {
      min_potential = value;
      best = trial;
    }
  }
  x_ = best / best[n - 1];
  return min_potential < before - 0.1;
}

void run_karmarkar(const SparseMatrix& A, QpTermination& termination) {
  KarmarkarRuns runs(A, termination);
  runs.seek_optimum(1e2);
  if (termination.is_settled()) return;
  termination.monitor().note("seeking a proof");
  runs.seek_descent_ray();
  runs.seek_feasibility();
  for (const double sum_factor : {1e5, 1e8}) {
    if (termination.is_settled() || termination.lacks_feasible_point()) return;
    termination.monitor().note("more room");
    runs.seek_optimum(sum_factor);
  }
}

}  // namespace talweg::detail
