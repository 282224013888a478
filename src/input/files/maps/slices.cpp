// The order of a folder's slices.
#include <algorithm>
#include <filesystem>
#include <map>

#include "formula/text.hpp"
#include "input/files/maps/tiff.hpp"

namespace calor::input {
namespace {

/// Sorted. Hidden files, such as those that macOS leaves, are no slices.
std::vector<std::string> tiff_names(const std::string& folder)
{
  std::vector<std::string> names;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename(), extension = lower(entry.path().extension().string());
    if (!name.starts_with('.') && (extension == ".tif" || extension == ".tiff")) names.push_back(name);
  }
  if (error) throw Fault("cannot read ", folder, ": ", error.message());
  if (names.empty()) throw Fault(folder, " is a folder, but holds no slices that end in .tif or .tiff");
  std::ranges::sort(names);
  return names;
}

/// Where the number starts that first tells two names apart.
std::size_t start_of_number(const std::string& one, const std::string& other)
{
  std::size_t at = std::ranges::mismatch(one, other).in1 - one.begin();
  while (at > 0 && is_digit(one[at - 1])) --at;
  return at;
}

}  // namespace

std::vector<std::string> numbered_slices(const std::string& folder)
{
  const std::vector<std::string> names = tiff_names(folder);
  const auto path_of = [&](const std::string& name) { return (std::filesystem::path(folder) / name).string(); };
  if (names.size() == 1) return {path_of(names[0])};

  const std::size_t start = start_of_number(names.front(), names.back());
  const auto end_in = [&](const std::string& name) { return name.find_first_not_of("0123456789", start); };
  const auto rest_of = [&](const std::string& name) { return lower(name.substr(end_in(name))); };
  std::map<double, std::string> slices;
  for (const std::string& name : names) {
    const auto number = to_number(name.substr(start, end_in(name) - start));
    if (!number || rest_of(name) != rest_of(names[0]) || !slices.emplace(*number, name).second)
      throw Fault("the slices in ", folder, " must differ only by a number in their names, but there are ", names[0],
                  " and ", name == names[0] ? names.back() : name);
  }

  double step = HUGE_VAL;
  for (auto slice = std::next(slices.begin()); slice != slices.end(); ++slice)
    step = std::min(step, slice->first - std::prev(slice)->first);
  std::vector<std::string> paths;
  for (const auto& [number, name] : slices) {
    if (number != slices.begin()->first + step * double(paths.size()))
      throw Fault("a slice is missing between ", paths.back(), " and ", name);
    paths.push_back(path_of(name));
  }
  return paths;
}

}  // namespace calor::input
