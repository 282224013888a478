#include "analysis/sensitivity/sensitivity.hpp"

#include "analysis/sensitivity/adjoint.hpp"
#include "analysis/sensitivity/tangents.hpp"

namespace calor {
namespace {

/// A state whose readings have the sensitivities beside them.
class StateWithSensitivities : public State {
public:
  StateWithSensitivities(const State& state, const Problem& problem, const std::vector<Key>& keys, Tangents& tangents)
      : state_(state), problem_(problem), keys_(keys), tangents_(tangents)
  {
  }

  [[nodiscard]] Readings readings() const override
  {
    Readings all = state_.readings();
    const Derivatives derivatives = tangents_.derivatives(keys_);
    for (std::size_t key = 0; key < keys_.size(); ++key)
      for (std::size_t parameter = 0; parameter < derivatives.size(); ++parameter)
        all.extras.emplace_back(text("sensitivity.", keys_[key].text, ".", problem_.parameters[parameter].first),
                                derivatives[parameter][key]);
    return all;
  }
  [[nodiscard]] Clock clock() const override { return state_.clock(); }
  [[nodiscard]] Handle<Vec> temperature() const override { return state_.temperature(); }
  [[nodiscard]] Named<double> nodes() const override { return state_.nodes(); }
  [[nodiscard]] Handle<Vec> exact() const override { return state_.exact(); }
  [[nodiscard]] Handle<Vec> heat_flux(int axis) const override { return state_.heat_flux(axis); }
  [[nodiscard]] std::vector<int> cell_regions() const override { return state_.cell_regions(); }

private:
  const State& state_;
  const Problem& problem_;
  const std::vector<Key>& keys_;
  Tangents& tangents_;
};

bool has_stopped_early(const Result& result)
{
  return std::ranges::any_of(result.figures, [](const Figure& figure) {
    const bool* stopped = std::get_if<bool>(&figure.value);
    return figure.key == std::vector<std::string>{"stopped"} && stopped && *stopped;
  });
}

}  // namespace

void check_sensitivity_keys(const Model& model)
{
  const Problem& problem = model.problem();
  if (!keys_of(model).empty() && problem.analysis == Analysis::transient && !problem.output.restart.empty())
    throw bad_input(
        "-sensitivity cannot be combined with -restart in a transient run: the file does not say how its "
        "temperatures depend on the parameters");
}

Sensitivities::Sensitivities(const Balance& balance, Observer& observer)
    : balance_(balance), observer_(observer), keys_(keys_of(balance.model()))
{
}

Sensitivities::~Sensitivities() = default;

void Sensitivities::on_start(const State& state, const Progress& progress)
{
  if (keys_.empty()) return observer_.on_start(state, progress);
  tangents_ = std::make_unique<Tangents>(balance_, state);
  observer_.on_start(StateWithSensitivities(state, balance_.model().problem(), keys_, *tangents_), progress);
}

bool Sensitivities::on_step(const State& state, const Progress& progress)
{
  if (!tangents_) return observer_.on_step(state, progress);
  tangents_->advance(state);
  return observer_.on_step(StateWithSensitivities(state, balance_.model().problem(), keys_, *tangents_), progress);
}

void Sensitivities::report(const State& state, Result& result)
{
  if (keys_.empty()) return;
  const Model& model = balance_.model();
  Derivatives derivatives;
  try {
    if (tangents_)
      derivatives = has_stopped_early(result) ? tangents_->derivatives_at_stop(keys_) : tangents_->derivatives(keys_);
    else derivatives = steady_derivatives(keys_, balance_, finite_temperature(state, model), result.fields);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::not_converged) throw;
    result.failure = error.what();
    return;
  }
  for (std::size_t key = 0; key < keys_.size(); ++key)
    for (std::size_t parameter = 0; parameter < derivatives.size(); ++parameter) {
      std::vector<std::string> path{"sensitivity"};
      path.insert(path.end(), keys_[key].path.begin(), keys_[key].path.end());
      path.push_back(model.problem().parameters[parameter].first);
      Figure& figure = result.figures.emplace_back();
      figure.key = path;
      figure.value = derivatives[parameter][key];
    }
}

}  // namespace calor
