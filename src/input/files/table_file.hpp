// Tables in CSV files.
#pragma once

#include <string>

#include "formula/table.hpp"

namespace calor::input {

struct TableFile {
  std::string path;
  std::string column;  ///< the heading of the values; empty for a file of two columns
};

/// Splits the value of a -table_NAME. The path stays as it was typed.
TableFile parse_table_file(const std::string& value);

struct TitledTable {
  Table table;
  std::string argument_heading, value_heading;  ///< empty where the file has none
};

TitledTable read_table(const std::string& bytes, const TableFile& file);

}  // namespace calor::input
