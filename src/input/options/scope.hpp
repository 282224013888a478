// What the names in formulas stand for: variables, and the user's parameters, tables and maps.
#pragma once

#include <map>
#include <set>

#include "formula/parser.hpp"
#include "input/files/files.hpp"
#include "input/options/settings.hpp"
#include "problem/problem.hpp"

namespace calor::input {

using formula::Builder;
using formula::Graph;
using formula::Names;
using formula::Term;

/// The file and dataset that a -map_NAME names.
MapFile map_file(const Setting& setting);

/// Collective, because it reads a table or surveys a map when a formula first names it.
class Scope : private Names {
public:
  Scope(const Settings& settings, const Files& files);

  /// Until this is called, formulas are constants.
  void open(const GridSettings& grid, bool has_time);

  /// Throws a Fault for a variable that is not `allowed`, or that this run lacks.
  Graph parse(std::string_view formula, Variables allowed);
  /// A finite constant.
  double constant(std::string_view formula);

  [[nodiscard]] std::vector<std::shared_ptr<Map>> maps() const;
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
  std::shared_ptr<Map> map(const Setting& setting);

  /// The formula that is being read.
  struct Context {
    Variables allowed = 0;
    std::map<std::string, std::string> spellings{};
  };

  const Files& files_;
  GridSettings grid_;
  bool has_time_ = false;
  Context context_;
  std::map<std::string, const Setting*> definitions_;        ///< by the name in lower case, as are those below
  std::map<std::string, std::optional<double>> parameters_;  ///< no value yet while its own formula is being read
  std::map<std::string, std::shared_ptr<const Table>> tables_;
  std::map<std::string, std::shared_ptr<Map>> maps_;
  std::set<std::string> used_;
};

}  // namespace calor::input
