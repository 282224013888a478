// The DMDA under a grid, and what PETSc's viewers show through it.
#include <petscdmda.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "support/solved.hpp"

namespace calor::test {
namespace {

using testing::HasSubstr;

/// A path that all ranks agree on, and that is removed afterwards.
struct SharedPath {
  explicit SharedPath(const char* extension)
      : name(text(testing::TempDir(), "calor_view_", all_max(PETSC_COMM_WORLD, int(getpid())), extension))
  {
  }
  ~SharedPath()
  {
    MPI_Barrier(PETSC_COMM_WORLD);
    std::remove(name.c_str());
    std::remove((name + ".info").c_str());
  }
  SharedPath(const SharedPath&) = delete;
  SharedPath& operator=(const SharedPath&) = delete;

  [[nodiscard]] Handle<PetscViewer> read() const
  {
    Handle<PetscViewer> viewer;
    MPI_Barrier(PETSC_COMM_WORLD);
    check(PetscViewerBinaryOpen(PETSC_COMM_SELF, name.c_str(), FILE_MODE_READ, viewer.out()));
    return viewer;
  }
  [[nodiscard]] Handle<Vec> vector() const
  {
    Handle<Vec> values;
    check(VecCreate(PETSC_COMM_SELF, values.out()));
    check(VecLoad(values, read()));
    return values;
  }

  std::string name;
};

TEST(Dmda, OwnsThePartitionAndTheVectors)
{
  for (const char* options : {"-grid 14", "-grid 11,8 -periodic x", "-grid 7,9,11 -order 4"}) {
    const Case given(text(options, " -bc_all_temperature 0 -analysis modes"));
    const Grid grid(PETSC_COMM_WORLD, given.problem());
    DM of_vector = nullptr;
    check(VecGetDM(grid.create_vector(), &of_vector));
    EXPECT_EQ(of_vector, grid.dmda());

    Handle<Vec> local;
    std::array<PetscInt, 3> low{}, extent{};
    check(DMCreateLocalVector(grid.dmda(), local.out()));
    check(DMDAGetCorners(grid.dmda(), &low[0], &low[1], &low[2], &extent[0], &extent[1], &extent[2]));
    for (int axis = 0; axis < 3; ++axis) {
      EXPECT_EQ(low[axis], grid.owned().low[axis]) << options;
      EXPECT_EQ(extent[axis], grid.owned().extent(axis)) << options;
    }
  }
}

TEST(Viewers, ShowOneSystemInNaturalOrderWhoseSolutionIsTheTemperature)
{
  const SharedPath a(".a"), b(".b"), x(".x");
  for (const char* solver : {"", "-ksp_type gmres -pc_type asm -initial 310", "-ksp_type preonly -pc_type lu"}) {
    SCOPED_TRACE(solver);
    const Solved run(text("-grid 9,7 -exact 300+x^2+5*y -da_processors_x ", size_of(PETSC_COMM_WORLD),
                          " -ksp_view_mat binary:", a.name, " -ksp_view_rhs binary:", b.name,
                          " -ksp_view_solution binary:", x.name, " ", solver));
    EXPECT_LT(run.worst_error(), 1e-6);
    Handle<Mat> matrix;
    check(MatCreate(PETSC_COMM_SELF, matrix.out()));
    check(MatLoad(matrix, a.read()));
    const Handle<Vec> solution = x.vector(), product = x.vector();
    check(MatMult(matrix, solution, product));
    EXPECT_LT(difference(product, b.vector()), 1e-9);
    const ReadView values(solution);
    ASSERT_EQ(values.size(), 63);
    Box{{}, {9, 7, 1}}.for_each([&](const Index& node) {
      EXPECT_NEAR(values[node[0] + 9 * node[1]], 300 + node[0] * node[0] / 64.0 + 5 * node[1] / 6.0, 1e-6);
    });
  }
}

TEST(Viewers, WriteVtkWithTheGridsCoordinates)
{
  const SharedPath file(".vtr");
  const Solved run("-grid 9,7 -domain 0,3.25,0,1 -source 1 -bc_all_temperature 0 -ksp_view_solution vtk:" + file.name);
  EXPECT_EQ(run.method, "cgfused with gmg, matrix-free");
  MPI_Barrier(PETSC_COMM_WORLD);
  const std::string bytes = text(std::ifstream(file.name).rdbuf());
  const double end = 3.25;
  EXPECT_THAT(bytes, HasSubstr("WholeExtent=\"0 8 0 6 0 0\""));
  EXPECT_THAT(bytes, HasSubstr("temperature"));
  EXPECT_THAT(bytes, HasSubstr(std::string(reinterpret_cast<const char*>(&end), sizeof end)));
}

TEST(Dmda, OptionsAreHonouredOrRefused)
{
  const std::string plate = "-grid 9,7 -exact x^2+y ";
  EXPECT_EQ(Solved(plate + "-operator assembled").method, "cg with gmg, assembled");
  EXPECT_LT(Solved(plate + "-dm_vec_type standard -da_processors_y -1").worst_error(), 1e-7);
  EXPECT_THAT(refusal_of(plate + "-dm_vec_type cuda"), HasSubstr("-dm_vec_type"));
  EXPECT_THAT(refusal_of(plate + "-dm_mat_type aij -operator matfree"), HasSubstr("-dm_mat_type"));
  EXPECT_THAT(refusal_of(plate + "-ksp_type cgfused -operator assembled"), HasSubstr("-operator assembled"));
}

}  // namespace
}  // namespace calor::test
