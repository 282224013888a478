#include "input/options/store.hpp"

namespace calor::input {

void Store::provide(const Arrays& arrays)
{
  keeps_results_ = keeps_results_ || arrays.keeps_results;
  for (const auto& [name, table] : arrays.tables)
    tables_[lower(name)] = std::make_shared<TitledTable>(TitledTable{*table, "", ""});
  for (const auto& [name, raster] : arrays.maps) {
    rasters_[lower(name)] = raster;
    maps_.erase(lower(name));
  }
}

const Files& Store::files() const
{
  assert(files_);
  return *files_;
}

std::shared_ptr<const TitledTable> Store::table(const Setting& setting)
{
  auto& table = tables_[lower(setting.meaning.subject)];
  if (table) return table;
  try {
    TableFile file = parse_table_file(setting.value);
    file.path = input_path(setting.origin.folder, file.path);
    return table = std::make_shared<TitledTable>(files().table(file));
  } catch (const Error& error) {
    throw Error(error.kind(), text(setting.label(), ": ", error.what()));
  }
}

const Raster& Store::raster(const Setting& setting)
{
  auto& raster = rasters_[lower(setting.meaning.subject)];
  if (!raster)
    raster = setting.blame([&] {
      MapFile file = parse_map_file(setting.value);
      file.path = input_path(setting.origin.folder, file.path);
      return std::make_shared<Raster>(files().raster(file));
    });
  return *raster;
}

std::shared_ptr<Map> Store::map(const Setting& setting, const GridSettings& grid)
{
  Stretched& known = maps_[lower(setting.meaning.subject)];
  const Bounds box = bounding_box(grid);
  const auto stretch = [&] {
    return std::make_shared<Map>(raster(setting), grid.dimension, box, grid.periodic, setting.label());
  };
  if (!known.map || known.box != box) known = {setting.blame(stretch), box};
  return known.map;
}

std::shared_ptr<const Triangles> Store::triangles(const Setting& setting, double scale, const Position& offset,
                                                  std::vector<std::string>& warnings)
{
  Placed& known = surfaces_[lower(setting.meaning.subject)];
  if (!known.triangles) {
    std::vector<std::string> mended;
    const auto read = [&] { return files().triangles(setting.input_path(), scale, offset, mended); };
    known = {std::make_shared<Triangles>(setting.blame(read)), scale, offset};
    for (const std::string& warning : mended) warnings.push_back(setting.label() + ": " + warning);
  } else if (known.scale != scale || known.offset != offset) {
    auto moved = std::make_shared<Triangles>(*known.triangles);
    for (int axis = 0; axis < 3; ++axis) {
      const auto move = [&](double& place) {
        place = (place - known.offset[axis]) / known.scale * scale + offset[axis];
      };
      for (Position& vertex : moved->vertices) move(vertex[axis]);
      move(moved->bounds[axis].low);
      move(moved->bounds[axis].high);
    }
    known = {moved, scale, offset};
  }
  return known.triangles;
}

}  // namespace calor::input
