// -history: a CSV row for each step.
#pragma once

#include <optional>

#include "analysis/result.hpp"
#include "output/staged_file.hpp"

namespace calor {

/// What a checkpoint knows of a history: enough to find it again, and to be sure that it has.
struct HistoryMark {
  std::string file;
  std::int64_t bytes = 0;
  std::uint64_t checksum = 0;
};

/// The columns, by their headings.
Named<double> history_row(double time, const Readings& readings);

/// Lives on rank 0 alone. Rows gather in memory until flush(), so that add() cannot fail.
class History {
public:
  /// Goes on from `earlier` if its rows can be found, and else begins with the row of `time` and `readings`.
  History(const std::string& path, const HistoryMark& earlier, double time, const Readings& readings);

  void add(double time, const Readings& readings);
  void flush();
  /// Puts the rows on the disk, to outlive a run that fails or is killed.
  void secure();
  /// Counts only the rows that have been flushed.
  [[nodiscard]] const HistoryMark& mark() const { return mark_; }
  /// Ends the history.
  [[nodiscard]] StagedFile finish();

private:
  std::optional<StagedFile> file_;
  HistoryMark mark_;
  std::string rows_;
};

}  // namespace calor
