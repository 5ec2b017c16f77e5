#include "io/lp_scanner.hpp"

#include <algorithm>
#include <array>

#include "io/fields.hpp"

namespace talweg::detail {
namespace {

using Kind = LpToken::Kind;

constexpr std::string_view blanks = " \t\f\v\x1A";  // DOS may end a file with Ctrl-Z
constexpr std::string_view operators = "+-<>=:[]^*";
constexpr std::size_t max_name_length = 1024;

struct LpHeading {
  std::string_view words;
  LpSection section;
};

constexpr auto lp_headings = std::to_array<LpHeading>({
    {"MIN", LpSection::minimize},
    {"MINIMIZE", LpSection::minimize},
    {"MINIMISE", LpSection::minimize},
    {"MINIMUM", LpSection::minimize},
    {"MAX", LpSection::maximize},
    {"MAXIMIZE", LpSection::maximize},
    {"MAXIMISE", LpSection::maximize},
    {"MAXIMUM", LpSection::maximize},
    {"SUBJECT TO", LpSection::constraints},
    {"SUCH THAT", LpSection::constraints},
    {"ST", LpSection::constraints},
    {"ST.", LpSection::constraints},
    {"S.T.", LpSection::constraints},
    {"BOUND", LpSection::bounds},
    {"BOUNDS", LpSection::bounds},
    {"GENERAL CONSTRAINTS", LpSection::unsupported},
    {"GEN", LpSection::general},
    {"GENERAL", LpSection::general},
    {"GENERALS", LpSection::general},
    {"INTEGER", LpSection::general},
    {"INTEGERS", LpSection::general},
    {"BIN", LpSection::binary},
    {"BINARY", LpSection::binary},
    {"BINARIES", LpSection::binary},
    {"SEMI-CONTINUOUS", LpSection::unsupported},
    {"SEMI", LpSection::unsupported},
    {"SEMIS", LpSection::unsupported},
    {"SOS", LpSection::unsupported},
    {"LAZY CONSTRAINTS", LpSection::unsupported},
    {"USER CUTS", LpSection::unsupported},
    {"PWLOBJ", LpSection::unsupported},
    {"END", LpSection::end},
});

bool is_in(std::string_view set, char c) { return set.find(c) != std::string_view::npos; }
bool is_digit(std::string_view text, std::size_t at) {
  return at < text.size() && text[at] >= '0' && text[at] <= '9';
}

std::string_view without_blanks(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(blanks), text.size()));
}

/// Brackets that open inside a name belong to it, as in x[1,-2]. Ends early past the longest
/// allowed.
std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  for (int depth = 0; length < text.size() && length <= max_name_length; ++length) {
    const char c = text[length];
    if (c == '[' && length > 0) {
      ++depth;
    } else if (c == ']' && depth > 0) {
      --depth;
    } else if (is_in(blanks, c) || (depth == 0 && is_in(operators, c))) {
      break;
    }
  }
  return length;
}

/// How much of `text` spells the words, in any case and spacing. 0 if it does not start with them.
std::size_t spelled_length(std::string_view text, std::string_view words) {
  std::string_view rest = text;
  for (const char c : words) {
    if (rest.empty()) return 0;
    if (c == ' ' ? !is_in(blanks, rest[0]) : upper_case(rest.substr(0, 1))[0] != c) return 0;
    rest = c == ' ' ? without_blanks(rest) : rest.substr(1);
  }
  return name_length(rest) == 0 ? text.size() - rest.size() : 0;
}

}  // namespace

void LpScanner::advance() {
  const bool follows_bracket = token_.is(']');
  token_ = {};
  if (!find_text()) return;
  if (follows_bracket && rest_[0] == '/') return take(Kind::symbol, 1);
  if ((token_.starts_line && scan_heading()) || scan_label() || scan_number()) return;
  const std::size_t length = name_length(rest_);
  length > 0 ? take(Kind::name, length) : scan_operator();
}

