#include "convex/termination/qp_termination.hpp"

#include <cmath>

#include "linalg/any_matrix.hpp"
#include "support/text.hpp"

namespace talweg::detail {
namespace {

/// Normalizes the ray, and drops ever more of the entries with a small |rayᵢ|·normᵢ until it is a
/// certificate. The last try keeps only those of norm 0: the weights of empty rows.
template <class Proves>
std::optional<Vector> clean_certificate(Vector ray, const Vector& norms, const Proves& proves) {
  if (max_norm(ray) == 0 || !all_finite(ray)) return std::nullopt;
  ray /= max_norm(ray);
  const Vector sizes = ray.cwiseProduct(norms).cwiseAbs();
  for (const double noise : {1e-13, 1e-8, 1.0}) {
    ray = (sizes.array() > noise * max_norm(sizes) || norms.array() == 0).select(ray, 0.0);
    if (proves(ray)) return ray;
  }
  return std::nullopt;
}

/// sum ← sum + Av as if in twice the precision, since the terms cancel. Infinite entries stay so.
/// Follows Ogita, Rump and Oishi, Accurate sum and dot product (2005).
void add_product_compensated(const AnyMatrix& A, const Vector& v, Eigen::Ref<Vector> sum) {
  Vector errors = Vector::Zero(sum.size());
  for_each_entry(A, [&](Index i, Index j, double entry) {
    if (!std::isfinite(sum[i])) return;
    const double term = std::fma(entry, v[j], 0.0);  // the compiler must not fuse it with the sum
    const double before = std::exchange(sum[i], sum[i] + term);
    const double added = sum[i] - before;
    errors[i] += (before - (sum[i] - added)) + (term - added) + std::fma(entry, v[j], -term);
  });
  sum += errors;
}

}  // namespace

QpTermination::QpTermination(const QpMatrices& matrices, const QpVectors& data, Monitor& monitor,
                             double tolerance)
    : matrices_(matrices),
      data_(data),
      monitor_(monitor),
      n_(matrices.n),
      m_(matrices.m),
      check_(matrices, data, tolerance),
      is_linear_(matrices.P.is_sparse() && matrices.P.sparse.nonZeros() == 0) {}

void QpTermination::restart() {
  best_ = {};
  has_point_ = has_acceptable_point_ = has_moved_origin_ = awaits_vertex_ = false;
  feasible_x_ = farkas_ray_ = descent_ray_ = std::nullopt;
  not_convex_ = {};
}

bool QpTermination::needs_refinement() const {
  const bool has_proof = !not_convex_.empty() || farkas_ray_ || feasible_x_;
  return has_point_ && !has_proof && (descent_ray_ || !best_.is_converged());
}

void QpTermination::move_origin() {
  monitor_.note("origin moved");
  has_moved_origin_ = true;
  has_acceptable_point_ = false;
  origin_ = x_;
  centred_ = data_;
  add_product_compensated(matrices_.P, origin_, centred_.q);
  for (Vector* bounds : {&centred_.lower, &centred_.upper}) {
    add_product_compensated(matrices_.A, -origin_, bounds->head(m_));
    bounds->tail(n_) -= origin_;
  }
}

WarmStart QpTermination::best_point() const {
  if (!has_point_) return {};
  return {.x = has_moved_origin_ ? x_ - origin_ : x_, .multipliers = multipliers_};
}

QpAssessment QpTermination::offer(const Vector& x, const Vector& multipliers, const Errors& extra) {
  assert(x.size() == data().q.size() && multipliers.size() == data().lower.size());
  if (reduction_ == nullptr) return assess_and_record(x, multipliers, extra);
  const Vector restored = reduction_->user_multipliers(multipliers);
  return assess_and_record(reduction_->user_x(x),
                           on_finite_bounds(restored, data_.lower, data_.upper), extra);
}

QpAssessment QpTermination::assess_and_record(const Vector& given_x, const Vector& multipliers,
                                              const Errors& extra) {
  user_x_ = given_x;
  if (has_moved_origin_) {
    // A step to a bound ends on it exactly, however the sum is rounded.
    user_x_ = (given_x.array() == centred_.lb().array()).select(data_.lb(), given_x + origin_);
    user_x_ = (given_x.array() == centred_.ub().array()).select(data_.ub(), user_x_);
  }
  clipped_x_ = user_x_.cwiseMax(data_.lb()).cwiseMin(data_.ub());
  const Vector& x = clipped_x_;
  QpAssessment found = check_.assess(x, multipliers);
  found.error = std::max(found.error, extra.error);
  found.strict_error = std::max(found.strict_error, extra.strict_error);
  has_acceptable_point_ |= found.is_acceptable();
  const bool is_awaited = found.is_acceptable() && std::exchange(awaits_vertex_, false);
  const bool is_better = found.is_acceptable() && best_.is_acceptable()
                             ? found.is_converged() || found.strict_error < best_.strict_error
                             : found.error < best_.error;
  if (is_better || is_awaited || !has_point_) {
    has_point_ = true;
    best_ = found;
    x_ = x;
    multipliers_ = multipliers;
  }
  if (descent_ray_ && found.is_feasible) feasible_x_ = x;
  if (is_linear_ && monitor_.is_watched()) {
    // The dual simplex method violates bounds until its last pivot, and the objective at the
    // clipped point would jump about. So the log shows the point as it is.
    Kkt kkt = found.kkt;
    kkt.feasibility = std::max(kkt.feasibility, max_norm(user_x_ - x));
    monitor_.record(user_x_, data_.q.dot(user_x_), kkt);
  } else {
    monitor_.record(x, found.objective, found.kkt);
  }
  return found;
}

bool QpTermination::offer_farkas_ray(const Vector& given) {
  if (farkas_ray_) return true;
  const Vector row_weights = reduction_ != nullptr ? reduction_->user_farkas_ray(given) : given;
  const Vector origin = has_moved_origin_ ? origin_ : Vector::Zero(n_);
  farkas_ray_ =
      clean_certificate(on_finite_bounds(row_weights, data_.lower, data_.upper), check_.row_norms(),
                        [&](const Vector& ray) { return check_.proves_infeasible(ray, origin); });
  return farkas_ray_.has_value();
}

std::optional<QpVectors> QpTermination::without_slight_conflict() const {
  if (!farkas_ray_) return std::nullopt;
  const Vector widths = check_.widths_for_slight_conflict(*farkas_ray_);
  if (widths.size() == 0) return std::nullopt;
  QpVectors widened = data_;
  widened.lower.head(m_) -= widths;
  widened.upper.head(m_) += widths;
  return widened;
}

void QpTermination::offer_solution_of(const QpTermination& other) {
  if (!other.has_acceptable_point()) return;
  if (offer(other.x_, other.multipliers_).is_acceptable()) farkas_ray_.reset();
}

bool QpTermination::offer_descent_ray(const Vector& given) {
  if (descent_ray_) return true;
  const Vector direction = reduction_ != nullptr ? reduction_->user_descent_ray(given) : given;
  const auto bounds = (direction.array() > 0).select(data_.ub(), data_.lb());
  descent_ray_ =
      clean_certificate(bounds.array().isFinite().select(0.0, direction), Vector::Ones(n_),
                        [&](const Vector& ray) { return check_.proves_unbounded(ray); });
  return descent_ray_.has_value();
}

bool QpTermination::is_settled() const {
  return !not_convex_.empty() || farkas_ray_ ||
         (descent_ray_ ? feasible_x_.has_value() : has_acceptable_point_);
}

Result& QpTermination::conclude() {
  if (!not_convex_.empty()) return write_result(Status::not_convex, not_convex_);
  if (farkas_ray_) {
    return write_result(Status::infeasible,
                        "The constraints contradict each other. The rows involved are those "
                        "with a nonzero entry in the certificate.",
                        *farkas_ray_);
  }
  if (descent_ray_ && feasible_x_) {
    x_ = *feasible_x_;
    multipliers_.setZero();
    best_ = check_.assess(x_, multipliers_);
    return write_result(Status::unbounded,
                        "The problem is unbounded: the objective improves for ever along the "
                        "certificate. Look for a missing bound or a wrong sign.",
                        *descent_ray_);
  }
  if (best_.is_acceptable() && !descent_ray_) {
    return write_result(
        Status::solved,
        awaits_vertex_
            ? "Solved: the optimality conditions hold. But rounding kept x from reaching a vertex."
            : "Solved: the optimality conditions hold.");
  }
  return write_result(
      Status::stalled,
      text("Stalled short of the optimality conditions (stationarity ", best_.kkt.stationarity,
           ", violation ", best_.kkt.feasibility, ", complementarity ", best_.kkt.complementarity,
           "). The problem is ill-conditioned; try variables of more even scale, or a larger "
           "`tolerance`."));
}

Result& QpTermination::write_result(Status status, std::string_view message,
                                    const Vector& certificate) {
  if (!has_point_ || std::isnan(best_.objective)) {
    x_ = data_.lb().cwiseMax(0.0).cwiseMin(data_.ub());
    multipliers_.setZero(m_ + n_);
    best_ = check_.assess(x_, multipliers_);
  }
  result_.x = x_;
  result_.fun = best_.objective;
  result_.status = status;
  result_.message = message;
  result_.multipliers = multipliers_.head(m_);
  result_.bound_multipliers = multipliers_.tail(n_);
  if (m_ > 0) multiply(matrices_.A, x_, result_.constraint_values);
  result_.kkt = best_.kkt;
  result_.certificate = certificate;
  monitor_.finish(result_);
  return result_;
}

}  // namespace talweg::detail
