#include "tomography/huge_pages.hpp"
#include "tomography/survey.hpp"

namespace talweg::tomography {

TravelTimes travel_times(const Reflector& reflector, const Survey& survey, Index threads) {
  const detail::Tracer tracer(reflector);
  require_traceable(survey, reflector, tracer, threads);
  const Index rays = survey.sources.size();
  TravelTimes out{Vector(rays), detail::four_to_a_row(rays, reflector.coefficients().size())};
  detail::prefer_huge_pages(out.times.data(), rays);
  tracer.trace(survey, threads, out);
  return out;
}

}  // namespace talweg::tomography
