// Across a surface between solids the heat meets them in series, and along it side by side. A link can be exact for
// only one of the two. So it takes the layers on the straight line between its nodes, which lets nothing leak past a
// film, and what a better conductor beside that line carries along the surface goes to the nearest link within it.
#include "geometry/cut/cut_links.hpp"

#include <map>

namespace calor {
namespace {

/// A node nearer to a held surface than this, in cell widths, is taken to be that near.
constexpr double least_depth = 1e-3;

class Linker {
public:
  Linker(const Neighbourhood& near, const Metric& metric, const Survey& survey, const Sides& sides, CutCell& cut)
      : near_(near), metric_(metric), survey_(survey), sides_(sides), cut_(cut)
  {
  }

  void link_along(int axis)
  {
    const double half = middle(near_.box()[axis]) + on_line * near_.width(axis) / 3;
    const std::vector<Aperture> all = survey_.apertures(axis, half);
    scale_ = metric_.surface(axis, half) / near_.width(axis);
    for (int corner = 0; corner < 1 << near_.dimension(); ++corner) {
      const Edge edge{std::int8_t(axis), std::int8_t(corner)};
      if (corner == edge.other_corner()) continue;
      std::vector<Aperture> own;
      for (const Aperture& one : all)
        if (one.sample.corner == corner) cut_.is_plain ? add_tube(edge, one) : own.push_back(one);
      if (!own.empty()) link(edge, own);
    }
  }

private:
  /// A contact on a link.
  struct Joint {
    double at;
    int material;
    Position normal;
  };

  void add_tube(const Edge& edge, const Aperture& aperture)
  {
    const int material = near_.material(aperture.sample.inside);
    auto tube =
        std::ranges::find_if(cut_.tubes, [&](const auto& one) { return one.edge == edge && one.material == material; });
    if (tube == cut_.tubes.end()) tube = cut_.tubes.insert(tube, {edge, material, 0});
    tube->factor += scale_ * aperture.area;
  }

  /// Along the cell's edge, a hair inside it.
  const Chord& edge_chord(const Edge& edge)
  {
    auto [entry, is_new] = edge_chords_.try_emplace(8 * edge.axis + edge.corner);
    if (!is_new) return entry->second;
    Position through = near_.corner(edge.corner);
    for (int axis = 0; axis < 3; ++axis)
      through[axis] += (edge.corner >> axis & 1 ? -1 : 1) * on_line * (1.5 + 0.17 * axis) * near_.width(axis);
    return entry->second = chord_through(near_, edge.axis, through);
  }

  /// The stretches between two nodes. Where a void is among them, they are those beside the line, carried on over it.
  Chord solid_chord(const Edge& edge, const std::vector<Aperture>& apertures)
  {
    const auto is_void = [&](const Stretch& one) { return !near_.is_solid(one.inside); };
    if (std::ranges::none_of(edge_chord(edge).stretches, is_void)) return edge_chord(edge);
    const Sample& widest = std::ranges::max_element(apertures, {}, &Aperture::area)->sample;
    Chord chord = chord_through(near_, edge.axis, widest.point);
    Trace& own = chord.stretches;
    std::erase_if(own, is_void);
    if (own.empty()) own.push_back({{}, widest.inside, unit_along(edge.axis)});
    own.front().range.low = chord.line.range.low;
    for (std::size_t n = 0; n < own.size(); ++n)
      own[n].range.high = n + 1 < own.size() ? own[n + 1].range.low : chord.line.range.high;
    return chord;
  }

  std::vector<Joint> joints_on(const Edge& edge) const
  {
    std::vector<Joint> joints;
    const int axis = edge.axis;
    for (const ContactPlane* plane : sides_.planes())
      if (plane->axis == axis) joints.push_back({plane->at, plane->material, unit_along(axis)});
    const std::optional<Sample>&from = sides_.anchor(edge.corner), &to = sides_.anchor(edge.other_corner());
    if (!near_.has_contacts() || !from || !to) return joints;

    const auto add = [&](double at, Mask below, Mask above, const Position& normal) {
      const int first = near_.wrapped_material(below), second = near_.wrapped_material(above);
      if (first != second) joints.push_back({at, std::max(first, second), normal});
    };
    const Position start = sides_.node(edge.corner);
    Mask last = from->inside;
    for (const Stretch& next : near_.trace({axis, start, {start[axis], sides_.node(edge.other_corner())[axis]}}))
      if (near_.is_solid(next.inside))
        add(next.range.low, std::exchange(last, next.inside), next.inside,
            is_solid_line(edge) ? next.normal : mean_normal(axis));
    add(near_.box()[axis].high, last, to->inside, mean_normal(axis));
    return joints;
  }

