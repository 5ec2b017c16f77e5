#include "io/mps_model.hpp"

#include <cassert>
#include <cmath>
#include <utility>

#include "io/fields.hpp"
#include "linalg/any_matrix.hpp"

namespace talweg::detail {
namespace {

std::uint64_t place_of(int row, int column) {
  return std::uint64_t(row) << 32U | std::uint64_t(column);
}

}  // namespace

int MpsModel::column(std::string_view name) {
  if (const std::optional<int> known = find_column(name)) return *known;
  columns_.push_back({.is_binary = are_integers_});
  program_.column_names.push_back(as_utf8(name));
  return column_numbers_.add(name);
}

void MpsModel::add_row(char type, std::string_view name) {
  assert(std::string_view("NELG").find(type) != std::string_view::npos);
  if (find_row(name)) lines_.fail("the row ", in_quotes(name), " is declared twice");
  const int number = row_numbers_.add(name);
  rows_.push_back({.type = type, .constraint = type == 'N' ? -1 : int(program_.row_names.size())});
  if (type != 'N') {
    program_.row_names.push_back(as_utf8(name));
  } else if (objective_ < 0 && (objective_name_.empty() || objective_name_ == name)) {
    objective_ = number;
  }
}

void MpsModel::add_entry(std::string_view name, int row, double value) {
  if (name != last_name_) {
    last_name_ = name;
    last_column_ = column(name);
    if (std::exchange(columns_[last_column_].has_entry, true) && !pattern_) {
      pattern_.emplace();
      for (const auto& entry : entries_) pattern_->insert(place_of(entry.row(), entry.col()));
    }
  }
  const int j = last_column_;
  if (!std::isfinite(value)) lines_.fail("the column ", in_quotes(name), " has an infinite entry");
  require_new_entry(row, j);
  if (row == objective_) columns_[j].cost = value;
  if (rows_[row].constraint >= 0 && value != 0)
    entries_.emplace_back(rows_[row].constraint, j, value);
}

void MpsModel::require_new_entry(int row, int column) {
  const int i = rows_[row].constraint;
  if (std::exchange(rows_[row].last_column, column) == column ||
      (row == objective_ && columns_[column].cost) ||
      (pattern_ && i >= 0 && !pattern_->insert(place_of(i, column)).second))
    lines_.fail("the column ", in_quotes(last_name_), " has two entries in one row");
}

void MpsModel::set_rhs(int row, double value) {
  if (rows_[row].rhs) lines_.fail("the row already has a right-hand side");
  if (row == objective_ && !std::isfinite(value))
    lines_.fail("the objective's constant is infinite");
  rows_[row].rhs = value;
}

void MpsModel::set_range(int row, double value) {
  if (rows_[row].range) lines_.fail("the row already has a range");
  rows_[row].range = as_limit(value);
}

void MpsModel::set_bound(std::string_view type, int column, double value) {
  Column& bounds = columns_[column];
  bounds.is_binary = false;
  if (type == "BV") bounds = {.cost = bounds.cost, .lb = 0, .ub = 1, .has_entry = bounds.has_entry};
  if (is_among(type, {"LO", "LI", "FX"})) bounds.lb = as_limit(value);
  if (is_among(type, {"UP", "UI", "FX"})) bounds.ub = as_limit(value);
  if (type == "MI" || type == "FR") bounds.lb = -infinity;
  if (type == "PL" || type == "FR") bounds.ub = infinity;
}

void MpsModel::add_quadratic(int i, int j, double value, bool is_triangle) {
  if (!std::isfinite(value)) lines_.fail("a quadratic entry is infinite");
  const auto add = [&](int row, int column) {
    if (!quadratic_pattern_.insert(place_of(row, column)).second) {
      lines_.fail(
          "this quadratic entry was given before",
          is_triangle ? "; this section takes one triangle, and QMATRIX the whole matrix" : "");
    }
    quadratic_.emplace_back(row, column, value);
  };
  columns_[i].has_entry = columns_[j].has_entry = true;
  add(i, j);
  if (is_triangle && i != j) add(j, i);
}

void MpsModel::warn(std::string_view kind, const std::string& message) {
  if (warned_.emplace(kind).second) program_.warnings.push_back(message);
}

QuadraticProgram MpsModel::finish() {
  if (objective_ < 0 && !objective_name_.empty()) {
    lines_.fail("OBJNAME names ", in_quotes(objective_name_),
                ", which is no row of type N after it");
  }
  // The objective's right-hand side is minus its constant. 0 − x, unlike −x, is never −0.
  if (objective_ >= 0) program_.constant = 0 - rows_[objective_].rhs.value_or(0);
  finish_rows();
  finish_columns();
  program_.A.sparse.resize(program_.lower.size(), program_.q.size());
  program_.A.sparse.setFromTriplets(entries_.begin(), entries_.end());
  if (!quadratic_.empty()) finish_quadratic();
  return std::move(program_);
}

void MpsModel::finish_rows() {
  program_.lower.resize(std::ssize(program_.row_names));
  program_.upper.resize(std::ssize(program_.row_names));
  for (const Row& row : rows_) {
    if (row.constraint < 0) continue;
    const double rhs = as_limit(row.rhs.value_or(0));
    const double range = row.range.value_or(row.type == 'E' ? 0 : infinity);
    // With the range R, an L row lies in [rhs − |R|, rhs] and a G row in [rhs, rhs + |R|]. An E row
    // is read as L if R < 0, and otherwise as G.
    const bool extends_down = row.type == 'L' || (row.type == 'E' && range < 0);
    const double offset = (extends_down ? -1 : 1) * std::abs(range);
    const double other = std::isinf(offset) ? offset : rhs + offset;
    program_.lower[row.constraint] = extends_down ? other : rhs;
    program_.upper[row.constraint] = extends_down ? rhs : other;
  }
}

void MpsModel::finish_columns() {
  const Index n = std::ssize(columns_);
  program_.q.resize(n);
  program_.lb.resize(n);
  program_.ub.resize(n);
  for (Index j = 0; j < n; ++j) {
    const Column& column = columns_[j];
    if (!column.has_entry) {
      warn("only bounded", text("the column ", in_quotes(program_.column_names[j]),
                                " is named only in BOUNDS; is it misspelt?"));
    }
    program_.q[j] = column.cost.value_or(0);
    program_.ub[j] = column.is_binary ? 1 : column.ub;
    program_.lb[j] = column.lb.value_or(column.ub < 0 ? -infinity : 0);
    if (column.lb || column.ub >= 0) continue;
    warn("negative UP", text("the column ", in_quotes(program_.column_names[j]),
                             " has a negative upper bound and no lower one, so its lower bound is "
                             "-inf, not 0 (as for any other such column)"));
  }
}

void MpsModel::finish_quadratic() {
  SparseMatrix& P = program_.P.sparse;
  P.resize(program_.q.size(), program_.q.size());
  P.setFromTriplets(quadratic_.begin(), quadratic_.end());
  for_each_entry(P, [&](Index i, Index j, double entry) {
    if (std::abs(entry - P.coeff(j, i)) <= 1e-9 * std::abs(entry)) return;
    lines_.fail("QMATRIX is not symmetric at ", in_quotes(program_.column_names[i]), " and ",
                in_quotes(program_.column_names[j]),
                "; it takes the whole matrix, and QUADOBJ one triangle");
  });
}

}  // namespace talweg::detail
