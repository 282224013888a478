"""What calor-chip reads and refuses. None of this solves."""
import re
from pathlib import Path

import numpy as np
import pytest

import chips
from chips import BLOCKS, WATTS

LAYER = "0\nY\nY\n1e6\n0.01\n1e-4\nf.flp\n"


def case(words="", files=()):
    chips.write(files)
    assert chips.status(f"{words} --write-case case.opts") == 0
    return Path("case.opts").read_text()


def option(text, name):
    return np.array(re.search(rf"^-{name} (.*)", text.replace("\\\n", ""), re.M)[1].split(","), float)


@pytest.mark.parametrize("saved", [
    lambda text: text.rstrip(), lambda text: "\ufeff" + text.replace("\n", "\r\n"), lambda text: text.encode("utf-16"),
    lambda text: "\n# µm\n".encode("cp1252") + text.replace("\t", "  ").replace("\n", " # note\r\r").encode()])
def test_files_read_the_same_however_they_were_saved(saved):
    clean = case()
    assert case("", {name: saved(Path(name).read_text()) for name in ("f.flp", "p.ptrace", "c.config")}) == clean


def test_the_command_line_wins_and_then_the_first_setting():
    text = case("-k_chip 120 -d used.config", {"c.config": "-k_chip 1\n-k_sink 2\n-k_sink 3\n-init_file (null)\n"})
    assert option(text, "region_chip_conductivity") == 120 and option(text, "region_sink_conductivity") == 2
    assert case("", {"c.config": Path("used.config").read_text()}) == text


def test_rounded_edges_meet_and_wires_are_skipped():
    text = case("", {"f.flp": "a 0.001333 0.004 0 0\nb 0.001333 0.004 0.001334 0\nc 0.001334 0.004 0.002666 0\na b 1\n",
                     "p.ptrace": "a b c\n1 1 1\n"})
    a, b, c = (option(text, f"region_{name}_box") for name in "abc")
    assert a[1] == b[0] and b[1] == c[0] and np.diff(option(text, "grid_lines_x")).min() > 1e-5


def test_any_name_gets_a_region_of_its_own():
    names = ["sink", "a.b", "a-b", "xmin"]
    text = case("", {"f.flp": chips.floorplan(dict(zip(names, BLOCKS.values()))),
                     "p.ptrace": chips.trace([WATTS], names)})
    assert [option(text, f"region_{name}_power") for name in ("sink_0", "a_b", "a_b_0", "xmin_0")] == list(WATTS)


def test_thousands_of_blocks_do_not_swell_the_grid():
    random = np.random.default_rng(1)
    blocks = {f"b{row}_{column}": (left + shift, left + shift + 3e-4, row * 3e-4, (row + 1) * 3e-4)
              for row, shift in enumerate(random.integers(0, 300, 50) * 1e-6)
              for column, left in enumerate(np.arange(50) * 3e-4)}
    text = case("", {"f.flp": chips.floorplan(blocks), "c.config": "",
                     "p.ptrace": chips.trace([random.uniform(0, 0.05, 2500)], blocks)})
    assert np.prod([len(option(text, f"grid_lines_{axis}")) for axis in "xyz"]) < 2e6


@pytest.mark.parametrize("words, files, message", [
    ("", {"f.flp": "a 2e-3 2e-3 0 0\n\nb 2e-3 2e-3 1e-3 0"}, r"f.flp, line 3: b overlaps a \(f.flp, line 1\)"),
    ("", {"f.flp": "a 1e-3 1e-3 0 0\nA 1e-3 1e-3 1e-3 0"}, "line 2: there is a block A already"),
    ("", {"f.flp": "a 0,001 1e-3 0 0"}, "line 1: the width of a .* commas"),
    ("", {"f.flp": "a 1e-3 1e-3 0"}, "line 1: a block needs"),
    ("", {"f.flp": "a 16 16 0 0", "p.ptrace": "a\n1"}, "-s_spreader is 0.004 m, but the die of f.flp is 16 m"),
    ("", {"p.ptrace": "cache core bus\n1 1 1"}, "p.ptrace, line 1: there is no column for gpu of f.flp"),
    ("", {"p.ptrace": "cache cor bus gpu\n1 1 1 1"}, "line 1: .* cor; did you mean core"),
    ("", {"p.ptrace": "cache core bus gpu gpu\n1 1 1 1 1"}, "gpu has a column too many"),
    ("", {"p.ptrace": "cache core bus gpu\n1 1 1 1\n1 1 1"}, "p.ptrace, line 3: this row has 3 values"),
    ("", {"p.ptrace": "cache core bus gpu\n1 nan 1 1"}, "line 2: the power of core is 'nan'"),
    ("", {"p.ptrace": "cache core bus gpu\n"}, "at least one row"),
    ("", {"c.config": "\n-k_chp 5"}, "c.config, line 2: -k_chp is not a setting; did you mean -k_chip"),
    ("", {"c.config": "-ambient 45 C"}, "takes one value"),
    ("-t_chip 0", {}, "-t_chip is 0"), ("-grid_rows 2.5", {}, "whole number"), ("-grid_map_mode mid", {}, "avg or"),
    ("-model_secondary 1", {}, "-model_secondary is on"), ("-package_model_used 1", {}, "-package_model_used is on"),
    ("-use_microchannels 1", {}, "microchannels"), ("-use_microfluidic_cooling 1", {}, "microchannels"),
    ("-dtm_used 1", {}, "-dtm_used"), ("-leakage_used 1 -leakage_mode 1", {}, "-leakage_mode"),
    ("-material_chip gold", {}, "needs a -materials_file"),
    ("-material_chip gold -materials_file m", {"m": "tin\nsolid\n60\n1e6"}, "m has no material gold"),
    ("-grid_layer_file s", {"s": LAYER.replace("f.flp", "pipes.csv")}, "s, line 7: .* microchannels"),
    ("-grid_layer_file s", {"s": LAYER + LAYER}, "line 8: '0' should be the number of a new layer"),
    ("-grid_layer_file s", {"s": LAYER[:-6]}, "s ends before the floorplan of layer 0"),
    ("-grid_layer_file s", {"s": f"{LAYER}1\nY\nN\n1\n1\n1\ng\n", "g": "a 1e-3 1e-3 0 0"}, "must have one size"),
    ("-o t -init_file i", {"i": "cache 300"}, "i has no temperature for core, nor for 26 more"),
    ("-o p.ptrace", {}, "would replace p.ptrace"), ("-steady_file no/s", {}, "no folder")])
def test_bad_input_is_refused_with_its_place(words, files, message, capsys):
    chips.write(files)
    before = set(Path().iterdir())
    assert chips.status(words) == 2
    assert re.search(message, capsys.readouterr().err)
    assert set(Path().iterdir()) == before