  [[nodiscard]] bool is_solid_line(const Edge& edge) const
  {
    const auto is_node = [&](int corner) { return sides_.anchor(corner).value().point == sides_.node(corner); };
    return is_node(edge.corner) && is_node(edge.other_corner());
  }

  /// Of the contacts that the survey's lines along `axis` cross.
  [[nodiscard]] Position mean_normal(int axis) const
  {
    Position sum{};
    for (const Chord& chord : survey_.chords(axis))
      for (std::size_t n = 1; n < chord.stretches.size(); ++n) {
        const Stretch &below = chord.stretches[n - 1], &above = chord.stretches[n];
        if (!near_.is_solid(below.inside) || !near_.is_solid(above.inside)) continue;
        for (int other = 0; other < 3; ++other) sum[other] += chord.weight * std::abs(above.normal[other]);
      }
    return normalised(sum, axis);
  }

  /// Where a void leaves only some of a link's cross-section in contact, that share of it.
  [[nodiscard]] double touching_area(const Edge& edge, const Joint& joint, double whole) const
  {
    if (std::abs(joint.normal[edge.axis]) < 1) return whole;
    double area = 0;
    for (const Chord& chord : survey_.chords(edge.axis)) {
      if (chord.corner != edge.corner) continue;
      const double slack = 3 * on_line * near_.width(edge.axis);
      const Trace across = near_.trace({edge.axis, chord.line.through, {joint.at - slack, joint.at + slack}});
      if (near_.is_solid(across.front().inside) && near_.is_solid(across.back().inside)) area += chord.weight;
    }
    return is_solid_line(edge) || area > 0 ? area : whole;
  }

  /// The layers of a chord within `range`, in ascending order.
  [[nodiscard]] Layers layers_of(const Chord& chord, const Interval& range, std::vector<Joint> joints) const
  {
    const Position direction = unit_along(chord.line.axis);
    std::ranges::sort(joints, {}, &Joint::at);
    Layers layers;
    auto joint = joints.begin();
    const auto add_joints = [&](double up_to) {
      for (; joint != joints.end() && joint->at <= up_to; ++joint)
        layers.push_back({joint->material, true, 1 / std::max(std::abs(joint->normal[chord.line.axis]), 1e-3),
                          chord.line.at(joint->at), direction});
    };
    const auto add = [&](int material, double length) {
      if (!(length > 0)) return;
      if (layers.empty() || layers.back().is_contact || layers.back().material != material)
        layers.push_back({material, false, 0, near_.centre(), direction});
      layers.back().length += length;
    };
    for (const Stretch& stretch : chord.stretches) {
      const double high = std::min(stretch.range.high, range.high);
      for (double low = std::max(stretch.range.low, range.low); low < high;) {
        add_joints(low);
        const double end = joint == joints.end() ? high : std::min(high, joint->at);
        add(near_.material(stretch.inside), end - std::exchange(low, end));
      }
    }
    add_joints(HUGE_VAL);
    return layers;
  }

  /// Returns whether a held region is on the chord.
  bool hold(const Edge& edge, const Chord& chord, const std::vector<Joint>& joints, double area)
  {
    const Trace& own = chord.stretches;
    const auto is_held = [&](const Stretch& one) { return near_.holder(one.inside) >= 0; };
    if (std::ranges::none_of(own, is_held)) return false;
    const double width = near_.width(edge.axis), slack = 3 * on_line * width;
    for (int end = 0; end < 2; ++end) {
      const Stretch& held =
          end ? *std::find_if(own.rbegin(), own.rend(), is_held) : *std::ranges::find_if(own, is_held);
      const int corner = end ? edge.other_corner() : edge.corner, region = near_.holder(held.inside);
      const Interval free =
          end ? Interval{held.range.high, chord.line.range.high} : Interval{chord.line.range.low, held.range.low};
      std::vector<Joint> crossed = joints;
      std::erase_if(crossed, [&](const Joint& joint) { return !overlap(free, {joint.at - slack, joint.at + slack}); });
      if (free.high == free.low && crossed.empty()) {
        cut_.held_corners.emplace_back(corner, region);
        continue;
      }
      Layers layers = layers_of(chord, free, crossed);
      if (end) std::ranges::reverse(layers);
      if (const double lack = least_depth * width - (free.high - free.low); lack > 0 && crossed.empty())
        layers.front().length += lack;
      const double at = end ? free.low : free.high;
      cut_.held_facets.push_back(
          {corner, region, area * metric_.surface(edge.axis, middle(free)), chord.line.at(at), std::move(layers)});
    }
    return true;
  }

