// Options as editors, Windows, web pages and people leave them.
#include "input/reading.hpp"

namespace calor {
namespace {

using namespace std::string_literals;

const std::string clean = "-conductivity 2.5\n-source -20\n-grid 11,5\n";

class Typing : public Reading {
protected:
  static void expect_clean(const Problem& problem)
  {
    EXPECT_EQ(problem.material.conductivity[0](), 2.5);
    EXPECT_EQ(problem.source(), -20);
    EXPECT_THAT(problem.grid.nodes, ElementsAre(11, 5, 1));
  }

  void expect_clean_files(const Words& texts)
  {
    for (const std::string& options : texts) {
      SCOPED_TRACE(options);
      expect_clean(read(options));
    }
  }
};

TEST_F(Typing, Encodings)
{
  expect_clean_files({clean, "\xEF\xBB\xBF" + clean, "\xFF\xFE" + widened(clean, 2, false),
                      "\xFE\xFF" + widened(clean, 2, true), widened(clean, 2, false), widened(clean, 2, true),
                      "\xFF\xFE\0\0"s + widened(clean, 4, false), "\0\0\xFE\xFF"s + widened(clean, 4, true),
                      "# 20 \260 \201\n\226conductivity\2402.5\n-source \223\22620\224\n-grid 11,5",
                      "\xEF\xBB\xBF# caf\xE9\n" + clean, "# one file\n\xEF\xBB\xBF" + clean});
}

TEST_F(Typing, LongWideFileCrossesTheReadersChunks)
{
  std::string bytes = "\xFF\xFE" + widened("# ", 2, false);
  for (int n = 0; n < 20000; ++n) bytes += "\x3D\xD8\x25\xDD";  // a surrogate pair
  expect_clean(read(bytes + widened("\r\n" + clean, 2, false)));
}

TEST_F(Typing, WhatIsNotTextIsRefused)
{
  EXPECT_THAT(refusal("\xFF\xFE" + widened(clean, 2, false) + "x"), HasSubstr("damaged UTF-16"));
  expect_refusals(clean, {{"-density 1\n\x01\x02", "case.opts:2: this is not plain text"},
                          {"PK\x03\x04", "workbook"},
                          {"{\\rtf1\\ansi", "plain text"}});
}

TEST_F(Typing, LineEnds)
{
  for (const std::string end : {"\n", "\r\n", "\r", "\u0085", "\u2028", "\u2029"}) {
    expect_clean(read(text("-conductivity 2.5 # k", end, end, "-source -20", end, "-grid 11,5", end, "\x1A")));
    EXPECT_THAT(refusal(text("# first", end, end, "-sorce 1", end)), HasSubstr("case.opts:3"));
  }
}

TEST_F(Typing, PastedPunctuation)
{
  expect_clean_files({"–conductivity\u00A02.5\n—source “20 − 40”\n‑grid ‘11,\u202F5’\n",
                      "\u200B-conductivity ２．５\n-source −2×10¹\n-grid 11，5\n", "```\n" + clean + "```\n",
                      "-conductivity 5÷2\n-source -2·10^1*(π ≥ 3)*(1 ≠ 2)*(1 ≤ 2)\n-grid 11 × 5\n"});
}

TEST_F(Typing, FormsOfAStatement)
{
  expect_clean_files(
      {"-CONDUCTIVITY 2.5\n-Source 20*COS(PI)\n-GRID 11X5\n", "--conductivity=2.5\n--source -20\n--grid=\"11, 5\"\n",
       "conductivity = 2.5\nsource=-20\ngrid: 11,5\n",
       "\t -conductivity\t2.5\n-source -2 * 10   # W/m^3\n-grid 11 , 5,\n", "-conductivity 2.5 -source -20 -grid 11 5",
       "-conductivity 2.5 \\\n -source -4 *\\\n 5\n-grid [11, 5]\n",
       "-param_q 20\n-conductivity '2.5'\n-source -q\n-grid (11; 5)\n",
       "-param_h 10\n-conductivity 2.5\n-source -h -h\n-grid (h+1),min(h, 5)\n"});
  EXPECT_EQ(read(clean + "--specific-heat 3").material.specific_heat(), 3);
}

TEST_F(Typing, CommandLine)
{
  for (const Words& words :
       std::vector<Words>{{"-conductivity", "2.5", "-source", "-sqrt(400)", "-grid", "11,5"},
                          {"--conductivity=2.5", "-source=-20", "grid=11,5\r"},
                          {"–conductivity", "“2.5”", "-source", "-q", "-param_q", "20", "-grid", "11,", "5"},
                          {"-conductivity", "5", "/", "2", "-source", "1", "+", "-abs(21)", "-grid", "11", "5"}})
    expect_clean(run(words).problem);
}

TEST_F(Typing, SpellingsOfNumbers)
{
  for (const std::string number : {"+2.5", "2.50", "25e-1", ".25E+1", "0.25d1", "25.D-1", "02.5", "0x1.4p1", "5/2"})
    EXPECT_EQ(read("-grid 3\n-density " + number).material.density(), 2.5) << number;
  for (const std::string count : {"1e3", "1000.", "1000.0", "10^3", "+1000", "0.1*1e4"})
    EXPECT_EQ(read("-grid " + count).grid.nodes[0], 1000) << count;
}

TEST_F(Typing, WhatIsAmbiguousIsRefusedWithItsCause)
{
  EXPECT_THAT(refusal("-grid 1,001"), HasSubstr("thousands separator"));
  expect_refusals("-grid 11", {{"-conductivity 2,5", "comma"},
                               {"-conductivity 1,000.5", "comma"},
                               {"-source sin(0,5*x)", "comma"},
                               {"-ksp_rtol 1,5e-8", "comma"},
                               {"-domain 0,0,5", "comma"},
                               {"-domain 0;0,5", "comma"},
                               {"-domain 0,05", "comma"},
                               {"-probe_a 0,5", "comma"},
                               {"-conductivity 2·5", "raised dot"},
                               {"-conductivity 1 000", "an operator is missing"},
                               {"-conductivity 2.5 W/mK", "leave units out"},
                               {"-domain 0,,1", "empty item"},
                               {"-domain []", "empty item"},
                               {"-source \"1 + x", "not closed"},
                               {"-param_pc_loss 1\n-source 5 -pc_loss", "put the formula in quotes"},
                               {"-param_L 1\n-param_l 2", "letter case does not count"},
                               {"-param_L 1\n-source L*l", "spell it one way"}});
}

TEST_F(Typing, MisspeltOptionsNameTheirPlaceAndTheNearest)
{
  EXPECT_EQ(refusal("-grid 3\n-conductivty 2"),
            "-conductivty (case.opts:2) is not an option; the nearest is -conductivity");
  expect_refusals("-grid 3", {{"-bc_xmn_flux 1", "nearest is -bc_xmin_flux"},
                              {"-region_hot_spot_powr 1", "nearest is -region_hot_spot_power"},
                              {"-regoin_a_box 0,1", "nearest is -region_a_box"},
                              {"-prob_tip 0", "nearest is -probe_tip"},
                              {"-parameter_k 0", "nearest is -param_k"},
                              {"-bc_xmin_temp 0", "nearest is -bc_xmin_temperature"},
                              {"-thermal_conductivity 1", "nearest is -conductivity"},
                              {"-region_top_k 1", "nearest is -region_top_conductivity"},
                              {"-bc_left_h 1", "nearest is -bc_xmin_htc"},
                              {"-kps_type cg", "nearest is -ksp_type"},
                              {"-da_refin 1", "nearest is -da_refine"},
                              {"-ts_maxtime 1", "nearest is -ts_max_time"},
                              {"-pc_redblack_omga 1", "nearest is -pc_redblack_omega"},
                              {"-analysis stedy", "the nearest is steady"},
                              {"-source 1 -densty 2", "did you mean the option -density?"},
                              {"the wall", "case.opts:1: \"the\" is not an option; a line starts with"}});
  EXPECT_THAT(refusal_of([&] { run({"wall.opts"}); }), HasSubstr("put -options_file before it"));
  EXPECT_THAT(refusal_of([&] { run({"wall"}); }), HasSubstr("starts with a dash"));
  EXPECT_THAT(refusal_of([&] { run({"-a\xFF"}); }), HasSubstr("not printable UTF-8"));
}

TEST_F(Typing, AMisspeltOverrideOfAParameterIsRefused)
{
  const std::string options = "-grid 3\n-param_power 1\n-source power";
  EXPECT_THAT(refusal(options, {"-param_powr", "2"}), HasSubstr("the nearest is -param_power (case.opts:2)"));
  EXPECT_EQ(read(options, {"-param_POWER", "2", "-param_other", "1"}).source(), 2);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("no formula uses other")));
}

