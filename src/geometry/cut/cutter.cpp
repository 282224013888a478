#include "geometry/cut/cutter.hpp"

#include <numeric>

#include "geometry/cut/cut_links.hpp"

namespace calor {
namespace {

/// Half of a cell's extent along an axis, on the side of a corner.
double half_measure(const Neighbourhood& near, const Metric& metric, int axis, int corner)
{
  const Interval& range = near.box()[axis];
  if (axis >= near.dimension()) return 1;
  return metric.measure(axis,
                        corner >> axis & 1 ? Interval{middle(range), range.high} : Interval{range.low, middle(range)});
}

double whole_cross_section(const Neighbourhood& near, const Metric& metric, int axis, int corner)
{
  return half_measure(near, metric, (axis + 1) % 3, corner) * half_measure(near, metric, (axis + 2) % 3, corner);
}

void add_part(std::vector<CutCell::Part>& parts, int corner, int owner, double volume)
{
  const auto same =
      std::ranges::find_if(parts, [&](const auto& part) { return part.corner == corner && part.owner == owner; });
  if (same != parts.end()) same->volume += volume;
  else if (volume > 0) parts.push_back({corner, owner, volume});
}

class Cutter {
public:
  Cutter(const Scene& scene, const Metric& metric, const Index& cell)
      : near_(scene, cell), metric_(metric), survey_(near_, metric), sides_(near_, survey_)
  {
    cut_.cell = cell;
    cut_.is_too_fine = near_.is_crowded();
    for (int bit = 0; bit < near_.size(); ++bit) cut_.extents.push_back({near_.region(bit)});
  }

  CutCell cut(const std::function<bool(const Index&)>& is_cut)
  {
    cut_.is_plain = !sides_.is_parted() && has_one_free_solid();
    cut_.may_hide_thread = may_hide_thread();
    link_corners(near_, metric_, survey_, sides_, cut_);
    find_linked_corners();
    for (int face = 0; face < 2 * near_.dimension(); ++face)
      is_cut_beside_[face] = is_cut(cut_.cell + along(face / 2, face % 2 ? 1 : -1));
    const bool is_exact = measure_polygons();
    for (int axis = 0; axis < near_.dimension(); ++axis)
      for (const Chord& chord : survey_.chords(axis)) {
        measure_volumes(chord);
        if (!is_exact) measure_crossings(chord);
      }
    share_volumes();
    finish_facets();
    place_corners();
    std::erase_if(cut_.extents, [](const CutCell::Extent& one) { return one.area == 0 && one.volume == 0; });
    for (auto* parts : {&cut_.materials, &cut_.regions}) parts->shrink_to_fit();
    cut_.tubes.shrink_to_fit();
    return std::move(cut_);
  }

private:
  /// The volume in each corner's box of the solid that lies in one set of regions.
  struct Solid {
    Mask inside;
    std::array<double, 8> volumes{};
  };

  [[nodiscard]] bool has_one_free_solid() const
  {
    int only = no_material;
    for (int bit = 0; bit < near_.size(); ++bit)
      if (near_.holder(Mask(1) << bit) >= 0 && near_.meets_cell(bit)) return false;
    for (int axis = 0; axis < near_.dimension(); ++axis)
      for (const Chord& chord : survey_.chords(axis))
        for (const Stretch& stretch : chord.stretches) {
          if (!near_.is_solid(stretch.inside)) continue;
          const int material = near_.material(stretch.inside);
          if (only != no_material && only != material) return false;
          only = material;
        }
    // The lines may have missed a corner of another solid, through which an edge still runs.
    for (int corner = 0; corner < 1 << near_.dimension() && near_.has_solid_surfaces(); ++corner)
      if (const Mask inside = near_.at(inside_corner(corner)); near_.is_solid(inside) && near_.material(inside) != only)
        return false;
    return true;
  }

  /// A thread that touches no corner, or two surfaces close together. The corners of a cell that a large body grazes
  /// differ.
  [[nodiscard]] bool may_hide_thread() const
  {
    std::size_t most = 0;
    for (int axis = 0; axis < near_.dimension(); ++axis) {
      std::size_t own = 0;
      for (const Chord& chord : survey_.chords(axis)) own = std::max(own, chord.stretches.size() - 1);
      most = std::max(most, own);
    }
    if (most > 0) return most > 1 || near_.has_small_box();
    const Mask middle = survey_.chords(0).front().stretches.front().inside;
    for (int corner = 0; corner < 1 << near_.dimension(); ++corner)
      if (near_.at(inside_corner(corner)) != middle) return near_.has_small_box();
    return true;
  }

