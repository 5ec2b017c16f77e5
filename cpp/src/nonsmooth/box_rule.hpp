/// The stabilizations whose subproblem is an LP: the model's minimum over a box. Each solve starts
/// from the last basis.
///
/// Follows Bonnans, Gilbert, Lemaréchal and Sagastizábal, Numerical Optimization (2006),
/// Algorithm 9.4 (cutting planes) and Example 10.4 (trust region). Departures:
/// - The trust region is a box and not a ball, which keeps the subproblem an LP.
/// - The book leaves the radius open. It grows after a good step to the edge, and shrinks after
///   cuts that show the model to be far off.
#pragma once

#include "nonsmooth/stabilization.hpp"

namespace talweg::detail {

/// The minimum of the model of f within the constraints, which is a lower bound.
double least_of_model(const Bundle& bundle, Monitor& monitor);

class BoxRule final : public Stabilization {
 public:
  /// For cutting planes the box is the bounds, and the radius only stands in for missing ones.
  enum class Kind : std::uint8_t { trust_region, cutting_planes };

  BoxRule(Monitor& monitor, double radius, Kind kind)
      : monitor_(monitor), radius_(radius), is_trust_region_(kind == Kind::trust_region) {}

  std::optional<Candidate> propose(Bundle& bundle) override;
  void learn(const Candidate& candidate, const Outcome& outcome) override;
  void stretch(double factor) override { radius_ *= factor; }
  /// Cutting planes have no centre, but the errors are best measured at the record.
  [[nodiscard]] double serious_share() const override { return is_trust_region_ ? 0.1 : 0; }

 private:
  Monitor& monitor_;
  double radius_;
  bool is_trust_region_;
  Result last_;
};

}  // namespace talweg::detail
