/// The syntax of MPS and QPS files. Nothing in a file says whether its format is free or fixed, so
/// each record is read at its blanks first, and by its columns if that makes no sense.
#include <algorithm>
#include <array>
#include <cstdint>
#include <talweg/mps.hpp>

#include "io/mps_fields.hpp"
#include "io/mps_model.hpp"

namespace talweg {
namespace detail {
namespace {

// So many lines in a row that add nothing are no model, but perhaps a stream without end.
constexpr Index most_idle_lines = 5'000'000;
constexpr std::size_t most_idle_bytes = std::size_t{1} << 26;

enum class Section : std::uint8_t {
  name,
  sense,
  objective_name,
  rows,
  columns,
  right_sides,
  ranges,
  bounds,
  triangle,
  matrix,
  end,
  unsupported,
};

constexpr auto headings = std::to_array<std::pair<std::string_view, Section>>({
    {"NAME", Section::name},
    {"OBJSENSE", Section::sense},
    {"OBJSENS", Section::sense},
    {"OBJNAME", Section::objective_name},
    {"ROWS", Section::rows},
    {"COLUMNS", Section::columns},
    {"RHS", Section::right_sides},
    {"RANGES", Section::ranges},
    {"BOUNDS", Section::bounds},
    {"QUADOBJ", Section::triangle},
    {"QSECTION", Section::triangle},
    {"QMATRIX", Section::matrix},
    {"ENDATA", Section::end},
    {"QCMATRIX", Section::unsupported},
    {"CSECTION", Section::unsupported},
    {"SOS", Section::unsupported},
    {"INDICATORS", Section::unsupported},
    {"LAZYCONS", Section::unsupported},
    {"USERCUTS", Section::unsupported},
});

/// Why fields make no record. Empty if they did, and the record was taken.
using Flaw = std::string;

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

class Parser {
 public:
  Parser(std::istream& text, const std::string& name) : lines_(text, name), model_(lines_) {}

  QuadraticProgram run() {
    while (section_ != Section::end) {
      const std::optional<std::string_view> line = lines_.next();
      if (!line)
        lines_.fail(has_rows_ ? "the file ends without ENDATA; it may be truncated"
                              : "the file ends without a ROWS section; it is no MPS file");
      count_as_idle(*line);
      split_at_blanks(*line, fields_);
      const bool is_comment = fields_.empty() || line->front() == '*' || line->front() == '#';
      if (line->starts_with("*SENSE:Max")) {
        model_.warn("sense",
                    lines_.about_line("a comment says to maximize, but only OBJSENSE counts"));
      }
      if (!is_comment && !read_heading(*line)) read_record(*line);
    }
    if (!has_rows_) lines_.fail("ENDATA comes before any ROWS section");
    QuadraticProgram program = model_.finish();
    if (has_more_text())
      program.warnings.push_back(lines_.about_line("the text after ENDATA is ignored"));
    return program;
  }

 private:
  /// Until a record shows otherwise.
  void count_as_idle(std::string_view line) {
    idle_.bytes += line.size();
    if (++idle_.lines > most_idle_lines || idle_.bytes > most_idle_bytes)
      lines_.fail(idle_.lines, " lines in a row add nothing to the model");
  }

  bool has_more_text() {
    for (int count = 0; count < 100; ++count) {
      const std::optional<std::string_view> line = lines_.next();
      if (!line) break;
      split_at_blanks(*line, fields_);
      if (!fields_.empty() && !is_among(fields_[0].substr(0, 1), {"*", "#", "\x1A"})) return true;
    }
    return false;
  }

  // ---- Headings

  /// A record may start with any name, such as RHS, but has three fields or more then.
  bool read_heading(std::string_view line) {
    const bool is_before_rows = !has_rows_ && section_ != Section::objective_name;
    const bool is_flush = fields_[0].data() == line.data();
    if (fields_.size() > (is_flush ? 2U : 1U) && !is_before_rows) return false;
    const std::string word = upper_case(fields_[0].substr(0, fields_[0].find('\x1A')));
    const auto* heading =
        std::ranges::find(headings, word, &std::pair<std::string_view, Section>::first);
    if (heading == headings.end()) return false;

    section_ = heading->second;
    if (section_ == Section::unsupported ||
        (word == "QSECTION" && fields_.size() > 1 && !model_.is_objective(fields_[1]))) {
      lines_.fail("the section ", word,
                  " is not supported: talweg reads continuous problems with linear constraints");
    }
    has_rows_ |= section_ == Section::rows;
    first_set_.reset();
    fields_.erase(fields_.begin());
    if (!fields_.empty() && (section_ == Section::sense || section_ == Section::objective_name)) {
      if (const Flaw flaw = take_record(); !flaw.empty()) lines_.fail(flaw);
    }
    return true;
  }

