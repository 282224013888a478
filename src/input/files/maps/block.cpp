#include "input/files/maps/block.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <filesystem>
#include <map>

#include "formula/text.hpp"
#include "input/files/files.hpp"
#include "input/files/limits.hpp"

namespace calor::input {
namespace {

using enum SampleType::Kind;

/// The whole numbers between any of the `separators`; empty if there is anything else.
std::vector<std::int64_t> whole_numbers(std::string_view list, std::string_view separators)
{
  std::vector<std::int64_t> numbers;
  for (std::size_t at = 0; (at = list.find_first_not_of(separators, at)) != list.npos;) {
    const auto parsed = std::from_chars(list.data() + at, list.data() + list.size(), numbers.emplace_back());
    if (parsed.ec == std::errc::result_out_of_range) numbers.back() = INT64_MAX;
    if (parsed.ec == std::errc::invalid_argument) return {};
    at = parsed.ptr - list.data();
  }
  return numbers;
}

ImageSize checked_size(const std::string& path, const std::vector<std::int64_t>& extents)
{
  if (extents.empty() || extents.size() > 3)
    throw Fault(path, " has ", extents.size(), " dimensions; a map has 1, 2 or 3, and no colours");
  ImageSize size{1, 1, 1};
  std::ranges::copy(extents, size.begin());
  check_size(path, size, limits::image_pixels);
  return size;
}

ImageBlock of_right_length(ImageBlock block)
{
  const std::int64_t length = file_length(block.path), needed = block.offset + block.bytes();
  if (length != needed)
    throw Fault(block.path, " has the wrong length, ", length, " bytes: ", size_text(block.size), " pixels of ",
                8 * block.type.bytes, " bits", block.offset ? " and the header" : "", " take ", needed, ". ",
                length < needed ? "It is cut off, or its" : "Its", " size or type is not as stated");
  return block;
}

/// What follows 'key': in the dictionary of a NumPy header.
std::string_view numpy_entry(std::string_view header, const std::string& key)
{
  const std::size_t colon = header.find(':', header.find(key));
  return colon == header.npos ? "" : trim(header.substr(colon + 1));
}

/// A MetaImage header, whose last entry names the file of the samples.
struct MetaHeader {
  std::map<std::string, std::string> entries;  ///< by keys in lower case
  std::int64_t bytes = 0;

  explicit MetaHeader(const std::string& path)
  {
    const std::string start = file_start(path, limits::header_bytes);
    std::size_t at = start.starts_with("\xEF\xBB\xBF") ? 3 : 0;
    while (!entries.contains("elementdatafile")) {
      if (at >= start.size()) throw Fault(path, " is cut off, or is not a MetaImage header: it has no ElementDataFile");
      const std::string line = start.substr(at, start.find_first_of("\r\n", at) - at);
      at += line.size();
      at += start.compare(at, 2, "\r\n") == 0 ? 2 : 1;
      if (const std::size_t sign = line.find('='); sign != line.npos)
        entries[lower(trim(line.substr(0, sign)))] = trim(line.substr(sign + 1));
    }
    bytes = std::int64_t(at);
  }

  [[nodiscard]] std::string get(const std::string& key, const std::string& otherwise = "") const
  {
    const auto entry = entries.find(lower(key));
    return entry == entries.end() ? otherwise : entry->second;
  }

