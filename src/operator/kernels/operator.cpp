#include "operator/kernels/operator.hpp"

#include <petscdmda.h>

#include "grid/sweep.hpp"
#include "petsc/attach.hpp"
#include "petsc/internals.hpp"
#include "petsc/log.hpp"

namespace calor {
namespace {

constexpr const char* tag = "calor_operator";
constexpr const char* shell_tag = "calor_shell";

Operator& behind_shell(Mat matrix) { return *static_cast<Operator*>(attached(as_object(matrix), shell_tag)); }

MatStencil position_of(const Index& node) { return {node[2], node[1], node[0], 0}; }

}  // namespace

Operator::Operator(const Unknowns& unknowns, bool has_border, bool assembled)
    : grid_(unknowns.grid()), unknowns_(unknowns), assembled_(assembled), input_(grid_.partition(), grid_.reach())
{
  assert(has_border || unknowns.is_plain());
  if (assembled) {
    check(DMSetMatrixPreallocateOnly(grid_.dmda(), PETSC_TRUE));
    check(DMCreateMatrix(grid_.dmda(), matrix_.out()));
  } else {
    matrix_ = create_shell(Unknowns(grid_));
  }
  attach_pointer(as_object(matrix_), tag, this);
  if (has_border) create_whole();
  check(PetscObjectSetName(as_object(matrix()), "A"));
}

void Operator::create_whole()
{
  border_ = std::make_unique<Border>(unknowns_);
  check(PetscObjectSetName(as_object(matrix_), "stencil"));
  if (!assembled_) return void(whole_ = create_shell(unknowns_));
  check(MatSetOptionsPrefix(matrix_, "calor_stencil_"));  // -mat_view means the whole
  const auto size = PetscInt(unknowns_.size());
  check(MatCreate(grid_.comm(), whole_.out()));
  check(MatSetSizes(whole_, size, size, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetType(whole_, MATAIJ));
  check(MatSetUp(whole_));
}

Operator& Operator::of(Mat matrix, const char* user)
{
  void* found = attached(as_object(matrix), tag);
  if (!found) throw bad_input(user, " works on calor's whole operator only, not on a block, a level or a copy of it");
  return *static_cast<Operator*>(found);
}

Handle<Mat> Operator::create_shell(const Unknowns& layout)
{
  Handle<Mat> shell;
  const auto size = PetscInt(layout.size());
  check(MatCreateShell(grid_.comm(), size, size, PETSC_DETERMINE, PETSC_DETERMINE, nullptr, shell.out()));
  attach_pointer(as_object(shell), shell_tag, this);
  set_operation(
      shell, MATOP_MULT,
      +[](Mat A, Vec x, Vec y) { return callback([&] { behind_shell(A).multiply(A, x, y, false); }); });
  set_operation(
      shell, MATOP_MULT_TRANSPOSE,
      +[](Mat A, Vec x, Vec y) { return callback([&] { behind_shell(A).multiply(A, x, y, true); }); });
  set_operation(
      shell, MATOP_CREATE_VECS, +[](Mat A, Vec* right, Vec* left) {
        return callback([&] {
          const Operator& self = behind_shell(A);
          for (Vec* wanted : {right, left})
            if (wanted)
              *wanted = (A == self.whole_ ? self.unknowns_.create_state() : self.grid_.create_vector()).release();
        });
      });
  set_operation(
      shell, MATOP_GET_DIAGONAL, +[](Mat A, Vec diagonal) {
        return callback([&] {
          const Operator& self = behind_shell(A);
          (A == self.whole_ ? self.diagonal() : StateTable(self.exact_.diagonal(), {})).copy_to(diagonal);
        });
      });
  return shell;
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

StateTable Operator::diagonal() const
{
  StateTable entries = unknowns_.table(exact_.diagonal(), 0);
  if (border_) border_->complete_diagonal(entries);
  return entries;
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
  const bool is_new = !has_entries_;
  if (assembled_) assemble();
  else mark_changed(as_object(matrix_));
  if (border_) {
    border_->set_shift(shift_);
    if (assembled_) border_->assemble(matrix_, whole_, is_new);
    else mark_changed(as_object(whole_));
  }
  check(MatSetOption(matrix(), MAT_SYMMETRIC, PetscBool(symmetric_)));
}

void Operator::multiply(Mat matrix, Vec x, Vec y, bool transposed)
{
  const LogEvent event("CalorApply");
  if (transposed && !symmetric_ && !transposed_) transposed_ = exact_.transposed();
  const Stencil<double>& stencil = transposed && transposed_ ? *transposed_ : exact_;
  const ReadView in(x);
  const WriteView out(y);
  const Box& box = grid_.owned();
  input_.view(in.data());
  parallel_rows(box, [&](int j, int k) {
    apply_row(stencil.links(j, k, input_), box.extent(0),
              [row = &out[box.row_start(j, k)]](int i, auto /*u*/, auto product) { store(row + i, product); });
  });
  if (matrix == whole_) border_->multiply(in.data(), out.data(), transposed);
  log_flops(stencil.flops());
}

void Operator::residual(Vec b, Vec x, Vec r)
{
  if (border_) {
    const Handle<Vec> product = unknowns_.create_state();
    check(MatMult(whole_, x, product));
    check(VecCopy(b, r));
    return check(VecAXPY(r, -1, product));
  }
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

}  // namespace calor
