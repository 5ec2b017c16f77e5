#include "io/mps_records.hpp"

namespace talweg::detail {
namespace {

// Bounds may be set again and again, so they count as progress only for so long.
constexpr Index max_bounds = 50'000'000;

Flaw miscounted(const Fields& fields, std::string_view expected) {
  if (fields.size() == 1)
    return text("unknown section, or incomplete record, ", in_quotes(fields[0]));
  return text("expected ", expected, ", got ", fields.size(), " fields");
}

Flaw bad_number(std::string_view field) {
  const bool has_comma = field.find(',') != std::string_view::npos;
  return text(in_quotes(field), " is not a number",
              has_comma ? "; write a decimal point, and no commas" : "");
}

}  // namespace

void MpsRecords::begin(MpsSection section) {
  section_ = section;
  first_set_.reset();
}

Flaw MpsRecords::take(Fields& fields) {
  switch (section_) {
    case MpsSection::sense:
      return take_sense(fields);
    case MpsSection::objective_name:
      if (fields.size() > 1) return "OBJNAME takes one name";
      model_.name_objective(fields[0]);
      section_ = MpsSection::name;
      return {};
    case MpsSection::rows:
      return take_row(fields);
    case MpsSection::columns:
      return take_column(fields);
    case MpsSection::right_sides:
    case MpsSection::ranges:
      return take_row_values(fields);
    case MpsSection::bounds:
      return take_bound(fields);
    case MpsSection::triangle:
    case MpsSection::matrix:
      return take_quadratic(fields);
    default:
      return text("expected a section such as ROWS, got ", in_quotes(fields[0]));
  }
}

Flaw MpsRecords::take_sense(const Fields& fields) {
  const std::string word = upper_case(fields[0]);
  const bool is_maximum = is_among(word, {"MAX", "MAXIMIZE", "MAXIMISE"});
  if (!is_maximum && !is_among(word, {"MIN", "MINIMIZE", "MINIMISE"})) {
    return text("OBJSENSE must be MAX or MIN, got ", in_quotes(fields[0]));
  }
  model_.set_maximize(is_maximum);
  return {};
}

Flaw MpsRecords::take_row(Fields& fields) {
  drop_remark(fields, 2);
  const std::string type = upper_case(fields[0]);
  if (fields.size() != 2) return miscounted(fields, "a type and a name");
  if (!is_among(type, {"N", "E", "L", "G"}))
    return text("a row's type must be N, E, L or G, got ", in_quotes(fields[0]));
  model_.add_row(type[0], fields[1]);
  lines_.note_progress();
  return {};
}

Flaw MpsRecords::take_column(Fields& fields) {
  const auto is_marker = [](std::string_view field) {
    return field.size() == 8 && upper_case(field) == "'MARKER'";
  };
  if (std::ranges::any_of(fields, is_marker)) refuse_integers("an integer marker");
  if (Flaw flaw = read_pairs(fields, 1, "a column, and one or two rows with their values");
      !flaw.empty())
    return flaw;
  for (const auto& [row, value] : pairs_) model_.add_entry(fields[0], row, value);
  lines_.note_progress();
  return {};
}

/// The name of the set may be left out.
Flaw MpsRecords::take_row_values(Fields& fields) {
  const bool is_named = fields.size() < 2 || !parse_number(fields[1]) ||
                        !model_.find_row(fields[0]) || fields.size() % 2 == 1;
  if (Flaw flaw =
          read_pairs(fields, is_named ? 1 : 0, "a set, and one or two rows with their values");
      !flaw.empty())
    return flaw;
  if (is_named && !is_first_set(fields[0])) return {};
  for (const auto& [row, value] : pairs_) {
    section_ == MpsSection::ranges ? model_.set_range(row, value)
                                   : model_.set_right_side(row, value);
  }
  lines_.note_progress();
  return {};
}

Flaw MpsRecords::take_bound(Fields& fields) {
  const std::string type = upper_case(fields[0]);
  if (is_among(type, {"BV", "LI", "UI", "SC", "SI"}))
    refuse_integers(text("the bound type ", type));
  const bool has_value = is_among(type, {"UP", "LO", "FX"});
  if (!has_value && !is_among(type, {"FR", "MI", "PL"})) {
    return text("a bound's type must be UP, LO, FX, FR, MI or PL, got ", in_quotes(fields[0]));
  }
  drop_remark(fields, has_value ? 4 : 3);
  // Some writers give a value that the type does not need, and some leave out the set.
  const bool has_spare_value = !has_value && fields.size() > 2 && parse_number(fields.back()) &&
                               (fields.size() == 4 || !model_.find_column(fields.back()));
  const std::size_t names = fields.size() - 1 - (has_value || has_spare_value ? 1 : 0);
  if (names != 1 && names != 2) return miscounted(fields, "a type, a set, a column and a value");

  const std::optional<double> value = has_value ? parse_number(fields.back()) : 0;
  const std::optional<int> column = model_.find_column(fields[names]);
  if (!value) return bad_number(fields.back());
  if (!column) return text("unknown column ", in_quotes(fields[names]));
  if (names == 1 || is_first_set(fields[1])) model_.set_bound(type, *column, *value);
  if (++bounds_ < max_bounds) lines_.note_progress();
  return {};
}

Flaw MpsRecords::take_quadratic(Fields& fields) {
  if (Flaw flaw = read_pairs(fields, 1, "two columns and a value"); !flaw.empty()) return flaw;
  const std::optional<int> column = model_.find_column(fields[0]);
  if (!column) return text("unknown column ", in_quotes(fields[0]));
  for (const auto& [other, value] : pairs_)
    model_.add_quadratic(*column, other, value, section_ == MpsSection::triangle);
  lines_.note_progress();
  return {};
}

// ---- Parts of records

/// Reads the one or two pairs of a name and a value from the field `first` on.
Flaw MpsRecords::read_pairs(Fields& fields, std::size_t first, std::string_view expected) {
  drop_remark(fields, first + 2);
  drop_remark(fields, first + 4);
  if (fields.size() != first + 2 && fields.size() != first + 4) return miscounted(fields, expected);
  const bool are_columns = section_ == MpsSection::triangle || section_ == MpsSection::matrix;
  pairs_.clear();
  for (std::size_t k = first; k < fields.size(); k += 2) {
    const auto number = are_columns ? model_.find_column(fields[k]) : model_.find_row(fields[k]);
    const auto value = parse_number(fields[k + 1]);
    if (!number)
      return text(are_columns ? "unknown column " : "unknown row ", in_quotes(fields[k]));
    if (!value) return bad_number(fields[k + 1]);
    pairs_.emplace_back(*number, *value);
  }
  return {};
}

/// A field that starts with $, where a row's name could follow, begins a remark.
void MpsRecords::drop_remark(Fields& fields, std::size_t position) const {
  if (position >= fields.size() || fields[position].front() != '$') return;
  if (!model_.find_row(fields[position])) fields.resize(position);
}

bool MpsRecords::is_first_set(std::string_view name) {
  if (!first_set_) first_set_ = name;
  if (*first_set_ == name) return true;
  model_.warn(
      text("set ", int(section_)),
      lines_.about_line("the set ", in_quotes(name), " is ignored: only a section's first set, ",
                        in_quotes(*first_set_), ", is read"));
  return false;
}

void MpsRecords::refuse_integers(std::string_view what) const {
  lines_.fail(what, " makes this an integer program, and talweg solves continuous problems only");
}

}  // namespace talweg::detail