  // ---- Records

  void read_record(std::string_view line) {
    const bool is_indented_comment = fields_[0].front() == '*';
    const Flaw flaw = take_record();
    if (flaw.empty()) return;
    for (const bool in_bytes : {false, true}) {
      if (split_at_columns(line, in_bytes, fields_) && !fields_.empty() && take_record().empty())
        return;
    }
    if (!is_indented_comment) lines_.fail(flaw);
  }

  Flaw take_record() {
    switch (section_) {
      case Section::sense:
        return take_sense();
      case Section::objective_name:
        if (fields_.size() > 1) return "OBJNAME takes one name";
        model_.name_objective(fields_[0]);
        section_ = Section::name;
        return {};
      case Section::rows:
        return take_row();
      case Section::columns:
        return take_column();
      case Section::right_sides:
      case Section::ranges:
        return take_row_values();
      case Section::bounds:
        return take_bound();
      case Section::triangle:
      case Section::matrix:
        return take_quadratic();
      default:
        return text("expected a section such as ROWS, got ", in_quotes(fields_[0]));
    }
  }

  Flaw take_sense() {
    const std::string word = upper_case(fields_[0]);
    const bool is_maximum = is_among(word, {"MAX", "MAXIMIZE", "MAXIMISE"});
    if (!is_maximum && !is_among(word, {"MIN", "MINIMIZE", "MINIMISE"})) {
      return text("OBJSENSE must be MAX or MIN, got ", in_quotes(fields_[0]));
    }
    model_.set_maximize(is_maximum);
    return {};
  }

  Flaw take_row() {
    drop_remark(2);
    const std::string type = upper_case(fields_[0]);
    if (fields_.size() != 2) return miscounted("a type and a name");
    if (!is_among(type, {"N", "E", "L", "G"}))
      return text("a row's type must be N, E, L or G, got ", in_quotes(fields_[0]));
    model_.add_row(type[0], fields_[1]);
    idle_ = {};
    return {};
  }

  Flaw take_column() {
    const auto is_marker = [](std::string_view field) {
      return field.size() == 8 && upper_case(field) == "'MARKER'";
    };
    if (std::ranges::any_of(fields_, is_marker)) refuse_integers("an integer marker");
    if (Flaw flaw = read_pairs(1, "a column, and one or two rows with their values"); !flaw.empty())
      return flaw;
    for (const auto& [row, value] : pairs_) model_.add_entry(fields_[0], row, value);
    idle_ = {};
    return {};
  }

  /// The name of the set may be left out.
  Flaw take_row_values() {
    const bool is_named = fields_.size() < 2 || !parse_number(fields_[1]) ||
                          !model_.find_row(fields_[0]) || fields_.size() % 2 == 1;
    if (Flaw flaw = read_pairs(is_named ? 1 : 0, "a set, and one or two rows with their values");
        !flaw.empty())
      return flaw;
    if (is_named && !is_first_set(fields_[0])) return {};
    for (const auto& [row, value] : pairs_) {
      section_ == Section::ranges ? model_.set_range(row, value)
                                  : model_.set_right_side(row, value);
    }
    idle_ = {};
    return {};
  }