  [[nodiscard]] Position inside_corner(int corner) const
  {
    Position point = near_.corner(corner);
    for (int axis = 0; axis < 3; ++axis) point[axis] += (corner >> axis & 1 ? -2 : 2) * on_line * near_.width(axis);
    return point;
  }

  void find_linked_corners()
  {
    const auto note = [&](const Edge& edge, double factor) {
      for (const int corner : edge.corners()) {
        factors_[corner] += factor;
        linked_ |= 1U << corner;
      }
    };
    for (const auto& tube : cut_.tubes) note(tube.edge, tube.factor);
    for (const auto& path : cut_.paths) note(path.edge, path.factor);
    for (const auto& facet : cut_.held_facets) linked_ |= 1U << facet.corner;
    for (const auto& [corner, region] : cut_.held_corners) held_ |= 1U << corner;
    linked_ |= held_;
  }

  /// A corner without a link would leave its solid stranded. What is held goes to a held corner.
  int owner_of(const Sample& sample)
  {
    for (const unsigned corners : {near_.holder(sample.inside) >= 0 ? held_ : 0, linked_, ~0U})
      if (const auto corner = corners ? sides_.owner(sample, corners) : std::nullopt) return *corner;
    strays_ = true;
    return sample.corner;
  }

  /// A void is only what no later region fills, and any other region only its solid.
  [[nodiscard]] bool is_member(int bit, Mask inside) const
  {
    return near_.is_solid(inside) ? inside >> bit & 1 && !near_.scene().regions[near_.region(bit)].is_void
                                  : near_.last_region(inside) == near_.region(bit);
  }

  /// The lines along each axis count as far as they cross the surfaces squarely.
  void measure_volumes(const Chord& chord)
  {
    const double share = survey_.facing(chord.line.axis);
    survey_.for_parts(chord, [&](const Sample& sample, double volume) {
      for (int bit = 0; bit < near_.size(); ++bit) {
        if (!is_member(bit, sample.inside)) continue;
        cut_.extents[bit].volume += share * volume;
      }
      if (share == 0 || !near_.is_solid(sample.inside)) return;
      auto solid = std::ranges::find(solids_, sample.inside, &Solid::inside);
      if (solid == solids_.end()) solid = solids_.insert(solid, {sample.inside});
      strays_ = false;
      solid->volumes[owner_of(sample)] += share * volume;
      if (strays_ && near_.wrapped_material(sample.inside) == no_material) stray_volume_ += share * volume;
    });
  }

  /// What lies on one side of a surface.
  struct Side {
    Position point;
    Mask inside;
    int face = -1;  ///< of the cell, if the surface lies on one and this side is beyond it
  };

  void measure_crossings(const Chord& chord)
  {
    const int axis = chord.line.axis;
    const Trace& own = chord.stretches;
    for (std::size_t n = 0; n <= own.size(); ++n) {
      const double at = n < own.size() ? own[n].range.low : chord.line.range.high;
      const auto side = [&](const Stretch& stretch) {
        return Side{chord.line.at(std::lerp(at, middle(stretch.range), 1e-3)), stretch.inside};
      };
      const Side below = n > 0 ? side(own[n - 1]) : Side{{}, chord.before, 2 * axis};
      const Side above = n < own.size() ? side(own[n]) : Side{{}, chord.after, 2 * axis + 1};
      if (below.inside == above.inside) continue;
      const Position& normal = n < own.size() ? own[n].normal : chord.last_normal;
      const Polygon surface{survey_.area_at(chord, at, normal), chord.line.at(at), normal};
      add_surface(surface, chord.corner | int(at > middle(chord.line.range)) << axis,
                  normal[axis] > 0 ? std::array{below, above} : std::array{above, below});
    }
  }

  /// Returns whether the shapes know their surface exactly, which at sharp edges is far better than lines can see it.
  bool measure_polygons()
  {
    if (!near_.polygons(near_.box())) return false;
    for (int corner = 0; corner < 1 << near_.dimension(); ++corner) {
      Bounds part = near_.box();
      for (int axis = 0; axis < near_.dimension(); ++axis)
        (corner >> axis & 1 ? part[axis].low : part[axis].high) =
            middle(near_.box()[axis]) + on_line * near_.width(axis) / 7;
      const std::vector<Polygon> polygons = near_.polygons(part).value_or(std::vector<Polygon>());
      const Polygon* asked = nullptr;
      std::array<Side, 2> sides{};
      for (const Polygon& polygon : polygons) {
        // Among many small triangles, one that carries a neighbour on has the same two sides.
        const Position apart = asked ? difference(polygon.centroid, asked->centroid) : Position{};
        const double turn = asked ? dot(polygon.normal, asked->normal) : 0;
        if (polygons.size() < 8 || std::abs(turn) < 0.95 ||
            std::pow(dot(apart, polygon.normal), 2) > 0.03 * dot(apart, apart)) {
          asked = &polygon;
          sides = {side_of(polygon, -1), side_of(polygon, 1)};
        }
        add_surface(polygon, corner, asked == &polygon || turn > 0 ? sides : std::array{sides[1], sides[0]});
      }
    }
    return true;
  }

