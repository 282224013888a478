"""A run that is stopped, in any way, goes on as if it had not been."""
import os
import re
import shutil
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest

from running import PROGRAM, wait_until

FIXTURES = Path(__file__).parent / "format1"
CASE = ("-grid 13,9 -initial 1 -bc_xmin_temperature 1+sin(9*t) -bc_ymax_htc 2 -bc_ymax_ambient 0 -source 3*t "
        "-regions hole -region_hole_box 0.5,0.75,0.25,0.5 -region_hole_void -probe_p 0.25,0.5 -ksp_rtol 1e-13 ")
EXPLICIT = CASE.replace("-ksp_rtol 1e-13", "-ts_type ftcs -ts_dt 0.001")
ENDLESS = "-ts_max_steps 1000000000 "


def writing(name, every=4):
    return f"-output {name}.h5 -history {name}.csv -output_every {every} "


def history(calor, name):
    return np.loadtxt(calor.folder / f"{name}.csv", delimiter=",", skiprows=1)


def assert_same_run(calor, name, other, tolerance=1e-10):
    for dataset in ("temperature", "series/time", "series/temperature"):
        np.testing.assert_allclose(calor.read(f"{name}.h5", dataset), calor.read(f"{other}.h5", dataset), rtol=0,
                                   atol=tolerance)
    np.testing.assert_allclose(history(calor, name), history(calor, other), rtol=0, atol=tolerance)


def saved_steps(calor):
    with h5py.File(calor.folder / "saved.h5") as file:
        return int(file.attrs["steps"])


def assert_goes_on_unbroken(calor, every, ranks):
    end = f"-ts_max_steps {saved_steps(calor) + 10} "
    _, errors = calor.run(EXPLICIT + writing("a", every) + end + "-restart saved.h5", ranks=ranks)
    assert "warning" not in errors
    calor.run(EXPLICIT + writing("whole", every) + end)
    assert_same_run(calor, "a", "whole")


def has_rows(path):
    try:
        return path.read_text().count("\n") > 1
    except FileNotFoundError:  # the check of the output paths makes it, and removes it again
        return False


def children_of(pid):
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def solver_processes(process, ranks):
    found = [process.pid]
    while len(found) < ranks:  # MPICH starts the ranks from a proxy
        found = children_of(found[0])
    return found


@pytest.mark.parametrize("method, source, ranks", [
    ("ftcs", "saved.h5", (1, 3)), ("rk", "a.h5", (2, 1)), ("beuler", "a.h5", (1, 2)), ("cn", "saved.h5", (3, 2)),
    ("rkl2", "saved.h5", (1, 1)),
])
def test_a_restarted_run_equals_the_unbroken_one(calor, method, source, ranks):
    case = CASE + f"-ts_type {method} -ts_dt 0.001 "
    whole = calor.solve(case + writing("whole") + "-ts_max_steps 20")
    calor.run(case + writing("a") + "-ts_max_steps 8 -checkpoint saved.h5", ranks=ranks[0])
    joined = calor.solve(case + writing("a") + "-ts_max_steps 20 -restart", source, ranks=ranks[1])
    assert_same_run(calor, "a", "whole")
    assert joined["steps"] == 20 and joined["energy"] == pytest.approx(whole["energy"], abs=1e-10)


def test_an_adaptive_run_carries_its_output_times_and_balance_on(calor):
    case = CASE + "-output a.h5 -history a.csv -output_times 0,0.1,0.2,0.3 "
    calor.run(case + "-output_times 0,0.1,0.2 -ts_max_time 0.2")
    joined = calor.solve(case + "-ts_max_time 0.4 -restart a.h5", ranks=2)
    np.testing.assert_allclose(calor.read("a.h5", "series/time"), [0, 0.1, 0.2, 0.3], atol=1e-14)
    assert len(history(calor, "a")) == joined["steps"] + 1 and (np.diff(history(calor, "a")[:, 0]) > 0).all()
    solid_area = 1 - 0.25 * 0.25
    assert joined["energy"]["source"] == pytest.approx(1.5 * 0.4**2 * solid_area, rel=1e-3)


@pytest.mark.parametrize("ranks, every", [(1, 1), (1, 500), (2, 1), (2, 50)])
def test_a_killed_run_restarts_from_its_checkpoint(calor, ranks, every):
    """With a checkpoint at each step the kill lands within one; else it lands after rows that it does not cover."""
    process = calor.start(EXPLICIT + writing("a") + ENDLESS + f"-checkpoint saved.h5 -checkpoint_every {every}",
                          ranks=ranks)
    wait_until(lambda: (calor.folder / "saved.h5").exists() and saved_steps(calor) > 8)
    rows = calor.folder / "a.csv.partial"
    size = rows.stat().st_size
    wait_until(lambda: rows.stat().st_size > size)
    os.kill(solver_processes(process, ranks)[0], signal.SIGKILL)
    process.communicate()
    assert "a.h5" not in calor.files()
    assert_goes_on_unbroken(calor, every=4, ranks=3 - ranks)


