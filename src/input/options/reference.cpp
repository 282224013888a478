// The catalogue as -help prints it, and as docs/options.md shows it.

#include <utility>

#include "formula/text.hpp"
#include "input/input.hpp"
#include "input/options/catalogue.hpp"

namespace calor {
namespace {

using input::Option;
using input::Section;

constexpr std::string_view introduction =
    "calor solves rho c dT/dt = div(k grad T) + q in SI units. EXPR is a number or a formula of the variables that "
    "are listed for the option and of your own names, with + - * / ^, comparisons, && || !, a ? b : c, pi and the "
    "usual functions. A flag may be followed by true or false.";

constexpr std::string_view exit_status =
    "Exit status: 0 done; 2 bad input; 3 no convergence or a non-finite value; 1 anything else.";

std::string synopsis(const Option& option)
{
  return text("-", option.name, option.value.empty() ? "" : " ", option.value);
}

std::string joined(const std::vector<std::string>& parts, std::string_view separator)
{
  std::string result;
  for (const std::string& part : parts)
    if (!part.empty()) result += text(result.empty() ? "" : separator, part);
  return result;
}

std::string allowed(const Option& option)
{
  constexpr std::array ranges{"", "at least 0", "above 0", "0 to 1"};
  std::vector<std::string> parts{ranges[std::size_t(option.range)]};
  if (option.least > -HUGE_VAL) parts.push_back(text("at least ", option.least));
  if (option.most < 1e9) parts.push_back(text("at most ", option.most));
  std::string variables;
  for (int n = 0; n < 5; ++n)
    if (option.variables & only(Variable(n))) variables += text(variables.empty() ? "of " : " ", "xyztT"[n]);
  if (option.variables & only(Variable::sensor)) variables += ", probes and nodes";
  parts.push_back(variables);
  return joined(parts, ", ");
}

/// Breaks `paragraph` into lines that start at column `indent`; the first goes on from `start`.
std::string wrapped(std::string_view paragraph, std::size_t width, std::size_t indent = 0, std::string start = "")
{
  std::string result, line = std::move(start);
  if (indent > 0 && line.size() + 2 > indent) result = std::exchange(line, "") + "\n";
  line.resize(indent, ' ');
  for (const std::string_view word : split(paragraph, ' ')) {
    if (line.size() > indent && line.size() + 1 + word.size() > width)
      result += std::exchange(line, std::string(indent, ' ')) + "\n";
    line += text(line.size() > indent ? " " : "", word);
  }
  return result + line + "\n";
}

std::string help_entry(const Option& option)
{
  const std::string preset = option.preset.empty() ? "" : text("default ", option.preset);
  const std::string details = joined({std::string(option.unit), allowed(option), preset}, "; ");
  return wrapped(text(option.help, details.empty() ? "" : " [" + details + "]"), 100, 32, "  " + synopsis(option));
}

std::string table_row(const Option& option)
{
  std::string usage;
  for (const char c : synopsis(option)) usage += c == '|' ? "\\|" : std::string(1, c);
  return text("| `", usage, "` | ", option.help, " | ", option.unit, " | ", option.preset, " | ", allowed(option),
              " |\n");
}

}  // namespace

std::string help_text()
{
  std::string help =
      "Usage: [mpiexec -n RANKS] calor [-options_file FILE] [OPTION]...\n\n" + wrapped(introduction, 100);
  for (const Section& section : input::catalogue()) {
    help += text("\n", section.title, ":\n", section.note.empty() ? "" : wrapped(section.note, 100, 2));
    for (const Option& option : section.options) help += help_entry(option);
  }
  return text(help, "\n", exit_status, "\n");
}

std::string option_reference()
{
  std::string page =
      "# Options\n\n<!-- Generated from src/input/options/catalogue.cpp; docs/input.md says how. -->\n\n" +
      wrapped(text(introduction, " [input.md](input.md) has the syntax of files and formulas."), 120);
  for (const Section& section : input::catalogue()) {
    page += text("\n## ", section.title, "\n\n", section.note.empty() ? "" : wrapped(section.note, 120) + "\n",
                 "| Option | Meaning | Unit | Default | Allowed |\n|---|---|---|---|---|\n");
    for (const Option& option : section.options) page += table_row(option);
  }
  return text(page, "\n", exit_status, "\n");
}

}  // namespace calor