  Flaw take_bound() {
    const std::string type = upper_case(fields_[0]);
    if (is_among(type, {"BV", "LI", "UI", "SC", "SI"}))
      refuse_integers(text("the bound type ", type));
    const bool has_value = is_among(type, {"UP", "LO", "FX"});
    if (!has_value && !is_among(type, {"FR", "MI", "PL"})) {
      return text("a bound's type must be UP, LO, FX, FR, MI or PL, got ", in_quotes(fields_[0]));
    }
    drop_remark(has_value ? 4 : 3);
    // Some writers give a value that the type does not need, and some leave out the set.
    const bool has_spare_value = !has_value && fields_.size() > 2 && parse_number(fields_.back()) &&
                                 (fields_.size() == 4 || !model_.find_column(fields_.back()));
    const std::size_t names = fields_.size() - 1 - (has_value || has_spare_value ? 1 : 0);
    if (names != 1 && names != 2) return miscounted("a type, a set, a column and a value");

    const std::optional<double> value = has_value ? parse_number(fields_.back()) : 0;
    const std::optional<int> column = model_.find_column(fields_[names]);
    if (!value) return bad_number(fields_.back());
    if (!column) return text("unknown column ", in_quotes(fields_[names]));
    if (names == 1 || is_first_set(fields_[1])) model_.set_bound(type, *column, *value);
    // Bounds may be set again and again, so they count as progress only for so long.
    if (++bounds_ < 10 * most_idle_lines) idle_ = {};
    return {};
  }

  Flaw take_quadratic() {
    if (Flaw flaw = read_pairs(1, "two columns and a value"); !flaw.empty()) return flaw;
    const std::optional<int> column = model_.find_column(fields_[0]);
    if (!column) return text("unknown column ", in_quotes(fields_[0]));
    for (const auto& [other, value] : pairs_)
      model_.add_quadratic(*column, other, value, section_ == Section::triangle);
    idle_ = {};
    return {};
  }

  // ---- Parts of records

  /// Reads the one or two pairs of a name and a value from the field `first` on.
  Flaw read_pairs(std::size_t first, std::string_view expected) {
    drop_remark(first + 2);
    drop_remark(first + 4);
    if (fields_.size() != first + 2 && fields_.size() != first + 4) return miscounted(expected);
    const bool are_columns = section_ == Section::triangle || section_ == Section::matrix;
    pairs_.clear();
    for (std::size_t k = first; k < fields_.size(); k += 2) {
      const auto number =
          are_columns ? model_.find_column(fields_[k]) : model_.find_row(fields_[k]);
      const auto value = parse_number(fields_[k + 1]);
      if (!number)
        return text(are_columns ? "unknown column " : "unknown row ", in_quotes(fields_[k]));
      if (!value) return bad_number(fields_[k + 1]);
      pairs_.emplace_back(*number, *value);
    }
    return {};
  }

  /// A field that starts with $, where a row's name could follow, begins a remark.
  void drop_remark(std::size_t position) {
    if (position >= fields_.size() || fields_[position].front() != '$') return;
    if (!model_.find_row(fields_[position])) fields_.resize(position);
  }

  bool is_first_set(std::string_view name) {
    if (!first_set_) first_set_ = name;
    if (*first_set_ == name) return true;
    model_.warn(
        text("set ", int(section_)),
        lines_.about_line("the set ", in_quotes(name), " is ignored: only a section's first set, ",
                          in_quotes(*first_set_), ", is read"));
    return false;
  }

  [[nodiscard]] Flaw miscounted(std::string_view expected) const {
    if (fields_.size() == 1)
      return text("unknown section, or incomplete record, ", in_quotes(fields_[0]));
    return text("expected ", expected, ", got ", fields_.size(), " fields");
  }

  static Flaw bad_number(std::string_view field) {
    const bool has_comma = field.find(',') != std::string_view::npos;
    return text(in_quotes(field), " is not a number",
                has_comma ? "; write a decimal point, and no commas" : "");
  }

  [[noreturn]] void refuse_integers(std::string_view what) const {
    lines_.fail(what, " makes this an integer program, and talweg solves continuous problems only");
  }

  LineReader lines_;
  MpsModel model_;
  Section section_ = Section::name;
  bool has_rows_ = false;
  std::optional<std::string> first_set_;
  struct {
    Index lines = 0;
    std::size_t bytes = 0;
  } idle_;
  Index bounds_ = 0;
  Fields fields_;
  std::vector<std::pair<int, double>> pairs_;
};

}  // namespace
}  // namespace detail

QuadraticProgram read_mps(std::istream& text, const std::string& name) {
  return detail::Parser(text, name).run();
}

}  // namespace talweg