/// Skips blanks and comments. False at the end of the file.
bool LpScanner::find_text() {
  for (rest_ = without_blanks(rest_); rest_.empty();) {
    const std::optional<std::string_view> line = lines_.next();
    if (!line) return false;
    rest_ = without_blanks(line->substr(0, line->find('\\')));
    token_.starts_line = true;
  }
  return true;
}

/// A variable or a row may be called "bin" or "end" too. What follows the word tells them apart.
bool LpScanner::scan_heading() {
  for (const auto& [words, section] : lp_headings) {
    const bool is_objective = section == LpSection::minimize || section == LpSection::maximize;
    const std::size_t length = is_objective != has_objective_ ? spelled_length(rest_, words) : 0;
    if (length == 0) continue;
    std::string_view after = without_blanks(rest_.substr(length));
    const bool has_colon = after.starts_with(':');
    if (has_colon) after = without_blanks(after.substr(1));
    const bool is_unmistakable = is_objective || is_in(words, ' ') || after.empty();
    if (!is_unmistakable && (has_colon || section == LpSection::end || is_in("<>=+*^", after[0]) ||
                             spelled_length(after, "FREE") > 0))
      return false;
    take(Kind::heading, length);
    token_.section = section;
    has_objective_ = true;
    rest_ = after;
    return true;
  }
  return false;
}

bool LpScanner::scan_label() {
  const std::size_t length = name_length(rest_);
  const std::string_view after = without_blanks(rest_.substr(length));
  if (length == 0 || !after.starts_with(':')) return false;
  take(Kind::label, length);
  rest_ = after.substr(1);
  return true;
}

/// A name may follow without a blank, so "2e1" is 20, and "2ex" is twice ex.
bool LpScanner::scan_number() {
  const std::string_view word = rest_.substr(0, name_length(rest_));
  if (word.size() <= 8 && is_among(upper_case(word), {"INF", "INFINITY"})) {
    take(Kind::number, word.size(), infinity);
    return true;
  }
  if (!is_digit(rest_, rest_[0] == '.' ? 1 : 0)) return false;
  std::size_t end = 0;
  const auto skip_digits = [&] {
    while (is_digit(rest_, end)) ++end;
  };
  const auto is_next = [&](std::string_view set, std::size_t ahead = 0) {
    return end + ahead < rest_.size() && is_in(set, rest_[end + ahead]);
  };
  skip_digits();
  if (is_next(".")) ++end;
  skip_digits();
  if (const std::size_t lead = is_next("+-", 1) ? 2 : 1;
      is_next("eE") && is_digit(rest_, end + lead)) {
    end += lead;
    skip_digits();
  }
  const std::optional<double> value = parse_number(rest_.substr(0, end));
  if (!value || is_next(",./(_")) {
    lines_.fail(in_quotes(word), " is not a number; write one with a decimal point, and without ",
                "commas, fractions or parentheses");
  }
  take(Kind::number, end, *value);
  return true;
}

void LpScanner::scan_operator() {
  const std::string_view pair = rest_.substr(0, 2);
  if (pair == "->") lines_.fail("indicator constraints are not supported");
  if (is_in("+-", rest_[0])) return take(Kind::sign, 1, rest_[0] == '+' ? 1 : -1);
  if (!is_in("<>=", rest_[0])) return take(Kind::symbol, 1);
  const std::size_t length = is_among(pair, {"<=", "=<", ">=", "=>", "=="}) ? 2 : 1;
  const std::string_view relation = rest_.substr(0, length);
  take(Kind::relation, length, double(is_in(relation, '>')) - double(is_in(relation, '<')));
}

void LpScanner::take(Kind kind, std::size_t length, double value) {
  if (length > max_name_length)
    lines_.fail("a name or number is longer than the limit of ", max_name_length, " bytes");
  token_.kind = kind;
  token_.word = rest_.substr(0, length);
  token_.value = value;
  rest_.remove_prefix(length);
}

}  // namespace talweg::detail
