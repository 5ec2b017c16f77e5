/// Directions made of the gradient and one vector of memory at most.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006): §2.3 and
/// §2.4 for the gradient and the coordinates, Algorithm 5.10 and §5.6 for conjugate gradients.
/// Departure: a negative Polak–Ribière coefficient is replaced by 0, which rules out cycling.
#pragma once

#include <talweg/minimize.hpp>

#include "nlp/globalization/descent.hpp"

namespace talweg::detail {

/// d = −g + c·(the last d), with c = 0 for steepest descent.
class ConjugateGradient final : public Direction {
 public:
  explicit ConjugateGradient(Formula formula) : formula_(formula) {}

  Scaling compute(const Point& point, Vector& d) override;
  void learn(const Secant& secant) override;
  bool forget() override { return is_conjugated_; }

 private:
  Formula formula_;
  bool is_conjugated_ = false;
  bool has_step_ = false;
  double last_g_squared_ = 0;
  Vector last_d_, y_;
};

/// d = −Wg, where W is one BFGS update of the identity.
class MemorylessBfgs final : public Direction {
 public:
  Scaling compute(const Point& point, Vector& d) override;
  void learn(const Secant& secant) override;
  bool forget() override { return std::exchange(has_step_, false); }

 private:
  bool has_step_ = false;
  Vector s_, y_;
};

/// One coordinate at a time: each in turn (Gauss–Seidel), or that of the largest derivative
/// (Gauss–Southwell).
class CoordinateDescent final : public Direction {
 public:
  explicit CoordinateDescent(Formula formula) : is_cyclic_(formula == Formula::gauss_seidel) {}

  Scaling compute(const Point& point, Vector& d) override;

 private:
  bool is_cyclic_;
  Index coordinate_ = -1;
};

}  // namespace talweg::detail
