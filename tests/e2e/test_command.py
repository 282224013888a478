"""calor as a Unix command: its help, exit statuses, messages and files."""
import csv
import os
import pty
import re
import signal

import h5py
import numpy as np
import pytest

from running import PROGRAM

PLATE = "-grid 17,13 -source 1 -bc_all_temperature 0 "
ON_1_TO_3_RANKS = pytest.mark.parametrize("ranks", [1, 2, 3])


def test_help_and_version(calor):
    assert re.fullmatch(r"calor \d+\.\d+\.\d+\n", calor.run("--version", ranks=2)[0])
    output, errors = calor.run("--help")
    assert "-conductivity" in output and "-ksp_gmres_restart" not in output and not errors
    assert "-ksp_gmres_restart" in calor.run(PLATE + "-ksp_type gmres -help")[0]


def test_a_plain_run_prints_a_report_and_writes_nothing(calor):
    output, errors = calor.run(PLATE)
    assert "17 x 13 nodes" in output and not errors and not calor.files()


def test_a_dry_run_describes_the_case_and_writes_nothing(calor):
    core = "-regions core -region_core_box 0,0.5,0,0.5 -region_core_power 1 "
    output, _ = calor.run(PLATE + core + "-output a.h5 -dry_run")
    assert re.search(r"core +48 cells", output) and re.search(r"memory +about \d", output) and not calor.files()


@pytest.mark.parametrize("more, kirchhoff", [
    ("-conductivity 1+T", True),
    ("-conductivity 1+T -regions r -region_r_where hypot(x-0.5,y-0.5)<0.3 -region_r_void", False),
    ("-regions r -region_r_box 0.5,0.5,0,1 -region_r_contact_resistance 1+T", False),
    ("-conductivity 1+T -bc_xmax_node a -node_a_power 1", False)])
def test_a_dry_run_names_the_method_that_then_runs(calor, more, kirchhoff):
    case = "-grid 11,11 -bc_xmin_temperature 1 -source 1 " + more
    preview, report = calor.run(case + " -dry_run")[0], calor.run(case)[0]
    assert ("Kirchhoff" in preview) == kirchhoff
    assert re.search(r"linear solver +([^;\n]+)", preview)[1] in report


def test_petsc_options_work_and_an_unused_one_is_named_once(calor):
    output, errors = calor.run(PLATE + "-ksp_view -log_view -snes_ngmres_m 5 -output a.h5", ranks=2)
    assert "KSP Object" in output and re.search(r"Event Stage \d+: Output", output)
    assert errors.count("-snes_ngmres_m") == 1


@ON_1_TO_3_RANKS
@pytest.mark.parametrize("status, options, words", [
    (2, "-conductivty 2", "-conductivity"),
    (2, "-ksp_type nonsense", "nonsense"),
    (2, "-source sqrt(0.9-y)", "-source"),
    (2, "-output nowhere/a.h5", "nowhere/a.h5"),
    (1, "-summary /dev/full", "No space left"),
])
def test_a_failure_gives_one_message_and_its_status(calor, ranks, status, options, words):
    assert words in calor.fail(status, PLATE + options, ranks=ranks)


@ON_1_TO_3_RANKS
def test_no_convergence_writes_the_summary_and_keeps_the_earlier_result(calor, ranks):
    calor.run(PLATE + "-output a.h5")
    earlier = calor.files()
    assert "converge" in calor.fail(3, PLATE + "-output a.h5 -summary summary.json -pc_type jacobi -ksp_max_it 2",
                                    ranks=ranks)
    assert calor.summary()["converged"] is False
    assert {name: content for name, content in calor.files().items() if name != "summary.json"} == earlier


def test_the_iterates_of_an_unconverged_run_go_to_another_file(calor):
    calor.fail(3, PLATE + "-output a.h5 -output_every 2 -pc_type jacobi -ksp_max_it 4")
    assert set(calor.files()) == {"a.unconverged.h5", "a.unconverged.xdmf"}
    assert list(calor.read("a.unconverged.h5", "series/time")) == [0, 2, 4]


def test_a_failure_that_some_ranks_never_see_ends_them_all(calor):
    program = [PROGRAM.parent / "tests" / "failing_ranks"]
    assert "only here" in calor.fail(2, "1 2", ranks=3, program=program)


@pytest.mark.parametrize("ranks, name", [(1, "a.h5"), (2, "a.h5"), (2, "a.vtr")])
def test_a_full_disk_keeps_the_earlier_result(calor, ranks, name):
    calor.run(PLATE + "-output", name)
    earlier = calor.files()
    # MPI's shared memory counts against the limit too, which must so be some megabytes.
    limited = ["prlimit", "--fsize=5000000", PROGRAM]
    assert f"cannot write {name}" in calor.fail(1, PLATE + "-grid 450,450 -output", name, ranks=ranks, program=limited)
    assert calor.files() == earlier


