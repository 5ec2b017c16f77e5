/// The stabilizations of the bundle method, which keep the candidate near the stability centre:
/// proximal, level, dual and trust region, and none for cutting planes.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006), §10.2 and
/// §10.3, with the proximal parameter t = 1/μ. Each class says where it departs.
#pragma once

#include <cstdint>
#include <optional>

#include "nonsmooth/proximal_master.hpp"

namespace talweg::detail {

/// How the oracles' answers at a candidate compare with the model.
struct StepOutcome {
  bool is_serious;
  double decrease_ratio;  ///< the actual decrease of h, over δ
  double error_ratio;     ///< the linearization error of the new cut at the old centre, over δ
  /// ΔxᵀΔs/‖Δs‖² for f between the two points, or 0.
  double inverse_curvature;
};

/// A master problem that is a QP or an LP in the step d: minimize model(d) + Σ dⱼ²/(2tⱼ) within a
/// box.
struct MasterShape {
  Vector low, high;
  Vector steps{};  ///< the tⱼ; empty for an LP

  [[nodiscard]] bool is_proximal() const { return steps.size() > 0; }
};

/// The candidate of a step that solves such a problem, whose multipliers are the bundle's weights.
Candidate candidate_at(const Vector& step, const MasterShape& shape, const Bundle& bundle);

/// Poses the master problem, and controls its parameter.
class Stabilization {
 public:
  virtual ~Stabilization() = default;

  /// Nothing if the master problem could not be solved.
  virtual std::optional<Candidate> solve_master(Bundle& bundle) = 0;
  virtual void update(const Candidate& candidate, const StepOutcome& outcome) = 0;
  /// Asks for steps about so many times as long.
  virtual void scale_steps(double factor) = 0;
  /// m of the descent test: a step is serious if h decreases by more than m·δ, and null otherwise.
  [[nodiscard]] virtual double descent_fraction() const { return 0.1; }
  /// Nothing for a master problem of another kind.
  [[nodiscard]] virtual std::optional<MasterShape> shape(const Bundle& /*bundle*/) const {
    return std::nullopt;
  }
};

/// The proximal bundle method controls t itself. The book's reversal formula t ← t + ΔxᵀΔs/‖Δs‖²
/// can only raise it. It is joined with the rule of Kiwiel, Proximity control in bundle methods for
/// convex nondifferentiable minimization (1990), which raises t after good serious steps in a row,
/// and lowers it after null steps with large errors.
class ProximalStabilization final : public Stabilization {
 public:
  ProximalStabilization(const Bundle& bundle, double t, bool is_constant,
                        std::optional<SubgradientMetric> metric = {})
      : master_(bundle, std::move(metric)), t_(t), is_constant_(is_constant) {}

  std::optional<Candidate> solve_master(Bundle& bundle) override {
    return master_.solve(bundle, t_);
  }
  void update(const Candidate& candidate, const StepOutcome& outcome) override;
  void scale_steps(double factor) override {
    t_ *= factor;
    null_decrease_ = infinity;
  }
  [[nodiscard]] std::optional<MasterShape> shape(const Bundle& bundle) const override;

 private:
  ProximalMaster master_;
  double t_;
  bool is_constant_;
  int streak_ = 0;  // of serious steps, or of null ones if negative, since t changed
  double null_decrease_ = infinity;  // δ of the last step, if it was null
};

/// The level bundle method prescribes δ, so that the candidate is the projection of the centre on a
/// level set of the model. The dual method prescribes ε, so that ŝ is the shortest aggregate within
/// that error. Both are solved by a search in t, so that the proximal QP serves them too.
///
/// The book leaves the target open, and a level needs a lower bound on f. Until the bounds on x
/// give one, the level is a gap below the centre that adapts to the decrease ratio.
class LevelStabilization final : public Stabilization {
 public:
  enum class Kind : std::uint8_t { level, dual };

  LevelStabilization(const Bundle& bundle, double t, Kind kind)
      : master_(bundle), t_(t), kind_(kind) {}

  std::optional<Candidate> solve_master(Bundle& bundle) override;
  void update(const Candidate& candidate, const StepOutcome& outcome) override;
  void scale_steps(double factor) override;

 private:
  [[nodiscard]] double measure(const Candidate& candidate) const {
    return kind_ == Kind::level ? candidate.predicted_decrease : candidate.aggregate_error;
  }

  ProximalMaster master_;
  double t_;
  Kind kind_;
  double target_ = 0;  // for δ or ε; if 0, the next candidate sets it
  double max_t_ = 0;
  double lower_bound_ = -infinity;
};

/// The minimum of the cutting-plane model within the constraints, which is a lower bound on f.
double model_minimum(const Bundle& bundle, Monitor& monitor);

/// Kelley's cutting-plane method (Algorithm 9.4) and the trust-region bundle method (Example 10.4).
/// The master problem is an LP, the model's minimum over a box, warm-started from the last basis.
///
/// The trust region is a box and not the book's ball, which keeps it an LP. The book leaves the
/// radius open. It doubles after a good step to the edge, and shrinks after a step on which h rose.
class BoxStabilization final : public Stabilization {
 public:
  /// For cutting planes the box is the bounds, and the radius only stands in for missing ones.
  enum class Kind : std::uint8_t { trust_region, cutting_planes };

  BoxStabilization(Monitor& monitor, double radius, Kind kind)
      : monitor_(monitor), radius_(radius), is_trust_region_(kind == Kind::trust_region) {}

  std::optional<Candidate> solve_master(Bundle& bundle) override;
  void update(const Candidate& candidate, const StepOutcome& outcome) override;
  void scale_steps(double factor) override { radius_ *= factor; }
  [[nodiscard]] std::optional<MasterShape> shape(const Bundle& bundle) const override {
    return box(bundle);
  }
  /// Cutting planes have no stability centre, but the errors are best measured at the best point.
  [[nodiscard]] double descent_fraction() const override { return is_trust_region_ ? 0.1 : 0; }

 private:
  [[nodiscard]] MasterShape box(const Bundle& bundle) const;

  Monitor& monitor_;
  double radius_;
  bool is_trust_region_;
  Result last_;
};

}  // namespace talweg::detail
