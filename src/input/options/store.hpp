// The tables, maps and surfaces of a case. Each is made once, so that the case can be interpreted again
// without its files, and formulas that have not changed compare equal.
#pragma once

#include <map>

#include "input/files/files.hpp"
#include "input/input.hpp"
#include "input/options/settings.hpp"

namespace calor::input {

/// A copy shares all that has been made so far. What is not here yet is read collectively.
class Store {
public:
  explicit Store(const Files& files) : files_(&files), working_folder_(files.working_folder()) {}
  /// Puts these in place of any that have their names.
  void provide(const Arrays& arrays);
  /// Nothing more will be read.
  void close() { files_ = nullptr; }

  /// Whether the caller takes the history and the series as arrays, so that they need no file.
  [[nodiscard]] bool keeps_results() const { return keeps_results_; }
  [[nodiscard]] const std::string& working_folder() const { return working_folder_; }

  // Each takes the option that names the file.
  std::shared_ptr<const TitledTable> table(const Setting& setting);
  const Raster& raster(const Setting& setting);
  std::shared_ptr<Map> map(const Setting& setting, const GridSettings& grid);
  std::shared_ptr<const Triangles> triangles(const Setting& setting, double scale, const Position& offset,
                                             std::vector<std::string>& warnings);

private:
  [[nodiscard]] const Files& files() const;

  struct Stretched {
    std::shared_ptr<Map> map;
    Bounds box;
  };
  struct Placed {
    std::shared_ptr<const Triangles> triangles;
    double scale = 1;
    Position offset{};
  };

  const Files* files_;
  std::string working_folder_;
  bool keeps_results_ = false;
  std::map<std::string, std::shared_ptr<const TitledTable>> tables_;  ///< by the name in lower case, as those below
  std::map<std::string, std::shared_ptr<const Raster>> rasters_;
  std::map<std::string, Stretched> maps_;
  std::map<std::string, Placed> surfaces_;
};

}  // namespace calor::input
