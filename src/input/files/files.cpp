#include "input/files/files.hpp"

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "formula/text.hpp"
#include "input/files/stl/stl_file.hpp"
#include "input/limits.hpp"
#include "petsc/mpi.hpp"

namespace calor::input {
namespace {

template <class Value>
void broadcast_values(MPI_Comm comm, std::vector<Value>& values)
{
  values.resize(all_max(comm, std::int64_t(values.size())));
  MPI_Bcast(values.data(), int(values.size() * sizeof(Value)), MPI_BYTE, 0, comm);
}

}  // namespace

bool is_folder(const std::string& path)
{
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored);
}

std::ifstream open_file(const std::string& path)
{
  if (is_folder(path)) throw Fault("cannot read ", path, ": it is a folder");
  std::ifstream stream(path, std::ios::binary);
  if (!stream) throw Fault("cannot read ", path, ": ", std::strerror(errno));
  return stream;
}

std::int64_t file_length(const std::string& path) { return open_file(path).seekg(0, std::ios::end).tellg(); }

std::string file_start(const std::string& path, std::size_t bytes)
{
  std::string start(bytes, '\0');
  start.resize(open_file(path).read(start.data(), std::ssize(start)).gcount());
  return start;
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

Triangles Files::triangles(const std::string& path, double scale, const Position& offset,
                           std::vector<std::string>& warnings) const
{
  Triangles surface;
  std::istringstream findings(from_root([&] {
    std::ifstream stream = open_file(path);
    std::vector<std::string> found;
    surface = read_stl(stream, path, scale, offset, found);
    std::string lines;
    for (const std::string& warning : found) lines += warning + '\0';
    return lines;
  }));
  for (std::string warning; std::getline(findings, warning, '\0');) warnings.push_back(warning);
  broadcast_values(comm_, surface.vertices);
  broadcast_values(comm_, surface.faces);
  MPI_Bcast(&surface.bounds, sizeof surface.bounds, MPI_BYTE, 0, comm_);
  return surface;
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
