#include "nlp/optimality_conditions.hpp"

namespace talweg::detail {
namespace {

ModelStructure structure_of_conditions(const Bounds& of_x, Index parameters) {
  Vector lb = Vector::Constant(of_x.n() + parameters, -infinity);
  Vector ub = -lb;
  lb.head(of_x.n()) = of_x.lb;
  ub.head(of_x.n()) = of_x.ub;
  ModelStructure structure;
  structure.bounds.set_variable_bounds(std::move(lb), std::move(ub));
  structure.bounds.lower = structure.bounds.upper = Vector::Zero(of_x.n() + of_x.m());
  return structure;
}

}  // namespace

OptimalityConditions::OptimalityConditions(ParametricModel* model, Evaluator& evaluator,
                                           const KktCandidate& at, const Mask& is_active)
    : NlpModel(structure_of_conditions(at.bounds, model ? model->parameters().size() : 0)),
      model_(model),
      evaluator_(evaluator),
      at_(at),
      probe_(at.point),
      lengths_(at.lengths()),
      weights_(Vector::Zero(1 + bounds().m())) {
  const Index n = at.bounds.n();
  weights_.segment(1, n) =
      is_active.tail(n).select(0.0, at.lengths() / at.criteria.objective_scale);
  for (Index i = 0; i < at.bounds.m(); ++i) {
    if (is_active[i] && at.normal_norm(i) > 0) weights_[1 + n + i] = 1 / at.normal_norm(i);
  }

  center_.x.resize(bounds().n());
  center_.x << at.point.x, (model ? model->parameters() : Vector());
  center_.scale = bounds().step_scales(center_.x);
  center_.values.resize(weights_.size());
  center_.values << 0, at.point.lagrangian_gradient(at.found.multipliers), at.point.c();
  center_.noise.resize(weights_.size());
  center_.noise << 0, at.gradient_noise().cwiseQuotient(at.lengths()), at.point.row_noise();
  // Terms that cancel leave their rounding in an entry that is 0.
  center_.noise += (weights_.array() > 0).select(rounding * weights_.cwiseInverse(), 0.0);
}

void OptimalityConditions::set_lengths(const Vector& lengths) {
  weights_.segment(1, lengths.size()).array() *= lengths.array() / lengths_.array();
  lengths_ = lengths;
}

OptimalityConditions::Derivative OptimalityConditions::derivative(Index entry) {
  // The search begins below the entry's own size. Steps far beyond it agree, and are all wrong.
  const double value = center_.x[entry];
  const double length = bounds().lengths(center_.x)[entry];
  const double first =
      shrink_to_magnitude(difference_step(value, length, epsilon, true), value, length);
  DifferenceQuotients quotients(*this, Selection::all);
  const auto [step, error, curvatures] = quotients.calibrate(center_, entry, first, weights_, 0);
  const Vector slopes = quotients.slopes();

  // Across a kink all central quotients agree. A one-sided one differs by more than curvature and
  // noise explain.
  double kink = 0;
  if (quotients.forward(center_, entry, step)) {
    const Vector excess = (quotients.slopes() - slopes).cwiseAbs() - step * curvatures.cwiseAbs() -
                          noise_margin * quotients.amplification() * center_.noise;
    kink = weights_.dot(excess.cwiseMax(0.0));
  }
  const double visible = std::max(max_relative_noise * weights_.dot(slopes.cwiseAbs()),
                                  at_.criteria.resolution() / center_.scale[entry]);
  return {.slopes = slopes.tail(bounds().m()),
          .error = error,
          .is_doubtful = std::max(error, kink) > visible};
}

void OptimalityConditions::evaluate(const Vector& x_and_p, Wanted /*wanted*/, const Outputs& out) {
  const Index n = probe_.x.size();
  probe_.x = x_and_p.head(n);
  if (model_) model_->set_parameters(x_and_p.tail(x_and_p.size() - n));
  if (evaluator_.evaluate(probe_) && evaluator_.differentiate(probe_)) {
    vector_in(out.values) << 0, probe_.lagrangian_gradient(at_.found.multipliers), probe_.c();
  } else {
    vector_in(out.values).setConstant(not_a_number);
  }
}

}  // namespace talweg::detail
