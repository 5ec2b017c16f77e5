/// The tokens of CPLEX's LP format.
#pragma once

#include <cstdint>

#include "io/line_reader.hpp"

namespace talweg::detail {

enum class LpSection : std::uint8_t {
  minimize,
  maximize,
  constraints,
  bounds,
  general,
  binary,
  unsupported,
  end,
};

struct LpToken {
  enum class Kind : std::uint8_t {
    heading,
    label,
    name,
    number,
    sign,
    relation,
    symbol,
    end_of_file
  };

  Kind kind = Kind::end_of_file;
  std::string_view word{};  ///< a label's is without its colon
  /// A number's value. ±1 for a sign. For a relation, −1 for ≤, 0 for = and 1 for ≥.
  double value = 0;
  LpSection section = LpSection::end;  ///< of a heading
  bool starts_line = false;

  [[nodiscard]] bool is(char symbol) const { return kind == Kind::symbol && word[0] == symbol; }
};

/// Holds one token, whose word is valid until the next `advance`.
class LpScanner {
 public:
  explicit LpScanner(LineReader& lines) : lines_(lines) { advance(); }

  [[nodiscard]] const LpToken& token() const { return token_; }
  void advance();

 private:
  bool find_text();
  bool scan_heading();
  bool scan_label();
  bool scan_number();
  void scan_operator();
  void take(LpToken::Kind kind, std::size_t length, double value = 0);

  LineReader& lines_;
  std::string_view rest_;  // of the line
  LpToken token_;
  bool has_objective_ = false;
};

}  // namespace talweg::detail
