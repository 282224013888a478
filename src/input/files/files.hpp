// All that the input layer takes from outside the program.
#pragma once

#include <mpi.h>

#include <fstream>
#include <functional>
#include <string>

#include "input/files/map_file.hpp"
#include "input/files/table_file.hpp"
#include "problem/triangles.hpp"

namespace calor::input {

bool is_folder(const std::string& path);

// These throw a Fault that says why the file cannot be read.
std::ifstream open_file(const std::string& path);
std::int64_t file_length(const std::string& path);
/// At most `bytes` of it.
std::string file_start(const std::string& path, std::size_t bytes);

/// Every call is collective: rank 0 looks, and all ranks get its answer or throw its Fault.
class Files {
public:
  explicit Files(MPI_Comm comm) : comm_(comm) {}
  virtual ~Files() = default;

  [[nodiscard]] virtual std::string read(const std::string& path) const;
  [[nodiscard]] virtual MapLayout survey(const MapFile& file) const;
  /// Surveys the file now, and reads from it when a Map loads its part.
  [[nodiscard]] Raster raster(MapFile file) const;
  /// Its Errors name the file and the line, but not the option.
  [[nodiscard]] TitledTable table(const TableFile& file) const;
  /// The closed surface in an STL file, at scale * point + offset. Adds a warning for what had to be mended.
  [[nodiscard]] virtual Triangles triangles(const std::string& path, double scale, const Position& offset,
                                            std::vector<std::string>& warnings) const;
  [[nodiscard]] virtual bool exists(const std::string& path) const;
  /// Empty if the variable is not set.
  [[nodiscard]] virtual std::string environment(const std::string& name) const;
  [[nodiscard]] virtual std::string working_folder() const;

private:
  std::string from_root(const std::function<std::string()>& look) const;
  MPI_Comm comm_;
};

}  // namespace calor::input
