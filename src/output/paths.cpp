#include "output/paths.hpp"

#include <algorithm>
#include <filesystem>

#include "output/series.hpp"
#include "output/words.hpp"

namespace calor {
namespace {

bool same_file(const std::string& a, const std::string& b)
{
  namespace fs = std::filesystem;
  return !is_stream(a) && fs::weakly_canonical(fs::absolute(a)) == fs::weakly_canonical(fs::absolute(b));
}

/// Each with the option that asks for it.
Named<std::string> files_to_write(const OutputSettings& settings)
{
  Named<std::string> files{{"-output", settings.output},
                           {"-checkpoint", settings.checkpoint},
                           {"-history", settings.history},
                           {"-summary", settings.summary}};
  if (!settings.output.empty()) {
    const bool series = settings.output_every || !settings.output_times.empty();
    if (series) files.emplace_back("-output", spool_name(settings.output));
    if (!is_vtk(settings.output)) files.emplace_back("-output", with_ending(settings.output, ".xdmf"));
    else if (series) files.emplace_back("-output", with_ending(settings.output, ".pvd"));
  }
  std::erase_if(files, [](const auto& file) { return file.second.empty(); });
  return files;
}

void check_formats(const Problem& problem)
{
  const OutputSettings& settings = problem.output;
  if (is_vtk(settings.output) && problem.grid.lattice == Lattice::triangular)
    throw bad_input("-output ", settings.output,
                    ": a .vtr file cannot show -lattice triangular; write .h5, whose .xdmf ",
                    "gives ParaView the true positions");
  if (!is_vtk(settings.output) && !xdmf_can_name(file_name(settings.output)))
    warn(MPI_COMM_SELF, text("-output ", settings.output, ": no .xdmf file will be written for ParaView, because XDMF ",
                             "cannot refer to a name that holds a colon, a | or a backslash, or begins with a space"));
  for (const auto& [option, path] : {std::pair{"-output", settings.output}, {"-checkpoint", settings.checkpoint}})
    if (is_stream(path)) throw bad_input(option, ": cannot write ", path, ": it is a device or a pipe, not a file");
}

void check_files(const OutputSettings& settings)
{
  const Named<std::string> files = files_to_write(settings);
  for (auto file = files.begin(); file != files.end(); ++file) {
    const auto& [option, path] = *file;
    check_writable(option, path);
    for (auto earlier = files.begin(); earlier != file; ++earlier)
      if (same_file(earlier->second, path))
        throw bad_input(earlier->first, " and ", option, " would both write ", path);
  }
}

}  // namespace

void check_output_paths(MPI_Comm comm, const Problem& problem)
{
  on_first_rank(comm, [&] {
    check_formats(problem);
    check_files(problem.output);
  });
}

}  // namespace calor
