// The two forms of an STL file. Its normals are often wrong, and are not read.
#include <algorithm>
#include <bit>
#include <cmath>

#include "formula/text.hpp"
#include "input/files/limits.hpp"
#include "input/files/lines.hpp"
#include "input/files/stl/mesh.hpp"

namespace calor::input::stl {
namespace {

constexpr std::int64_t binary_header = 84, binary_record = 50;
constexpr double largest_coordinate = 1e30;

std::uint32_t little_endian(const char* bytes)
{
  std::uint32_t word = 0;
  for (int n = 0; n < 4; ++n) word |= std::uint32_t(std::uint8_t(bytes[n])) << 8 * n;
  return word;
}

Mesh parse_binary(std::istream& bytes, const std::string& name, std::int64_t claimed, std::int64_t length)
{
  const std::int64_t room = (length - binary_header) / binary_record;
  // Programs that write as they go leave the count at 0.
  const std::int64_t count = claimed == 0 && (length - binary_header) % binary_record == 0 ? room : claimed;
  if (count > limits::triangles)
    throw Fault(name, " claims ", count, " triangles, and the limit is ", limits::triangles,
                count == room ? "; export it more coarsely" : "; it is damaged, or not an STL file");
  if (count != room)
    throw Fault(name, count > room ? " is cut off" : " is damaged, or not an STL file", ": its header counts ", count,
                " triangles, but its length has room for ", room);

  Mesh mesh;
  PointNumbers vertices;
  mesh.faces.resize(count);
  bytes.seekg(binary_header);
  for (std::int64_t face = 0; face < count; ++face) {
    std::array<char, binary_record> record{};
    if (!bytes.read(record.data(), record.size())) throw Fault("cannot read ", name);
    for (int corner = 0; corner < 3; ++corner) {
      Position point{};
      for (int axis = 0; axis < 3; ++axis) {
        point[axis] = std::bit_cast<float>(little_endian(&record[12 + 12 * corner + 4 * axis]));
        if (!(std::abs(point[axis]) < largest_coordinate))
          throw Fault(name, " is damaged: triangle ", face + 1, " has the coordinate ", point[axis]);
      }
      mesh.faces[face][corner] = vertices(point);
    }
  }
  mesh.vertices = std::move(vertices.points);
  return mesh;
}

/// Goes by words and not by lines, and passes over names, normals and colours.
class TextParser {
public:
  TextParser(std::istream& bytes, const std::string& name) : lines_(bytes, name), name_(name) {}

  Mesh parse()
  {
    if (!next() || !word_.starts_with("solid"))
      throw Fault(name_, " is not an STL file: text must start with \"solid\"");
    do {
      const bool starts_facet = loop_.empty() && (word_ == "loop" || word_ == "facet");
      if (word_ == "vertex") add_vertex();
      else if (starts_facet || word_ == "endloop" || word_ == "endfacet") end_facet();
      else if (!loop_.empty() && word_ != "end" && !word_.starts_with('#'))
        throw misplaced("\"vertex\" or \"endloop\"");
      else if (word_.starts_with("solid") || word_.starts_with("endsolid") || word_.starts_with('#')) skip_name();
    } while (next());
    if (!ended_ || !loop_.empty()) throw cut_off();
    mesh_.vertices = std::move(vertices_.points);
    return std::move(mesh_);
  }

private:
  bool next()
  {
    const auto is_space = [](char c) { return c == ' ' || c == '\t'; };
    while (at_ == line_.size() || is_space(line_[at_])) {
      if (at_ < line_.size()) ++at_;
      else if (!next_line()) return false;
    }
    const std::size_t start = at_;
    while (at_ < line_.size() && !is_space(line_[at_])) ++at_;
    word_ = std::string_view(line_).substr(start, at_ - start);
    return true;
  }

  bool next_line()
  {
    at_ = 0;
    if (!lines_.next(line_)) return false;
    if (std::ranges::any_of(line_, [](unsigned char c) { return c >= 0x80; })) line_ = tidy(line_);
    // Some programs follow the locale, and write decimal commas.
    for (char& c : line_) c = c == ',' ? '.' : c >= 'A' && c <= 'Z' ? char(c - 'A' + 'a') : c;
    return true;
  }

  /// A name may be any words, and ends with its line unless the whole file is one line.
  void skip_name()
  {
    if (!word_.starts_with('#')) ended_ = word_.starts_with("end");
    at_ = word_.starts_with('#') ? line_.size() : std::min(line_.find("facet normal", at_), line_.size());
  }

  void add_vertex()
  {
    Position point{};
    for (double& coordinate : point) {
      if (!next()) throw cut_off();
      coordinate = to_number(word_).value_or(NAN);
      if (!(std::abs(coordinate) < largest_coordinate)) throw misplaced("a number");
    }
    loop_.push_back(vertices_(point));
    ended_ = false;
  }

  void end_facet()
  {
    if (loop_.empty()) return;
    if (loop_.size() < 3) throw Fault(lines_.origin(), ": a facet has only ", loop_.size(), " corners");
    for (std::size_t n = 2; n < loop_.size(); ++n) mesh_.faces.push_back({loop_[0], loop_[n - 1], loop_[n]});
    loop_.clear();
    if (std::ssize(mesh_.faces) > limits::triangles)
      throw Fault(name_, " has more triangles than the limit of ", limits::triangles, "; export it more coarsely");
  }

  Fault misplaced(const char* expected)
  {
    const Fault fault(lines_.origin(), ": ", excerpt(word_), " stands where ", expected, " should");
    return next() ? fault : cut_off();
  }

  [[nodiscard]] Fault cut_off() const
  {
    return Fault(name_, " is cut off: it ends after ", mesh_.faces.size(), " triangles, without \"endsolid\"");
  }

  Lines lines_;
  std::string name_, line_;
  std::size_t at_ = 0;
  std::string_view word_;
  bool ended_ = false;
  std::vector<std::int32_t> loop_;
  PointNumbers vertices_;
  Mesh mesh_;
};

}  // namespace

Mesh parse(std::istream& bytes, const std::string& name)
{
  const std::int64_t length = bytes.seekg(0, std::ios::end).tellg();
  if (length <= 0) throw Fault(name, " is empty");
  std::string start(std::min<std::int64_t>(length, 512), '\0');
  bytes.seekg(0).read(start.data(), std::ssize(start));
  bytes.seekg(0);
  if (start.starts_with("PK\x03\x04")) throw Fault(name, " is an archive or a 3MF file; export an STL file");

  // A binary file may begin with "solid" too, but its length or its zero bytes give it away.
  const std::int64_t claimed = length < binary_header ? 0 : little_endian(&start[binary_header - 4]);
  std::string narrow = start;
  std::erase(narrow, '\0');
  const bool is_wide_text = start.find("solid") == start.npos && lower(narrow).find("facet") != narrow.npos;
  if (length != binary_header + binary_record * claimed && (narrow == start || is_wide_text))
    return TextParser(bytes, name).parse();
  if (length < binary_header) throw Fault(name, " is cut off within its header");
  return parse_binary(bytes, name, claimed, length);
}

}  // namespace calor::input::stl
