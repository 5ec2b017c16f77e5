#include "nlp/termination/kink.hpp"

#include <cmath>
#include <vector>

#include "convex/active_set/simplex_qp.hpp"
#include "nlp/derivatives/difference_step.hpp"
#include "nlp/derivatives/random_direction.hpp"

namespace talweg::detail {
namespace {

constexpr double step_ratio = 16;
constexpr Index max_samples = 150;
// Samples are this many difference steps away, so that few of their quotients straddle the kink.
constexpr double sampling_radius = 1e3;

/// The linear pieces of f and of the active constraints, in u and in units of φ.
class CuttingPlanes {
 public:
  explicit CuttingPlanes(const KktCandidate& at) : at_(at), scale_(at.criteria.objective_scale) {
    for (Index j = 0; j < at.bounds.n(); ++j) {
      const double x = at.point.x[j];
      add_sides(Vector::Unit(at.bounds.n(), j), (x - at.bounds.lb[j]) / at.lengths()[j],
                (at.bounds.ub[j] - x) / at.lengths()[j]);
    }
  }

  void add(const Point& sample) {
    const KktCandidate there{at_.bounds, sample, at_.criteria, at_.found};
    const Vector back = (at_.point.x - sample.x).cwiseQuotient(at_.lengths());
    const Vector gradient = sample.gradient().cwiseProduct(at_.lengths());
    const double error = std::abs(sample.f() + gradient.dot(back) - at_.point.f()) - at_.noise();
    cuts_.push_back({gradient / scale_, std::max(error, 0.0) / scale_});

    for (Index i = 0; i < at_.bounds.m(); ++i) {
      // Sampled normals of an equality, with either sign, would span every direction.
      const bool is_equality = at_.bounds.is_equality(i);
      const Vector normal = is_equality ? at_.normal(i) : there.normal(i);
      const double value = is_equality ? at_.bounds.lower[i] : sample.c()[i] + normal.dot(back);
      add_sides(normal.normalized(), std::abs(value - at_.bounds.lower[i]) / normal.norm(),
                std::abs(at_.bounds.upper[i] - value) / normal.norm());
    }
  }

  /// Sets the direction in which all pieces fall, and returns what they leave to gain within one
  /// length: the aggregate linearization error, and the slope.
  std::pair<double, double> solve(Vector& step) const {
    const Index first_cut = std::ssize(normals_);
    Matrix slopes(at_.bounds.n(), first_cut + std::ssize(cuts_));
    Vector errors(slopes.cols());
    for (Index k = 0; k < slopes.cols(); ++k) {
      const Piece& piece =
          k < first_cut ? normals_[std::size_t(k)] : cuts_[std::size_t(k - first_cut)];
      slopes.col(k) = piece.slope;
      errors[k] = piece.error;
    }
    Vector weights = Vector::Unit(slopes.cols(), first_cut);
    SimplexQp qp;
    qp.set_first_cut(first_cut);
    // The errors only break ties, so that a piece at the edge of the radius is still used.
    qp.solve(slopes.transpose() * slopes, at_.criteria.resolution() * errors, weights);
    step = -slopes * weights;
    const double norm = step.norm() + rounding * (slopes.cwiseAbs() * weights).norm();
    return {scale_ * errors.dot(weights), scale_ * norm};
  }

 private:
  struct Piece {
    Vector slope;
    double error;
  };

  void add_sides(const Vector& normal, double below, double above) {
    const double resolution = at_.criteria.resolution();
    for (const Piece& side : {Piece{-normal, below}, Piece{normal, above}}) {
      const auto is_same = [&](const Piece& known) {
        return (known.slope - side.slope).norm() <= resolution;
      };
      if (side.error <= resolution && std::ranges::none_of(normals_, is_same))
        normals_.push_back(side);
    }
  }

  const KktCandidate& at_;
  double scale_;
  std::vector<Piece> normals_, cuts_;
};

}  // namespace

std::optional<Index> find_kink(SmoothObjective& objective, const KktCandidate& at, double length) {
  const Point& point = at.point;
  Vector step = length * random_direction(point.x.size()).cwiseProduct(at.lengths());
  const Vector room = (point.x - at.bounds.lb).cwiseMin(at.bounds.ub - point.x);
  step = (step_ratio * step.array().abs() <= room.array()).select(step, 0.0);
  if (step.isZero(0)) return std::nullopt;

  Point sample = point;
  const auto second_difference = [&](double multiple) {
    Vector sum = -2 * point.values;
    for (const double side : {-multiple, multiple}) {
      sample.x = point.x + side * step;
      if (!objective.evaluate(sample)) sample.values.setConstant(not_a_number);
      sum += sample.values;
    }
    return Vector(sum.cwiseAbs());
  };
  const Vector near = second_difference(1) - 2 * noise_margin * point.noise;
  const Vector far = second_difference(step_ratio) / step_ratio;
  const double spread = std::sqrt(step_ratio);
  for (Index i = 0; i < near.size(); ++i) {
    // A jump of the slope matters if it would fail the test.
    const double weight = i == 0 ? 1 : std::abs(at.found.multipliers[i - 1]);
    const double jump = weight * near[i] / length;
    if (spread * near[i] > far[i] && near[i] < spread * far[i] &&
        jump > at.criteria.resolution() * at.criteria.objective_scale)
      return i;
  }
  return std::nullopt;
}

KinkTest sample_gradients(SmoothObjective& objective, const KktCandidate& at, RaySearch& rays,
                          Index function) {
  const Point& point = at.point;
  const Index n = point.x.size();
  const double radius = sampling_radius * relative_forward_step(point.x, at.lengths(), epsilon);
  const auto gradient = [&](const Point& of) {
    return of.with_gradient(function, [](const auto& g) { return Vector(g); });
  };
  const double scale = at.criteria.objective_scale;
  rays.set_follows_face(false);

  KinkTest test;
  CuttingPlanes pieces(at);
  Point sample = point;
  Vector jumps = Vector::Zero(n);
  Vector step = Vector::Zero(n);
  for (Index k = 0; k < std::min(step_ratio * double(n), double(max_samples)); ++k) {
    step += radius / step_ratio * random_direction(n, unsigned(k));
    at.bounds.move(point.x, step.cwiseProduct(at.lengths()), sample.x);
    if (!objective.evaluate(sample) || !objective.differentiate_one_sided(sample)) break;
    jumps = jumps.cwiseMax((gradient(sample) - gradient(point)).cwiseAbs());
    pieces.add(sample);

    const auto [error, slope] = pieces.solve(step);
    // Differences locate a kink no better than their steps, so a piece may be that far away.
    const double resolution = at.criteria.resolution();
    const double offset =
        std::min(radius * sample.scaled_2_norm(0, at.lengths()), resolution * scale);
    if (error <= at.criteria.tolerance * scale + at.noise() + offset &&
        slope <= resolution * scale) {
      const bool is_equality = function > 0 && at.bounds.is_equality(function - 1);
      if (!is_equality) test.accuracy = error + slope;
      break;
    }
    step = rays.extrapolate(radius / max_norm(step) * step);
    if (rays.has_succeeded()) break;
  }
  jumps.cwiseProduct(at.lengths()).maxCoeff(&test.variable);
  return test;
}

}  // namespace talweg::detail
