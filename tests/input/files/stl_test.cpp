// STL files, as CAD tools write them.
#include <iomanip>
#include <random>
#include <set>

#include "input/files/stl/mesh.hpp"
#include "input/reading.hpp"

namespace calor {
namespace {

using input::stl::cross;
using input::stl::dot;
using input::stl::operator-;
using Soup = std::vector<std::array<Position, 3>>;

/// Facing outwards, with `n` by `n` squares on each face.
Soup cuboid(const Position& low, const Position& high, int n = 1)
{
  Soup soup;
  for (int face = 0; face < 6; ++face)
    for (int square = 0; square < n * n; ++square) {
      const auto corner = [&](int i, int j) {
        Position point{};
        const std::array steps{face % 2 * n, square / n + i, square % n + j};
        for (int k = 0; k < 3; ++k) {
          const int axis = (face / 2 + k) % 3;
          point[axis] = std::lerp(low[axis], high[axis], double(steps[k]) / n);
        }
        return point;
      };
      const int up = face % 2;
      soup.push_back({corner(0, 0), corner(up, 1 - up), corner(1, 1)});
      soup.push_back({corner(0, 0), corner(1, 1), corner(1 - up, up)});
    }
  return soup;
}

Soup cube(double low, double high, int n = 1) { return cuboid({low, low, low}, {high, high, high}, n); }

Soup flipped(Soup soup)
{
  for (auto& face : soup) std::swap(face[0], face[1]);
  return soup;
}

Soup operator+(Soup one, const Soup& other)
{
  one.insert(one.end(), other.begin(), other.end());
  return one;
}

std::string ascii(const Soup& soup)
{
  std::string bytes = "solid my vertex part\n";
  for (const auto& face : soup) {
    bytes += " facet normal nan 0 0\n  outer loop\n";
    for (const Position& p : face) bytes += text(std::setprecision(9), "\tvertex ", p[0], " ", p[1], " ", p[2], "\n");
    bytes += "  endloop\n endfacet\n";
  }
  return bytes + "endsolid my vertex part\n";
}

std::string binary(const Soup& soup)
{
  std::string bytes = "solid, but binary";
  bytes.resize(80, ' ');
  const auto add = [&](auto value) { bytes.append(reinterpret_cast<const char*>(&value), sizeof value); };
  add(std::uint32_t(soup.size()));
  for (const auto& face : soup) {
    bytes.append(12, '\0');
    for (const Position& point : face)
      for (const double coordinate : point) add(float(coordinate));
    add(std::uint16_t(0));
  }
  return bytes;
}

/// By the definition in triangles.hpp.
bool is_inside(const Triangles& surface, const Position& point)
{
  const Position ray{0.3183, 0.5772, 0.7071};
  std::set<int> bodies;
  for (const Triangles::Face& face : surface.faces) {
    const auto corner = [&](int n) { return surface.vertices[face.corners[n % 3]] - point; };
    const double volume = dot(corner(0), cross(corner(1), corner(2)));
    bool meets = true;
    for (int n = 0; n < 3; ++n) meets = meets && dot(ray, cross(corner(n), corner(n + 1))) * volume > 0;
    if (meets && !bodies.erase(face.body)) bodies.insert(face.body);
  }
  return !bodies.empty();
}

/// How many of the unit cubes in [0, 5]^3 have their centre inside.
int volume_of(const Triangles& surface)
{
  int count = 0;
  for (const double x : {0.5, 1.5, 2.5, 3.5, 4.5})
    for (const double y : {0.5, 1.5, 2.5, 3.5, 4.5})
      for (const double z : {0.5, 1.5, 2.5, 3.5, 4.5}) count += is_inside(surface, {x, y, z});
  return count;
}

class Stl : public Reading {
protected:
  Triangles surface(const std::string& bytes, double scale = 1, const Position& offset = {})
  {
    write("part.stl", bytes);
    warnings.clear();
    Triangles read = files.triangles("part.stl", scale, offset, warnings);
    std::set<std::array<int, 3>> odd;
    for (const auto& [corners, body] : read.faces)
      for (int n = 0; n < 3; ++n) {
        const auto [low, high] = std::minmax(corners[n], corners[(n + 1) % 3]);
        if (!odd.erase({low, high, body})) odd.insert({low, high, body});
      }
    EXPECT_THAT(odd, IsEmpty());
    return read;
  }

  void expect_quiet_volume(const Soup& soup, int volume)
  {
    EXPECT_EQ(volume_of(surface(binary(soup))), volume);
    EXPECT_THAT(warnings, IsEmpty());
  }

