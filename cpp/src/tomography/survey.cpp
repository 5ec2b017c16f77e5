#include "tomography/survey.hpp"

#include "support/validation.hpp"

namespace talweg::detail {

void require_traceable(const tomography::Survey& survey, const tomography::Reflector& reflector,
                       const Tracer& tracer, Index threads) {
  const auto& [sources, receivers] = survey;
  if (threads < 0) reject("threads must not be negative, got ", threads);
  if (sources.size() != receivers.size()) {
    reject("there are ", sources.size(), " sources and ", receivers.size(), " receivers, so ray ",
           std::min(sources.size(), receivers.size()), " lacks an end");
  }
  if (max_norm(reflector.coefficients()) > 1e50) reject("the reflector's coefficients exceed 1e50");
  const auto require_inside = [&](Index ray, double x, const char* name) {
    if (x >= reflector.left() && x <= reflector.right()) return;
    reject("ray ", ray, " has its ", name, " at ", x, ", outside the model's interval (",
           reflector.left(), ", ", reflector.right(), ")");
  };
  for (Index i = 0; i < sources.size(); ++i) {
    require_inside(i, sources[i], "source");
    require_inside(i, receivers[i], "receiver");
  }
  if (const auto ray = tracer.find_surfacing(survey)) {
    reject("the reflector reaches the surface under ray ", *ray, ", from ", sources[*ray], " to ",
           receivers[*ray], "; its height must be negative there");
  }
}

void require_possible(const tomography::Survey& survey, const Vector& times) {
  const Index rays = survey.sources.size();
  if (times.size() != rays) {
    reject("there are ", rays, " rays and ", times.size(), " times, so ray ",
           std::min(rays, times.size()), " is incomplete");
  }
  if (rays == 0) reject("an inversion needs at least one ray");
  for (Index i = 0; i < rays; ++i) {
    if (!std::isfinite(times[i]))
      reject("ray ", i, " has the time ", times[i], ", which is not finite");
    if (const double direct = Ray{survey.sources[i], survey.receivers[i]}.direct_time();
        times[i] < direct)
      reject("ray ", i, " has the time ", times[i], ", shorter than its direct path of ", direct);
  }
}

}  // namespace talweg::detail