  void link(const Edge& edge, std::vector<Aperture> apertures)
  {
    const std::vector<Joint> joints = joints_on(edge);
    std::erase_if(apertures, [&](const Aperture& one) {
      const auto stays = [&](int corner) {
        return joints.empty() ? sides_.belongs(one.sample, corner) : sides_.touches(one.sample, corner);
      };
      if (stays(edge.corner) && stays(edge.other_corner())) return false;
      const auto is_free = [&](const Edge& other) {
        return near_.holder(one.sample.inside) < 0 && joints_on(other).empty();
      };
      if (const auto other = sides_.owning_edge(one.sample, edge.axis, is_free)) add_tube(*other, one);
      return true;
    });
    if (apertures.empty()) return;
    double area = 0;
    for (const Aperture& one : apertures) area += one.area;
    if (!joints.empty()) area = touching_area(edge, joints.front(), area);
    const Chord chord = solid_chord(edge, apertures);
    if (area == 0 || hold(edge, chord, joints, area)) return;

    CutCell::Path path{edge, scale_ * area, layers_of(chord, chord.line.range, joints), {}};
    const auto change = std::ranges::find_if(chord.stretches, [&](const Stretch& one) {
      return near_.material(one.inside) != near_.material(chord.stretches.front().inside);
    });
    const Position normal = !joints.empty()                   ? joints.front().normal
                            : change != chord.stretches.end() ? change->normal
                                                              : Position{};
    for (const Aperture& one : apertures)
      if (near_.holder(one.sample.inside) < 0 &&
          (path.layers.size() > 1 || near_.material(one.sample.inside) != path.layers[0].material))
        add_bypass(path, one, normal);
    if (path.layers.size() > 1 || !path.bypasses.empty()) cut_.paths.push_back(std::move(path));
    else cut_.tubes.push_back({edge, path.layers[0].material, path.factor});
  }

  /// `normal` is that of the surface that the path crosses, or zero.
  void add_bypass(CutCell::Path& path, const Aperture& aperture, const Position& normal)
  {
    const int axis = path.edge.axis, material = near_.material(aperture.sample.inside);
    const double along_surface = 1 - normal[axis] * normal[axis];
    if (along_surface < 1e-12) return;
    CutCell::Bypass bypass{material, scale_ * aperture.area, {}, 1};
    // A sheet may have no two neighbouring nodes within it, so the nodes beside it must carry its heat.
    if (is_thin(aperture.sample, axis) && may_pass(path.layers, material)) {
      bypass.home = node_of(near_.cell(), path.edge.corner);
      bypass.factor *= std::min(1e4 * along_surface, 1.0);
    } else {
      double spread = 0;  // scales the links that lie along the surface to make up for those that lie across it
      for (int other = 0; other < near_.dimension(); ++other) spread += std::pow(1 - normal[other] * normal[other], 2);
      if (path.layers.size() > 1) bypass.factor *= along_surface * (near_.dimension() - 1) / spread;
      find_home(path.edge, aperture.sample, bypass);
    }
    const auto same = std::ranges::find_if(
        path.bypasses, [&](const auto& one) { return one.material == material && one.home == bypass.home; });
    if (same == path.bypasses.end()) path.bypasses.push_back(bypass);
    else same->factor += bypass.factor;
  }

  /// Whether heat in `material` may pass beside the layers: not if they hold a contact or a film of another material.
  static bool may_pass(const Layers& layers, int material)
  {
    return std::ranges::none_of(layers, &Layer::is_contact) &&
           (layers.size() < 3 || (layers.size() == 3 && layers[1].material == material));
  }

