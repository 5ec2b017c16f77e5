#include "convex/program_rules.hpp"

#include <array>

#include "support/validation.hpp"

namespace talweg::detail {
namespace {

void require_compatible_method(QpMethod method, ProgramKind kind) {
  using enum QpMethod;
  if (method == automatic || method == interior_point || method == self_dual) return;
  if (kind == ProgramKind::complementarity) {
    reject("the method ", enumerator("QpMethod", name_of(method)),
           " solves no LCP; use `QpMethod::interior_point` or `QpMethod::self_dual`");
  }
  if (kind == ProgramKind::quadratic && method != active_set) {
    reject("the method ", enumerator("QpMethod", name_of(method)),
           " takes no quadratic term; use `QpMethod::active_set`, `QpMethod::interior_point` or "
           "`QpMethod::self_dual`");
  }
}

void require_compatible_variant(QpMethod method, QpVariant variant) {
  using enum QpVariant;
  if (variant == automatic) return;
  if (variant == dual || variant == primal) {
    if (method != QpMethod::active_set)
      reject("this variant needs the method `QpMethod::active_set`");
  } else if (variant == mehrotra || variant == small_neighborhood || variant == modified_field) {
    if (method != QpMethod::interior_point && method != QpMethod::self_dual)
      reject("this variant needs the method `QpMethod::interior_point` or `QpMethod::self_dual`");
  } else if (method != QpMethod::self_dual) {
    reject("this variant needs the method `QpMethod::self_dual`, which gives it a feasible start");
  }
}

}  // namespace

std::string_view name_of(QpMethod method) {
  constexpr std::array names{"default", "active-set",   "interior-point", "self-dual",
                             "simplex", "dual-simplex", "karmarkar"};
  return names.at(std::size_t(method));
}

bool is_path_following(QpMethod method, QpVariant variant) {
  using enum QpVariant;
  return method == QpMethod::self_dual ||
         (variant != automatic && variant != dual && variant != primal && variant != mehrotra);
}

bool is_textbook_method(const QpOptions& options) {
  return options.method == QpMethod::karmarkar ||
         is_path_following(options.method, options.variant);
}

void require_compatible_options(const QpOptions& options, ProgramKind kind) {
  require_valid(options);
  require_compatible_method(options.method, kind);
  require_compatible_variant(options.method, options.variant);
  if (kind != ProgramKind::linear && (options.vertex || options.presolve.value_or(false))) {
    reject(options.vertex ? "vertex" : "presolve", " is an option for linear programs alone");
  }
}

void require_warm_startable(const QpOptions& options) {
  if (is_textbook_method(options)) {
    reject("this method has a start of its own, and takes no warm_start; name no method");
  }
}

void require_rows(const AnyMatrix& A, const Vector& lower, const Vector& upper) {
  if (A.rows() == 0 && A.cols() == 0 && lower.size() + upper.size() > 0)
    reject("lower and upper limit the rows of A, which is missing; bounds on x are lb and ub");
}

}  // namespace talweg::detail
