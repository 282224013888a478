#include "analysis/sensitivity/sensitivity.hpp"

#include <cmath>

#include "analysis/sensitivity/adjoint.hpp"
#include "figures/fields.hpp"

namespace calor {

class Tangents {};

void check_sensitivity_keys(const Model& model)
{
  if (!keys_of(model).empty() && model.problem().analysis != Analysis::steady)
    throw bad_input("-sensitivity is for steady runs");
}

Sensitivities::Sensitivities(const Balance& balance, Observer& observer) : balance_(balance), observer_(observer) {}

Sensitivities::~Sensitivities() = default;

void Sensitivities::on_start(const State& state, const Progress& progress) { observer_.on_start(state, progress); }

bool Sensitivities::on_step(const State& state, const Progress& progress) { return observer_.on_step(state, progress); }

void Sensitivities::report(const State& state, Result& result)
{
  const Model& model = balance_.model();
  const std::vector<Key> keys = keys_of(model);
  if (keys.empty()) return;
  Derivatives derivatives;
  try {
    derivatives = steady_derivatives(keys, balance_, finite_temperature(state, model), result.fields);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::not_converged) throw;
    result.failure = error.what();
    return;
  }
  for (std::size_t key = 0; key < keys.size(); ++key)
    for (std::size_t parameter = 0; parameter < derivatives.size(); ++parameter) {
      std::vector<std::string> path{"sensitivity"};
      path.insert(path.end(), keys[key].path.begin(), keys[key].path.end());
      path.push_back(model.problem().parameters[parameter].first);
      result.figures.push_back({path, derivatives[parameter][key]});
    }
}

}  // namespace calor
