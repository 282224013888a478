// Which corners of a cut cell each bit of its solid may belong with.
//
// A node has one temperature. So where a contact or a slit runs through its box, it keeps to one side, and what lies on
// the other goes to the nearest node there.
#pragma once

#include "geometry/cut/cut_cell.hpp"
#include "geometry/cut/survey.hpp"

namespace calor {

/// The point itself if it is solid, or else one just inside the nearest surface along an axis, up to `reach` away.
std::optional<Sample> nearest_solid(const Neighbourhood& near, const Position& point, const Bounds& reach);

/// Whether `passable` holds all along some path from one point to the other that follows each axis once.
bool has_path(const Neighbourhood& near, const Position& from, const Position& to,
              const std::function<bool(Mask)>& passable);

class Sides {
public:
  Sides(const Neighbourhood& near, const Survey& survey);

  /// Whether a contact or a slit may part the cell's solid.
  [[nodiscard]] bool is_parted() const { return has_slit_ || has_contacts(); }
  [[nodiscard]] bool has_contacts() const { return near_.has_contacts() || !planes_.empty(); }
  [[nodiscard]] const std::vector<const ContactPlane*>& planes() const { return planes_; }
  /// A hair above a corner.
  [[nodiscard]] Position node(int corner) const;
  /// The solid whose temperature a corner has, where is_parted().
  [[nodiscard]] const std::optional<Sample>& anchor(int corner) const { return anchors_[corner]; }

  /// Whether no slit lies between them.
  [[nodiscard]] bool touches(const Sample& sample, int corner) const;
  /// Whether no contact does either.
  [[nodiscard]] bool belongs(const Sample& sample, int corner) const;
  /// The nearest corner that it belongs with, among those with a bit in `corners`.
  [[nodiscard]] std::optional<int> owner(const Sample& sample, unsigned corners = ~0U) const;
  /// The nearest link along `axis` with both of whose ends it belongs, and for which `suits` holds.
  [[nodiscard]] std::optional<Edge> owning_edge(const Sample& sample, int axis,
                                                const std::function<bool(const Edge&)>& suits) const;

private:
  [[nodiscard]] bool find_slit(const Survey& survey) const;
  [[nodiscard]] std::array<int, 8> by_distance(const Position& point) const;

  const Neighbourhood& near_;
  std::vector<const ContactPlane*> planes_;
  bool has_slit_ = false;
  std::array<std::optional<Sample>, 8> anchors_;
};

}  // namespace calor
