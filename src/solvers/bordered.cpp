#include "solvers/bordered.hpp"

#include <algorithm>

namespace calor {

void Bordered::wrap(KSP ksp, Operator& system)
{
  PC inner = nullptr;
  check(KSPGetPC(ksp, &inner));
  check(PCSetDM(inner, system.grid().dmda()));
  check(PCSetOperators(inner, system.stencil_matrix(), system.stencil_matrix()));
  Handle<PC> outer;
  check(PCCreate(system.grid().comm(), outer.out()));
  check(PCSetType(outer, name));
  install(outer, std::make_shared<Bordered>(system, inner));
  check(PCSetOperators(outer, system.matrix(), system.matrix()));
  check(KSPSetPC(ksp, outer));
}

PC Bordered::inner_of(PC pc)
{
  const auto* self = dynamic_cast<Bordered*>(implementation_of(pc));
  return self ? PC(self->inner_) : pc;
}

Bordered::Bordered(Operator& system, PC inner)
    : system_(system),
      grid_residual_(system.grid().create_vector()),
      grid_correction_(system.grid().create_vector()),
      product_(system.unknowns().size())
{
  check(PetscObjectReference(as_object(inner)));
  *inner_.out() = inner;
}

void Bordered::set_up(Mat /*matrix*/) { check(PCSetUp(inner_)); }

void Bordered::begin_solve(KSP ksp)
{
  if (Preconditioner* own = implementation_of(inner_)) own->begin_solve(ksp);
}

void Bordered::end_solve()
{
  if (Preconditioner* own = implementation_of(inner_)) own->end_solve();
}

void Bordered::apply(Vec residual, Vec correction, bool transposed)
{
  Border& border = *system_.border();
  const std::ptrdiff_t nodes = system_.unknowns().nodes();
  const ReadView r(residual);
  const WriteView z(correction);
  const std::span further(z.begin() + nodes, z.end());
  const auto couple = [&] {
    std::ranges::fill(product_, 0);
    border.coupling().multiply_add(system_.grid().comm(), z.data(), product_.data(), transposed);
  };

  std::fill_n(z.begin(), nodes, 0);
  std::copy(r.begin() + nodes, r.end(), further.begin());
  border.solve_further(further, transposed);
  couple();
  std::transform(r.begin(), r.begin() + nodes, product_.begin(), WriteView(grid_residual_).data(), std::minus());
  check((transposed ? PCApplyTranspose : PCApply)(inner_, grid_residual_, grid_correction_));
  std::ranges::copy(ReadView(grid_correction_), z.begin());
  std::ranges::fill(further, 0);
  couple();
  std::transform(r.begin() + nodes, r.end(), product_.begin() + nodes, further.begin(), std::minus());
  border.solve_further(further, transposed);
}

std::vector<std::string> Bordered::describe() const
{
  std::vector<std::string> lines{
      text("LU for ", system_.unknowns().lumped().size(), " lumped nodes, and ", type_of(inner_), " on the grid")};
  if (const Preconditioner* own = implementation_of(inner_))
    std::ranges::copy(own->describe(), std::back_inserter(lines));
  return lines;
}

}  // namespace calor
