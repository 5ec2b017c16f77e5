#pragma once

#include <cstdint>
#include <string_view>
#include <talweg/qp.hpp>

namespace talweg::detail {

enum class ProgramKind : std::uint8_t { quadratic, linear, complementarity };

std::string_view name_of(QpMethod method);

/// Whether the options name one of the book's ways to follow the central path.
bool is_book_variant(const QpOptions& options);

/// Throws `std::invalid_argument` for an option that makes no sense for the problem or the method.
void require_fitting_options(const QpOptions& options, ProgramKind kind, bool has_warm_start);

}  // namespace talweg::detail
