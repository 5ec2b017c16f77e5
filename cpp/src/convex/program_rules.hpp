/// The names of the methods, and which options and arguments go together.
#pragma once

#include <cstdint>
#include <string_view>
#include <talweg/qp.hpp>

namespace talweg::detail {

enum class ProgramKind : std::uint8_t { quadratic, linear, complementarity };

std::string_view name_of(QpMethod method);

/// Whether it runs through `follow_path`. Mehrotra's interior-point method has code of its own.
bool is_path_following(QpMethod method, QpVariant variant);
/// Whether the options name a method that is kept close to its source: Karmarkar's, or one that
/// runs through `follow_path`. It has its own starting point, and by default no presolve.
bool is_textbook_method(const QpOptions& options);

// These throw `std::invalid_argument` for input that the problem or the method cannot take.
void require_compatible_options(const QpOptions& options, ProgramKind kind);
void require_warm_startable(const QpOptions& options);
void require_rows(const AnyMatrix& A, const Vector& lower, const Vector& upper);

}  // namespace talweg::detail
