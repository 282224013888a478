/* The uniform workload as a PETSc user would write it: DMDA, an assembled matrix, any -ksp_type and -pc_type.
 * usage: petsc_assembled -n 129 [PETSc options] */
#include <petscdmda.h>
#include <petscksp.h>

static int on_boundary(int n, MatStencil p)
{
  return !p.i || !p.j || !p.k || p.i == n - 1 || p.j == n - 1 || p.k == n - 1;
}

static PetscErrorCode form_rhs(KSP ksp, Vec b, void* unused)
{
  DM da;
  DMDALocalInfo g;
  PetscScalar*** a;
  PetscCall(KSPGetDM(ksp, &da));
  PetscCall(DMDAGetLocalInfo(da, &g));
  PetscCall(DMDAVecGetArray(da, b, &a));
  const PetscReal h = 1.0 / (g.mx - 1);
  for (int k = g.zs; k < g.zs + g.zm; k++)
    for (int j = g.ys; j < g.ys + g.ym; j++)
      for (int i = g.xs; i < g.xs + g.xm; i++) a[k][j][i] = on_boundary(g.mx, (MatStencil){k, j, i, 0}) ? 0 : h * h * h;
  return DMDAVecRestoreArray(da, b, &a);
}

static PetscErrorCode form_matrix(KSP ksp, Mat unused_operator, Mat A, void* unused)
{
  DM da;
  DMDALocalInfo g;
  PetscCall(KSPGetDM(ksp, &da));
  PetscCall(DMDAGetLocalInfo(da, &g));
  for (int k = g.zs; k < g.zs + g.zm; k++)
    for (int j = g.ys; j < g.ys + g.ym; j++)
      for (int i = g.xs; i < g.xs + g.xm; i++) {
        const MatStencil row = {k, j, i, 0};
        MatStencil col[7];
        PetscScalar value[7], diagonal = 0;
        int count = 0;
        if (on_boundary(g.mx, row)) diagonal = 6.0 / (g.mx - 1);
        else
          for (int axis = 0; axis < 3; axis++)
            for (int step = -1; step <= 1; step += 2) {
              const MatStencil next = {k + step * (axis == 2), j + step * (axis == 1), i + step * (axis == 0), 0};
              const double w = 1.0 / (g.mx - 1);
              diagonal += w;
              if (on_boundary(g.mx, next)) continue;
              col[count] = next;
              value[count++] = -w;
            }
        col[count] = row;
        value[count++] = diagonal;
        PetscCall(MatSetValuesStencil(A, 1, &row, count, col, value, INSERT_VALUES));
      }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY);
}

int main(int argc, char** argv)
{
  DM da;
  KSP ksp;
  Vec T;
  PetscInt n = 129, iterations;
  PetscReal hottest;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));

  const double start = MPI_Wtime();
  PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, n,
                         n, n, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetDM(ksp, da));
  PetscCall(KSPSetComputeRHS(ksp, form_rhs, NULL));
  PetscCall(KSPSetComputeOperators(ksp, form_matrix, NULL));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, NULL, NULL));
  const double seconds = MPI_Wtime() - start;

  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetSolution(ksp, &T));
  PetscCall(VecMax(T, NULL, &hottest));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "seconds=%.3f iterations=%d max=%.8e\n", seconds, (int)iterations, hottest));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&da));
  return PetscFinalize();
}
