// What goes into a result or a checkpoint, and the writer of each format.
#pragma once

#include "output/history.hpp"
#include "output/series.hpp"

namespace calor {

/// What a restart needs beyond the temperature.
struct Bookmark {
  Clock clock;
  SeriesMark series;
  HistoryMark history;
};

struct Contents {
  const Problem& problem;
  const Grid& grid;
  const State& state;
  const Result* result = nullptr;  ///< null in a checkpoint, which has no derived fields
  std::string summary{};
  Series* series = nullptr;            ///< the states to copy into the file; null or not empty
  std::optional<Bookmark> bookmark{};  ///< of a transient run; its history is known on rank 0 alone

  [[nodiscard]] bool has_temperature() const
  {
    return problem.analysis != Analysis::modes && problem.analysis != Analysis::spectrum;
  }
  [[nodiscard]] bool has_points() const;
  [[nodiscard]] std::int64_t modes() const { return result ? std::int64_t(result->mode_shapes.size()) : 0; }
};

inline constexpr const char* series_path = "/series/temperature";

/// An array over the grid, or a series of them, to which all ranks contribute.
struct OutputField {
  enum class Type { real, single, integer };  ///< double, float and int
  /// Takes the values of `slab.local`, which is some of the rank's part.
  using Sink = std::function<void(const Layout& slab, const void* values)>;

  std::string path, units;  ///< in the HDF5 file
  Layout layout;
  /// Collective. Calls the sink equally often on every rank.
  std::function<void(std::int64_t frame, const Sink&)> give;
  bool on_cells = false;
  Type type = Type::real;
  std::int64_t frames = only_frame;

  /// Of one frame.
  [[nodiscard]] std::int64_t bytes() const
  {
    return layout.whole.size() * layout.components * (type == Type::real ? 8 : 4);
  }
  /// What ParaView calls a frame.
  [[nodiscard]] std::string name(std::int64_t frame) const;
};

/// They refer to what `contents` does.
std::vector<OutputField> fields_of(const Contents& contents);

struct Shown {
  const OutputField* field;
  std::int64_t frame;
};

/// What ParaView shows with one `state` of the series, or with the last state for only_frame.
std::vector<Shown> shown_fields(const std::vector<OutputField>& fields, std::int64_t state);

/// Where ParaView's points lie. It shows voxels as cells, which are one voxel thick along absent axes.
std::vector<double> shown_coordinates(const Grid& grid, int axis);

/// Closed files that wait for commit(). Only rank 0 has any.
using StagedFiles = std::vector<StagedFile>;

/// Collective.
void stage_hdf5(const std::string& path, const Contents& contents, StagedFiles& staged);

/// Collective. A series adds a file for each state, and a .pvd.
void stage_vtk(const std::string& path, const Contents& contents, StagedFiles& staged);

/// Where a result shows one frame of `dataset` as a dataset of its own, since XDMF 3 readers cannot take a slice.
inline std::string view_path(const std::string& dataset, std::int64_t frame)
{
  return text("/views", dataset, "/", frame);
}

/// The XDMF text that shows ParaView what stage_hdf5() has put in `hdf5_path`.
std::string xdmf_text(const std::string& hdf5_path, const Contents& contents);

}  // namespace calor
