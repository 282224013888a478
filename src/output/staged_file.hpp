// Files that appear whole or not at all. Nothing here is collective.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "petsc/error.hpp"

namespace calor {

/// "cannot write PATH: " and what `error_number` means.
Error write_failure(const std::string& path, int error_number);

/// Whether the path is a device or a pipe, such as /dev/stdout, which must be written and not replaced.
bool is_stream(const std::string& path);

/// Where a StagedFile gathers what will become `path`.
std::string partial_path(const std::string& path);

/// Sets the disk to work on what this machine has written of the partial file, which shortens the wait in sync().
void start_writeback(const std::string& path);

/// Refuses, as bad input to `option`, a path that a StagedFile could not replace. Leaves no trace.
void check_writable(const std::string& option, const std::string& path);

/// Written under partial_path(), and renamed by commit(). Without that it is removed, unless keep() was called.
class StagedFile {
public:
  /// The first `kept_bytes` of a partial file that an earlier run left stay in place.
  explicit StagedFile(std::string path, std::int64_t kept_bytes = 0);
  StagedFile(StagedFile&& other) noexcept;
  ~StagedFile();

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const std::string& partial() const { return partial_; }

  void append(std::string_view bytes);
  void write_at(std::int64_t offset, std::string_view bytes);
  /// Claims the disk space for a file of this size. MPI-IO and HDF5 do not fail cleanly once they run out of it.
  void reserve(std::int64_t bytes);
  /// Returns when all that has been written is on the disk.
  void sync();
  /// Ends the writing; only commit() may follow.
  void close();
  void commit();
  void keep(bool kept = true) { kept_ = kept; }

private:
  void require(bool succeeded) const;

  std::string path_, partial_;
  int descriptor_ = -1;
  bool kept_ = false;
  std::int64_t reserved_ = 0;
};

/// A closed StagedFile that holds `contents`.
StagedFile stage_text(const std::string& path, std::string_view contents);

}  // namespace calor