  [[nodiscard]] Side side_of(const Polygon& polygon, int sign) const
  {
    Side side{polygon.centroid, 0};
    for (int axis = 0; axis < 3; ++axis) {
      side.point[axis] += sign * 3 * on_line * near_.width(axis) * polygon.normal[axis];
      if (std::abs(polygon.normal[axis]) == 1 && !overlap(near_.box()[axis], {side.point[axis], side.point[axis]}))
        side.face = 2 * axis + int(side.point[axis] > near_.box()[axis].high);
    }
    side.inside = near_.at(side.point);
    return side;
  }

  /// The normal points from the first side to the second. A surface on the cell's face counts for whatever lies in this
  /// cell, and for a whole cell beside it, which cannot see it.
  void add_surface(const Polygon& surface, int nearest, const std::array<Side, 2>& sides)
  {
    const auto counts = [&](const Side& side) { return side.face < 0 || !is_cut_beside_[side.face]; };
    for (int bit = 0; bit < near_.size(); ++bit)
      if (const bool second = is_member(bit, sides[1].inside);
          second != is_member(bit, sides[0].inside) && counts(sides[second]))
        cut_.extents[bit].area += surface.area;
    const bool second = near_.is_solid(sides[1].inside);
    const Side &solid = sides[second], &hollow = sides[!second];
    if (second == near_.is_solid(sides[0].inside) || !counts(solid) || surface.area == 0) return;
    const int corner = solid.face >= 0 ? nearest : owner_of({solid.point, solid.inside, nearest});
    add_facet({corner, near_.last_region(hollow.inside), near_.material(solid.inside), surface.area, 0,
               surface.centroid, second ? difference({}, surface.normal) : surface.normal});
    if (solid.face < 0) exposed_ |= 1U << corner;
  }

  /// Sums, which finish_facets() turns into means.
  void add_facet(const CutCell::Facet& one)
  {
    auto sum = std::ranges::find_if(cut_.facets, [&](const auto& other) {
      return other.corner == one.corner && other.region == one.region && other.material == one.material;
    });
    if (sum == cut_.facets.end()) sum = cut_.facets.insert(sum, {one.corner, one.region, one.material, 0, 0, {}, {}});
    sum->area += one.area;
    sum->depth += one.area * dot(difference(one.place, near_.corner(one.corner)), one.normal);
    for (int axis = 0; axis < 3; ++axis) {
      sum->place[axis] += one.area * one.place[axis];
      sum->normal[axis] += one.area * one.normal[axis];
    }
  }

  void finish_facets()
  {
    for (CutCell::Facet& facet : cut_.facets) {
      facet.depth /= facet.area;
      for (double& coordinate : facet.place) coordinate /= facet.area;
      facet.normal = normalised(facet.normal, 0);
    }
    cut_.facets.shrink_to_fit();
  }

  void place_corners()
  {
    for (int corner = 0; corner < 1 << near_.dimension(); ++corner) {
      if (cut_.regions.empty() && !(exposed_ >> corner & 1)) continue;
      const std::optional<Sample>& anchor = sides_.anchor(corner);
      const Mask inside = near_.at(inside_corner(corner));
      if (!near_.is_solid(inside)) cut_.void_corners |= 1U << corner;
      else
        for (int bit = 0; bit < near_.size(); ++bit)
          cut_.extents[bit].inner_corners |= unsigned(is_member(bit, anchor ? anchor->inside : inside)) << corner;
    }
  }

