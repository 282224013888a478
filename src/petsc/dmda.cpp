// Private header: a DMDA has no public way to make global vectors before its index maps.
#include "petsc/dmda.hpp"

#include <petsc/private/dmimpl.h>

#include "petsc/attach.hpp"
#include "petsc/internals.hpp"
#include "petsc/mpi.hpp"

namespace calor {
namespace {

constexpr const char* hooks_tag = "calor_dmda_hooks";

const DmdaHooks& hooks_of(DM dmda) { return *static_cast<DmdaHooks*>(attached(as_object(dmda), hooks_tag)); }

DM dmda_of(Vec vector)
{
  DM dmda = nullptr;
  check(VecGetDM(vector, &dmda));
  assert(dmda);
  return dmda;
}

/// PETSc's own operations of a DMDA.
_DMOps& stock_operations()
{
  static _DMOps operations{};
  return operations;
}

template <auto operation>
void set_up_before(DM dmda)
{
  (*dmda->ops).*operation = [](DM self, auto... arguments) -> PetscErrorCode {
    const PetscErrorCode code = DMSetUp(self);
    return code ? code : (stock_operations().*operation)(self, arguments...);
  };
}

template <auto... operations>
void set_up_before_each(DM dmda)
{
  (set_up_before<operations>(dmda), ...);
}

/// Through one of PETSc's own vectors, which knows the natural order and the formats of a structured grid.
PetscErrorCode view_vector(Vec vector, PetscViewer viewer)
{
  return callback([&] {
    DM dmda = dmda_of(vector);
    Vec coordinates = nullptr;
    check(DMSetUp(dmda));
    check(DMGetCoordinates(dmda, &coordinates));
    if (!coordinates && type_of(viewer) != PETSCVIEWERASCII && type_of(viewer) != PETSCVIEWERBINARY)
      hooks_of(dmda).set_coordinates(dmda);
    Handle<Vec> copy;
    const char* name = nullptr;
    check(stock_operations().createglobalvector(dmda, copy.out()));
    std::ranges::copy(ReadView(vector), WriteView(copy).data());
    check(PetscObjectGetName(as_object(vector), &name));
    check(PetscObjectSetName(as_object(copy), name));
    as_object(copy)->donotPetscObjectPrintClassNamePrefixType = PETSC_TRUE;  // VecView() has printed the heading
    check(VecView(copy, viewer));
  });
}

PetscErrorCode create_global_vector(DM dmda, Vec* made)
{
  return callback([&] {
    const DmdaHooks& hooks = hooks_of(dmda);
    MPI_Comm comm = PetscObjectComm(as_object(dmda));
    Handle<Vec> vector = create_paged_vector(comm, hooks.local_size, hooks.size);
    check(VecSetDM(vector, dmda));
    set_operation(vector, VECOP_VIEW, view_vector);
    // Untouched pages cost nothing, so neither do a Krylov method's spare vectors. That saves 35% of the memory of
    // flexible GMRES, with k = 1 + 10 T + x T^2 on 160^3 nodes and two ranks: 1142 MB against 1764 MB.
    constexpr PetscInt large = 1 << 17;
    if (hooks.size / size_of(comm) >= large)
      set_operation(
          vector, VECOP_DUPLICATE,
          +[](Vec original, Vec* copy) { return create_global_vector(dmda_of(original), copy); });
    if (hooks.threaded) use_threads(vector);
    *made = vector.release();
  });
}

}  // namespace

// This saves 26% of the memory of the benchmark `uniform`, on 200^3 nodes and two ranks: 387 MB against 526 MB. The
// other entries that it replaces, and view_vector(), only make it safe to put off the set-up.
void set_up_lazily(DM dmda, DmdaHooks hooks)
{
  assert(type_of(dmda) == DMDA && !attached(as_object(dmda), hooks_tag));
  attach(as_object(dmda), hooks_tag, std::make_shared<DmdaHooks>(std::move(hooks)));
  stock_operations() = *dmda->ops;
  dmda->ops->createglobalvector = create_global_vector;
  set_up_before_each<&_DMOps::createlocalvector, &_DMOps::creatematrix, &_DMOps::getcoloring, &_DMOps::coarsen,
                     &_DMOps::coarsenhierarchy, &_DMOps::refine, &_DMOps::refinehierarchy, &_DMOps::clone,
                     &_DMOps::createcoordinatedm, &_DMOps::createsubdm, &_DMOps::createfielddecomposition,
                     &_DMOps::createdomaindecomposition>(dmda);
  dmda->ops->getlocaltoglobalmapping = DMSetUp;
  // The set-up replaces this entry.
  dmda->ops->view = [](DM self, PetscViewer viewer) {
    const PetscErrorCode code = DMSetUp(self);
    return code ? code : self->ops->view(self, viewer);
  };
}

}  // namespace calor
