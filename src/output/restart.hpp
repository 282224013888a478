// -restart: reads a checkpoint or a result.
#pragma once

#include "analysis/restart.hpp"
#include "output/contents.hpp"

namespace calor {

struct SavedRun {
  Restart restart;
  std::optional<SavedField> other_grid;  ///< then fit_restart() has yet to give `restart` its temperature
  SeriesMark series;
  HistoryMark history;
};

/// Collective. Refuses, by name, a file that is damaged, too new or of another domain.
SavedRun read_saved_run(const std::string& path, const Problem& problem, const Grid& grid);

}  // namespace calor
