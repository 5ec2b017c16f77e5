#pragma once

#include <istream>
#include <optional>
#include <string>
#include <string_view>

#include "support/validation.hpp"

namespace talweg::detail {

/// Reads text a line at a time, whatever its line ends, in bounded memory.
class LineReader {
 public:
  static constexpr std::size_t longest_line = 1 << 16;
  static constexpr std::size_t max_bytes = std::size_t{1} << 30;

  LineReader(std::istream& text, std::string name) : text_(text), name_(std::move(name)) {}

  /// Without its end. It stays valid until the next call.
  std::optional<std::string_view> next();
  /// The last line added something. Too many in a row that do not are refused.
  void note_progress() { idle_lines_ = idle_bytes_ = 0; }

  /// "name, line 7: …"
  template <class... Pieces>
  [[nodiscard]] std::string about_line(const Pieces&... pieces) const {
    return text(name_, ", line ", std::max<Index>(number_, 1), ": ", pieces...);
  }
  template <class... Pieces>
  [[noreturn]] void fail(const Pieces&... pieces) const {
    reject(about_line(pieces...));
  }

 private:
  bool refill();
  void count_as_idle(std::string_view line);

  std::istream& text_;
  std::string name_;
  std::string buffer_;
  std::size_t position_ = 0;
  std::size_t total_ = 0;
  Index number_ = 0;
  std::size_t idle_lines_ = 0;
  std::size_t idle_bytes_ = 0;
};

}  // namespace talweg::detail
