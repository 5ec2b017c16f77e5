#pragma once

#include <cstdint>
#include <talweg/mps.hpp>
#include <unordered_set>

#include "io/name_table.hpp"

namespace talweg::detail {

/// Builds the program from the records of an MPS file, and checks that they agree with each other.
/// Rows are numbered as in the file, free rows (type N) included.
class MpsModel {
 public:
  explicit MpsModel(const LineReader& lines) : lines_(lines) {}

  [[nodiscard]] std::optional<int> find_row(std::string_view name) const {
    return row_numbers_.find(name);
  }
  [[nodiscard]] std::optional<int> find_column(std::string_view name) const {
    return column_numbers_.find(name);
  }
  /// Adds it if it is new.
  int column(std::string_view name);

  void set_maximize(bool maximize) { program_.maximize = maximize; }
  void set_objective_name(std::string_view name) { objective_name_ = name; }
  [[nodiscard]] bool is_objective(std::string_view name) const {
    return find_row(name) == objective_;
  }

  /// `type` is N, E, L or G.
  void add_row(char type, std::string_view name);
  /// Whether the columns that follow are integers, which without any bound are binary.
  void mark_integers(bool are_integers) { are_integers_ = are_integers; }
  void add_entry(std::string_view name, int row, double value);
  void set_rhs(int row, double value);
  void set_range(int row, double value);
  /// `type` is UP, LO, FX, FR, MI, PL, BV, LI or UI.
  void set_bound(std::string_view type, int column, double value);
  /// Sets Pᵢⱼ, and Pⱼᵢ too if the section lists one triangle.
  void add_quadratic(int i, int j, double value, bool is_triangle);
  /// Each `kind` of warning is given once.
  void warn(std::string_view kind, const std::string& message);

  QuadraticProgram finish();

 private:
  struct Row {
    char type;
    int constraint;        // its row in A; −1 for a free row
    int last_column = -1;  // to detect a repeated entry
    std::optional<double> rhs{}, range{};
  };
  struct Column {
    std::optional<double> cost{};
    std::optional<double> lb{};
    double ub = infinity;
    bool is_binary = false;
    bool has_entry = false;
  };

  void require_new_entry(int row, int column);
  void finish_rows();
  void finish_columns();
  void finish_quadratic();

  const LineReader& lines_;
  QuadraticProgram program_;
  NameTable row_numbers_{lines_, "rows"}, column_numbers_{lines_, "columns"};
  std::vector<Row> rows_;
  std::vector<Column> columns_;
  std::string objective_name_, last_name_;
  int last_column_ = -1;
  int objective_ = -1;
  bool are_integers_ = false;
  std::vector<Eigen::Triplet<double>> entries_, quadratic_;
  std::unordered_set<std::uint64_t> quadratic_pattern_;
  std::optional<std::unordered_set<std::uint64_t>> pattern_;  // of A, once a column has resumed
  std::unordered_set<std::string> warned_;
};

}  // namespace talweg::detail
