// Links that whole cells with a diagonal conductivity do not give: those across faces, in cut cells, and of slanted
// fibres.
#pragma once

#include "geometry/geometry.hpp"
#include "grid/field.hpp"
#include "operator/kernels/stencil.hpp"

namespace calor {

/// The conductances themselves, or the derivative of the outflow that they give, less those conductances.
enum class LinkTerms { conductances, derivative };

/// No function is collective, but any may throw on one rank alone.
class FurtherLinks {
public:
  /// The terms at one time and temperature, for a stencil with given offsets.
  struct Rows {
    RowTable<double>::Describe describe;
    RowTable<double>::Fill
        add;  ///< to the links and the sink; a null line is to be skipped. Threads may call it at once
  };

  virtual ~FurtherLinks() = default;
  /// The same on every rank.
  [[nodiscard]] virtual Variables variables() const = 0;
  /// `offsets` and `temperature` must outlive the result.
  [[nodiscard]] virtual Rows at(LinkTerms terms, const std::vector<Index>& offsets, const Instant& when,
                                const Ghosted& temperature) const = 0;
};

std::unique_ptr<FurtherLinks> make_face_links(const Geometry& geometry, const Problem& problem);
std::unique_ptr<FurtherLinks> make_cut_links(const Geometry& geometry, const Problem& problem);
std::unique_ptr<FurtherLinks> make_cross_links(const Geometry& geometry, const Problem& problem);

/// The two axes that each of Material::cross_conductivity joins.
inline constexpr std::array<std::array<int, 2>, 3> cross_axes{{{0, 1}, {0, 2}, {1, 2}}};

/// The place of `offset` among a stencil's.
inline int link_number(const std::vector<Index>& offsets, const Index& offset)
{
  const auto found = std::ranges::find(offsets, offset);
  assert(found != offsets.end());
  return int(found - offsets.begin());
}

/// All the further links of a case.
class FurtherConduction {
public:
  FurtherConduction(const Geometry& geometry, const Problem& problem);

  /// These two are the same on every rank.
  [[nodiscard]] bool empty() const { return parts_.empty(); }
  [[nodiscard]] Variables variables() const;
  /// Whether there are no other links.
  [[nodiscard]] bool stands_alone() const { return geometry_.links_cross_faces(); }

  /// `whole` with these links added; it is null where they stand alone.
  [[nodiscard]] Stencil<double> added_to(const Stencil<double>* whole, LinkTerms terms, const Instant& when,
                                         const Ghosted& temperature) const;

private:
  const Geometry& geometry_;
  std::vector<Index> offsets_;
  std::vector<std::unique_ptr<FurtherLinks>> parts_;
};

}  // namespace calor
