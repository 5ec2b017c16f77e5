/// Seismic reflection tomography. A wave of speed 1 leaves a source on the surface y = 0, bounces
/// off a reflector y(x) < 0, and reaches a receiver on the surface. Its time tells of the
/// reflector.
#pragma once

#include <functional>
#include <talweg/options.hpp>
#include <vector>

namespace talweg::tomography {

/// y(x) = Σ aᵢBᵢ(x), with n cubic B-splines on n + 3 equal intervals. They sum to one from three
/// intervals inside each end, and only there are waves reflected.
class Reflector {
 public:
  explicit Reflector(Vector coefficients, double left = -0.5, double right = 1.5);
  /// The nearest to `shape` in the mean square, where waves are reflected.
  static Reflector fit(const std::function<double(double x)>& shape, Index intervals,
                       double left = -0.5, double right = 1.5);

  /// The height, or its first or second derivative.
  [[nodiscard]] double operator()(double x, int derivative = 0) const;
  [[nodiscard]] const Vector& coefficients() const { return coefficients_; }
  [[nodiscard]] double left() const { return left_; }
  [[nodiscard]] double right() const { return right_; }
  [[nodiscard]] double spacing() const {
    return (right_ - left_) / double(coefficients_.size() + 3);
  }

 private:
  Vector coefficients_;
  double left_, right_;
};

/// One source and one receiver for each ray.
struct Survey {
  Vector sources, receivers;
};

struct TravelTimes {
  Vector times;  ///< of the first arrivals
  /// By the coefficients, with four entries to a row.
  Eigen::SparseMatrix<double, Eigen::RowMajor> jacobian;
};

/// 0 threads means one for each core. The result does not depend on their number.
TravelTimes travel_times(const Reflector& reflector, const Survey& survey, Index threads = 0);

enum class InversionMethod { automatic, levenberg_marquardt, gauss_newton, bfgs, l_bfgs };

struct InversionOptions : Options {
  InversionMethod method = InversionMethod::automatic;
  Index threads = 0;
};

/// `x` holds the coefficients, and `fun` is ½·misfit² + ½·regularization·roughness².
struct Inversion : Result {
  double misfit = 0;     ///< ‖T − times‖
  double roughness = 0;  ///< the root of ∫y″²
};

Inversion invert(const Survey& survey, const Vector& times, const Reflector& start,
                 double regularization = 1e-4, const InversionOptions& options = {});

struct LCurve {
  std::vector<Inversion> inversions;  ///< in the order of the weights
  Index corner = 0;
};

/// Inverts from the largest weight down, each time from the last reflector. The corner is the point
/// of log(roughness) over log(misfit) that lies farthest below the chord between its ends.
LCurve l_curve(const Survey& survey, const Vector& times, const Reflector& start,
               const Vector& weights, const InversionOptions& options = {});

}  // namespace talweg::tomography
