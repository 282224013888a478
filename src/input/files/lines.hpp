// Bytes in any common encoding -> lines of UTF-8.
#pragma once

#include <iconv.h>

#include <deque>
#include <istream>
#include <memory>
#include <string>

namespace calor::input {

/// Reads a stream piece by piece. UTF-16 and UTF-32 are known by their byte-order mark or their zero bytes; a line
/// that is not UTF-8 is taken as Windows-1252. Throws an Error for what is not text.
class Lines {
public:
  Lines(std::istream& bytes, std::string name);

  /// Gives the next line, less its ending and any invisible marks; false at the end.
  bool next(std::string& line);
  /// Of that line, from 1.
  [[nodiscard]] std::size_t number() const { return number_; }
  /// "name:number" of that line.
  [[nodiscard]] std::string origin() const { return number_ ? name_ + ":" + std::to_string(number_) : name_; }

private:
  using Converter = std::unique_ptr<void, int (*)(iconv_t)>;
  static Converter open(const char* encoding);
  bool refill();
  bool take_line(std::string& line);
  std::string decoded(std::string line);
  void clean(std::string_view line);

  std::istream& bytes_;
  std::string name_, raw_, text_;  ///< `raw_` waits to be converted, and `text_` to be split
  std::deque<std::string> waiting_;
  std::size_t start_ = 0, number_ = 0;
  bool started_ = false, after_return_ = false;
  Converter wide_{nullptr, iconv_close}, legacy_{nullptr, iconv_close};
};

}  // namespace calor::input
