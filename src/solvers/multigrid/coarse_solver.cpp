#include "solvers/multigrid/coarse_solver.hpp"

namespace calor {

template <class T>
void CoarseSolver<T>::factor(double shift)
{
  stencil_.set_shift(shift);
  const Box& box = stencil_.box();
  if (box.empty()) return;
  if (!matrix_) {
    const auto size = PetscInt(box.size());
    check(MatCreateSeqAIJ(PETSC_COMM_SELF, size, size, std::min<PetscInt>(stencil_.link_count() + 1, size), nullptr,
                          matrix_.out()));
    check(MatSetOption(matrix_, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    check(PetscObjectSetOptionsPrefix(as_object(matrix_), "gmg_coarse_"));  // out of reach of -mat_view
    check(MatCreateVecs(matrix_, rhs_.out(), solution_.out()));
    check(PCCreate(PETSC_COMM_SELF, cholesky_.out()));
    check(PCSetOptionsPrefix(cholesky_, "gmg_coarse_"));
    check(PCSetType(cholesky_, PCCHOLESKY));
    check(PCFactorSetMatSolverType(cholesky_, MATSOLVERPETSC));
    check(PCFactorSetMatOrderingType(cholesky_, MATORDERINGND));
    check(PCFactorSetShiftType(cholesky_, MAT_SHIFT_POSITIVE_DEFINITE));
  }
  check(MatZeroEntries(matrix_));
  box.for_each([&](const Index& node) {
    const auto row = PetscInt(box.offset(node));
    bool linked = false;
    // Each end of a link adds half of it, which makes the matrix symmetric and keeps its row sums, whatever the
    // rounding.
    const double sink = stencil_.visit_links(node, [&](const Index& offset, double conductance) {
      Index other = node + offset;
      for (int axis = 0; axis < 3; ++axis) other[axis] = (other[axis] + box.high[axis]) % box.high[axis];
      const std::array<PetscInt, 2> ends{row, PetscInt(box.offset(other))};
      const double half = conductance / 2;
      const std::array<double, 4> block{half, -half, -half, half};
      check(MatSetValues(matrix_, 2, ends.data(), 2, ends.data(), block.data(), ADD_VALUES));
      linked = true;
    });
    check(MatSetValue(matrix_, row, row, linked || sink > 0 ? sink : 1, ADD_VALUES));
  });
  check(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));
  check(PCSetOperators(cholesky_, matrix_, matrix_));
  check(PCSetUp(cholesky_));
}

template <class T>
void CoarseSolver<T>::solve(Field<T>& f) const
{
  const Box& box = f.box();
  if (box.empty()) return;
  {
    const WriteView rhs(rhs_);
    box.for_rows([&](int j, int k) { std::copy_n(f.row(j, k), box.extent(0), &rhs[box.row_start(j, k)]); });
  }
  check(PCApply(cholesky_, rhs_, solution_));
  const ReadView solution(solution_);
  box.for_rows([&](int j, int k) { std::copy_n(&solution[box.row_start(j, k)], box.extent(0), f.row(j, k)); });
}

template class CoarseSolver<float>;
template class CoarseSolver<double>;

}  // namespace calor
