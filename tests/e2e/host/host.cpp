// Uses calor from a program that has its own MPI, PETSc and options. Exits with the number of faults that it finds.
#include <petscsys.h>

#include <calor/calor.hpp>
#include <cmath>
#include <iostream>

namespace {

int faults = 0;

void expect(bool holds, const char* claim)
{
  if (!holds) std::cerr << "not true: " << claim << "\n";
  faults += !holds;
}

template <class Exception, class Work>
Exception thrown_by(Work work, Exception none)
{
  try {
    work();
  } catch (const Exception& exception) {
    return exception;
  }
  return none;
}

int status_of(MPI_Comm comm, const std::string& options)
{
  return thrown_by([&] { calor::solve(comm, options); }, calor::SolveError(0, "")).status();
}

/// Between faces at 0 the temperature is source x (1 - x) / 2, which the stencil gives exactly.
void solve_slab(MPI_Comm comm, double source)
{
  const calor::Solution slab = calor::solve(comm, R"(
    -grid 11,6
    -bc_xmin_temperature 0
    -bc_xmax_temperature 0
    -probe_middle 0.5,0.5
    -ksp_rtol 1e-12
    -source )" + std::to_string(source));
  expect(std::abs(slab.figure("probes.middle") - source / 8) < 1e-9, "the probe reads source / 8");
  expect(slab.summary().find("\"middle\"") != std::string::npos, "the summary names the probe");
  const auto missing = thrown_by([&] { return slab.figure("probes.end"); }, std::out_of_range(""));
  expect(std::string(missing.what()).find("probes.end") != std::string::npos, "a missing figure is named");

  int nodes = int(slab.temperature().size());
  for (int node = 0; node < nodes; ++node) {
    const double x = slab.coordinates(0)[slab.local_start()[0] + node % slab.local_count()[0]];
    expect(std::abs(slab.temperature()[node] - source * x * (1 - x) / 2) < 1e-9, "the field is the parabola");
  }
  MPI_Allreduce(MPI_IN_PLACE, &nodes, 1, MPI_INT, MPI_SUM, comm);
  expect(nodes == 66, "the ranks of the communicator share all nodes");
}

/// 6 W pass through a link and a slab in series, whose resistances are 1/3 and 1.
void solve_network(MPI_Comm comm)
{
  const calor::Solution chain = calor::solve(comm, R"(
    -grid 11
    -node_chip_power 6
    -node_lid_capacity 0
    -link_attach chip,lid
    -link_attach_conductance 3
    -bc_xmin_node lid
    -bc_xmax_temperature 0
    -ksp_rtol 1e-12)");
  expect(std::abs(chain.figure("nodes.chip") - 8) < 1e-8, "every rank has the temperature of a node");
  expect(std::abs(chain.figure("links.attach") - 6) < 1e-8, "and the flow along a link");
  expect(std::int64_t(chain.temperature().size()) == chain.local_count()[0], "the field holds no lumped node");
}

void solve_others(MPI_Comm comm)
{
  const std::string rod = "-grid 21\n-bc_all_temperature 0\n";
  expect(status_of(comm, rod + "-conductivty 1") == 2, "a misspelt option is bad input");
  expect(status_of(comm, rod + "-ksp_type nonsense") == 2, "an unknown solver is bad input");
  expect(status_of(comm, rod + "-source 1\n-pc_type jacobi\n-ksp_max_it 1") == 3, "one iteration does not converge");
  const calor::Solution modes = calor::solve(comm, rod + "-analysis modes\n-eps_nev 1");
  const double rate = std::pow(40 * std::sin(M_PI / 40), 2);
  expect(std::abs(modes.figure("modes.decay_rates.0") - rate) < 1e-5, "the slowest rate is the stencil's");
  expect(std::int64_t(modes.mode_shape(0).size()) == modes.local_count()[0], "a shape has a value for each node");
  expect(calor::solve(comm, rod + "-ts_max_time 0.5").figure("time") == 0.5, "a transient run reaches its end");
}

std::string all_options()
{
  char* words = nullptr;
  if (PetscOptionsGetAll(nullptr, &words)) return "";
  std::string copy = words;
  return PetscFree(words) ? "" : copy;
}

}  // namespace

int main(int argc, char** argv)
{
  MPI_Init(&argc, &argv);
  expect(status_of(MPI_COMM_WORLD, "-grid 3") == 1, "calor asks for PETSc to be started");
  if (PetscInitialize(&argc, &argv, nullptr, nullptr) || PetscOptionsSetValue(nullptr, "-ksp_max_it", "0")) return 1;
  const std::string options = all_options();

  int rank = 0;
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &part);
  if (rank % 2 == 0) solve_others(part);
  solve_slab(part, 1 + rank % 2);
  solve_slab(MPI_COMM_WORLD, 5);
  solve_network(MPI_COMM_WORLD);
  MPI_Comm_free(&part);

  expect(all_options() == options, "the host's options are as they were");
  if (rank == 0) std::cout << "calor " << calor::version() << "\n";
  if (PetscOptionsClearValue(nullptr, "-ksp_max_it") || PetscFinalize()) return 1;
  MPI_Finalize();
  return faults;
}
