// Small models of every kind, with their operators.
#pragma once

#include <omp.h>

#include "operator/jacobian.hpp"
#include "operator/storage.hpp"
#include "support/case.hpp"

namespace calor::test {

inline const std::vector<std::string> linear_models{
    "-grid 37 -bc_xmin_temperature 1 -bc_xmax_htc 3 -bc_xmax_ambient 0",
    "-grid 35,14 -domain 0,1,0,0.01 -bc_xmin_temperature 1 -conductivity 1+x*y",
    "-grid 21,10,13 -bc_all_temperature x -source 1",
    "-grid 12,11,14 -periodic x,z -bc_ymin_htc 2 -bc_ymin_ambient 0 -conductivity_y 7",
    "-grid 20,13 -order 4 -bc_xmin_temperature 1 -bc_ymax_htc 3 -bc_ymax_ambient 0",
    "-grid 11,12,13 -order 4 -periodic y -bc_xmin_temperature 1",
    "-grid 14,15 -order 4 -closure exact -exact x*y",
    "-grid 19,12 -lattice triangular -bc_ymin_temperature 0",
    "-grid 18,11 -coordinates cylindrical -bc_xmax_temperature 0 -source 1-T",
    "-grid 40 -coordinates spherical -bc_xmax_htc 1 -bc_xmax_ambient 0",
    "-domain 0,1,0,1,0,1 -grid_spacing 0.2 -grid_spacing_min 0.03 -grid_growth 2 -bc_zmin_temperature 0\n"
    "-regions metal,hole,pin -region_metal_box 0,0.4,0.3,1,0,0.5 -region_metal_conductivity 300\n"
    "-region_hole_where (x-0.7)^2+(z-0.7)^2<0.05 -region_hole_void -region_hole_htc 4 -region_hole_ambient 1\n"
    "-region_pin_box 0.4,0.4,0.3,0.3,0,1 -region_pin_temperature 2"};

struct Discretised : Case {
  explicit Discretised(const std::string& options, MPI_Comm comm = PETSC_COMM_WORLD)
      : Case(options, comm), grid(comm, problem()), model(grid, problem()), balance(model), zeros(model.create_state())
  {
    balance.update(0, zeros);
  }

  /// shift C + K
  std::unique_ptr<Operator> make_operator(bool assembled, double shift = 0)
  {
    auto system = std::make_unique<Operator>(model.unknowns(), !model.terms().empty(), assembled);
    const StateTable capacity = constant_capacity(model);
    linearise(*system, balance, zeros, Linearisation::picard, &capacity, shift);
    return system;
  }

  [[nodiscard]] Handle<Vec> free_noise(int seed) const
  {
    return vector_of(grid, [&](const Index& node) { return model.free_mask().at(node) * noise_at(node, seed); });
  }

  [[nodiscard]] Handle<Vec> product(Mat matrix, Vec vector) const
  {
    Handle<Vec> result = model.create_state();
    check(MatMult(matrix, vector, result));
    return result;
  }

  Grid grid;
  Model model;
  Balance balance;
  Handle<Vec> zeros;
};

/// Runs `work` with each build of the kernels that this processor can run.
inline void for_instruction_sets(const std::function<void()>& work)
{
  for (const InstructionSet set : {InstructionSet::baseline, InstructionSet::avx2, InstructionSet::avx512}) {
    if (set > best_instruction_set()) break;
    SCOPED_TRACE(name_of(set));
    instruction_set = set;
    work();
  }
}

}  // namespace calor::test
