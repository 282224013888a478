// What the names in formulas stand for: variables, and the user's parameters, tables, maps, switches, nodes and probes.
#pragma once

#include <map>
#include <set>

#include "formula/parser.hpp"
#include "input/options/store.hpp"

namespace calor::input {

using formula::Builder;
using formula::Graph;
using formula::Names;
using formula::Term;

/// Collective, because it reads a table or surveys a map when a formula first names it.
class Scope : private Names {
public:
  Scope(const Settings& settings, Store& store);

  /// Until this is called, formulas are constants.
  void open(const GridSettings& grid, bool has_time);

  /// Throws a Fault for a variable that is not `allowed`, or that this run lacks.
  Graph parse(std::string_view formula, Variables allowed, bool is_condition = false);
  /// A finite constant.
  double constant(std::string_view formula);

  /// The first option of each switch, and of each lumped node, in the order of their numbers.
  [[nodiscard]] const std::vector<const Setting*>& switches() const { return switches_; }
  [[nodiscard]] const std::vector<const Setting*>& nodes() const { return nodes_; }
  [[nodiscard]] std::optional<int> node_named(std::string_view name) const;

  /// The -map_NAME that an option's value names, which counts as a use of it.
  const Setting& map_named_by(const Setting& setting);
  /// All that the arguments of a -table_NAME have depended on.
  [[nodiscard]] Variables arguments_of(const Setting& table);
  /// Fills in the parameters, and the tables and maps that formulas have used.
  void list_names(Problem& problem);
  /// A warning for each node whose name a formula has taken for something else.
  [[nodiscard]] const std::set<std::string>& hidden_nodes() const { return hidden_nodes_; }
  /// Checks the parameters, tables and maps that no formula has used, and returns a warning for each.
  std::vector<std::string> check_unused();

private:
  Term value(Builder& builder, const std::string& name) override;
  std::shared_ptr<const Table> table(const std::string& name) override;
  [[nodiscard]] std::vector<std::string> table_names() const override { return names_of("table_NAME"); }

  void define(const Setting& setting);
  [[nodiscard]] std::vector<std::string> names_of(std::string_view option) const;
  [[nodiscard]] Term variable(Builder& builder, Variable variable) const;
  [[nodiscard]] Fault unknown(const std::string& name) const;
  void check_spelling(const std::string& name, const Setting& setting);
  void refuse_misspelt_override(const Setting& unused) const;
  double parameter(const Setting& setting);
  [[nodiscard]] const Setting* probe_meant_by(const std::string& name) const;
  void check_hidden_node(const std::string& name);
  Term sensor(Builder& builder, const std::string& name);

  /// The formula that is being read.
  struct Context {
    Variables allowed = 0;
    bool is_condition = false;
    std::map<std::string, std::string> spellings{};
  };

  const Settings& settings_;
  Store& store_;
  GridSettings grid_;
  bool has_time_ = false;
  Context context_;
  std::map<std::string, const Setting*> definitions_;        ///< by the name in lower case, as are those below
  std::map<std::string, std::optional<double>> parameters_;  ///< no value yet while its own formula is being read
  std::map<const Table*, Variables> arguments_;
  std::set<std::string> used_, hidden_nodes_;
  std::vector<const Setting*> switches_, nodes_, probes_;
};

}  // namespace calor::input