  [[nodiscard]] bool holds(const std::string& key, const std::string& otherwise = "") const
  {
    const std::string value = lower(get(key, otherwise));
    return value.starts_with('t') || value == "1";
  }
};

/// Exchanges x and z.
template <class Sample>
std::vector<Sample> transposed(const std::vector<Sample>& samples, const Window& window)
{
  const std::size_t nx = window[0].size(), ny = window[1].size(), nz = window[2].size();
  std::vector<Sample> result(samples.size());
  for (std::size_t y = 0; y < ny; ++y)
    for (std::size_t z = 0; z < nz; ++z)
      for (std::size_t x = 0; x < nx; ++x) result[(z * ny + y) * nx + x] = samples[(x * ny + y) * nz + z];
  return result;
}

Samples read_rows(const ImageBlock& block, const ImageSize& size, const Window& window)
{
  std::ifstream stream = open_file(block.path);
  Canvas canvas(block.type, window);
  std::vector<std::byte> row(size[0] * block.type.bytes);
  for (std::int64_t z = 0; z < std::ssize(window[2]); ++z)
    for (const PixelRun& run : runs_of(window[1])) {
      stream.seekg(block.offset + (window[2][z] * size[1] + run.first) * std::ssize(row));
      for (std::int64_t y = run.slot; y < run.slot + run.count; ++y) {
        if (!stream.read(reinterpret_cast<char*>(row.data()), std::ssize(row))) throw Fault(block.path, " is cut off");
        canvas.put(0, y, z, row);
      }
    }
  return std::move(canvas).finish(block.big_endian != (std::endian::native == std::endian::big));
}

}  // namespace

ImageBlock raw_block(const std::string& path, const std::string& description)
{
  static const std::map<std::string, SampleType> types{{"uint8", {unsigned_integer, 1}},
                                                       {"uint16", {unsigned_integer, 2}},
                                                       {"uint32", {unsigned_integer, 4}},
                                                       {"int8", {signed_integer, 1}},
                                                       {"int16", {signed_integer, 2}},
                                                       {"int32", {signed_integer, 4}},
                                                       {"float32", {real, 4}},
                                                       {"float64", {real, 8}}};
  const std::size_t colon = description.find(':');
  const auto extents = whole_numbers(colon == description.npos ? "" : description.substr(colon + 1), "xX");
  if (extents.empty()) throw Fault("a raw file needs its type and size, as in ", path, ":uint8:200x200x100");
  const auto type = types.find(lower(description.substr(0, colon)));
  if (type == types.end())
    throw Fault("the type ", excerpt(description.substr(0, colon)), " is unknown; a raw file holds uint8, uint16, ",
                "uint32, int8, int16, int32, float32 or float64");
  return of_right_length({path, checked_size(path, extents), type->second});
}

ImageBlock numpy_block(const std::string& path)
{
  const std::string start = file_start(path, limits::header_bytes);
  if (!start.starts_with("\x93NUMPY")) throw Fault(path, " is not a NumPy array; write it with numpy.save");
  const std::size_t first = start.size() > 6 && start[6] == 1 ? 10 : 12;
  std::size_t length = 0;
  for (std::size_t at = 8; at < std::min(first, start.size()); ++at)
    length += std::size_t(std::uint8_t(start[at])) << 8 * (at - 8);
  if (first + length > start.size()) throw Fault(path, " is cut off or damaged in its header");
  const std::string_view header = std::string_view(start).substr(first, length);

  const std::string_view code = numpy_entry(header, "descr").substr(0, 5), shape = numpy_entry(header, "shape");
  if (code.size() < 5 || !shape.starts_with('(')) throw Fault(path, " is damaged in its header");
  const SampleType type{code[2] == 'f' ? real : code[2] == 'i' ? signed_integer : unsigned_integer, code[3] - '0'};
  if (code[4] != code[0] || std::string_view("biuf").find(code[2]) == code.npos || !type.is_known())
    throw Fault(path, " holds the type ", excerpt(code), "; save booleans, integers, float32 or float64");
  std::vector<std::int64_t> extents = whole_numbers(shape.substr(0, shape.find(')')), "(, L");
  std::ranges::reverse(extents);
  return of_right_length({path, checked_size(path, extents), type, std::int64_t(first + length), code[1] == '>',
                          numpy_entry(header, "fortran_order").starts_with("True")});
}

ImageBlock metaimage_block(const std::string& path)
{
  static const std::map<std::string, SampleType> types{{"met_uchar", {unsigned_integer, 1}},
                                                       {"met_char", {signed_integer, 1}},
                                                       {"met_ushort", {unsigned_integer, 2}},
                                                       {"met_short", {signed_integer, 2}},
                                                       {"met_uint", {unsigned_integer, 4}},
                                                       {"met_int", {signed_integer, 4}},
                                                       {"met_ulong", {unsigned_integer, 4}},
                                                       {"met_long", {signed_integer, 4}},
                                                       {"met_ulong_long", {unsigned_integer, 8}},
                                                       {"met_long_long", {signed_integer, 8}},
                                                       {"met_float", {real, 4}},
                                                       {"met_double", {real, 8}}};
  const MetaHeader header(path);
  if (header.get("ElementNumberOfChannels", "1") != "1")
    throw Fault(path, " is a colour image, or has several channels; save one grey value for each voxel");
  if (header.holds("CompressedData") || !header.holds("BinaryData", "true"))
    throw Fault(path, " is compressed, or holds text; save it with CompressedData = False and BinaryData = True");
  const auto type = types.find(lower(header.get("ElementType")));
  if (type == types.end()) throw Fault(path, ": the ElementType ", excerpt(header.get("ElementType")), " is unknown");
  const auto extents = whole_numbers(header.get("DimSize"), " \t"),
             skip = whole_numbers(header.get("HeaderSize", "0"), "");
  if (extents.empty() || header.get("NDims", text(extents.size())) != text(extents.size()))
    throw Fault(path, ": DimSize must give a whole number for each of NDims axes");
  if (skip.size() != 1 || skip[0] < -1 || skip[0] > INT32_MAX) throw Fault(path, ": HeaderSize must be -1 or a length");

  std::string data = header.get("ElementDataFile");
  if (data.starts_with("LIST") || data.find("%0") != data.npos || data.find("%d") != data.npos)
    throw Fault(path, " lists several files; save the image with one");
  std::ranges::replace(data, '\\', '/');
  const bool is_local = lower(data) == "local";
  ImageBlock block{is_local ? path : (std::filesystem::path(path).parent_path() / unquote(data)).string(),
                   checked_size(path, extents), type->second, is_local && skip[0] == 0 ? header.bytes : skip[0],
                   header.holds("BinaryDataByteOrderMSB") || header.holds("ElementByteOrderMSB")};
  if (block.offset < 0) block.offset = std::max(is_local ? header.bytes : 0, file_length(block.path) - block.bytes());
  return of_right_length(block);
}

Samples read_block(const ImageBlock& block, const Window& window)
{
  if (!block.x_slowest) return read_rows(block, block.size, window);
  return std::visit([&](const auto& samples) -> Samples { return transposed(samples, window); },
                    read_rows(block, {block.size[2], block.size[1], block.size[0]}, {window[2], window[1], window[0]}));
}

}  // namespace calor::input
