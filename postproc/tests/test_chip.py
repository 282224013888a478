"""calor-chip's temperatures, against the cosine series of a stack whose layers are all of one size."""
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import calor_post
import chips
from chips import AMBIENT, BLOCKS, FILM, LAYERS, PACKAGE, SIZE, WATTS, places, sources
from series import Plates
from solving import PROGRAM

PLATES = Plates(SIZE, LAYERS, FILM)
COARSE = "--refine 0.3"
WHOLE = {"die": (0, SIZE[0], 0, SIZE[1])}
ONE_BLOCK = {"f.flp": chips.floorplan(WHOLE), "p.ptrace": "die\n20\n"}


def rises(found, prefix="", blocks=BLOCKS):
    return np.array([found[prefix + name] for name in blocks]) - AMBIENT


def rasters(lines, rows, columns):
    layers = np.reshape(lines, (-1, rows * columns + 1))
    assert list(layers[:, 0]) == [f"Layer {number}:" for number in range(len(layers))]
    table = np.array([[line.split("\t") for line in layer[1:]] for layer in layers], float)
    assert (table[..., 0] == np.arange(rows * columns)).all()
    return table[..., 1].reshape(-1, rows, columns)


def test_every_layer_and_the_raster_agree_with_the_series_at_the_mean_power():
    chips.write({"f.flp": chips.floorplan(shift=0.01),
                 "p.ptrace": chips.trace([0.5 * WATTS[::-1], 1.5 * WATTS[::-1]], list(BLOCKS)[::-1])})
    found = chips.steady("-grid_steady_file g.steady -grid_rows 4 -grid_cols 2 --output f.h5")
    prefixes = ["", "iface_", "hsp_", "hsink_"]
    assert list(found) == [prefix + name for prefix in prefixes for name in BLOCKS] + [f"inode_{n}" for n in range(12)]
    for layer, prefix in enumerate(prefixes):
        assert rises(found, prefix) == pytest.approx(PLATES.rises(sources(), places(layer)), rel=0.005)
    cells = [(layer, (x, x + 0.002, y, y + 0.001)) for layer in range(4) for y in (0.003, 0.002, 0.001, 0)
             for x in (0, 0.002)]
    raster = rasters(Path("g.steady").read_text().splitlines(), 4, 2)
    assert raster.ravel() - AMBIENT == pytest.approx(PLATES.rises(sources(), cells), rel=0.005)
    axes = calor_post.draw(calor_post.load("f.h5")).axes[0]
    assert [text.get_text() for text in axes.texts] == list(BLOCKS)
    assert axes.texts[1].get_position() == pytest.approx((0.00075, 0.003))


def test_a_trace_follows_the_series_from_history_and_from_fields():
    rows = np.array([WATTS, WATTS[::-1], 0 * WATTS])
    chips.write({"p.ptrace": chips.trace(rows)})
    plates, jumps = Plates(SIZE, LAYERS, FILM, modes=30), np.diff(rows, axis=0, prepend=0)
    exact = np.array([sum(plates.rises(sources(jumps[row]), places(), 0.002 * (end - row)) for row in range(end))
                      for end in (1, 2, 3)])
    found = chips.transient("-sampling_intvl 0.002")
    assert Path("t.ttrace").read_text().splitlines()[0] == "\t".join(BLOCKS)
    assert found - AMBIENT == pytest.approx(exact, abs=0.01 * PLATES.rises(sources(), places()).max())

    coarse = chips.transient(f"-sampling_intvl 0.002 {COARSE}")
    assert chips.transient(f"-sampling_intvl 0.002 {COARSE} -grid_transient_file g.ttrace -grid_rows 2 -grid_cols 1"
                           ) == pytest.approx(coarse, abs=0.011)
    states = np.reshape(Path("g.ttrace").read_text().splitlines(), (3, -1))
    assert list(states[:, 0]) == ["t = 0.000000", "t = 0.002000", "t = 0.004000"]
    assert [rasters(state[1:], 2, 1)[0, 1, 0] for state in states] == pytest.approx(coarse[:, 0], abs=0.011)


def test_a_short_interval_sees_a_half_space_with_the_capacity_factor():
    chips.write({**ONE_BLOCK, "p.ptrace": "die\n" + "1600\n" * 4})
    found = chips.transient("-sampling_intvl 1e-6 --capacity-factor 0.333 -init_temp 300")[-1, 0]
    assert found - 300 == pytest.approx(2e8 * np.sqrt(4e-6 / (np.pi * 100 * 1.75e6 * 0.333)), rel=0.01)


def test_stacked_dies_with_named_materials_shared_names_and_no_lateral_flow():
    layers = ["2 Y Y silicon 1e-4 f.flp", "0 Y Y 1.75e6 0.01 1e-4 f.flp", "1 N N 4e6 0.25 2e-5 whole.flp"]
    chips.write({"s.lcf": "\n".join(" ".join(layers).split()), "whole.flp": chips.floorplan(WHOLE),
                 "m.materials": "water\nfluid\n0.6\n4e6\n9e-4\nsilicon\nsolid\n130\n1.6e6\n",
                 "p.ptrace": chips.trace([[*WATTS, *WATTS[::-1]]], 2 * list(BLOCKS))})
    found = chips.steady("-grid_layer_file s.lcf -materials_file m.materials --refine 0.5")
    plates = Plates(SIZE, [(1e-4, 100, 0), (2e-5, 4, 0, 0), (1e-4, 130, 0), *PACKAGE], FILM)
    heat = sources() + sources(WATTS[::-1], layer=2)
    for layer, prefix in ((0, "layer_0_"), (2, "layer_2_"), (3, "hsp_")):
        assert rises(found, prefix) == pytest.approx(plates.rises(heat, places(layer)), rel=0.005)


