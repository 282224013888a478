#include "input/files/lines.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <utility>

#include "formula/text.hpp"
#include "input/limits.hpp"

namespace calor::input {
namespace {

using namespace std::string_view_literals;

/// Null for an encoding of single bytes. Without a mark, the zero bytes of the first, ASCII, character tell.
const char* wide_encoding(std::string_view start)
{
  if (start.size() < 2) return nullptr;
  if (start.starts_with("\0\0"sv)) return "UTF-32BE";
  const bool little_endian = start.starts_with("\xFF\xFE") || start[1] == 0;
  if (little_endian) return start.substr(2).starts_with("\0\0"sv) ? "UTF-32LE" : "UTF-16LE";
  return start.starts_with("\xFE\xFF") || start[0] == 0 ? "UTF-16BE" : nullptr;
}

/// Moves what can be converted from `from` to the end of `to`. False at a sequence that is not valid.
bool convert(iconv_t converter, std::string& from, std::string& to)
{
  std::size_t left = from.size(), room = 3 * left + 4;
  to.resize(to.size() + room);
  char *in = from.data(), *out = to.data() + to.size() - room;
  const bool valid = iconv(converter, &in, &left, &out, &room) != std::size_t(-1) || errno == EINVAL;
  to.resize(to.size() - room);
  from.erase(0, from.size() - left);
  return valid;
}

bool is_utf8(std::string_view line)
{
  while (!line.empty())
    if (take_character(line) == invalid_character) return false;
  return true;
}

}  // namespace

Lines::Lines(std::istream& bytes, std::string name) : bytes_(bytes), name_(std::move(name)) {}

Lines::Converter Lines::open(const char* encoding)
{
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) throw failure("this system's iconv cannot read ", encoding);
  return {converter, iconv_close};
}

bool Lines::refill()
{
  constexpr std::size_t chunk = 1 << 14;
  const std::size_t kept = raw_.size();
  raw_.resize(kept + chunk);
  bytes_.read(raw_.data() + kept, chunk);
  raw_.resize(kept + bytes_.gcount());
  if (bytes_.bad()) throw bad_input("cannot read ", name_);
  if (!std::exchange(started_, true)) {
    if (raw_.starts_with("PK\x03\x04") || raw_.starts_with("\xD0\xCF\x11\xE0") || raw_.starts_with("{\\rtf"))
      throw bad_input(name_, " is a workbook, a document or an archive; save it as CSV or plain text");
    if (const char* encoding = wide_encoding(raw_)) wide_ = open(encoding);
  }

  text_.clear();
  start_ = 0;
  const bool ended = raw_.size() == kept;
  if (!wide_) text_.swap(raw_);
  else if (!convert(wide_.get(), raw_, text_) || (ended && !raw_.empty() && raw_ != "\n"))
    throw bad_input(name_, " is not text, or is damaged UTF-16 or UTF-32; save it as UTF-8");
  return !ended;
}

bool Lines::next(std::string& line)
{
  if (waiting_.empty()) {
    if (!take_line(line)) return false;
    ++number_;
    if (std::ranges::none_of(line, [](unsigned char c) { return c >= 0x80 || (c < ' ' && c != '\t'); })) return true;
    clean(decoded(line));
  } else ++number_;
  line = std::move(waiting_.front());
  waiting_.pop_front();
  return true;
}

/// The bytes up to the next carriage return or line feed.
bool Lines::take_line(std::string& line)
{
  line.clear();
  bool complete = false;
  while (!complete && (start_ < text_.size() || refill())) {
    if (start_ == text_.size()) continue;
    if (std::exchange(after_return_, false) && text_[start_] == '\n') {
      ++start_;
      continue;
    }
    const auto first = text_.begin() + std::ptrdiff_t(start_);
    const auto end = std::find_if(first, text_.end(), [](char c) { return c == '\n' || c == '\r'; });
    line.append(first, end);
    complete = end != text_.end();
    after_return_ = complete && *end == '\r';
    start_ = end - text_.begin() + int(complete);
    if (line.size() > limits::line_bytes)
      throw bad_input(name_, " has a line of more than ", limits::line_bytes >> 20, " MiB");
  }
  return complete || !line.empty();
}

std::string Lines::decoded(std::string line)
{
  if (is_utf8(line)) return line;
  if (!legacy_) legacy_ = open("WINDOWS-1252");
  if (line.starts_with("\xEF\xBB\xBF")) line.erase(0, 3);
  const auto is_unassigned = [](char c) { return "\x81\x8D\x8F\x90\x9D"sv.find(c) != std::string::npos; };
  std::ranges::replace_if(line, is_unassigned, '?');
  std::string result;
  convert(legacy_.get(), line, result);
  return result;
}

/// Drops invisible marks, and queues the parts between Unicode's own line ends.
void Lines::clean(std::string_view line)
{
  constexpr char32_t dos_end_of_file = 0x1A;
  waiting_.emplace_back();
  while (!line.empty()) {
    const std::string_view before = line;
    const char32_t character = take_character(line);
    if (character == 0x85 || character == 0x2028 || character == 0x2029) waiting_.emplace_back();
    else if (character == dos_end_of_file || is_invisible(character)) continue;
    else if (plain(character) >= ' ') waiting_.back() += before.substr(0, before.size() - line.size());
    else throw bad_input(origin(), ": this is not plain text (it has control characters); save it as text in UTF-8");
  }
}

}  // namespace calor::input
