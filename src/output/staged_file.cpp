#include "output/staged_file.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <utility>

namespace calor {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view partial_suffix = ".partial";

/// A link stays a link: the file that it names is replaced.
std::string followed(const std::string& path)
{
  constexpr int most_links = 40;
  fs::path target = path;
  std::error_code ignored;
  for (int links = 0; links < most_links && fs::is_symlink(target, ignored); ++links)
    target = target.parent_path() / fs::read_symlink(target, ignored);
  return target;
}

/// Makes a rename survive a power cut, where the file system can.
void sync_folder_of(const std::string& path)
{
  const int folder = open(fs::absolute(path).parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) return;
  fsync(folder);
  close(folder);
}

/// Locks the file, unless another run has. On NFS the lock would block those that MPI-IO takes, so there is none.
bool claim(int descriptor)
{
  if (struct statfs disk{}; fstatfs(descriptor, &disk) == 0 && disk.f_type == NFS_SUPER_MAGIC) return true;
  return flock(descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

/// Why no file can be staged for `path`, as an error number, or 0.
int obstacle_to(const std::string& path)
{
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) return EISDIR;
  if (access(path.c_str(), W_OK) != 0 && errno != ENOENT) return errno;
  if (is_stream(path)) return 0;
  const std::string partial = partial_path(path);
  const bool existed = fs::exists(partial, ignored);
  const int descriptor = open(partial.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  if (descriptor < 0) return errno;
  close(descriptor);
  if (!existed) unlink(partial.c_str());
  return 0;
}

}  // namespace

Error write_failure(const std::string& path, int error_number)
{
  return failure("cannot write ", path, ": ", std::strerror(error_number));
}

bool is_stream(const std::string& path)
{
  std::error_code ignored;
  const fs::path folder = fs::path(path).parent_path();
  return fs::is_other(path, ignored) || (fs::exists(path, ignored) && (folder == "/dev" || folder == "/dev/fd"));
}

std::string partial_path(const std::string& path) { return followed(path).append(partial_suffix); }

void start_writeback(const std::string& path)
{
  const int descriptor = open(partial_path(path).c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return;
  sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
  close(descriptor);
}

void check_writable(const std::string& option, const std::string& path)
{
  const int obstacle = obstacle_to(path);
  if (obstacle == ENOSPC || obstacle == EDQUOT) throw write_failure(path, obstacle);
  if (obstacle == ENOENT) throw bad_input(option, ": cannot write ", path, ": its folder does not exist");
  if (obstacle) throw bad_input(option, ": ", write_failure(path, obstacle).what());
}

StagedFile::StagedFile(std::string path, std::int64_t kept_bytes) : path_(std::move(path))
{
  if (is_stream(path_)) {
    descriptor_ = open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
    require(descriptor_ >= 0);
    return;
  }
  partial_ = partial_path(path_);
  descriptor_ = open(partial_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  require(descriptor_ >= 0);
  const bool taken = !claim(descriptor_);
  if (!taken && ftruncate(descriptor_, kept_bytes) == 0 && lseek(descriptor_, kept_bytes, SEEK_SET) >= 0) return;
  const Error error =
      taken ? failure("cannot write ", path_, ": another run is writing it") : write_failure(path_, errno);
  ::close(descriptor_);
  throw Error(error);
}

StagedFile::StagedFile(StagedFile&& other) noexcept
    : path_(std::move(other.path_)),
      partial_(std::exchange(other.partial_, {})),
      descriptor_(std::exchange(other.descriptor_, -1)),
      kept_(other.kept_),
      reserved_(other.reserved_)
{
}

StagedFile::~StagedFile()
{
  if (!kept_ && !partial_.empty()) unlink(partial_.c_str());
  if (descriptor_ >= 0) ::close(descriptor_);
}

void StagedFile::require(bool succeeded) const
{
  if (!succeeded) throw write_failure(path_, errno);
}

void StagedFile::append(std::string_view bytes)
{
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor_, bytes.data(), bytes.size());
    require(written >= 0 || errno == EINTR);
    if (written > 0) bytes.remove_prefix(written);
  }
}

void StagedFile::write_at(std::int64_t offset, std::string_view bytes)
{
  require(lseek(descriptor_, offset, SEEK_SET) >= 0);
  append(bytes);
}

void StagedFile::reserve(std::int64_t bytes)
{
  struct stat file {};
  require(fstat(descriptor_, &file) == 0);
  // What lies beyond the last reservation may be a hole; a file that has been cut since has lost it.
  const std::int64_t from = reserved_ < bytes && reserved_ <= file.st_size ? reserved_ : 0;
  reserved_ = bytes;
  if (fallocate(descriptor_, 0, from, bytes - from) == 0) return;
  require(errno == EOPNOTSUPP || errno == ENOSYS);
  struct statfs disk {};
  if (fstatfs(descriptor_, &disk) == 0 && disk.f_blocks > 0 &&
      double(disk.f_bavail) * double(disk.f_frsize) < double(bytes - from))
    throw write_failure(path_, ENOSPC);
  require(ftruncate(descriptor_, bytes) == 0);
}

void StagedFile::sync() { require(partial_.empty() || fsync(descriptor_) == 0 || errno == EINVAL); }

void StagedFile::close()
{
  if (descriptor_ < 0) return;
  sync();
  require(::close(std::exchange(descriptor_, -1)) == 0);
}

void StagedFile::commit()
{
  close();
  if (partial_.empty()) return;
  const std::string target = partial_.substr(0, partial_.size() - partial_suffix.size());
  if (struct stat earlier{}; stat(target.c_str(), &earlier) == 0) chmod(partial_.c_str(), earlier.st_mode & 0777);
  require(rename(partial_.c_str(), target.c_str()) == 0);
  partial_.clear();
  sync_folder_of(target);
}

StagedFile stage_text(const std::string& path, std::string_view contents)
{
  StagedFile file(path);
  file.append(contents);
  file.close();
  return file;
}

}  // namespace calor
