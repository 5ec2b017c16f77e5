/// What a result of a smooth solve tells the user: what happened, with figures, and what to try.
#pragma once

#include <string>

#include "nlp/model/nlp_model.hpp"
#include "nlp/termination/challenge.hpp"

namespace talweg::detail {

/// How the message of such a success begins.
inline constexpr const char* solved_on_kink = "Solved as far as a kink allows";

/// For any finding but a better point. `function` names the one that has the kink, if any.
std::string explain_challenge(const ChallengeResult& finding, const Kkt& kkt,
                              const std::string& function, const UserNames& names = {});
std::string explain_too_many_escapes(const Kkt& kkt);
std::string explain_divergence(const Vector& x, double f, bool is_unbounded,
                               const UserNames& names);
/// The multipliers of `at` are those of the violation.
std::string explain_infeasible(const NlpModel& model, const KktCandidate& at);
std::string explain_wrong_derivative(const std::string& name, double given, double measured);
std::string explain_stall(const Kkt& kkt, const std::string& advice);
std::string_view guess_cause_of_stall(bool is_feasible, const Point& last,
                                      const Vector& multipliers);
std::string explain_bad_start(const NlpModel& model, const Point& point);

}  // namespace talweg::detail
