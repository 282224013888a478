// The kernel of every residual and explicit step:  result = keep T + factor weight (load - film T - outflow).
#pragma once

#include "grid/field.hpp"
#include "operator/kernels/stencil.hpp"

namespace calor {

struct GainTerms {
  const Stencil<double>& conductances;
  const RowTable<double>& loads;
  const RowTable<double>& weights;
  const RowTable<double>& free;
  double keep, factor;
};

/// Returns the heat that the free nodes gain, plus all that the nodes send, which over all ranks is nothing.
double apply_gain(const GainTerms& terms, const Ghosted& temperature, double* result);

}  // namespace calor
