// A closed surface, as values.
#pragma once

#include <cstdint>
#include <vector>

#include "formula/interval.hpp"

namespace calor {

/// Within a body, an even number of faces meets at each edge. A point is inside a body if a ray from it crosses an odd
/// number of them, whichever way they face, and inside the surface if it is inside any body.
struct Triangles {
  struct Face {
    std::array<std::int32_t, 3> corners;
    std::int32_t body;
  };
  std::vector<Position> vertices;
  std::vector<Face> faces;
  Bounds bounds{};
};

}  // namespace calor