TEST_F(Typing, MissingAndMisfitValues)
{
  expect_refusals("-grid 3", {{"-source", "-source (case.opts:1) needs a value"},
                              {"-source \"\"", "needs a value"},
                              {"-source -density 2", "needs a value"},
                              {"-output # later", "needs a value"},
                              {"-ksp_rtol", "needs a value"},
                              {"-options_file", "needs a value"},
                              {"-print_field maybe", "true, false or no value"},
                              {"-da_refine 1.5", "whole number"},
                              {"-da_refine -1", "at least 0"},
                              {"-da_refine 99", "too large"},
                              {"-ksp_rtol 1e8", "too large"},
                              {"-order 3", "one of 2|4"},
                              {"-conductivity -1", "must be positive"},
                              {"-bc_all_emissivity 1.5\n-bc_all_ambient 1", "between 0 and 1"},
                              {"-bc_all_htc -1\n-bc_all_ambient 1", "must not be negative"}});
  EXPECT_THAT(refusal_of([&] { run({"-source", "-grid", "3"}); }), HasSubstr("-source (command line) needs a value"));
}

TEST_F(Typing, ASecondSettingInOneFileWinsWithAWarning)
{
  EXPECT_EQ(read("-grid 3\n-source 1\n-source 2").source(), 2);
  EXPECT_THAT(warnings, ElementsAre("-source (case.opts:3) replaces the setting on line 2"));
}

TEST_F(Typing, NamesAndPathsStayText)
{
  const Problem problem =
      read("-grid 3\n-output \"a \"\"b\"\" #1 – é.h5\"\n-summary Bob's & mine.json\n-probe_Süd 0\n");
  EXPECT_EQ(problem.output.output, "a \"b\" #1 – é.h5");
  EXPECT_EQ(problem.output.summary, "Bob's & mine.json");
  EXPECT_EQ(problem.probes.at(0).name, "Süd");
}

}  // namespace
}  // namespace calor
