// A case on its grid: the laws of the discrete heat balance of every unknown,
//
//   capacity dT/dt  =  net inflow(t, T)  =  load - film T - sum over links of g (T - T_neighbour) + further terms   [W]
//
// A Model never changes. A Balance holds its terms at one time and temperature, and linearise() gives their derivative.
// A state holds the values of the held and tied nodes, and any finite number in voids.
#pragma once

#include <memory>

#include "operator/conduction.hpp"
#include "operator/held.hpp"
#include "operator/terms/term.hpp"
#include "problem/traits.hpp"

namespace calor {

class Model {
public:
  /// Collective. `problem` must outlive it. It shares with `earlier`, a model of the same case on the same grid with
  /// other parameter values, whatever those values leave as it was, and does not repeat its warnings.
  Model(const Grid& grid, const Problem& problem, const Model* earlier = nullptr);

  [[nodiscard]] const Grid& grid() const { return geometry_->grid(); }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Traits& traits() const { return traits_; }
  [[nodiscard]] const Unknowns& unknowns() const { return unknowns_; }
  [[nodiscard]] const Geometry& geometry() const { return *geometry_; }
  [[nodiscard]] const RegionsOnGrid& regions() const { return regions_; }
  [[nodiscard]] const Conduction& conduction() const { return *conduction_; }
  [[nodiscard]] const Held& held() const { return *held_; }
  [[nodiscard]] const Loads& loads() const { return *loads_; }
  [[nodiscard]] const Sensors& sensors() const { return *sensors_; }
  /// Those beside conduction and the loads.
  [[nodiscard]] const std::vector<std::unique_ptr<const Term>>& terms() const { return terms_; }

  /// 1 at a free unknown, 0 at a held, tied or void one.
  [[nodiscard]] const StateTable& free_mask() const { return free_; }
  [[nodiscard]] const RowTable<double>& free_mask_with_halo() const { return free_with_halo_; }
  /// Collective.
  [[nodiscard]] Handle<Vec> create_state() const { return unknowns_.create_state(); }

  /// Collective. Hands what `vectors` have at tied nodes to their lumped nodes, and what any rank has at a lumped node
  /// to its owner. They come out compressed.
  void fold(const std::vector<Sparse*>& vectors) const;
  /// Collective. Gives each tied node the value of its lumped node.
  void tie(Vec state) const;

private:
  const Problem& problem_;
  Traits traits_;
  Unknowns unknowns_;
  std::shared_ptr<const Geometry> geometry_;
  RegionsOnGrid regions_;
  std::shared_ptr<const Conduction> conduction_;
  std::shared_ptr<const Held> held_;
  std::shared_ptr<const Loads> loads_;
  std::shared_ptr<const Sensors> sensors_;
  std::vector<std::unique_ptr<const Term>> terms_;
  StateTable free_;
  RowTable<double> free_with_halo_;
};

}  // namespace calor
