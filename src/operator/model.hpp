// A case on its grid: the laws of the discrete heat balance of every node,
//
//   capacity dT/dt  =  gain(t, T)  =  load - film T - sum over links of g (T - T_neighbour)        [W]
//
// A Model never changes. A Balance holds its terms at one time and temperature, and linearise() gives their derivative.
// Vectors of temperature hold the held nodes' values, and any finite number in voids.
#pragma once

#include "operator/conduction.hpp"
#include "operator/held.hpp"
#include "operator/loads.hpp"

namespace calor {

class Model {
public:
  /// Collective. `problem` must outlive it. It shares with `earlier`, a model of the same case on the same grid with
  /// other parameter values, whatever those values leave as it was, and does not repeat its warnings.
  Model(const Grid& grid, const Problem& problem, const Model* earlier = nullptr);

  [[nodiscard]] const Grid& grid() const { return geometry_->grid(); }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Geometry& geometry() const { return *geometry_; }
  [[nodiscard]] const RegionsOnGrid& regions() const { return regions_; }
  [[nodiscard]] const Conduction& conduction() const { return *conduction_; }
  [[nodiscard]] const Held& held() const { return *held_; }
  [[nodiscard]] const Loads& loads() const { return *loads_; }
  /// 1 at a free node, 0 at a held or void one.
  [[nodiscard]] const RowTable<double>& free_mask() const { return free_; }
  [[nodiscard]] const RowTable<double>& free_mask_with_halo() const { return free_with_halo_; }

  [[nodiscard]] bool is_linear() const { return is_symmetric() && loads_->is_linear(); }
  [[nodiscard]] bool is_symmetric() const { return !conduction_->depends_on(Variable::T); }
  [[nodiscard]] bool conductances_change() const { return !is_symmetric() || conduction_->depends_on(Variable::t); }
  /// Whether the derivative of the gain depends on t or T.
  [[nodiscard]] bool jacobian_changes() const { return conductances_change() || loads_->film_changes(); }

private:
  const Problem& problem_;
  std::shared_ptr<const Geometry> geometry_;
  RegionsOnGrid regions_;
  std::shared_ptr<const Conduction> conduction_;
  std::shared_ptr<const Held> held_;
  std::shared_ptr<const Loads> loads_;
  RowTable<double> free_, free_with_halo_;
};

}  // namespace calor
