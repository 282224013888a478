// Every grid is shown as three-dimensional, one node thick along absent axes: ParaView's XDMF readers disagree about
// the plane of a two-dimensional one. The XDMF 2 reader takes cell data only if the absent axes come last, which needs
// the position of each node; so a line or a plane shows its cells only where the result has /points.
#include "output/contents.hpp"
#include "output/words.hpp"

namespace calor {
namespace {

/// Slowest axis first.
std::string present_sizes(const Layout& layout)
{
  std::string sizes = text(layout.whole.extent(0));
  for (int axis = 1; axis < layout.dimension; ++axis) sizes = text(layout.whole.extent(axis), " ", sizes);
  return sizes;
}

class Xdmf {
public:
  Xdmf(const std::string& hdf5_path, const Contents& contents)
      : file_(xml_escaped(file_name(hdf5_path))),
        contents_(contents),
        fields_(fields_of(contents)),
        voxels_(contents.problem.grid.voxels)
  {
  }

  /// The last state, or one of the series.
  [[nodiscard]] std::string grid(std::int64_t state = only_frame) const
  {
    std::string parts = "<Grid Name=\"calor\" GridType=\"Uniform\">\n" + mesh();
    if (state != only_frame)
      parts += "  <Time Value=\"" + exact_digits(contents_.series->mark().times[state]) + "\"/>\n";
    const bool shows_cells = voxels_ || contents_.has_points() || contents_.grid.dimension() == 3;
    for (const Shown& shown : shown_fields(fields_, state))
      if (shows_cells || !shown.field->on_cells) parts += attribute(*shown.field, shown.frame);
    return parts + "</Grid>\n";
  }

  [[nodiscard]] std::string series() const
  {
    std::string grids = "<Grid Name=\"series\" GridType=\"Collection\" CollectionType=\"Temporal\">\n";
    for (std::int64_t state = 0; state < contents_.series->size(); ++state) grids += grid(state);
    return grids + "</Grid>\n";
  }

private:
  using Type = OutputField::Type;

  [[nodiscard]] std::string node_shape() const
  {
    std::string shape = present_sizes(node_layout(contents_.grid));
    for (int axis = contents_.grid.dimension(); axis < 3; ++axis)
      shape = contents_.has_points() ? shape + " 1" : "1 " + shape;
    return shape;
  }

  [[nodiscard]] std::string dataset(const std::string& path, const std::string& shape, Type type = Type::real) const
  {
    return text("    <DataItem Dimensions=\"", shape, "\" NumberType=\"", type == Type::integer ? "Int" : "Float",
                "\" Precision=\"", type == Type::real ? 8 : 4, R"(" Format="HDF">)", file_, ":", xml_escaped(path),
                "</DataItem>\n");
  }

  [[nodiscard]] std::string attribute(const OutputField& field, std::int64_t frame) const
  {
    if (!xdmf_can_name(field.path)) return "";
    const bool is_vector = field.layout.components > 1;
    const std::string shape = field.on_cells && !voxels_ ? present_sizes(field.layout) : node_shape();
    return text("  <Attribute Name=\"", xml_escaped(field.name(frame)), "\" AttributeType=\"",
                is_vector ? "Vector" : "Scalar", "\" Center=\"", field.on_cells || voxels_ ? "Cell" : "Node", "\">\n",
                dataset(frame == only_frame ? field.path : view_path(field.path, frame),
                        is_vector ? shape + " 3" : shape, field.type),
                "  </Attribute>\n");
  }

  [[nodiscard]] std::string mesh() const
  {
    const Grid& grid = contents_.grid;
    const auto of = [](const char* topology, const std::string& shape, const char* geometry, const std::string& items) {
      return text("  <Topology TopologyType=\"", topology, "\" Dimensions=\"", shape,
                  "\"/>\n  <Geometry GeometryType=\"", geometry, "\">\n", items, "  </Geometry>\n");
    };
    if (contents_.has_points())
      return of("3DSMesh", node_shape(), "XYZ", dataset("/points", text(node_layout(grid).whole.size(), " 3")));
    std::string items, shape;
    for (int axis = 0; axis < 3; ++axis) {
      const std::string size = text(shown_coordinates(grid, axis).size());
      shape.insert(0, axis ? size + " " : size);
      if (voxels_ || axis < grid.dimension()) items += dataset(text(voxels_ ? "/views/" : "/", axis_names[axis]), size);
      else items += "    <DataItem Dimensions=\"1\" NumberType=\"Float\" Precision=\"8\" Format=\"XML\">0</DataItem>\n";
    }
    return of("3DRectMesh", shape, "VXVYVZ", items);
  }

  std::string file_;
  const Contents& contents_;
  std::vector<OutputField> fields_;
  bool voxels_;
};

}  // namespace

std::string xdmf_text(const std::string& hdf5_path, const Contents& contents)
{
  const Xdmf xdmf(hdf5_path, contents);
  return "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"2.0\">\n<Domain>\n" +
         (contents.series ? xdmf.series() : xdmf.grid()) + "</Domain>\n</Xdmf>\n";
}

}  // namespace calor
