// A square of voxels that are all alike.
#pragma once

#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "support/case.hpp"

namespace calor::test {

/// Collective. Its image is a file for as long as it lives.
class BlankVoxels {
public:
  BlankVoxels()
  {
    if (rank_of(PETSC_COMM_WORLD) > 0) return;
    std::ofstream file(path_);
    for (int row = 0; row < 12; ++row) file << "1,1,1,1,1,1,1,1,1,1,1,1\n";
  }
  ~BlankVoxels()
  {
    std::error_code ignored;
    if (rank_of(PETSC_COMM_WORLD) == 0) std::filesystem::remove(path_, ignored);
  }
  BlankVoxels(const BlankVoxels&) = delete;
  BlankVoxels& operator=(const BlankVoxels&) = delete;

  /// In place of -grid and -domain, for a height of 1.
  [[nodiscard]] std::string options(double width = 1) const
  {
    return text("\n-map_blank ", path_.string(), "\n-voxels blank -voxel_size ", width, "/12,1/12\n");
  }

private:
  std::filesystem::path path_ =
      std::filesystem::temp_directory_path() / text("calor-blank-", all_max(PETSC_COMM_WORLD, int(getpid())), ".csv");
};

}  // namespace calor::test
