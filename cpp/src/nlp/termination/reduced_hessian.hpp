/// The Hessian of the Lagrangian on an active face, measured by products.
///
/// A face of small dimension is measured whole, a variable at a time. On a larger one the
/// directions are those of the Lanczos process from a fixed pseudo-random vector, which sees what
/// steps from a symmetric start never explore. The small matrix gets a unit diagonal, so that a
/// stiff variable hides nothing.
#pragma once

#include <functional>
#include <vector>

#include "nlp/termination/active_face.hpp"

namespace talweg::detail {

struct HessianProducts {
  /// product ← the Hessian times v, both in the variables x.
  std::function<void(const Vector& v, Vector& product)> multiply;
  /// The relative step of the differences behind a product, or 0 if it is exact.
  double step = 0;
  /// How many products may be taken.
  Index budget = 0;
};

class ReducedHessian {
 public:
  /// Both must outlive it.
  ReducedHessian(const KktCandidate& at, ActiveFace& face, const HessianProducts& products);

  struct NewtonStep {
    Vector step;
    Vector gradient_change;  ///< the Hessian times that step
    double decrease = 0;     ///< that the model promises
  };
  /// It stays finite where the curvature is too slight to measure.
  [[nodiscard]] NewtonStep newton_step() const;

  struct Descent {
    /// Along each, or its opposite, the Lagrangian may fall although its slope is zero.
    std::vector<Vector> directions;
    /// Whether the first curves down and respects the weakly active constraints.
    bool is_certain = false;
    /// Whether so many constraints are weakly active that not all of their faces were tried.
    bool is_incomplete = false;
  };
  [[nodiscard]] Descent find_descent() const;
  [[nodiscard]] bool curves_up() const;

  /// For each variable, the largest change of its slope that a unit step brought.
  [[nodiscard]] const Vector& coupling() const { return coupling_; }

 private:
  void measure_each_variable();
  void run_lanczos(Vector start, Index budget);
  /// Adds the new part of a direction, and its product. False if there is none.
  bool add(Vector direction);
  void equilibrate();
  void search_cone(Descent& descent) const;
  [[nodiscard]] Vector expand(const Vector& y) const;

  const KktCandidate& at_;
  ActiveFace& face_;
  const HessianProducts& products_;
  double accuracy_;  // of the entries of the equilibrated matrix

  Index count_ = 0;
  Matrix basis_, images_;  // orthonormal directions V, and HV
  Matrix matrix_;          // SVᵀHVS
  Vector scales_;          // S
  Matrix normals_;         // the outward unit normals of the weakly active constraints, in y
  Vector coupling_;
};

}  // namespace talweg::detail
