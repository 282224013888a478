// What calor prints for people to read.
#pragma once

#include <string>

#include "analysis/simulation.hpp"
#include "output/summary.hpp"

namespace calor {

/// `written` lists the files that the run has made.
std::string report(const Problem& problem, const Grid& grid, const Result& result, const Costs& costs,
                   const std::vector<std::string>& written);

/// What -dry_run prints.
std::string preview(const Problem& problem, const SolverPlan& plan, const Grid& grid,
                    const Named<RegionExtent>& regions, double memory_bytes);

// The parts of a report.

inline constexpr int label_width = 16;
std::string report_row(const std::string& label, const std::string& value);
/// Empty without rows, and cut short if there are many.
std::string report_table(const std::string& title, const Named<std::string>& rows);
/// Cartesian flows, energies and sizes are for each metre of an absent axis.
std::string per_absent_length(const Grid& grid, const std::string& unit);
std::string figure_words(const Grid& grid, const Figure& figure, bool with_unit = true);
/// All of Result::figures but those of regions.
std::string further_figures(const Grid& grid, const Result& result);

}  // namespace calor
