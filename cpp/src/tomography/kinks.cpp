#include "tomography/kinks.hpp"

#include "convex/active_set/simplex_qp.hpp"
#include "linalg/sparse/patterns.hpp"
#include "linalg/sparse/sparse_ldl.hpp"
#include "support/text.hpp"

namespace talweg::detail {
namespace {

constexpr Index max_gradients = 200;
// γ of the locality measure max(|linearization error|, γ·(a − aᵢ)ᵀH(a − aᵢ)).
constexpr double distance_weight = 0.1;

/// The gradients at the last points.
class GradientBundle {
 public:
  explicit GradientBundle(const RowSparseMatrix& J)
      : H_(metric_of(J)), ldl_(H_, Vector::Ones(H_.cols())), K_(max_gradients, max_gradients) {
    ldl_.factor(H_, 0, H_.diagonal().maxCoeff());
  }

  struct Aggregate {
    Vector gradient, step;  // ĝ and H⁻¹ĝ
    double error;
  };

  void add(const Vector& a, double cost, const Vector& gradient) {
    const Index slot = free_slot();
    Cut& cut = cuts_[slot] = {a,    gradient, gradient, H_.selfadjointView<Eigen::Upper>() * a,
                              cost, births_++};
    ldl_.solve(cut.step);
    for (Index i = 0; const Cut& other : cuts_) {
      K_(slot, i) = K_(i, slot) = other.gradient.dot(cut.step);
      ++i;
    }
    weights_[slot] = cuts_.size() == 1 ? 1 : 0;
    weights_ /= weights_.sum();
  }

  /// Solves the dual of the master problem at the centre a: minimize ½t·ĝᵀH⁻¹ĝ + ε.
  Aggregate solve_master(const Vector& a, double cost, double t) {
    const Vector image = H_.selfadjointView<Eigen::Upper>() * a;
    Vector errors(weights_.size());
    for (Index i = 0; const Cut& cut : cuts_) {
      errors[i++] = std::max(std::abs(cost - cut.cost - cut.gradient.dot(a - cut.a)),
                             distance_weight * (a - cut.a).dot(image - cut.image));
    }
    qp_.solve(K_, errors / t, weights_);
    Aggregate aggregate{Vector::Zero(a.size()), Vector::Zero(a.size()), weights_.dot(errors)};
    for (Index i = 0; const Cut& cut : cuts_) {
      aggregate.gradient += weights_[i] * cut.gradient;
      aggregate.step += weights_[i++] * cut.step;
    }
    return aggregate;
  }

 private:
  struct Cut {
    Vector a, gradient, step, image;  // the last two are H⁻¹·gradient and H·a
    double cost = 0;
    Index birth = 0;
  };

  /// Returns a free slot. A full bundle drops the gradient of least weight, the oldest of those.
  Index free_slot() {
    const Index count = std::ssize(cuts_);
    if (count < max_gradients) {
      cuts_.emplace_back();
      weights_.conservativeResize(count + 1);
      return count;
    }
    const auto rank = [&](const Cut& cut) {
      return std::pair(weights_[&cut - cuts_.data()], cut.birth);
    };
    const Index slot = std::ranges::min_element(cuts_, {}, rank) - cuts_.begin();
    qp_.invalidate(slot);
    return slot;
  }

  static SparseMatrix metric_of(const RowSparseMatrix& J) {
    const SparseMatrix columns = J;
    SparseMatrix H = upper_saddle_matrix(columns.transpose() * columns, SparseMatrix(J.cols(), 0));
    // For coefficients that no ray depends on.
    const double floor = 1e-14 * H.diagonal().maxCoeff();
    for (Index j = 0; j < H.cols(); ++j) diagonal_entry(H, j) += floor;
    return H;
  }

  SparseMatrix H_;  // its upper triangle
  SparseLdl ldl_;
  std::vector<Cut> cuts_;
  Index births_ = 0;
  Matrix K_;  // the products of the gradients, in the metric H⁻¹
  SimplexQp qp_;
  Vector weights_;
};

Status descend_over_kinks(Misfit& misfit, double tolerance, Monitor& monitor, Result& result) {
  GradientBundle bundle(misfit.jacobian(result.x));
  bundle.add(result.x, result.fun, result.jac);
  Vector gradient(result.x.size());
  const double rounding_cost = misfit.rounding_cost(result.x);
  const double first_cost = result.fun;
  for (double t = 1; t > 1e-12 && !(result.fun < 0.5 * first_cost);) {
    const auto aggregate = bundle.solve_master(result.x, result.fun, t);
    const double squared_norm = aggregate.gradient.dot(aggregate.step);
    result.jac = aggregate.gradient;
    result.kkt = {.stationarity = max_norm(aggregate.gradient),
                  .feasibility = 0,
                  .complementarity = aggregate.error};
    monitor.record(result.x, result.fun, result.kkt);
    if (squared_norm + aggregate.error <= 10 * tolerance * result.fun) return Status::solved;
    if (result.fun <= rounding_cost) return Status::solved;

    monitor.before_step();
    monitor.before_objective();
    const Vector step = -t * aggregate.step;
    const double cost = misfit.cost(result.x + step, gradient);
    monitor.count_gradient();
    monitor.count_step();
    if (!std::isfinite(cost)) {
      t *= 0.25;
      continue;
    }
    bundle.add(result.x + step, cost, gradient);
    const double predicted_decrease = t * squared_norm + aggregate.error;
    const double decrease = result.fun - cost;
    const double error = std::abs(decrease + gradient.dot(step));
    if (decrease >= 0.1 * predicted_decrease) {  // a serious step
      if (decrease >= 0.5 * predicted_decrease) t = std::min(2 * t, 1.0);
      result.x += step;
      result.fun = cost;
    } else if (gradient.dot(step) - error < -0.5 * predicted_decrease) {
      t *= 0.5;  // a null step whose cut would not change the next candidate
    }
  }
  return Status::stalled;
}

}  // namespace

void minimize_on_kinks(Misfit& misfit, double tolerance, Monitor& monitor, Result& result) {
  try {
    const CheckpointScope scope = monitor.checkpoint_scope();
    result.status = descend_over_kinks(misfit, tolerance, monitor, result);
    if (!result.success()) return;
    result.message =
        text("Solved: the gradients near x cancel (their mean is ", result.kkt.stationarity,
             ", its error ", result.kkt.complementarity, ").");
  } catch (const Interruption& interruption) {
    result.status = interruption.status;
    result.message = monitor.explain(interruption);
  }
}

}  // namespace talweg::detail
