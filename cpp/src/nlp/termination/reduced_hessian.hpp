/// The Hessian of the Lagrangian on an active face, measured by products.
///
/// A face of small dimension is measured whole, a variable at a time. On a larger one, conjugate
/// gradients run on a fixed pseudo-random right-hand side, which reaches what steps from a
/// symmetric start never explore. They cannot converge without meeting any negative curvature that
/// it touches, and their iterate leans towards the flattest directions. The matrix on the
/// directions found gets a unit diagonal, so that a stiff variable hides nothing.
#pragma once

#include <functional>

#include "nlp/termination/active_face.hpp"

namespace talweg::detail {

struct HessianProducts {
  /// product ← the Hessian times v, both in the variables x.
  std::function<void(const Vector& v, Vector& product)> multiply;
  /// The relative step of the differences behind a product, or 0 if it is exact.
  double step = 0;
  /// How many directions may be kept, and how many steps conjugate gradients may take.
  Index directions = 0, steps = 0;
};

/// What was measured of a Hessian H, in the variables x.
struct MeasuredCurvature {
  /// Within the face. Empty unless that was measured whole, and H is clearly definite on it.
  Matrix inverse;
  Matrix directions, images;  ///< V and HV, if the face was not measured whole
};

class ReducedHessian {
 public:
  ReducedHessian(const KktCandidate& at, ActiveFace& face, const HessianProducts& products);

  struct NewtonStep {
    Vector step;
    Vector gradient_change;  ///< the Hessian times that step
    double decrease = 0;     ///< that the model predicts
  };
  /// It stays finite where the curvature is too slight to measure.
  [[nodiscard]] NewtonStep newton_step() const;

  struct Descent {
    /// Along each, or its opposite, the Lagrangian may fall although its slope is zero. Each is
    /// empty if there is none.
    Vector curved;  ///< of negative curvature
    Vector flat;    ///< of a curvature that cannot be measured beside the others
    Vector slight;  ///< of one that is small
    /// Whether `curved` respects the weakly active constraints.
    bool is_certain = false;
    /// Whether so many constraints are weakly active that not all of their faces were tried.
    bool is_incomplete = false;
  };
  /// Below `slight_curvature`, terms of higher order may decide, as at the inflection of x³.
  [[nodiscard]] Descent find_descent(double slight_curvature = 0) const;
  [[nodiscard]] bool curves_up() const;
  [[nodiscard]] MeasuredCurvature measured() const;
  /// The Newton step for a gradient that was found along `ray`, across that ray: back to the floor
  /// of a valley that bends.
  [[nodiscard]] Vector step_across(const Vector& ray, const Vector& gradient) const;

  /// For each variable, the largest change of its slope that a unit step brought.
  [[nodiscard]] const Vector& coupling() const { return coupling_; }

 private:
  void measure_each_variable();
  void add_krylov_space(Vector start, Index count);
  void run_conjugate_gradients();
  [[nodiscard]] Vector multiply(const Vector& u) const;
  /// Adds the new part of a direction, and its product. False if there is none.
  bool add(Vector direction);
  void equilibrate();
  [[nodiscard]] double asymmetry() const;
  void search_cone(Descent& descent) const;
  [[nodiscard]] Vector expand(const Vector& y) const { return basis_ * y.cwiseProduct(scales_); }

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
