#include "input/options/yaml.hpp"

#include <yaml.h>

#include <memory>
#include <span>

#include "formula/text.hpp"
#include "input/limits.hpp"
#include "input/options/words.hpp"

namespace calor::input {
namespace {

/// Whether a tag would change the meaning of what follows it, or is the start of a formula.
bool is_foreign(const yaml_char_t* tag)
{
  if (!tag) return false;
  const std::string name(reinterpret_cast<const char*>(tag));
  for (const char* plain : {"str", "int", "float", "bool", "null", "seq", "map", "merge"})
    if (name == text("tag:yaml.org,2002:", plain)) return false;
  return !name.ends_with("!include");
}

class Parser {
public:
  Parser(const std::string& yaml, const std::string& source) : source_(source)
  {
    if (!yaml_parser_initialize(&parser_)) throw std::bad_alloc();
    yaml_parser_set_input_string(&parser_, reinterpret_cast<const unsigned char*>(yaml.data()), yaml.size());
  }
  ~Parser() { yaml_parser_delete(&parser_); }
  Parser(const Parser&) = delete;
  Parser& operator=(const Parser&) = delete;

  void load(yaml_document_t& document) { check(yaml_parser_load(&parser_, &document)); }

  /// Before anything is loaded: LibYAML's time grows with the square of the depth, and its loader drops the tag "!".
  void check_depth_and_tags()
  {
    yaml_event_t event;
    for (int depth = 0;;) {
      check(yaml_parser_parse(&parser_, &event));
      const yaml_event_type_t type = event.type;
      const std::size_t line = event.start_mark.line + 1;
      const bool has_foreign_tag = is_foreign(type == YAML_SCALAR_EVENT           ? event.data.scalar.tag
                                              : type == YAML_SEQUENCE_START_EVENT ? event.data.sequence_start.tag
                                              : type == YAML_MAPPING_START_EVENT  ? event.data.mapping_start.tag
                                                                                  : nullptr);
      yaml_event_delete(&event);
      if (has_foreign_tag)
        throw bad_input(source_, ":", line, ": YAML takes a leading ! for a tag; put the value in quotes");
      if (type == YAML_STREAM_END_EVENT) return;
      depth += int(type == YAML_MAPPING_START_EVENT || type == YAML_SEQUENCE_START_EVENT);
      depth -= int(type == YAML_MAPPING_END_EVENT || type == YAML_SEQUENCE_END_EVENT);
      if (depth > limits::yaml_depth)
        throw bad_input(source_, ":", line, ": the YAML is nested more than ", limits::yaml_depth, " deep");
    }
  }

private:
  void check(int succeeded) const
  {
    if (succeeded) return;
    throw bad_input(source_, ":", parser_.problem_mark.line + 1,
                    ": not valid YAML: ", parser_.problem ? parser_.problem : "out of memory",
                    " (indent with spaces, and put a formula that has a colon, or starts with !, in quotes)");
  }
  yaml_parser_t parser_{};
  const std::string& source_;
};

std::string_view text_of(const yaml_node_t& scalar)
{
  return {reinterpret_cast<const char*>(scalar.data.scalar.value), scalar.data.scalar.length};
}

std::string_view tag_of(const yaml_node_t& node) { return reinterpret_cast<const char*>(node.tag); }

std::span<yaml_node_pair_t> pairs_of(const yaml_node_t& mapping)
{
  return {mapping.data.mapping.pairs.start, mapping.data.mapping.pairs.top};
}

std::span<yaml_node_item_t> items_of(const yaml_node_t& sequence)
{
  return {sequence.data.sequence.items.start, sequence.data.sequence.items.top};
}

/// Whether it is spelt as nothing, unlike a name with no value, which is how PETSc writes a flag.
bool is_null(const yaml_node_t& node)
{
  if (node.type == YAML_SEQUENCE_NODE) return items_of(node).empty();
  if (node.type != YAML_SCALAR_NODE) return false;
  const bool is_plain = node.data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
  return tag_of(node) == YAML_NULL_TAG || (is_plain && (text_of(node) == "~" || lower(text_of(node)) == "null"));
}

struct Walk {
  yaml_document_t& document;
  const std::string& source;
  const YamlSink& sink;
  std::size_t work = 0;  ///< in bytes; aliases can make it grow much faster than the file

  [[nodiscard]] Error fault(const yaml_node_t& node, std::string_view what) const
  {
    return bad_input(source, ":", node.start_mark.line + 1, ": ", what);
  }

