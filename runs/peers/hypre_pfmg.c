/* The workload on hypre's own structured interface: CG with one PFMG V(1,1) cycle, slabs along z.
 * usage: hypre_pfmg WORKLOAD RELAX RAP SKIP
 * RELAX: 1 weighted Jacobi, 2 red-black; RAP: 0 Galerkin, 1 seven-point; SKIP: 1 to relax on fewer levels */
#include <HYPRE_struct_ls.h>
#include <stdio.h>
#include <stdlib.h>

#include "workload.h"

int main(int argc, char** argv)
{
  MPI_Init(&argc, &argv);
  if (argc < 5) return fprintf(stderr, "usage: hypre_pfmg WORKLOAD RELAX RAP SKIP\n"), 2;
  HYPRE_Init();
  const Workload w = load_workload(argv[1]);
  const int nx = w.nodes[0] - 2, ny = w.nodes[1] - 2, nz = w.nodes[2] - 2, relax = atoi(argv[2]), rap = atoi(argv[3]);
  int rank, ranks;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  int low[3] = {1, 1, 1 + nz * rank / ranks}, high[3] = {nx, ny, nz * (rank + 1) / ranks};
  HYPRE_StructGrid grid;
  HYPRE_StructGridCreate(MPI_COMM_WORLD, 3, &grid);
  HYPRE_StructGridSetExtents(grid, low, high);
  HYPRE_StructGridAssemble(grid);
  HYPRE_StructStencil stencil;
  int offsets[4][3] = {{-1, 0, 0}, {0, -1, 0}, {0, 0, -1}, {0, 0, 0}}, entries[4] = {0, 1, 2, 3};
  HYPRE_StructStencilCreate(3, 4, &stencil);
  for (int e = 0; e < 4; e++) HYPRE_StructStencilSetElement(stencil, e, offsets[e]);

  HYPRE_StructMatrix A;
  HYPRE_StructVector b, T;
  HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &A);
  HYPRE_StructMatrixSetSymmetric(A, 1);
  HYPRE_StructMatrixInitialize(A);
  HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &b);
  HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &T);
  HYPRE_StructVectorInitialize(b);
  HYPRE_StructVectorInitialize(T);
  double* plane = malloc(sizeof(double) * 4 * nx * ny);
  for (int k = low[2]; k <= high[2]; k++) {
    int from[3] = {1, 1, k}, to[3] = {nx, ny, k};
    double* row = plane;
    for (int j = 1; j <= ny; j++)
      for (int i = 1; i <= nx; i++, row += 4) {
        const int node[3] = {i, j, k};
        row[3] = 0;
        for (int axis = 0; axis < 3; axis++) {
          const double below = edge_conductance(&w, i, j, k, axis, -1);
          row[axis] = node[axis] > 1 ? -below : 0;
          row[3] += below + edge_conductance(&w, i, j, k, axis, +1);
        }
      }
    HYPRE_StructMatrixSetBoxValues(A, from, to, 4, entries, plane);
    for (int p = 0; p < nx * ny; p++) plane[p] = box_volume(&w, 1 + p % nx, 1 + p / nx, k);
    HYPRE_StructVectorSetBoxValues(b, from, to, plane);
  }
  HYPRE_StructMatrixAssemble(A);
  HYPRE_StructVectorAssemble(b);
  HYPRE_StructVectorAssemble(T);

  HYPRE_StructSolver cg, pfmg;
  HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &pfmg);
  HYPRE_StructPFMGSetMaxIter(pfmg, 1);
  HYPRE_StructPFMGSetTol(pfmg, 0);
  HYPRE_StructPFMGSetZeroGuess(pfmg);
  HYPRE_StructPFMGSetRelaxType(pfmg, relax);
  HYPRE_StructPFMGSetRAPType(pfmg, rap);
  HYPRE_StructPFMGSetSkipRelax(pfmg, atoi(argv[4]));
  HYPRE_StructPCGCreate(MPI_COMM_WORLD, &cg);
  HYPRE_StructPCGSetTol(cg, 1e-8);
  HYPRE_StructPCGSetTwoNorm(cg, 1);
  HYPRE_StructPCGSetMaxIter(cg, 1000);
  HYPRE_StructPCGSetPrecond(cg, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, pfmg);
  HYPRE_StructPCGSetup(cg, A, b, T);
  const int failed = HYPRE_StructPCGSolve(cg, A, b, T);
  const double seconds = MPI_Wtime() - start;

  int iterations;
  double hottest = 0;
  HYPRE_StructPCGGetNumIterations(cg, &iterations);
  for (int k = low[2]; k <= high[2]; k++) {
    int from[3] = {1, 1, k}, to[3] = {nx, ny, k};
    HYPRE_StructVectorGetBoxValues(T, from, to, plane);
    for (int p = 0; p < nx * ny; p++) hottest = plane[p] > hottest ? plane[p] : hottest;
  }
  MPI_Allreduce(MPI_IN_PLACE, &hottest, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  if (!rank) printf("seconds=%.3f iterations=%d max=%.8e\n", seconds, iterations, hottest);
  free(plane);
  HYPRE_Finalize();
  MPI_Finalize();
  return failed || iterations >= 1000;
}
