#include "nlp/termination/stationary_point.hpp"

#include "nlp/model/hessian.hpp"
#include "nlp/termination/reduced_hessian.hpp"

namespace talweg::detail {

StationaryPoint classify(Evaluator& evaluator, const KktCandidate& at) {
  Hessian hessian(evaluator);
  hessian.move_to(at.point, 1, at.found.multipliers);
  const HessianProducts products{.multiply = std::bind_front(&Hessian::multiply, &hessian),
                                 .step = hessian.relative_step(),
                                 .directions = at.bounds.n(),
                                 .steps = at.bounds.n()};
  ActiveFace face(at);
  const ReducedHessian reduced(at, face, products);
  const ReducedHessian::Descent descent = reduced.find_descent();
  if (!descent.is_certain) return {};

  using enum StationaryPoint::Kind;
  const Vector& down = descent.curved;
  return {.kind = face.has_strong_inequality() || reduced.curves_up() ? saddle : maximum,
          .way_down = down.cwiseProduct(at.lengths()) / max_norm(down)};
}

}  // namespace talweg::detail
