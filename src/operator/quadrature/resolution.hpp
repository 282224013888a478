// Whether the nodes resolve a profile q, so that its values there sum to its integral.
//
// That sum is the trapezium rule. For a smooth bump its error falls faster than any power of the spacing h (Trefethen
// and Weideman, SIAM Review 56, 2014): it is below 0.3% for a Gaussian with h^2 |q''| < 3 max |q|. Where q meets a
// boundary the error is h^2 q' / 12, by the Euler-Maclaurin formula, and at a jump it is of order h. Each of the three
// is looked for by branch and bound. A broad profile always counts as resolved: its error is that of the scheme.
#pragma once

#include "grid/grid.hpp"
#include "operator/quadrature/profile.hpp"

namespace calor {

/// The largest cell that touches `range`.
double widest_cell(const Axis& axis, const Interval& range);

/// The same on every rank. `extent` has one time.
bool is_resolved(const Profile& profile, const Grid& grid, const Ranges& extent);

}  // namespace calor