def test_a_blocks_own_material_counts_only_in_detail(capsys):
    chips.write({**ONE_BLOCK, "s.lcf": "\n".join("0 N Y 1e6 0.1 1e-4 f.flp".split()), "p.ptrace": "a b\n10 10\n",
                 "f.flp": "a 0.002 0.004 0 0\nb 0.002 0.004 0.002 0 2e6 0.2\n"})
    package = 20 * PLATES.rises([(2, WHOLE["die"], 1)], [(2, WHOLE["die"])])[0]
    assert rises(chips.steady("-grid_layer_file s.lcf -detailed_3D on"), "layer_0_", "ab") == pytest.approx(
        package + np.array([12.5, 25]), rel=0.005)
    assert "-detailed_3D on" not in capsys.readouterr().err
    assert rises(chips.steady(f"-grid_layer_file s.lcf {COARSE}"), "layer_0_", "ab") == pytest.approx(
        package + 12.5, abs=0.01)
    assert "-detailed_3D on" in capsys.readouterr().err


def test_leakage_settles_or_runs_away(capsys):
    chips.write(ONE_BLOCK)
    resistance = PLATES.rises(sources([1], WHOLE), places(0, WHOLE))[0]
    exact = brentq(lambda T: AMBIENT + resistance * (20 + 0.24 * np.exp(0.036 * (T - 383.15))) - T, 300, 400)
    assert chips.steady(f"-leakage_used 1 {COARSE}")["die"] == pytest.approx(exact, abs=0.01)
    assert chips.status(f"-leakage_used 1 -r_convec 20 {COARSE}") == 3
    assert "run away" in capsys.readouterr().err


def test_a_wider_package_is_centred_and_loses_all_the_heat_at_its_top():
    chips.write({"f.flp": "die 0.004 0.002 0 0\n", "p.ptrace": "die\n10\n"})
    found = chips.steady(f"-s_spreader 0.008 -s_sink 0.016 -k_sink 1e6 --output f.h5 {COARSE}")
    assert [found[f"inode_{n}"] for n in range(4, 12)] == pytest.approx([AMBIENT + 20] * 8, abs=0.011)
    found = chips.steady(f"-s_spreader 0.008 -s_sink 0.016 {COARSE}")
    assert found["inode_0"] == found["inode_1"] < found["inode_2"] == found["inode_3"] < found["hsp_die"]
    assert calor_post.load("f.h5").summary["regions"]["spreader"]["volume"] == pytest.approx(0.008 ** 2 * 0.0005)


def test_a_steady_file_is_a_start_that_stays_and_a_uniform_one_is_init_temp():
    chips.write({"p.ptrace": chips.trace([WATTS] * 2)})
    words = f"-s_spreader 0.008 -s_sink 0.016 -sampling_intvl 0.01 {COARSE}"
    found = chips.steady(words)
    assert chips.transient(f"{words} -init_file s.steady") - AMBIENT == pytest.approx(
        np.array([rises(found)] * 2), abs=0.02)
    Path("even.init").write_text("".join(f"{name} 340\n" for name in found))
    assert chips.transient(f"{words} -init_file even.init") == pytest.approx(
        chips.transient(f"{words} -init_temp 340"), abs=0.011)


def test_a_start_from_another_power_has_that_files_temperatures():
    chips.write({"p.ptrace": chips.trace([WATTS[::-1]])})
    found = chips.steady(COARSE)
    chips.write()
    assert chips.transient(f"-init_file s.steady -sampling_intvl 1e-8 {COARSE}")[0] - AMBIENT == pytest.approx(
        rises(found), abs=0.05)


def test_the_extremes_of_a_block_and_the_written_case():
    chips.write()
    assert chips.status(f"--write-case case.opts -steady_file s.steady {COARSE}") == 0
    assert not Path("s.steady").exists()
    subprocess.run([PROGRAM, "-options_file", "case.opts", "-summary", "s.json"], check=True, capture_output=True)
    regions = json.loads(Path("s.json").read_text())["regions"]
    for mode, key in (("avg", "mean"), ("min", "min"), ("max", "max")):
        assert rises(chips.steady(f"-grid_map_mode {mode} {COARSE}")) + AMBIENT == pytest.approx(
            [regions[name][key] for name in BLOCKS], abs=0.006)


def test_blocks_whose_edges_get_no_grid_line():
    random = np.random.default_rng(5)
    cuts = [np.sort([0, 0.004, *(np.arange(1, 15) + random.uniform(-0.3, 0.3, 14)) * 0.004 / 15]).round(5)
            for _ in range(16)]
    blocks = {f"b{row}_{column}": (*edges[column:column + 2], row * 0.00025, (row + 1) * 0.00025)
              for row, edges in enumerate(cuts) for column in range(15)}
    watts = random.uniform(0, 0.1, len(blocks))
    chips.write({"f.flp": chips.floorplan(blocks), "p.ptrace": chips.trace([watts], blocks)})
    found = chips.steady("--refine 0.4 --output f.h5")
    assert len(calor_post.load("f.h5").x) < len(np.unique(cuts))
    assert rises(found, "", blocks) == pytest.approx(PLATES.rises(sources(watts, blocks), places(0, blocks)), rel=0.01)
