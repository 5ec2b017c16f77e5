/// The methods of `minimize`: their names, and the problems and options that each takes.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <span>
#include <string_view>
#include <talweg/minimize.hpp>

#include "nlp/model/bounds.hpp"

namespace talweg::detail {

/// A set of the values of an option. `automatic` is always among them.
template <class Enum>
class OneOf {
 public:
  constexpr OneOf(std::initializer_list<Enum> values) {
    for (const Enum value : values) bits_ |= bit(value);
  }
  [[nodiscard]] constexpr bool contains(Enum value) const { return (bits_ & bit(value)) != 0; }

 private:
  static constexpr unsigned bit(Enum value) { return 1U << static_cast<unsigned>(value); }

  unsigned bits_ = bit(Enum::automatic);
};

enum class Constraints : std::uint8_t {
  none,
  bounds,
  equalities,    ///< without bounds
  inequalities,  ///< and bounds
  no_nonlinear_equality,
  any,
};

struct MethodTraits {
  Method method;
  std::string_view name;
  Constraints constraints;
  bool is_dense = false;  ///< whether it keeps matrices of n × n, and a dense Jacobian

  OneOf<LineSearch> line_search{};
  OneOf<HessianKind> hessian{};
  OneOf<Formula> formula{};
  OneOf<Variant> variant{};
  OneOf<MeritKind> merit{};
  OneOf<Maratos> maratos{};
  OneOf<Basis> basis{};
  OneOf<KktMethod> kkt_solver{};
  bool takes_memory = false;
  bool takes_step = false;
};

/// In the order of `Method`, so the default comes first.
std::span<const MethodTraits> method_table();
const MethodTraits& traits_of(Method method);

/// False if the method would make no use of an exact Hessian, which then need not be built.
bool may_use_hessian(const MinimizeOptions& options);

/// Throws `std::invalid_argument` if an option makes no sense for the method.
void require_valid_for_method(const MinimizeOptions& options);
/// Throws `std::invalid_argument`, naming a method that fits, if this one does not.
void require_solvable_by_method(const MinimizeOptions& options, const Bounds& bounds);

}  // namespace talweg::detail
