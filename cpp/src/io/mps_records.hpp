#pragma once

#include <cstdint>

#include "io/mps_fields.hpp"
#include "io/mps_model.hpp"

namespace talweg::detail {

enum class MpsSection : std::uint8_t {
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

/// Why fields make no record. Empty if they did, and the record was taken.
using Flaw = std::string;

/// Knows the form of the records in each section, and hands those that have it to the model.
class MpsRecords {
 public:
  MpsRecords(LineReader& lines, MpsModel& model) : lines_(lines), model_(model) {}

  [[nodiscard]] MpsSection section() const { return section_; }
  void begin(MpsSection section);
  /// After a flaw the model is as it was, so the line may be split another way and tried again.
  Flaw take(Fields& fields);

 private:
  Flaw take_sense(const Fields& fields);
  Flaw take_row(Fields& fields);
  Flaw take_column(Fields& fields);
  Flaw take_row_values(Fields& fields);
  Flaw take_bound(Fields& fields);
  Flaw take_quadratic(Fields& fields);

  Flaw read_pairs(Fields& fields, std::size_t first, std::string_view expected);
  void drop_remark(Fields& fields, std::size_t position) const;
  bool is_first_set(std::string_view name);
  [[noreturn]] void refuse_integers(std::string_view what) const;

  LineReader& lines_;
  MpsModel& model_;
  MpsSection section_ = MpsSection::name;
  std::optional<std::string> first_set_;
  Index bounds_ = 0;
  std::vector<std::pair<int, double>> pairs_;  // the row or column, and its value
};

}  // namespace talweg::detail
