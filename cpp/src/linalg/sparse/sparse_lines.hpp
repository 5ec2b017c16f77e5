/// Sparse storage that changes as an algorithm runs, which Eigen's does not do cheaply.
#pragma once

#include <algorithm>
#include <cassert>
#include <span>
#include <utility>
#include <vector>

#include "support/arrays.hpp"

namespace talweg::detail {

struct Entry {
  int index;
  double value;
};

/// The rows or the columns of a matrix, each with its entries in no order. Adding an entry
/// invalidates every span.
class SparseLines {
 public:
  [[nodiscard]] int size() const { return int(lines_.size()); }
  /// The number of entries, spare capacity included.
  [[nodiscard]] int stored() const { return int(entries_.size()); }
  [[nodiscard]] int count(int line) const { return lines_[line].count; }
  std::span<const Entry> operator[](int line) const {
    return {entries_.data() + lines_[line].start, std::size_t(count(line))};
  }
  std::span<Entry> operator[](int line) {
    return {entries_.data() + lines_[line].start, std::size_t(count(line))};
  }

  void clear() {
    lines_.clear();
    entries_.clear();
    open_ = 0;
  }

  /// Lines are built in order: push the entries of one, and then close it.
  void push(int index, double value) { entries_.push_back({index, value}); }
  void close_line(int spare = 0) {
    lines_.push_back(
        {.start = open_, .count = stored() - open_, .capacity = stored() - open_ + spare});
    entries_.resize(entries_.size() + spare);
    open_ = stored();
  }

  /// Adds to a closed line, which moves to the end when it is full.
  void append(int line, Entry entry) {
    Line& place = lines_[line];
    if (place.count == place.capacity) {
      place.capacity = 2 * place.count + 4;
      entries_.resize(entries_.size() + place.capacity);
      std::copy_n(entries_.begin() + place.start, place.count, entries_.begin() + open_);
      place.start = std::exchange(open_, stored());
    }
    entries_[place.start + place.count++] = entry;
  }

  Entry& find(int line, int index) {
    assert(std::ranges::count((*this)[line], index, &Entry::index) > 0);
    Entry* entry = entries_.data() + lines_[line].start;
    while (entry->index != index) ++entry;
    return *entry;
  }
  /// Removes an entry, and returns its value.
  double take(int line, int index) {
    Entry& entry = find(line, index);
    return std::exchange(entry, entries_[lines_[line].start + --lines_[line].count]).value;
  }
  /// Returns what is left.
  template <class Predicate>
  std::span<Entry> erase_if(int line, const Predicate& is_gone) {
    lines_[line].count -= int(std::ranges::remove_if((*this)[line], is_gone).size());
    return (*this)[line];
  }

  /// Becomes the transpose of `other`: `count` lines, each with capacity for `spare` more entries.
  void transpose(const SparseLines& other, int count, int spare = 0) {
    lines_.assign(count, {.start = 0, .count = 0, .capacity = spare});
    for (int k = 0; k < other.size(); ++k) {
      for (const Entry& entry : other[k]) ++lines_[entry.index].capacity;
    }
    open_ = 0;
    for (Line& line : lines_) line.start = std::exchange(open_, open_ + line.capacity);
    entries_.resize(open_);
    for (int k = 0; k < other.size(); ++k) {
      for (const auto [i, value] : other[k])
        entries_[lines_[i].start + lines_[i].count++] = {k, value};
    }
  }

  /// Adds the columns of a matrix as lines, without its stored zeros.
  void add_columns(const SparseMatrix& matrix) {
    entries_.reserve(entries_.size() + matrix.nonZeros());
    for (Index j = 0; j < matrix.cols(); ++j) {
      for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
        if (entry.value() != 0) push(int(entry.row()), entry.value());
      }
      close_line();
    }
  }

  void add_identity(int order) {
    for (int i = 0; i < order; ++i) {
      push(i, 1);
      close_line();
    }
  }

 private:
  struct Line {
    int start, count, capacity;
  };

  std::vector<Line> lines_;
  std::vector<Entry> entries_;
  int open_ = 0;  // where the next line starts
};

/// A dense vector with a list of the indices where it may be nonzero.
class IndexedVector {
 public:
  explicit IndexedVector(int size) : values_(Vector::Zero(size)) {}

  double operator[](int i) const { return values_[i]; }
  [[nodiscard]] const Vector& dense() const { return values_; }
  [[nodiscard]] const std::vector<int>& support() const { return support_; }

  void clear() {
    for (const int i : support_) values_[i] = 0;
    support_.clear();
  }
  /// For an index that is not listed, and a value that is not zero.
  void insert(int i, double value) {
    support_.push_back(i);
    values_[i] = value;
  }
  void add(int i, double value) {
    if (values_[i] == 0) support_.push_back(i);
    const double sum = values_[i] + value;
    values_[i] = sum != 0 ? sum : 1e-300;  // a zero would be listed again
  }
  void add(std::span<const Entry> line, double factor) {
    for (const auto [i, value] : line) add(i, factor * value);
  }

  [[nodiscard]] double squared_norm() const {
    double sum = 0;
    for (const int i : support_) sum += values_[i] * values_[i];
    return sum;
  }

  /// A running mean of the number of nonzeros in the results that `SparseLu` has put here.
  double mean_count = 0;

 private:
  Vector values_;
  std::vector<int> support_;
};

inline double dot(std::span<const Entry> line, const Vector& v) {
  double sum = 0;
  for (const auto [i, value] : line) sum += value * v[i];
  return sum;
}

}  // namespace talweg::detail
