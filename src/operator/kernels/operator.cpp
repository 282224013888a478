#include "operator/kernels/operator.hpp"

#include <petscdmda.h>

#include "grid/sweep.hpp"
#include "petsc/attach.hpp"
#include "petsc/internals.hpp"
#include "petsc/log.hpp"

namespace calor {
namespace {

constexpr const char* tag = "calor_operator";

MatStencil position_of(const Index& node) { return {node[2], node[1], node[0], 0}; }

}  // namespace

Operator::Operator(const Grid& grid, bool assembled)
    : grid_(grid), assembled_(assembled), input_(grid.partition(), grid.reach())
{
  if (assembled) {
    check(DMSetMatrixPreallocateOnly(grid.dmda(), PETSC_TRUE));
    check(DMCreateMatrix(grid.dmda(), matrix_.out()));
  } else {
    create_shell();
  }
  check(PetscObjectSetName(as_object(matrix_), "A"));
  attach_pointer(as_object(matrix_), tag, this);
}

Operator& Operator::of(Mat matrix, const char* user)
{
  void* found = attached(as_object(matrix), tag);
  if (!found) throw bad_input(user, " works on calor's whole operator only, not on a block, a level or a copy of it");
  return *static_cast<Operator*>(found);
}

void Operator::create_shell()
{
  const auto local = PetscInt(grid_.owned().size()), total = PetscInt(grid_.partition().whole().size());
  check(MatCreateShell(grid_.comm(), local, local, total, total, nullptr, matrix_.out()));
  set_operation(
      matrix_, MATOP_MULT, +[](Mat A, Vec x, Vec y) {
        return callback([&] {
          Operator& self = of(A, "MatMult");
          self.multiply(self.exact_, x, y);
        });
      });
  set_operation(
      matrix_, MATOP_MULT_TRANSPOSE, +[](Mat A, Vec x, Vec y) {
        return callback([&] {
          Operator& self = of(A, "MatMultTranspose");
          if (!self.symmetric_ && !self.transposed_) self.transposed_ = self.exact_.transposed();
          self.multiply(self.symmetric_ ? self.exact_ : *self.transposed_, x, y);
        });
      });
  set_operation(
      matrix_, MATOP_CREATE_VECS, +[](Mat A, Vec* right, Vec* left) {
        return callback([&] {
          for (Vec* wanted : {right, left})
            if (wanted) *wanted = of(A, "MatCreateVecs").grid_.create_vector().release();
        });
      });
  set_operation(
      matrix_, MATOP_GET_DIAGONAL, +[](Mat A, Vec diagonal) {
        return callback([&] { copy_to_vector(of(A, "MatGetDiagonal").exact_.diagonal(), 0, diagonal); });
      });
}

void Operator::set_stencil(Stencil<double> exact, std::optional<Stencil<double>> compact, bool symmetric, double shift)
{
  exact_ = std::move(exact);
  compact_ = std::move(compact);
  symmetric_ = symmetric;
  shift_ = shift;
  ++version_;
  if (shift != 0) exact_.set_shift(shift);
  changed();
}

void Operator::clear()
{
  exact_ = {};
  compact_.reset();
  transposed_.reset();
}

void Operator::set_shift(double shift)
{
  if (shift == shift_) return;
  shift_ = shift;
  exact_.set_shift(shift);
  changed();
}

void Operator::changed()
{
  transposed_.reset();
  if (assembled_) assemble();
  else mark_changed(as_object(matrix_));
  check(MatSetOption(matrix_, MAT_SYMMETRIC, PetscBool(symmetric_)));
}

void Operator::multiply(const Stencil<double>& stencil, Vec x, Vec y)
{
  const LogEvent event("CalorApply");
  const ReadView in(x);
  const WriteView out(y);
  const Box& box = grid_.owned();
  input_.view(in.data());
  parallel_rows(box, [&](int j, int k) {
    apply_row(stencil.links(j, k, input_), box.extent(0),
              [row = &out[box.row_start(j, k)]](int i, auto /*u*/, auto product) { store(row + i, product); });
  });
  log_flops(stencil.flops());
}

void Operator::residual(Vec b, Vec x, Vec r)
{
  const LogEvent event("CalorApply");
  const ReadView rhs(b), in(x);
  const WriteView out(r);
  const Box& box = grid_.owned();
  input_.view(in.data());
  parallel_rows(box, [&](int j, int k) {
    apply_row(exact_.links(j, k, input_), box.extent(0),
              [from = &rhs[box.row_start(j, k)], to = &out[box.row_start(j, k)]]<class V>(int i, V /*u*/, V product) {
                store(to + i, load<V>(from + i) - product);
              });
  });
  log_flops(exact_.flops() + double(box.size()));
}

/// A DMDA allows for its whole box stencil, which is four times too much for most rows.
void Operator::preallocate()
{
  const Box& box = grid_.owned();
  std::vector<PetscInt> here, elsewhere;
  box.for_each([&](const Index& node) {
    std::ptrdiff_t links = 0, outside = 0;
    exact_.visit_links(node, [&](const Index& offset, double) {
      ++links;
      outside += !box.contains(node + offset);
    });
    // Around a periodic axis, a link out of the box may come back into it.
    here.push_back(PetscInt(std::min(links + 1, box.size())));
    elsewhere.push_back(PetscInt(std::min(outside, grid_.partition().whole().size() - box.size())));
  });
  check(MatXAIJSetPreallocation(matrix_, 1, here.data(), elsewhere.data(), here.data(), elsewhere.data()));
  check(MatSetOption(matrix_, MAT_SORTED_FULL, PETSC_FALSE));  // a DMDA expects whole stencils, in order
  check(MatSetOption(matrix_, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  check(MatSetOption(matrix_, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  check(MatSetOption(matrix_, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
}

void Operator::assemble()
{
  const LogEvent event("CalorAssemble");
  if (std::exchange(has_entries_, true)) check(MatZeroEntries(matrix_));
  else preallocate();
  grid_.owned().for_each([&](const Index& node) {
    std::array<MatStencil, most_links + 1> columns{position_of(node)};
    std::array<double, most_links + 1> values{};
    PetscInt count = 1;
    const double sink = exact_.visit_links(node, [&](const Index& offset, double conductance) {
      columns[count] = position_of(node + offset);
      values[count++] = -conductance;
      values[0] += conductance;
    });
    values[0] += sink;
    // Added, because two links meet the same node around a short periodic axis.
    check(MatSetValuesStencil(matrix_, 1, columns.data(), count, columns.data(), values.data(), ADD_VALUES));
  });
  check(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));
}

void copy_to_vector(const RowTable<double>& table, int component, Vec vector)
{
  const WriteView values(vector);
  const Box& box = table.box();
  box.for_rows(
      [&](int j, int k) { std::copy_n(table.row(j, k)[component], box.extent(0), &values[box.row_start(j, k)]); });
}

}  // namespace calor
