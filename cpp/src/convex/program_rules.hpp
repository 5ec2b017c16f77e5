#pragma once

#include <cstdint>
#include <string_view>
#include <talweg/qp.hpp>

namespace talweg::detail {

enum class ProgramKind : std::uint8_t { quadratic, linear, complementarity };

std::string_view name_of(QpMethod method);

/// Whether it runs through `follow_path`. Mehrotra's interior-point method has code of its own.
bool is_path_following(QpMethod method, QpVariant variant);
/// Whether the options name a method that is kept as the book gives it. That has a start of its
/// own, and by default no presolve.
bool is_textbook_method(const QpOptions& options);

// These throw `std::invalid_argument` for what makes no sense for the problem or the method.
void require_fitting_options(const QpOptions& options, ProgramKind kind);
void require_warm_startable(const QpOptions& options);

}  // namespace talweg::detail