  /// In any order, facing any way, and meeting only to rounding.
  Soup spoilt(Soup soup)
  {
    std::uniform_real_distribution<double> noise(-1e-5, 1e-5);
    std::ranges::shuffle(soup, random_);
    for (auto& face : soup) {
      std::ranges::shuffle(face, random_);
      for (Position& point : face)
        for (double& coordinate : point) coordinate += noise(random_);
    }
    return soup;
  }

private:
  std::mt19937 random_{11};
};

TEST_F(Stl, TextAndBinaryGiveTheSameSurface)
{
  const Soup soup = cuboid({0, 0, 0}, {1.5, 2, 3});
  std::string shouted = ascii(soup), one_line = shouted, german = shouted, uncounted = binary(soup);
  std::ranges::transform(shouted, shouted.begin(), [](char c) { return c == '\n' ? '\r' : char(std::toupper(c)); });
  std::ranges::replace(one_line, '\n', ' ');
  std::ranges::replace(german, '.', ',');
  uncounted[80] = 0;
  for (const std::string& bytes : {binary(soup), ascii(soup), shouted, one_line, german, uncounted,
                                   "\xEF\xBB\xBF" + ascii(soup), "\xFF\xFE" + widened(ascii(soup), 2, false)}) {
    const Triangles read = surface(bytes, 2, {10, 0, -1});
    EXPECT_EQ(read.vertices.size(), 8);
    EXPECT_EQ(read.faces.size(), 12);
    EXPECT_EQ(read.bounds, (Bounds{{{10, 13}, {0, 4}, {-1, 5}}}));
    EXPECT_THAT(warnings, IsEmpty());
  }
}

TEST_F(Stl, SolidsUniteWhereTheyTouchOrOverlap)
{
  const Soup first = cube(0, 2);
  expect_quiet_volume(first + cube(1, 3), 15);
  expect_quiet_volume(first + flipped(cube(1, 3)), 15);
  expect_quiet_volume(first + first, 8);
  expect_quiet_volume(first + cuboid({1, 0, 0}, {3, 2, 2}), 12);
  expect_quiet_volume(cuboid({0, 0, 0}, {2, 1, 1}) + cuboid({0, 0, 0}, {1, 2, 1}), 3);
  for (const Soup& touching : {cuboid({2, 0, 0}, {4, 2, 2}), cuboid({2, 2, 0}, {4, 4, 2}), cube(2, 4)}) {
    expect_quiet_volume(first + touching, 16);
    for (int trial = 0; trial < 10; ++trial) expect_quiet_volume(spoilt(first + touching), 16);
  }
  EXPECT_EQ(volume_of(surface(ascii(first) + ascii(cube(1, 3)))), 15);
  EXPECT_EQ(volume_of(surface(ascii({first.begin(), first.begin() + 4}) + ascii({first.begin() + 4, first.end()}))), 8);
  EXPECT_EQ(volume_of(surface(binary(first + cuboid({0, 0, 0}, {2, 2, 4})))), 16);
}

TEST_F(Stl, ACavityStaysHollow)
{
  const Soup hollow = cube(0, 5, 2) + flipped(cube(1, 4, 3));
  expect_quiet_volume(hollow, 125 - 27);
  expect_quiet_volume(flipped(hollow), 125 - 27);
  expect_quiet_volume(cube(2, 3) + hollow, 125 - 27 + 1);
  expect_quiet_volume(hollow + cuboid({2, 2, -1}, {3, 3, 3}), 125 - 27 + 2);
  for (int trial = 0; trial < 10; ++trial) expect_quiet_volume(spoilt(hollow + cube(2, 3)), 125 - 27 + 1);
  EXPECT_EQ(volume_of(surface(binary(cube(0, 5) + cube(1, 4)))), 125);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("count as solid")));
}

TEST_F(Stl, SpareFacesAreDropped)
{
  const Soup soup = cube(0, 2, 2), wall = cuboid({0, 0, 0}, {1, 2, 2}, 2);
  const Soup needle{{soup[0][0], soup[0][0], soup[0][1]}};
  for (const Soup& spare :
       {needle, Soup{soup[3]}, flipped({soup[4], soup[5]}), Soup(wall.begin() + 8, wall.begin() + 16)}) {
    EXPECT_EQ(surface(binary(spare + soup)).faces.size(), soup.size());
    expect_quiet_volume(soup + spare, 8);
  }
}

TEST_F(Stl, SmallHolesAreClosedAndLargeOnesRefused)
{
  Soup soup = cube(0, 4, 4);
  soup.erase(soup.begin() + 100);
  soup.erase(soup.begin() + 2, soup.begin() + 6);
  EXPECT_EQ(volume_of(surface(binary(spoilt(soup)))), 64);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("not a closed surface: 9 open edges surround 2 holes")));
  soup.resize(150);
  EXPECT_THAT(refusal_of([&] { surface(binary(soup)); }), HasSubstr("watertight"));
}

TEST_F(Stl, ACornerOnItsNeighboursEdgeIsNoHole)
{
  const Soup coarse = cube(0, 3), fine = cube(0, 3, 3);
  expect_quiet_volume(Soup(coarse.begin(), coarse.end() - 2) + Soup(fine.end() - 18, fine.end()), 27);
}

TEST_F(Stl, FilesThatHoldNoPart)
{
  const Soup soup = cube(0, 1);
  std::string huge = binary(soup), misspelt = ascii(soup);
  huge[83] = 0x7F;
  misspelt.replace(misspelt.find("vertex 0"), 8, "vertex O");
  for (const auto& each : Refusals{{"", "is empty"},
                                   {binary({}), "no triangles"},
                                   {huge, "limit"},
                                   {"ISO-10303-21;\n", "not an STL file"},
                                   {misspelt, "part.stl:4: \"o\""},
                                   {binary({{{{NAN, 0, 0}, {}, {}}}}), "triangle 1"},
                                   {binary(Soup{soup[0]} + flipped({soup[0]})), "no volume"}})
    EXPECT_THAT(refusal_of([&] { surface(each.first); }), HasSubstr(each.second));
  for (const std::string& bytes : {binary(soup), ascii(soup)})
    for (std::size_t length = 84; length + 20 < bytes.size(); length += 7)
      EXPECT_THAT(refusal_of([&] { surface(bytes.substr(0, length)); }), HasSubstr("cut off")) << length;
}

TEST_F(Stl, APartInMillimetresNeedsItsScale)
{
  surface(binary(cube(0, 80)));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("is 80 m across")));
  surface(binary(cube(0, 80)), 1e-3);
  EXPECT_THAT(warnings, IsEmpty());
}

}  // namespace
}  // namespace calor