  const yaml_node_t& node_at(int index)
  {
    const yaml_node_t& node = *yaml_document_get_node(&document, index);
    work += 32 + (node.type == YAML_SCALAR_NODE ? node.data.scalar.length : 0);
    if (work > limits::file_bytes) throw fault(node, "the YAML, with its aliases written out, is too large");
    return node;
  }

  [[nodiscard]] std::string scalar(const yaml_node_t& node) const
  {
    if (node.type != YAML_SCALAR_NODE) throw fault(node, "a plain name or value belongs here");
    if (is_null(node)) return "";
    return std::string(node.data.scalar.style == YAML_PLAIN_SCALAR_STYLE ? unquote(text_of(node)) : text_of(node));
  }

  void mapping(const yaml_node_t& node, const std::string& prefix, int depth)
  {
    if (node.type == YAML_SCALAR_NODE && scalar(node).empty()) return;
    if (node.type != YAML_MAPPING_NODE) throw fault(node, "YAML options have the form \"name: value\"");
    if (depth > limits::yaml_depth) throw fault(node, "the YAML's aliases nest too deep, or refer to themselves");
    for (const yaml_node_pair_t& pair : pairs_of(node))
      entry(node_at(pair.key), node_at(pair.value), prefix, depth + 1);
  }

  void entry(const yaml_node_t& key, const yaml_node_t& value, const std::string& prefix, int depth)
  {
    const std::string spelt = scalar(key);
    std::string_view name = spelt;
    take_dashes(name);
    const std::string full = prefix + std::string(name);
    const std::size_t line = key.start_mark.line + 1;
    if (name == "<<" && value.type == YAML_SEQUENCE_NODE)
      for (const int item : items_of(value)) mapping(node_at(item), prefix, depth);
    else if (name == "<<") mapping(value, prefix, depth);
    else if (name.starts_with("$$")) {  // a place for anchors and includes
      if (tag_of(value).ends_with("!include")) include(scalar(value), prefix, line);
    } else if (value.type == YAML_MAPPING_NODE) mapping(value, full + "_", depth);
    else if (is_null(value)) sink(full, std::nullopt, line);
    else sink(full, value.type == YAML_SEQUENCE_NODE ? list(value, full, depth) : scalar(value), line);
  }

  void include(const std::string& path, const std::string& prefix, std::size_t line) const
  {
    if (!prefix.empty()) sink("prefix_push", prefix, line);
    sink("options_file_yaml", path, line);
    if (!prefix.empty()) sink("prefix_pop", "", line);
  }

  /// An item that is a mapping lists its one key, and sets the options below it.
  std::string list(const yaml_node_t& sequence, const std::string& name, int depth)
  {
    std::string joined;
    for (const int index : items_of(sequence)) {
      const yaml_node_t* item = &node_at(index);
      if (item->type == YAML_MAPPING_NODE) {
        if (pairs_of(*item).size() != 1) throw fault(*item, "an item of a list may have only one key");
        mapping(*item, name + "_", depth);
        item = &node_at(pairs_of(*item)[0].key);
      }
      const std::string value = scalar(*item);
      if (value.empty()) throw fault(*item, "an item of a list is empty or null");
      if (!value.starts_with("$$")) joined += (joined.empty() ? "" : ",") + value;
    }
    return joined;
  }
};

/// Pasted text is often indented with no-break spaces.
std::string with_plain_spaces(std::string_view yaml)
{
  std::string result;
  while (!yaml.empty()) {
    const std::string_view before = yaml;
    const char32_t character = take_character(yaml);
    result += character >= 0x80 && plain(character) == ' ' ? " " : before.substr(0, before.size() - yaml.size());
  }
  return result;
}

}  // namespace

void read_yaml(const std::string& yaml, const std::string& source, const YamlSink& sink)
{
  const std::string spaced = with_plain_spaces(yaml);
  Parser(spaced, source).check_depth_and_tags();
  Parser parser(spaced, source);
  yaml_document_t document;
  Walk walk{document, source, sink};
  while (true) {
    parser.load(document);
    const std::unique_ptr<yaml_document_t, void (*)(yaml_document_t*)> owner(&document, yaml_document_delete);
    const yaml_node_t* root = yaml_document_get_root_node(&document);
    if (!root) return;
    walk.mapping(*root, "", 0);
  }
}

}  // namespace calor::input
