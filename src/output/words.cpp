#include "output/words.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <iomanip>

#include "petsc/error.hpp"

namespace calor {
namespace {

std::string enclosed(const std::string& word, char quote, std::string_view inner_quote)
{
  std::string result(1, quote);
  for (const char letter : word) result += letter == quote ? inner_quote : std::string_view(&letter, 1);
  return result + quote;
}

}  // namespace

const char* name_of(Analysis analysis)
{
  return std::array{"steady", "transient", "modes", "spectrum", "effective"}[int(analysis)];
}

const char* name_of(Coordinates coordinates)
{
  return std::array{"cartesian", "cylindrical", "spherical"}[int(coordinates)];
}

const char* name_of(Lattice lattice) { return lattice == Lattice::square ? "square" : "triangular"; }

const char* temperature_unit(const Problem& problem) { return problem.kelvin_offset == 0 ? "K" : "C"; }

std::string exact_digits(double value)
{
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr};
}

std::string readable_number(double value) { return text(std::setprecision(7), value + 0.0); }  // + 0.0 turns -0 into 0

std::string readable_bytes(double bytes)
{
  constexpr std::array units{"bytes", "kB", "MB", "GB", "TB", "PB"};
  std::size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < units.size(); ++unit) bytes /= 1000;
  return text(std::setprecision(3), bytes, " ", units[unit]);
}

std::string readable_seconds(double seconds)
{
  if (seconds < 60) return text(std::fixed, std::setprecision(seconds < 1 ? 3 : 1), seconds, " s");
  if (seconds > 48 * 3600) return text(std::round(seconds / 86400), " days");
  const long whole = std::lround(seconds);
  if (whole < 3600) return text(whole / 60, " min ", whole % 60, " s");
  return text(whole / 3600, " h ", whole / 60 % 60, " min");
}

std::string xml_escaped(std::string_view words)
{
  std::string result;
  for (const char letter : words) {
    switch (letter) {
    case '&': result += "&amp;"; break;
    case '<': result += "&lt;"; break;
    case '>': result += "&gt;"; break;
    case '"': result += "&quot;"; break;
    default: result += letter;
    }
  }
  return result;
}

bool xdmf_can_name(const std::string& name)
{
  return name.find_first_of(" \t\r\n") != 0 && name.find_first_of(":|\\") == name.npos;
}

std::string csv_quoted(const std::string& field)
{
  return field.find_first_of(",\"\r\n") == std::string::npos ? field : enclosed(field, '"', "\"\"");
}

std::string shell_quoted(const std::string& word)
{
  const bool plain = std::all_of(word.begin(), word.end(), [](unsigned char letter) {
    return std::isalnum(letter) || std::string_view("+-./_").find(char(letter)) != std::string_view::npos;
  });
  return plain ? word : enclosed(word, '\'', "'\\''");
}

std::string with_ending(const std::string& path, const std::string& ending)
{
  return std::filesystem::path(path).replace_extension().string() + ending;
}

std::string file_name(const std::string& path) { return std::filesystem::path(path).filename(); }

bool is_vtk(const std::string& path)
{
  std::string extension = std::filesystem::path(path).extension();
  for (char& letter : extension) letter = char(std::tolower(static_cast<unsigned char>(letter)));
  return extension == ".vtr";
}

}  // namespace calor
