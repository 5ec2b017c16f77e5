#pragma once

#include <cmath>
#include <optional>
#include <unordered_map>

#include "io/line_reader.hpp"

namespace talweg::detail {

/// Numbers the rows or the columns of a model file, in the order in which they are named.
class NameTable {
 public:
  /// `kind` is "rows" or "columns".
  NameTable(const LineReader& lines, std::string_view kind) : lines_(lines), kind_(kind) {}

  [[nodiscard]] std::optional<int> find(std::string_view name) const {
    const auto found = numbers_.find(name);
    return found == numbers_.end() ? std::nullopt : std::optional(found->second);
  }
  /// The name must be new.
  int add(std::string_view name) {
    if (numbers_.size() == max_names) lines_.fail("more ", kind_, " than the limit of ", max_names);
    return numbers_.emplace(name, int(numbers_.size())).first->second;
  }

  static constexpr std::size_t max_names = 20'000'000;

 private:
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  const LineReader& lines_;
  std::string_view kind_;
  std::unordered_map<std::string, int, Hash, std::equal_to<>> numbers_;
};

/// Files write an infinite limit as 1e20 or 1e30.
inline double as_limit(double value) { return std::abs(value) >= 1e20 ? value * infinity : value; }

}  // namespace talweg::detail
