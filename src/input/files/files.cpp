#include "input/files/files.hpp"

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "formula/text.hpp"
#include "input/limits.hpp"
#include "petsc/mpi.hpp"

namespace calor::input {

std::ifstream open_file(const std::string& path)
{
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) throw Fault("cannot read ", path, ": it is a folder");
  std::ifstream stream(path, std::ios::binary);
  if (!stream) throw Fault("cannot read ", path, ": ", std::strerror(errno));
  return stream;
}

std::string Files::from_root(const std::function<std::string()>& look) const
{
  std::string answer;
  try {
    collectively(comm_, [&] {
      if (rank_of(comm_) == 0) answer = look();
    });
  } catch (const Error& error) {
    if (error.status() == Status::bad_input) throw Fault(error.what());
    throw;
  }
  broadcast(comm_, answer);
  return answer;
}

std::string Files::read(const std::string& path) const
{
  return from_root([&] {
    std::ifstream stream = open_file(path);
    std::string bytes;
    std::array<char, 1 << 14> chunk{};
    while (stream.read(chunk.data(), chunk.size()).gcount() > 0) {
      bytes.append(chunk.data(), stream.gcount());
      if (bytes.size() > limits::file_bytes) throw Fault(path, " is larger than ", limits::file_bytes >> 20, " MiB");
    }
    if (stream.bad()) throw Fault("cannot read ", path, ": ", std::strerror(errno));
    return bytes;
  });
}

MapLayout Files::survey(const MapFile& file) const
{
  MapLayout layout;
  from_root([&] {
    layout = survey_map(file);
    return "";
  });
  MPI_Bcast(&layout, sizeof layout, MPI_BYTE, 0, comm_);
  return layout;
}

Raster Files::raster(MapFile file) const
{
  const MapLayout layout = survey(file);
  file.path = std::filesystem::path(working_folder()) / file.path;
  return {layout.pixels, [file, layout](const Window& window) { return read_map(file, layout, window); }};
}

TitledTable Files::table(const TableFile& file) const { return read_table(read(file.path), file); }

Triangles Files::triangles(const std::string& path, double, const Position&, std::vector<std::string>&) const
{
  throw Fault("cannot read ", path, ": STL files are not read yet");
}

bool Files::exists(const std::string& path) const
{
  std::error_code ignored;
  return !from_root([&] { return std::filesystem::is_regular_file(path, ignored) ? "yes" : ""; }).empty();
}

std::string Files::environment(const std::string& name) const
{
  return from_root([&] {
    const char* value = std::getenv(name.c_str());
    return value ? value : "";
  });
}

std::string Files::working_folder() const
{
  return from_root([] { return std::filesystem::current_path().string(); });
}

}  // namespace calor::input