@pytest.mark.parametrize("ranks, sent, to_launcher", [
    (1, signal.SIGTERM, False), (1, signal.SIGUSR1, False), (2, signal.SIGTERM, False), (2, signal.SIGUSR1, True),
])
def test_a_signal_to_any_rank_saves_the_run(calor, ranks, sent, to_launcher):
    process = calor.start(EXPLICIT + writing("a", 50) + ENDLESS + "-checkpoint saved.h5 -summary summary.json",
                          ranks=ranks)
    wait_until(lambda: has_rows(calor.folder / "a.csv.partial"))
    os.kill(process.pid if to_launcher else solver_processes(process, ranks)[-1], sent)
    assert calor.finish(process)[0].count("-restart saved.h5") == 1
    assert calor.summary()["interrupted"] and calor.summary()["steps"] == saved_steps(calor)
    assert not [name for name in calor.files() if name.endswith(".partial")]
    assert_goes_on_unbroken(calor, every=50, ranks=1)


def test_the_wall_time_limit_saves_the_run(calor):
    output, _ = calor.run(EXPLICIT + writing("a", 50) + ENDLESS + "-checkpoint saved.h5 -max_wall_time 0.1", ranks=2)
    assert "-restart saved.h5" in output
    assert_goes_on_unbroken(calor, every=50, ranks=1)


def test_a_run_that_fills_the_disk_restarts_from_its_checkpoint(calor):
    files = writing("a", 1) + "-checkpoint saved.h5 -checkpoint_every 30 "
    limited = ["prlimit", "--fsize=5000000", PROGRAM]  # MPI's shared memory counts against the limit too
    assert "cannot write a.h5" in calor.fail(1, EXPLICIT + files + ENDLESS, program=limited)
    assert_goes_on_unbroken(calor, every=1, ranks=2)


def test_a_steady_result_starts_a_transient_run(calor):
    case = "-grid 9,9 -source 1 -bc_all_temperature 0 "
    steady = calor.solve(case + "-output a.h5")
    later = calor.solve(case + "-ts_max_time 0.01 -restart a.h5")
    assert later["temperature"] == pytest.approx(steady["temperature"], abs=1e-7)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_file_that_does_not_fit_is_refused_by_name(calor, ranks):
    calor.run(EXPLICIT + "-ts_max_steps 1 -checkpoint saved.h5")
    again = EXPLICIT + "-ts_max_steps 2 -restart saved.h5 "
    assert re.search("saved.h5.*domain", calor.fail(2, again + "-domain 0,2,0,1", ranks=ranks))
    os.truncate(calor.folder / "saved.h5", (calor.folder / "saved.h5").stat().st_size - 8)
    assert "saved.h5 is cut short" in calor.fail(2, again, ranks=ranks)


AT_ONCE = "-ts_type beuler -ts_dt 1e-14 -ts_max_steps 1 -ksp_rtol 1e-13 "
SPOT = "-initial 300+50*exp(-((x-0.37)^2+(y-0.1)^2)/0.003) "


def moved(calor, case, old, new, ranks=1):
    """The summaries on the old grid and, after a restart with next to no time between, on the new."""
    before = calor.solve(f"{AT_ONCE} {case} {old} -output old.h5")
    _, errors = calor.run(f"{AT_ONCE} {case} {new} -ts_max_steps 2 -restart old.h5 -output new.h5",
                          "-summary", "summary.json", ranks=ranks)
    assert re.search("another grid.*interpolated; its stored energy is kept", errors)
    return before, calor.summary()


def test_a_linear_field_is_exact_on_another_grid(calor):
    moved(calor, "-initial 2*x+3*y+5*z", "-grid 5,8,4", "-grid 9,6,7", ranks=2)
    z, y, x = np.meshgrid(*(calor.read("new.h5", axis) for axis in "zyx"), indexing="ij")
    np.testing.assert_allclose(calor.read("new.h5", "temperature"), 2 * x + 3 * y + 5 * z, atol=1e-10)


@pytest.mark.parametrize("case, new, ranks", [
    ("", "-grid 6,7", 1), ("-periodic x,y", "-grid 50,9", 3), ("-coordinates cylindrical", "-grid 14,53", 1),
    ("-bc_all_temperature 300 -initial 300+sin(pi*x)*sin(pi*y)", "-grid 9,9", 1),
    ("", "-map_m m.npy -voxels m -voxel_size 0.1", 2),
])
def test_another_grid_keeps_the_mean_and_makes_no_new_extreme(calor, case, new, ranks):
    np.save(calor.folder / "m.npy", np.ones((10, 10)))
    before, after = (run["temperature"] for run in moved(calor, SPOT + case, "-grid 33,33", new, ranks))
    assert after["mean"] == pytest.approx(before["mean"], abs=1e-8)
    assert before["min"] - 1e-8 <= after["min"] and after["max"] <= before["max"] + 1e-8


def test_another_grid_keeps_the_energy_of_two_materials(calor):
    case = SPOT + "-regions a,b -region_a_box 0,0.375,0,1 -region_a_density 50 -region_b_box 0.375,1,0,1"
    before, after = (0.375 * 50 * run["regions"]["a"]["mean"] + 0.625 * run["regions"]["b"]["mean"]
                     for run in moved(calor, case, "-grid 25,21", "-grid 9,12", ranks=2))
    assert after == pytest.approx(before, abs=1e-7)


