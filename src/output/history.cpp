#include "output/history.hpp"

#include <filesystem>
#include <fstream>
#include <functional>

#include "output/words.hpp"

namespace calor {
namespace {

/// The step of the FNV-1a hash.
std::uint64_t extended(std::uint64_t checksum, std::string_view bytes)
{
  for (const unsigned char byte : bytes) checksum = (checksum ^ byte) * 0x100000001b3;
  return checksum;
}

/// Hands over the first `bytes` of a file in blocks. Returns whether it had so many.
bool read_start(const std::string& path, std::int64_t bytes, const std::function<void(std::string_view)>& take)
{
  std::ifstream file(path, std::ios::binary);
  std::string block;
  for (; bytes > 0; bytes -= std::int64_t(block.size())) {
    block.resize(std::min<std::int64_t>(bytes, 1 << 20));
    if (!file.read(block.data(), std::streamsize(block.size()))) return false;
    take(block);
  }
  return true;
}

bool holds(const std::string& path, const HistoryMark& mark)
{
  std::uint64_t checksum = 0;
  const auto take = [&](std::string_view block) { checksum = extended(checksum, block); };
  return !is_stream(path) && read_start(path, mark.bytes, take) && checksum == mark.checksum;
}

std::string header_of(const Readings& readings)
{
  std::string header;
  for (const auto& column : history_row(0, readings)) header += csv_quoted(column.first) + ",";
  header.back() = '\n';
  return header;
}

bool starts_with(const std::string& path, const std::string& header)
{
  std::string start;
  read_start(path, std::int64_t(header.size()), [&](std::string_view block) { start += block; });
  return start == header;
}

/// The file that holds the rows of `earlier`, or nothing.
std::string find_rows(const std::string& path, const HistoryMark& earlier, const std::string& header)
{
  if (earlier.bytes == 0 || is_stream(path)) return "";
  for (const std::string& source : {partial_path(path), path, partial_path(earlier.file), earlier.file}) {
    if (!holds(source, earlier)) continue;
    if (starts_with(source, header)) return source;
    if (source == path || source == partial_path(path))
      throw bad_input(
          "-history: ", path,
          " cannot be carried on, because its columns (probes, nodes, heat flows, regions) have changed since ",
          "it was begun; name another file");
    warn(MPI_COMM_SELF, text(earlier.file, " has other columns, so ", path, " begins at the restart"));
    return "";
  }
  warn(MPI_COMM_SELF, text("the rows from before the restart are no longer in ", earlier.file, ", so ", path,
                           " begins at the restart"));
  return "";
}

}  // namespace

Named<double> history_row(double time, const Readings& readings)
{
  Named<double> row{{"time", time}};
  for (const auto& [name, value] : readings.probes) row.emplace_back("probes." + name, value);
  for (const auto& [name, value] : readings.nodes) row.emplace_back("nodes." + name, value);
  for (const auto& [name, value] : readings.links) row.emplace_back("links." + name, value);
  for (const auto& [name, value] : readings.heat_flows) row.emplace_back("heat_flow." + name, value);
  row.insert(row.end(), {{"energy.stored", readings.energy.stored}, {"energy.source", readings.energy.source}});
  row.insert(row.end(), readings.extras.begin(), readings.extras.end());
  return row;
}

History::History(const std::string& path, const HistoryMark& earlier, double time, const Readings& readings)
{
  const std::string header = header_of(readings), source = find_rows(path, earlier, header);
  const bool in_place = source == partial_path(path);
  file_.emplace(path, in_place ? earlier.bytes : 0).keep(in_place);
  if (source.empty()) {
    rows_ = header;
    add(time, readings);
  } else {
    mark_ = earlier;
    if (!in_place && !read_start(source, earlier.bytes, [&](std::string_view block) { file_->append(block); }))
      throw failure("cannot read ", source);
  }
  mark_.file = std::filesystem::absolute(path);
}

void History::add(double time, const Readings& readings)
{
  for (const auto& column : history_row(time, readings)) rows_ += exact_digits(column.second) + ",";
  rows_.back() = '\n';
}

void History::flush()
{
  file_->append(rows_);
  mark_.bytes += std::int64_t(rows_.size());
  mark_.checksum = extended(mark_.checksum, rows_);
  rows_.clear();
}

void History::secure()
{
  flush();
  file_->sync();
  file_->keep();
}

StagedFile History::finish()
{
  flush();
  file_->close();
  return std::move(*file_);
}

}  // namespace calor
