// Tables and maps, as spreadsheets and HDF5 save them.
#include <hdf5.h>

#include <numeric>
#include <random>

#include "formula/table.hpp"
#include "input/reading.hpp"

namespace calor {
namespace {

class Data : public Reading {
protected:
  Expression table(const std::string& bytes)
  {
    write("k.csv", bytes);
    return formula("k(x)", "-table_k k.csv");
  }

  /// The problem whose source is the map, loaded over `part` or else whole.
  Problem mapped(const std::string& file, const std::string& grid, std::optional<Bounds> part = {})
  {
    Problem problem = read(grid + "\n-source m\n-map_m " + file);
    load_maps(problem, part.value_or(problem.grid.domain));
    return problem;
  }

  /// Adds to m.h5 a dataset that counts from 0.
  static void add_dataset(const char* name, const std::vector<hsize_t>& shape, hid_t type = H5T_STD_U8LE)
  {
    const hid_t file = std::filesystem::exists("m.h5") ? H5Fopen("m.h5", H5F_ACC_RDWR, H5P_DEFAULT)
                                                       : H5Fcreate("m.h5", H5F_ACC_EXCL, H5P_DEFAULT, H5P_DEFAULT);
    const hid_t space = H5Screate_simple(int(shape.size()), shape.data(), nullptr);
    const hid_t dataset = H5Dcreate2(file, name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    std::vector<int> values(H5Sget_simple_extent_npoints(space));
    std::iota(values.begin(), values.end(), 0);
    if (type != H5T_C_S1) H5Dwrite(dataset, H5T_NATIVE_INT, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
    for (const hid_t id : {dataset, space, file}) H5Idec_ref(id);
  }

  static bool is_loaded(const Problem& problem, const Position& point)
  {
    double value = 0;
    return problem.source.try_evaluate({.position = {{{nullptr, point[0]}, {nullptr, point[1]}}}}, &value);
  }
};

TEST_F(Data, ATableIsLinearBetweenRowsAndConstantBeyond)
{
  const Expression k = table("0,1\n2,5\n2,7\n3,6\n"), slope = k.derivative(Variable::x);
  const std::array xs{-1.0, 0.0, 1.0, 2.0, 2.5, 9.0, 0.5};
  std::array<double, xs.size()> values{};
  k.evaluate({.count = xs.size(), .position = {{{xs.data()}}}}, values.data());
  EXPECT_THAT(values, ElementsAre(1, 1, 3, 7, 6.5, 6, 2));
  slope.evaluate({.count = xs.size(), .position = {{{xs.data()}}}}, values.data());
  EXPECT_THAT(values, ElementsAre(0, 2, 2, -1, -1, 0, 2));
  EXPECT_THAT(refusal("-grid 3 -table_k k.csv -source k(0/0)"), HasSubstr("NaN"));
}

TEST_F(Data, TablesAsSpreadsheetsSaveThem)
{
  for (const std::string& bytes :
       Words{"-1,0.5\n1999,2.5", "\xEF\xBB\xBF-1,0.5\r\n1999,2.5\r\n", "T,k\r-1,0.5\r1999,2.5\r",
             "\xFF\xFE" + widened("T\tk\r\n-1\t0.5\r\n1999\t2.5\r\n", 2, false), "T (\xB0 C);k\n-1;0,5\n1999;2,5\n",
             "sep=;\n-1;0.5\n1999;2.5\n", "-1\t0,5\n1999\t2,5\n", "\"-1\",\"0,5\"\n\"1999\",\"2,5\"\n",
             "Steel 304, annealed,\nMeasured 2024-01-05,\n,\nT,k\nK,W/(m K)\n-1,0.5\n,\n\n1999,2.5\n,\nSource: lab,\n",
             ",T,k,\n,-1,0.5,\n,1999,2.5,\n", "# numpy\n  -1.0e+00   5.0E-01\n 1.999e3 \t 2.5\n",
             "−1 , .5\n1999 , +2.5", "-1,0.5\n\"1,999.0\",2.5\n", "-1;0,5\n1.999,0;2,5\n", "-1;0,5\n1\u00A0999;2,5\n",
             "1999,2.5\n-1,0.5\n", "Grade,304\nT,k,Remark\n-1,0.5,\"cold, dry\"\n1999,2.5,\n",
             "Table 1\n-1 0.5\n1999 2.5\n", "T | k\n-1 | 0.5\n1999 | 2.5\n"})
    EXPECT_DOUBLE_EQ(table(bytes)({999, 0, 0}), 1.5) << bytes;
}

TEST_F(Data, DoubtfulTablesAreRefusedWithTheirLine)
{
  for (const auto& [bytes, words] :
       Refusals{{"", "without a row of numbers"},
                {"0,1,5\n1,2,5\n", "a decimal comma needs semicolons"},
                {"0,1\n1,2,5\n", "k.csv:2: \"1,2,5\" has 3 cells"},
                {"0\t1,500\n1\t2,500\n", "k.csv:1: \"1,500\" is ambiguous"},
                {"0;1.500\n1;2.500\n", "ambiguous"},
                {"0;1,5\n1;2.5\n", "k.csv:2: \"2.5\" has a point"},
                {"0,1O\n1,2\n", "k.csv:1: \"1O\" is not a number"},
                {"0,1\n1,#DIV/0!\n", "k.csv:2"},
                {"T,k\n#VALUE!,1\n1,2\n", "k.csv:2: \"#VALUE!\" is not a number"},
                {"T,k\n(20),1\n1,2\n", "k.csv:2"},
                {"T,k\nabout 0,1\n1,2\n", "k.csv:2: \"about 0,1\" is not a row of numbers"},
                {"0 K,1 W\n1,2\n", "k.csv:1"},
                {"0,1\n#N/A,#N/A\n", "k.csv:2"},
                {"0,1\nnan,nan\n", "k.csv:2"},
                {"0,1\nT,k\n1,2\n", "k.csv:2: \"T,k\" is not a row of numbers"},
                {"0,1\n,2,3\n", "starts in another column"},
                {"0,,1\n", "a cell is empty"},
                {"0,1\n1,\n2,3\n", "k.csv:2: \"1,\" has an empty cell"},
                {"0,1\n,2\n2,3\n", "k.csv:2: \",2\" has an empty cell"},
                {"T,k\n0,\n1,2\n", "k.csv:2: \"0,\" has an empty cell"},
                {"0;1\n1\n", "k.csv:2: \"1\" has an empty cell"},
                {"0,1\n2,1\n1,1\n", "k.csv:3: 1 after 2 is out of order"},
                {"0,1\n0,2\n0,3\n", "third row"}}) {
    const std::string& contents = bytes;
    EXPECT_THAT(refusal_of([&] { table(contents); }), AllOf(HasSubstr("-table_k (case.opts:3)"), HasSubstr(words)));
  }
}

TEST_F(Data, OneColumnOfAWideTable)
{
  const auto column = [&](const std::string& bytes, const std::string& heading) {
    write("k.csv", bytes);
    return files.table(input::parse_table_file("k.csv:" + heading));
  };
  for (const auto& [bytes, heading] :
       Refusals{{"T,cp,k\n0,7,1\n2,8,2\n", "k"},
                {"Run 4, k measured\nk,by hand\n\nT,when,K,k,\nK,,,W/(m K)\n0,12:30,9,1\n2,,,2,\n,,,\nend\n", "k"},
                {"T;\"k; dry\";cp\r\n0;1,0;7\r\n2;2,0;8\r\n", "k; dry"},
                {"# T cp k\n# k in W/mK, at 1 bar\n0  7 1\n2 8\t2\n", "k"},
                {",T,cp,\u03BB (W/m K)\n,0,7,1\n,2,8,2\n", "\u03BB"},
                {"t,300,400\n0,7,1\n2,8,2\n", "400"}})
    EXPECT_EQ(Table::Cursor(column(bytes, heading).table).value(1), 1.5) << bytes;
  for (const auto& each : Refusals{{"T,cp,kk\n0,7,1\n", "the nearest is \"kk\""},
                                   {"T,k,k\n0,7,1\n", "several columns"},
                                   {"k,T,cp\n0,7,1\n", "first column"},
                                   {"T,k,cp\n0,7,1\n1,,2\n", "k.csv:3: \"1,\" has an empty cell"},
                                   {"T,k,cp\n0,7,1\n1,7,5,2\n", "k.csv:3: \"1,7,5,2\" has 4 cells"},
                                   {"T k cp\n0 7 1\n1   2\n", "k.csv:3"}})
    EXPECT_THAT(refusal_of([&] { (void)column(each.first, "k"); }), HasSubstr(each.second));

  const input::TitledTable wide = column("T,cp,k\n0,7,1\n", "k"), narrow = column("Steel\nT;k\nK;W/mK\n0;1\n", "");
  EXPECT_THAT((Words{wide.argument_heading, wide.value_heading, narrow.argument_heading, narrow.value_heading}),
              ElementsAre("T", "k", "T K", "k W/mK"));
}

TEST_F(Data, RandomNumbersReadBackExactly)
{
  std::mt19937 random(4);
  std::uniform_real_distribution<double> unit(-1, 1);
  for (const char delimiter : {',', ';', '\t', ' '}) {
    std::vector<double> values;
    std::string bytes;
    for (int row = 0; row < 2000; ++row) {
      values.push_back(std::ldexp(unit(random), int(random() % 200) - 100));
      bytes += text(row, delimiter, to_text(values.back()), "\r\n");
    }
    if (delimiter != ',' && delimiter != ' ') std::ranges::replace(bytes, '.', ',');
    const Table rows = input::read_table(bytes, input::TableFile{"rows", ""}).table;
    Table::Cursor cursor(rows);
    for (int row = 0; row < 2000; ++row) ASSERT_EQ(cursor.value(row), values[row]) << delimiter;
  }
}

TEST_F(Data, TablesAndMapsInTheWrongPlace)
{
  write("k.csv", "0,1\n1,2\n");
  expect_refusals("-grid 3,3", {{"-table_k k.csv -source k", "needs an argument"},
                                {"-table_steel k.csv -source stel(T)", "the nearest is steel"},
                                {"-table_k absent.csv", "cannot read absent.csv"},
                                {"-map_m absent.csv", "cannot read absent.csv"},
                                {"-map_m k.csv -param_p m", "cannot depend on position"}});
  EXPECT_THAT(read("-grid 3,3 -table_k k.csv -map_m k.csv").maps, IsEmpty());
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("no formula uses k"), HasSubstr("no formula uses m")));
}

TEST_F(Data, AMapIsStretchedOverTheDomainWithItsFirstRowLowest)
{
  write("m.csv", "Power\n1;2;3,5\n4;5;6\n");
  const Expression m = mapped("m.csv", "-grid 3,3,3 -domain 1,4,0,2,0,1").source;
  EXPECT_THAT((std::array{m({1, 0, 0}), m({3.9, 0.9, 1}), m({2, 0, 0}), m({1.5, 1.5, 0}), m({4, 2, 0})}),
              ElementsAre(1, 3.5, 2, 4, 6));
  EXPECT_FALSE(m.depends_on(Variable::z));
  EXPECT_THAT(refusal("-grid 3 -map_m m.csv -source m"), HasSubstr("2 pixels along y, but the grid is 1D"));
}

TEST_F(Data, ARowOrAColumnServesOneDimension)
{
  for (const char* bytes : {"1,2,3\n", "1\n2\n3\n"}) {
    write("m.csv", bytes);
    EXPECT_EQ(mapped("m.csv", "-grid 3").source({0.9, 0, 0}), 3);
  }
  write("m.csv", "7");
  EXPECT_EQ(mapped("m.csv", "-grid 3").source({0.9, 0, 0}), 7);
}

TEST_F(Data, OnlyThePixelsNearThePartAreKept)
{
  std::string bytes;
  for (int n = 0; n < 100; ++n) bytes += text(n, n % 10 == 9 ? "\n" : ",");
  write("m.csv", bytes);
  add_dataset("power", {10, 10});
  for (const char* file : {"m.csv", "m.h5:/power", "m.h5:power", "m.h5"}) {
    const Problem problem = mapped(file, "-grid 9,9 -periodic x", Bounds{{{-0.05, 0.2}, {0.5, 0.6}}});
    EXPECT_EQ(problem.source({0.15, 0.55, 0}), 51) << file;
    EXPECT_EQ(problem.source({0.95, 0.55, 0}), 59) << file;
    EXPECT_FALSE(is_loaded(problem, {0.55, 0.55, 0})) << file;
    EXPECT_FALSE(is_loaded(problem, {0.15, 0.95, 0})) << file;
  }
}

TEST_F(Data, DatasetsHaveXLast)
{
  add_dataset("labels", {2, 3, 4});
  add_dataset("line", {5}, H5T_IEEE_F32BE);
  EXPECT_EQ(mapped("m.h5:/labels", "-grid 3,3,3").source({0.3, 0.9, 0.6}), 12 + 2 * 4 + 1);
  EXPECT_EQ(mapped("m.h5:/line", "-grid 3,3").source({0.7, 0.1, 0}), 3);
}

TEST_F(Data, DatasetsThatAreNoMaps)
{
  add_dataset("power", {2});
  add_dataset("words", {2}, H5T_C_S1);
  add_dataset("film", {2, 2, 2, 2});
  add_dataset("empty", {0});
  std::filesystem::copy_file("m.h5", "cut.h5");
  std::filesystem::resize_file("cut.h5", 500);
  expect_refusals("-grid 3 -source m", {{"-map_m m.h5:/powr", "the nearest is /power"},
                                        {"-map_m m.h5", "name one of the file's datasets"},
                                        {"-map_m m.h5:/words", "does not hold numbers"},
                                        {"-map_m m.h5:/film", "4 dimensions"},
                                        {"-map_m m.h5:/empty", "0 pixels"},
                                        {"-map_m cut.h5:/power", "damaged"}});
}

TEST_F(Data, AMapThatChangesBeforeItIsLoadedIsRefused)
{
  write("m.csv", "1,2\n3,4\n");
  const Problem problem = read("-grid 3,3 -map_m m.csv -source m");
  write("m.csv", "1,2\n");
  EXPECT_THAT(refusal_of([&] { load_maps(problem, problem.grid.domain); }),
              AllOf(HasSubstr("-map_m"), HasSubstr("changed")));
}

}  // namespace
}  // namespace calor
