/// The KKT system of a QP in which the active constraints are equalities and the others are absent:
///
///     minimize gᵀd + ½dᵀHd   subject to   aₖᵀd = targetₖ   for each active k.
///
/// The m rows come first among the constraints, and the bounds of the n variables after them. A
/// huge diagonal entry holds a variable or frees a row, so every active set has the pattern of the
/// interior-point method, and shares its symbolic analysis.
///
/// Tolerances and shifts are relative: to the lengths of the variables, the norms of the rows, and
/// the largest curvature.
#pragma once

#include "nlp/kkt/newton_system.hpp"
#include "nlp/model/point.hpp"

namespace talweg::detail {

/// A large variable with little curvature has a long length, whatever the solve took it for. A
/// regularization relative to a shorter one would outweigh that curvature.
Vector lengths_by_curvature(const Point& point, const AnyMatrix& H, const Vector& least,
                            double objective_scale);

class ActiveSetSystem {
 public:
  /// Keeps the factorization stable without pivoting, and lets the active rows be dependent.
  static constexpr double usual_regularization = 1e-9;

  ActiveSetSystem(const Bounds& bounds, NewtonSystem& system) : bounds_(bounds), system_(system) {}

  /// Takes the rows from `point`, which must outlive the solves. `objective_scale` stands in for
  /// the curvature where H has less.
  void set_matrices(const Point& point, AnyMatrix& H, const Vector& lengths,
                    double objective_scale);

  /// Factors with H + shift·I, and with the dual regularization γ. True if the inertia shows that
  /// matrix to be positive definite on the null space of the active constraints.
  bool factor(const Mask& is_active, double shift = usual_regularization,
              double gamma = usual_regularization);
  /// Later solves answer for a shift and a γ of 0, and refine for as long as that gains anything.
  void drop_regularization();

  struct Solution {
    Vector step;         ///< d
    Vector values;       ///< aₖᵀd, for all k
    Vector multipliers;  ///< y in g + Hd + Σ yₖaₖ = 0; zero where k is not active
  };
  /// False unless the residuals fall below `tolerance` times the right-hand side.
  bool solve(const Vector& gradient, const Vector& targets, double tolerance, Solution& solution);

  /// The largest entry of H over the lengths, or the objective's scale.
  [[nodiscard]] double curvature() const { return curvature_; }
  /// How much each constraint changes over the lengths.
  [[nodiscard]] const Vector& norms() const { return norms_; }

 private:
  void set_diagonal(double shift, double gamma);

  const Bounds& bounds_;
  NewtonSystem& system_;
  const SparseMatrix* H_ = nullptr;
  const SparseMatrix* rows_ = nullptr;  // Jᵀ
  SparseMatrix converted_rows_;
  double curvature_ = 0;
  Vector norms_;
  Mask is_active_;
  bool is_regularized_ = true;
  Vector top_, bottom_, rhs_, allowed_, unknowns_;
};

}  // namespace talweg::detail
