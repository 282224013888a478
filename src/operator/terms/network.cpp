// A link carries G (a - b) from node a to node b, with G taken at their mean temperature.
#include <map>

#include "operator/terms/term.hpp"

namespace calor {
namespace {

/// Where no heat flows, a link to a held node lets in the rounding of temperatures. That counts beside this share of
/// what they would drive.
constexpr double resolved_flow = 1e-9;

Expression conductance_of(const Problem& problem, const NetworkLink& link)
{
  const Expression sum = temperature_of_node(problem, link.ends[0]) + temperature_of_node(problem, link.ends[1]);
  return link.conductance.substitute(Variable::T, sum / 2);
}

class Network : public Term {
public:
  explicit Network(const Problem& problem)
  {
    for (int node = 0; node < std::ssize(problem.nodes); ++node)
      if (const std::optional<Expression>& power = problem.nodes[node].power)
        transfers_.push_back({"", {}, node, power->substitute(Variable::T, temperature_of_node(problem, node))});
    for (const LumpedNode& node : problem.nodes)
      if (node.temperature) held_.push_back(*node.temperature);
    for (const NetworkLink& link : problem.links)
      transfers_.push_back(
          {link.name, link.ends[0], link.ends[1], flow_along(problem, link), conductance_of(problem, link)});
    for (std::size_t n = 0; n < transfers_.size(); ++n)
      for (const int sensor : transfers_[n].heat.sensors())
        slopes_[sensor].emplace_back(n, transfers_[n].heat.derivative_by_sensor(sensor));
  }

  void add_heat(const TermInput& at, TermHeat& heat) const override
  {
    for (const Expression& temperature : held_)
      (void)temperature({}, at.when);  // before another formula takes the blame
    if (!is_counted(at)) return;
    for (const Transfer& transfer : transfers_) {
      const double amount = transfer.value(at.when);
      transfer.enter(at.unknowns, amount, heat.inflow, heat.source);
      heat.gross += std::abs(amount);
      if (transfer.from && !(at.unknowns.entry_of(*transfer.from) && at.unknowns.entry_of(transfer.to)))
        heat.gross += resolved_flow * transfer.factor({}, at.when) *
                      std::abs(at.when.sensors[*transfer.from] + at.when.sensors[transfer.to]);
    }
  }

  void add_derivative(const TermInput& at, Coupling& derivative) const override
  {
    for (const auto& [sensor, slopes] : slopes_) {
      OuterProduct& product = derivative.products.emplace_back(OuterProduct{{}, at.sensors.weights(sensor)});
      if (!is_counted(at)) continue;
      for (const auto& [n, slope] : slopes) {
        double value = 0;
        evaluate_slope(slope, {.when = at.when}, &value);
        transfers_[n].enter(at.unknowns, -value, product.column, product.source);
      }
    }
  }

  void add_flows(const Instant& when, Flows& flows) const override
  {
    for (const Transfer& transfer : transfers_)
      if (transfer.from) flows.emplace_back(transfer.name, transfer.value(when));
  }

private:
  /// Heat that goes to a node, along a link or from a source.
  struct Transfer {
    std::string name;
    std::optional<int> from;
    int to;
    Expression heat;
    Expression factor{};  ///< with a range to check

    [[nodiscard]] double value(const Instant& when) const
    {
      (void)factor({}, when);
      return heat({}, when);
    }
    void enter(const Unknowns& unknowns, double amount, Sparse& inflow, double& source) const
    {
      if (const auto entry = unknowns.entry_of(to)) inflow.emplace_back(*entry, amount);
      if (!from) source += amount;
      else if (const auto entry = unknowns.entry_of(*from)) inflow.emplace_back(*entry, -amount);
    }
  };

  /// Every rank could work it all out, so only the owner of the nodes does.
  static bool is_counted(const TermInput& at) { return at.unknowns.further() > 0; }

  std::vector<Expression> held_;
  std::vector<Transfer> transfers_;
  std::map<int, std::vector<std::pair<std::size_t, Expression>>> slopes_;  ///< by sensor, of the transfers that read it
};

}  // namespace

Expression flow_along(const Problem& problem, const NetworkLink& link)
{
  return conductance_of(problem, link) *
         (temperature_of_node(problem, link.ends[0]) - temperature_of_node(problem, link.ends[1]));
}

std::unique_ptr<Term> make_network(const Problem& problem) { return std::make_unique<Network>(problem); }

}  // namespace calor
