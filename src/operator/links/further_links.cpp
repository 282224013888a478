#include "operator/links/further_links.hpp"

namespace calor {

FurtherConduction::FurtherConduction(const Geometry& geometry, const Problem& problem)
    : geometry_(geometry), offsets_(geometry.link_offsets(2))
{
  if (geometry.links_cross_faces()) parts_.push_back(make_face_links(geometry, problem));
  if (geometry.has_cuts()) parts_.push_back(make_cut_links(geometry, problem));
  const std::size_t straight = offsets_.size();
  for (std::size_t pair = 0; pair < cross_axes.size(); ++pair) {
    if (!any_material(problem, [&](const Material& one) { return !one.cross_conductivity[pair].is_zero(); })) continue;
    const auto [a, b] = cross_axes[pair];
    for (const int step_a : {-1, 1})
      for (const int step_b : {-1, 1}) offsets_.push_back(along(a, step_a) + along(b, step_b));
  }
  if (offsets_.size() > straight) parts_.push_back(make_cross_links(geometry, problem));
}

Variables FurtherConduction::variables() const
{
  Variables all = 0;
  for (const auto& part : parts_) all |= part->variables();
  return all;
}

Stencil<double> FurtherConduction::added_to(const Stencil<double>* whole, LinkTerms terms, const Instant& when,
                                            const Ghosted& temperature) const
{
  const Grid& grid = geometry_.grid();
  const int links = int(offsets_.size());
  std::vector<FurtherLinks::Rows> rows;
  for (const auto& part : parts_)
    if (terms == LinkTerms::conductances || part->variables() & only(Variable::T))
      rows.push_back(part->at(terms, offsets_, when, temperature));
  const auto describe = [&](int j, int k, RowKey& key) {
    key.push_back(whole ? whole->terms().id(j, k) : 0);
    for (const FurtherLinks::Rows& part : rows) part.describe(j, k, key);
  };
  const auto fill = [&](int j, int k, RowTable<double>::Lines lines) {
    for (int n = 0; whole && n <= whole->sink_term(); ++n)
      if (double* line = lines[n == whole->sink_term() ? links : n])
        std::copy_n(whole->terms().row(j, k)[n], grid.owned().extent(0), line);
    for (const FurtherLinks::Rows& part : rows) part.add(j, k, lines);
  };
  if (terms == LinkTerms::conductances) return symmetric_stencil<double>(grid.partition(), offsets_, describe, fill);
  return {grid.partition(), offsets_, RowTable<double>::threaded(grid.owned(), links + 2, describe, fill)};
}

}  // namespace calor
