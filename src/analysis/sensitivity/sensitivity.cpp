#include "analysis/sensitivity/sensitivity.hpp"

namespace calor {

class Tangents {};

void check_sensitivity_keys(const Model& model)
{
  if (!model.problem().sensitivity_keys.empty()) throw bad_input("-sensitivity is not available in this build");
}

Sensitivities::Sensitivities(const Balance& balance, Observer& observer) : balance_(balance), observer_(observer) {}

Sensitivities::~Sensitivities() = default;

void Sensitivities::on_start(const State& state, const Progress& progress) { observer_.on_start(state, progress); }

bool Sensitivities::on_step(const State& state, const Progress& progress) { return observer_.on_step(state, progress); }

void Sensitivities::report(const State& /*state*/, Result& /*result*/) {}

}  // namespace calor
