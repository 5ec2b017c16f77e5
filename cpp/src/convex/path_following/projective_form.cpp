#include "convex/path_following/projective_form.hpp"

#include <cmath>

#include "convex/path_following/karmarkar.hpp"
#include "convex/simplex/scaled_lp.hpp"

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

/// The variables are v, the artificial one, the slack of the sum, and the one that is 1. `room` is
/// the limit on the sum over its first value, and `price` that of the artificial column.
Karmarkar projective(const Matrix& A, const Vector& b, const Vector& c, double room, double price) {
  const Index n = A.cols();
  const double size = std::max(1.0, max_norm(b));
  const double most = room * size * double(n + 1);
  Matrix rows(A.rows() + 1, n + 3);
  rows << A, b / size - A.rowwise().sum(), Vector::Zero(A.rows()), -b,
      Vector::Ones(n + 2).transpose(), -most;
  Vector cost(n + 3);
  cost << c, price, 0, 0;
  Vector x(n + 3);
  x << Vector::Constant(n + 1, size), most - size * double(n + 1), 1;
  return {rows, cost, x, most * cost.minCoeff() - 1};
}

class Attempts {
 public:
  Attempts(const SparseMatrix& A, QpTermination& termination)
      : termination_(termination), lp_(A, termination.data()), form_(lp_) {}

  void seek_optimum(double room) {
    const double price = 10 * room * std::max(1.0, max_norm(form_.c));
    run(projective(form_.A, form_.b, form_.c, room, price),
        [&](const Karmarkar& method) { return offer(method).is_converged(); });
  }

  void seek_descent_ray() {
    run(projective(form_.A, 0 * form_.b, form_.c, 2, 1e6 * std::max(1.0, max_norm(form_.c))),
        [&](const Karmarkar& method) {
          return termination_.offer_descent_ray(lp_.user_x(form_.times_T(method.x())));
        });
  }

  void seek_feasibility() {
    run(projective(form_.A, form_.b, 0 * form_.c, 1e4, 1), [&](const Karmarkar& method) {
      if (offer(method).is_feasible) return true;
      return termination_.offer_farkas_ray(lp_.user_row_weights(method.prices().head(lp_.m)));
    });
  }

 private:
  template <class Test>
  void run(Karmarkar method, const Test& is_over) {
    // With entries that overflow, the potential can fall for ever.
    Index budget = 1000 + 100 * method.x().size();
    for (bool has_moved = true; !is_over(method) && has_moved && budget > 0; --budget) {
      termination_.monitor().before_step();
      has_moved = method.step();
      termination_.monitor().count_step();
    }
  }

  QpAssessment offer(const Karmarkar& method) {
    Vector reduced = lp_.cost;
    for (int j = 0; j < reduced.size(); ++j) reduced[j] -= dot(lp_.columns[j], method.prices());
    return termination_.offer(lp_.user_x(form_.origin + form_.times_T(method.x())),
                              lp_.user_multipliers(reduced));
  }

  QpTermination& termination_;
  ScaledLp lp_;
  StandardForm form_;
};

}  // namespace

void run_karmarkar(const SparseMatrix& A, QpTermination& termination) {
  Attempts attempts(A, termination);
  attempts.seek_optimum(1e2);
  if (termination.is_settled()) return;
  termination.monitor().note("seeking a proof");
  attempts.seek_descent_ray();
  attempts.seek_feasibility();
  for (const double room : {1e5, 1e8}) {
    if (termination.is_settled() || termination.lacks_feasible_point()) return;
    termination.monitor().note("more room");
    attempts.seek_optimum(room);
  }
}

}  // namespace talweg::detail