def test_a_lost_report_is_a_failure_and_costs_no_file(calor):
    with open("/dev/full", "w") as full:
        _, errors = calor.run(PLATE + "-output a.h5", stdout=full, status=1)
    assert "standard output" in errors and "a.h5" in calor.files()


def test_a_reader_that_leaves_its_pipe_costs_nothing(calor):
    reader, pipe = os.pipe()
    os.close(reader)
    _, errors = calor.run(PLATE + "-print_field -output a.h5", stdout=pipe)
    os.close(pipe)
    assert not errors and "a.h5" in calor.files()


@pytest.mark.parametrize("ranks", [1, 2])
def test_odd_and_long_paths(calor, ranks):
    folder = calor.folder / "a b:c & 'ü'" / ("d" * 200) / ("e" * 100)
    folder.mkdir(parents=True)
    case = PLATE + "-ts_type beuler -ts_dt 0.01 -output_every 1 "
    files = ["-output", folder / 'x "y".h5', "-history", folder / "h,é.csv", "-checkpoint", folder / "c k.h5"]
    calor.run(case + "-ts_max_steps 2", *files, ranks=ranks)
    calor.run(case + "-ts_max_steps 4", *files, "-restart", folder / "c k.h5", ranks=ranks)
    assert {path.name for path in folder.iterdir()} == {'x "y".h5', 'x "y".xdmf', "h,é.csv", "c k.h5"}
    assert len(calor.read(folder / 'x "y".h5', "series/time")) == 5


def test_a_name_that_xdmf_cannot_hold_is_warned_of(calor):
    assert "colon" in calor.run(PLATE + "-output 12:30.h5")[1] and "12:30.h5" in calor.files()


def test_names_stay_text_in_the_summary_the_history_and_the_result(calor):
    name = 'Süd&"1"'
    summary = calor.solve(PLATE + "-ts_max_steps 1 -history a.csv -output a.h5", f"-probe_{name}", "0.5,0.5")
    with open(calor.folder / "a.csv", encoding="utf-8", newline="") as history:
        assert float(list(csv.DictReader(history))[-1][f"probes.{name}"]) == summary["probes"][name] > 0
    assert calor.read("a.h5", "probes/name")[0].decode() == name


@pytest.mark.parametrize("locked, path", [(".", "a.h5"), ("a.h5", "a.h5"), ("a.xdmf", "a.xdmf")])
def test_a_read_only_path_is_refused_before_the_solve(calor, locked, path):
    calor.run(PLATE + "-output a.h5")
    (calor.folder / locked).chmod(0o555)
    as_a_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    output, errors = calor.run(PLATE + "-ksp_monitor -output a.h5", status=2, program=[*as_a_user, PROGRAM])
    (calor.folder / locked).chmod(0o755)
    assert not output and f"cannot write {path}: Permission denied" in errors


def test_a_long_run_shows_its_progress_on_a_terminal(calor):
    screen, terminal = pty.openpty()
    process = calor.start(PLATE + "-ts_type ftcs -ts_max_steps 1000000000", program=["env", "TERM=xterm", PROGRAM],
                          stderr=terminal)
    os.close(terminal)
    assert re.search(rb"\r.*calor: \d+%, step \d+, time .* left", os.read(screen, 1000))
    process.terminate()  # with nothing to save, it ends as any program does
    calor.finish(process, -signal.SIGTERM)
    os.close(screen)


def test_a_result_holds_the_options_that_make_it_again(calor):
    calor.run(PLATE + "-conductivity '1 + x' -output a.h5")
    with h5py.File(calor.folder / "a.h5") as file:
        assert file.attrs["format_version"] == 1
        (calor.folder / "again.opts").write_text(file.attrs["options"])
    calor.run("-options_file again.opts -output b.h5")
    np.testing.assert_array_equal(calor.read("a.h5", "temperature"), calor.read("b.h5", "temperature"))


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_field_is_coloured_on_a_terminal_and_only_there(calor, ranks):
    case, colour_terminal = "-grid 3,2 -exact x -print_field", ["env", "-u", "NO_COLOR", "TERM=xterm", PROGRAM]
    assert "\033" not in calor.run(case, ranks=ranks, program=colour_terminal)[0]
    screen, terminal = pty.openpty()
    calor.run(case, ranks=ranks, program=colour_terminal, stdout=terminal)
    assert b"\033[48;5;" in os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