  /// Whether the material at `sample` is too thin to have a chain of nodes of its own, or is a sheet of a few cells
  /// that goes on along `axis`.
  bool is_thin(const Sample& sample, int axis)
  {
    const int material = near_.material(sample.inside);
    auto [entry, is_new] = is_thin_.try_emplace(3 * material + axis, false);
    if (!is_new) return entry->second;
    const auto is_own = [&](Mask inside) { return near_.is_solid(inside) && near_.material(inside) == material; };
    int across = 0;
    for (int other = 1; other < near_.dimension(); ++other)
      if (survey_.facing(other) > survey_.facing(across)) across = other;
    const double at = sample.point[across], most = 3 * near_.width(across);
    Interval run{at - most, at + most};
    Position normal = unit_along(across);
    for (const Stretch& one : near_.trace({across, sample.point, run})) {
      if (is_own(one.inside) || one.range.low >= run.high) continue;
      if (middle(one.range) < at) run.low = one.range.high;
      else {
        run.high = one.range.low;
        normal = one.normal;
      }
    }
    double chain = 0;
    for (int other = 0; other < near_.dimension(); ++other)
      chain += std::abs(normal[other] / normal[across]) * near_.width(other);
    if (run.high - run.low >= most) return false;
    if (run.high - run.low < 1.1 * chain) return entry->second = true;

    Position onwards = unit_along(axis);
    for (int other = 0; other < 3; ++other) onwards[other] -= normal[axis] * normal[other];
    onwards = normalised(onwards, axis);
    const auto goes_on = [&](double cells) {
      Position point = sample.point;
      point[across] = middle(run);
      for (int other = 0; other < 3; ++other) point[other] += cells * onwards[other] * near_.width(across);
      return is_own(near_.at(point));
    };
    return entry->second = goes_on(-2.5) || goes_on(2.5);
  }

  /// Among the cell's links along the same axis, or else those that carry them on.
  void find_home(const Edge& edge, const Sample& sample, CutCell::Bypass& bypass)
  {
    const int axis = edge.axis;
    const auto is_own = [&](const Stretch& one) {
      return near_.is_solid(one.inside) && near_.material(one.inside) == bypass.material &&
             near_.holder(one.inside) < 0;
    };
    const auto lies_within = [&](const Edge& other) {
      return std::ranges::all_of(edge_chord(other).stretches, is_own) && joints_on(other).empty();
    };
    if (const auto other = sides_.owning_edge(sample, axis, lies_within)) {
      bypass.home = node_of(near_.cell(), other->corner);
      return;
    }
    const Axis& line = near_.grid().axis(axis);
    for (int end = 0; end < 2 && sides_.planes().empty(); ++end) {
      const Chord& chord = edge_chord(edge);
      const int next = near_.cell()[axis] + 2 * end - 1;
      if (!line.has_cell(next) || !is_own(end ? chord.stretches.back() : chord.stretches.front())) continue;
      const double width = line.widths[line.wrap(next)], slack = 2 * on_line * width;
      const double low = end ? chord.line.range.high : chord.line.range.low - width;
      const Trace beyond = near_.trace({axis, sides_.node(edge.corner), {low + slack, low + width + slack}});
      if (!std::ranges::all_of(beyond, is_own) || !sides_.belongs(sample, end ? edge.other_corner() : edge.corner))
        continue;
      bypass.home = node_of(near_.cell(), edge.corner) + along(axis, 2 * end - 1);
      bypass.home_scale = std::pow(near_.width(axis) / width, 2);
      return;
    }
  }

  const Neighbourhood& near_;
  const Metric& metric_;
  const Survey& survey_;
  const Sides& sides_;
  CutCell& cut_;
  double scale_ = 1;  ///< from an area to a link's factor
  std::map<int, Chord> edge_chords_;
  std::map<int, bool> is_thin_;
};

}  // namespace

void link_corners(const Neighbourhood& near, const Metric& metric, const Survey& survey, const Sides& sides,
                  CutCell& cut)
{
  Linker linker(near, metric, survey, sides, cut);
  for (int axis = 0; axis < near.dimension(); ++axis) linker.link_along(axis);
}

}  // namespace calor
