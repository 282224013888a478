// The layout of a state: on each rank the grid's nodes, and after them its further unknowns.
//
// Without further unknowns a state is a plain vector of the DMDA. Code that wants the field alone reads the first
// entries of a state, and need not know of the rest.
#pragma once

#include <optional>
#include <vector>

#include "grid/grid.hpp"
#include "grid/row_table.hpp"
#include "grid/sparse.hpp"

namespace calor {

/// Entries of a state that follow each other: a row of the grid, or all of this rank's further unknowns.
struct Section {
  std::ptrdiff_t first;
  int length;
  int j = 0, k = 0;
  bool is_further = false;
};

/// Copies a table of this rank's nodes, with one component, into the first entries of a vector.
void copy_to_vector(const RowTable<double>& table, Vec vector);

/// A coefficient for each entry of a state. As a RowTable it has those of the grid's nodes.
struct StateTable : RowTable<double> {
  StateTable() = default;
  StateTable(RowTable<double> at_nodes, std::vector<double> beyond)
      : RowTable<double>(std::move(at_nodes)), further(std::move(beyond))
  {
  }

  [[nodiscard]] const double* along(const Section& section) const
  {
    return section.is_further ? further.data() : row(section.j, section.k)[0];
  }
  [[nodiscard]] double operator[](std::ptrdiff_t entry) const
  {
    return entry < box().size() ? at(box().index(entry)) : further[entry - box().size()];
  }
  /// On this rank.
  [[nodiscard]] double total() const;
  void copy_to(Vec state) const;

  std::vector<double> further;
};

/// The further unknowns are the lumped nodes that are not held. Any rank may add to one, and the first owns them.
class Unknowns {
public:
  /// The grid's nodes alone.
  explicit Unknowns(const Grid& grid) : grid_(&grid) {}
  Unknowns(const Grid& grid, const Problem& problem);

  [[nodiscard]] const Grid& grid() const { return *grid_; }
  /// Whether no rank has further unknowns.
  [[nodiscard]] bool is_plain() const { return lumped_.empty(); }
  // The counts of this rank's entries.
  [[nodiscard]] std::ptrdiff_t nodes() const { return grid_->owned().size(); }
  [[nodiscard]] int further() const { return owns_lumped_ ? int(lumped_.size()) : 0; }
  [[nodiscard]] std::ptrdiff_t size() const { return nodes() + further(); }

  /// For each lumped unknown, its place in Problem::nodes.
  [[nodiscard]] const std::vector<int>& lumped() const { return lumped_; }
  /// Of a lumped node, unless it is held. On other ranks than its owner's, it lies beyond the state.
  [[nodiscard]] std::optional<std::ptrdiff_t> entry_of(int node) const;
  /// The lumped node that such an entry stands for.
  [[nodiscard]] int node_at(std::ptrdiff_t entry) const { return lumped_[entry - nodes()]; }

  /// What `values` has for each of this rank's further unknowns.
  [[nodiscard]] std::vector<double> further_part(const Sparse& values) const;

  /// Collective. Zeros.
  [[nodiscard]] Handle<Vec> create_state() const;
  /// `at_nodes`, and one value at all further unknowns.
  [[nodiscard]] StateTable table(RowTable<double> at_nodes, double beyond) const
  {
    return {std::move(at_nodes), std::vector<double>(further(), beyond)};
  }

  /// `fill` writes one section, which is zero before. Rows of the grid that `describe` gives equal keys are filled
  /// once.
  [[nodiscard]] StateTable tabulate(const RowTable<double>::Describe& describe,
                                    const std::function<void(const Section&, double* line)>& fill) const;

  /// Sections are numbered below this.
  [[nodiscard]] std::ptrdiff_t sections() const { return grid_->owned().rows() + 1; }
  [[nodiscard]] std::ptrdiff_t number_of(const Section& section) const
  {
    return section.is_further ? sections() - 1 : grid_->owned().row_number(section.j, section.k);
  }
  using Work = std::function<void(const Section&)>;
  void for_sections(const Work& work) const;
  /// The same on threads, so `work` must not throw.
  void parallel_sections(const Work& work) const;

private:
  const Grid* grid_;
  std::vector<int> lumped_;
  bool owns_lumped_ = false;
};

}  // namespace calor
