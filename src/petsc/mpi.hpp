// Typed forms of the few MPI calls that calor makes. All but rank_of() and size_of() are collective.
#pragma once

#include <petscsys.h>  // its MPI wrappers count messages for -log_view

#include <cstdint>
#include <numeric>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace calor {

inline int rank_of(MPI_Comm comm)
{
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank;
}

inline int size_of(MPI_Comm comm)
{
  int size = 0;
  MPI_Comm_size(comm, &size);
  return size;
}

template <class T>
MPI_Datatype mpi_type()
{
  if constexpr (std::is_same_v<T, double>) return MPI_DOUBLE;
  else if constexpr (std::is_same_v<T, float>) return MPI_FLOAT;
  else if constexpr (std::is_same_v<T, int>) return MPI_INT;
  else {
    static_assert(std::is_same_v<T, std::int64_t>);
    return MPI_INT64_T;
  }
}

template <class T>
void all_reduce(MPI_Comm comm, std::span<T> values, MPI_Op op)
{
  (void)MPI_Allreduce(MPI_IN_PLACE, values.data(), int(values.size()), mpi_type<T>(), op, comm);
}

template <class T>
T all_reduce(MPI_Comm comm, T value, MPI_Op op)
{
  all_reduce(comm, std::span<T>(&value, 1), op);
  return value;
}

template <class T>
T all_sum(MPI_Comm comm, T value)
{
  return all_reduce(comm, value, MPI_SUM);
}

template <class T>
T all_min(MPI_Comm comm, T value)
{
  return all_reduce(comm, value, MPI_MIN);
}

template <class T>
T all_max(MPI_Comm comm, T value)
{
  return all_reduce(comm, value, MPI_MAX);
}

inline bool on_any_rank(MPI_Comm comm, bool condition) { return all_max(comm, int(condition)) != 0; }

/// The records of all ranks, in their order.
template <class Record>
std::vector<Record> all_gathered(MPI_Comm comm, const std::vector<Record>& own)
{
  constexpr int width = sizeof(Record) / sizeof(std::int64_t);
  static_assert(width * sizeof(std::int64_t) == sizeof(Record));
  std::vector<int> counts(size_of(comm)), starts(counts.size());
  counts[rank_of(comm)] = int(own.size()) * width;
  all_reduce<int>(comm, counts, MPI_SUM);
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  std::vector<Record> all((starts.back() + counts.back()) / width);
  (void)MPI_Allgatherv(own.data(), int(own.size()) * width, MPI_INT64_T, all.data(), counts.data(), starts.data(),
                       MPI_INT64_T, comm);
  return all;
}

inline void broadcast(MPI_Comm comm, std::string& bytes, int root = 0)
{
  auto size = std::int64_t(bytes.size());
  MPI_Bcast(&size, 1, MPI_INT64_T, root, comm);
  bytes.resize(size);
  MPI_Bcast(bytes.data(), int(size), MPI_CHAR, root, comm);
}

}  // namespace calor
