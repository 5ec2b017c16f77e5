/// The Hessian of the scaled Lagrangian for the interior-point method, or an estimate of it, as
///
///     H + Σ signₖ·uₖuₖᵀ.
///
/// H is sparse. The dense uₖ of limited-memory BFGS border the KKT matrix as further rows, which
/// keeps that sparse too.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "nlp/model/nlp_model.hpp"
#include "nlp/quasi_newton/bfgs.hpp"

namespace talweg::detail {

class BarrierHessian {
 public:
  enum class Kind : std::uint8_t { exact, bfgs, limited_bfgs };

  BarrierHessian(Index n, Kind kind);

  [[nodiscard]] Kind kind() const { return kind_; }
  [[nodiscard]] bool is_exact() const { return kind_ == Kind::exact; }

  /// Sets the matrices, for the Lagrangian objective_weight·f + multipliersᵀc.
  void move_to(NlpModel& model, const Point& point, double objective_weight,
               const Vector& multipliers);
  /// The quasi-Newton update for a step. It does nothing to an exact Hessian.
  void update(const Point& from, const Point& to, double objective_weight,
              const Vector& multipliers, bool was_shortened);
  /// Carries an estimate over to a Lagrangian in which the objective has this weight.
  void rescale(double objective_weight);
  /// Resets an estimate to the identity. False if it had no updates to discard.
  bool reset();

  [[nodiscard]] const SparseMatrix& sparse_part() const { return H_.sparse; }
  /// The uₖ, as columns whose signs alternate, starting with +1.
  [[nodiscard]] const Matrix& border() const { return border_; }

 private:
  void add_pair(Vector s, Vector y);
  void unroll_pairs();
  [[nodiscard]] Vector multiply(const Vector& v, Index columns) const;

  Kind kind_;
  Index n_;
  AnyMatrix H_;
  Matrix border_;
  std::optional<Bfgs> dense_;
  std::deque<std::pair<Vector, Vector>> pairs_;
  double objective_weight_ = 1;
  double initial_scale_ = 1;  // limited-memory BFGS starts from this multiple of I
};

}  // namespace talweg::detail