  /// A sliver's node would change far faster than any other, and so set an explicit step. It borrows from the other
  /// corners until its volume is in proportion to its links. That moves little solid a short way, and keeps the order.
  void share_volumes()
  {
    std::array<double, 8> has{}, needs{};
    double whole = 0;
    for (int corner = 0; corner < 1 << near_.dimension(); ++corner) {
      for (const Solid& solid : solids_) has[corner] += solid.volumes[corner];
      double factors = 0;
      for (int axis = 0; axis < near_.dimension(); ++axis)
        factors += whole_cross_section(near_, metric_, axis, corner) * metric_.surface(axis, near_.centre()[axis]) /
                   near_.width(axis);
      const double box = whole_cross_section(near_, metric_, 0, corner) * half_measure(near_, metric_, 0, corner);
      needs[corner] = box * std::min(factors_[corner] / factors, 1.0);
      whole += box;
    }
    cut_.is_too_fine = cut_.is_too_fine || stray_volume_ > 0.02 * whole;
    const auto sum = [](const std::array<double, 8>& values) {
      return std::accumulate(values.begin(), values.end(), 0.0);
    };
    const double affordable = sum(needs) > 0 ? std::min(sum(has) / sum(needs), 1.0) : 0;
    std::array<double, 8> lacks{}, spares{};
    for (int corner = 0; corner < 8; ++corner)
      (has[corner] < affordable * needs[corner] ? lacks : spares)[corner] =
          std::abs(has[corner] - affordable * needs[corner]);
    for (Solid& solid : solids_) {
      if (sides_.is_parted() || held_ || !(sum(lacks) > 1e-9 * whole)) break;
      double lent = 0;
      for (int corner = 0; corner < 8; ++corner) {
        const double part =
            spares[corner] > 0 ? solid.volumes[corner] / has[corner] * spares[corner] * sum(lacks) / sum(spares) : 0;
        solid.volumes[corner] -= part;
        lent += part;
      }
      for (int corner = 0; corner < 8; ++corner) solid.volumes[corner] += lent * lacks[corner] / sum(lacks);
    }

    for (const Solid& solid : solids_)
      for (int corner = 0; corner < 8; ++corner) {
        add_part(cut_.materials, corner, near_.material(solid.inside), solid.volumes[corner]);
        for (int bit = 0; bit < near_.size(); ++bit)
          if (is_member(bit, solid.inside)) add_part(cut_.regions, corner, near_.region(bit), solid.volumes[corner]);
      }
    // A node is part of the solid if it has a volume, and the lines may all have missed one that has a link or a
    // surface.
    const int material = !cut_.tubes.empty()       ? cut_.tubes[0].material
                         : !cut_.materials.empty() ? cut_.materials[0].owner
                                                   : background_material;
    for (int corner = 0; corner < 8; ++corner)
      if ((linked_ | exposed_) >> corner & 1 && !std::ranges::count(cut_.materials, corner, &CutCell::Part::corner))
        add_part(cut_.materials, corner, material, std::max(needs[corner] * 1e-6, 1e-12 * whole));
  }

  Neighbourhood near_;
  const Metric& metric_;
  Survey survey_;
  Sides sides_;
  CutCell cut_;
  std::vector<Solid> solids_;
  std::array<double, 8> factors_{};               ///< of each corner's links
  unsigned linked_ = 0, held_ = 0, exposed_ = 0;  ///< a bit for each corner
  std::array<bool, 6> is_cut_beside_{};           ///< beyond each face
  bool strays_ = false;
  double stray_volume_ = 0;
};

}  // namespace

CutCell cut_cell(const Scene& scene, const Metric& metric, const Index& cell,
                 const std::function<bool(const Index&)>& is_cut)
{
  return Cutter(scene, metric, cell).cut(is_cut);
}

std::array<double, 8> open_shares(const Scene& scene, const Metric& metric, const Index& cell, int axis, double at)
{
  const Neighbourhood near(scene, cell);
  const Survey survey(near, metric);
  const Sides sides(near, survey);
  const double slack = 2 * on_line * near.width(axis);
  const int side = int(at > middle(near.box()[axis])) << axis;
  unsigned beside_plane = 0;  // the corners on the plane's side of the cell
  for (int corner = 0; corner < 8; ++corner) beside_plane |= unsigned((corner & 1 << axis) == side) << corner;
  std::array<std::array<double, 8>, 2> shares{};  // just below the plane and just above it
  for (int above = 0; above < 2; ++above) {
    const double beside = std::clamp(at + (above ? 1e-4 : -1e-4) * near.width(axis), near.box()[axis].low + slack,
                                     near.box()[axis].high - slack);
    for (Aperture one : survey.apertures(axis, beside)) {
      one.sample.corner |= side;
      const int corner = sides.owner(one.sample, beside_plane).value_or(one.sample.corner) & ~(1 << axis);
      shares[above][corner] += one.area / whole_cross_section(near, metric, axis, corner);
    }
  }
  for (int corner = 0; corner < 8; ++corner) shares[0][corner] = std::max(shares[0][corner], shares[1][corner]);
  return shares[0];
}

}  // namespace calor