def test_another_grid_keeps_the_latent_heat(calor):
    moved(calor, "-initial 10*x -latent_heat 100 -melting_range 4.2,4.3", "-grid 6", "-grid 21")
    old, new = (np.convolve(T + 100 * np.clip((T - 4.2) / 0.1, 0, 1), [0.5, 0.5], "valid").mean()
                for T in (calor.read("old.h5", "temperature"), calor.read("new.h5", "temperature")))
    assert new == pytest.approx(old, abs=1e-7)


def test_a_run_on_voxels_goes_on(calor):
    np.save(calor.folder / "m.npy", np.random.default_rng(1).integers(0, 4, (4, 5, 6)))
    case = "-map_m m.npy -voxels m -conductivity m -periodic y -initial x*y -ts_type ftcs -ts_dt 0.01 "
    calor.run(case + writing("whole") + "-ts_max_steps 12")
    calor.run(case + writing("a") + "-ts_max_steps 8")
    assert not calor.run(case + writing("a") + "-ts_max_steps 12 -restart a.h5", ranks=2)[1]
    assert_same_run(calor, "a", "whole")


def test_new_solid_takes_its_neighbours_temperature_unless_it_is_far(calor):
    case = AT_ONCE + "-grid 21,21 -initial 7 -regions air -region_air_void -region_air_where (x-0.5)^2+(y-0.5)^2"
    calor.run(case + ">0.3^2 -geometry staircase -output old.h5")
    case += ">r2 -ts_max_steps 2 -restart old.h5 -output new.h5 -param_r2 "
    assert "their neighbours" in calor.run(case + "0.33^2", ranks=3)[1]
    old, new = (calor.read(name, "temperature") for name in ("old.h5", "new.h5"))
    assert np.isnan(new).sum() < np.isnan(old).sum()
    np.testing.assert_allclose(new[~np.isnan(new)], 7)
    assert "does not fit the case" in calor.fail(2, case + "0.5^2")


@pytest.mark.parametrize("source", ["rod.h5", "checkpoint.h5"])
def test_files_of_format_version_1_still_restart(calor, source):
    shutil.copytree(FIXTURES, calor.folder, dirs_exist_ok=True)
    case = "-options_file rod.opts -ts_max_steps 12 "
    _, errors = calor.run(case + "-restart", source)
    calor.run(case + writing("whole", 2))
    assert not errors
    assert_same_run(calor, "rod", "whole")


def test_a_checkpoint_of_format_version_1_with_cut_cells_still_restarts(calor):
    shutil.copytree(FIXTURES, calor.folder, dirs_exist_ok=True)
    case = "-options_file disc.opts -ts_max_time 0.2 "
    assert not calor.run(case + "-restart disc.h5 -output later.h5", ranks=2)[1]
    calor.run(case + "-output whole.h5")
    np.testing.assert_allclose(calor.read("later.h5", "temperature"), calor.read("whole.h5", "temperature"), atol=1e-3)


def test_lumped_nodes_go_on_from_a_file(calor):
    case = (CASE + "-ts_type cn -ts_dt 0.01 -bc_xmax_node plate -node_plate_power 2 -region_hole_htc 3 "
            "-region_hole_node air -node_air_capacity 0.1 -link_strap plate,air -link_strap_conductance 1 ")
    calor.run(case + writing("whole") + "-ts_max_steps 12")
    calor.run(case + writing("a") + "-ts_max_steps 8", ranks=2)
    assert not calor.run(case + writing("a") + "-ts_max_steps 12 -restart a.h5", ranks=3)[1]
    assert_same_run(calor, "a", "whole", tolerance=1e-8)
    assert "has no node lid" in calor.run(case + "-ts_max_steps 13 -restart a.h5 -node_lid_capacity 1")[1]


def test_another_grid_keeps_the_heat_beside_a_tie(calor):
    case = "-bc_xmin_node a -node_a_capacity 0.01 -node_a_initial 100 -initial 0 "
    calor.run(case + "-grid 41 -ts_max_time 0.01 -output old.h5")
    assert "energy is kept" in calor.run(case + "-grid 11 -ts_max_time 20 -restart old.h5 -output new.h5")[1]
    assert calor.read("new.h5", "nodes/temperature") == pytest.approx(1 / 1.01, abs=1e-5)


def test_a_result_of_format_version_1_still_plots_and_runs_again(calor):
    result = FIXTURES / "rod.h5"
    calor.run("plot -o rod.png", result, program=[PROGRAM.parent / "calor-post"])
    assert calor.files()["rod.png"].startswith(b"\x89PNG")
    with h5py.File(result) as file:
        (calor.folder / "again.opts").write_text(file.attrs["options"])
    calor.run("-options_file again.opts -output again.h5")
    np.testing.assert_allclose(calor.read("again.h5", "temperature"), calor.read(result, "temperature"), atol=1e-14)
