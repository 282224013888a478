"""The Python module, in this process and in scripts of its own."""
import importlib.util
import os
import re
import signal
import sys
import threading
import warnings

import h5py
import numpy as np
import pytest

from running import PROGRAM, SOURCE

PACKAGES = PROGRAM.parent / "python"
if not list(PACKAGES.glob("calor/_core*.so")) or "sanitize" in os.environ.get("CALOR_HOST_FLAGS", ""):
    pytest.skip("the module is not built, or needs the sanitizers' runtime", allow_module_level=True)
sys.path.insert(0, str(PACKAGES))

import calor as module  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

WALL = {"grid": (11, 5), "param_k": 2, "param_h": 3, "conductivity": "k", "bc_xmin_temperature": 1,
        "bc_xmax": {"htc": "h", "ambient": 0}}


def needs(*names):
    return pytest.mark.skipif(not all(map(importlib.util.find_spec, names)), reason=f"needs {names}")


def flow(solution):
    return solution.summary["heat_flow"]["xmin"]


def run_script(calor, text, ranks=1):
    (calor.folder / "script.py").write_text(f"import sys\nsys.path.insert(0, {str(PACKAGES)!r})\n{text}")
    output, errors = calor.run("script.py", program=[sys.executable], ranks=ranks)
    assert not errors
    return output


def test_a_case_is_a_path_a_text_or_a_dictionary(tmp_path):
    text = "-grid 11,5 -param_k 2 -conductivity k\n-bc_xmin_temperature 1 -bc_xmax_htc 3 -bc_xmax_ambient 0"
    (tmp_path / "a wall.opts").write_text(text)
    for case in (WALL, text, tmp_path / "a wall.opts"):
        solution = module.solve(case, k=6)
        assert flow(solution) == pytest.approx(2)
        assert solution.temperature == pytest.approx(np.tile(1 - solution.x / 3, (5, 1)))
        assert solution.heat_flux[2, 3] == pytest.approx([2, 0, 0], abs=1e-6)
    assert not hasattr(solution, "z") and not solution.history and "heat flow" in repr(solution)


@pytest.mark.parametrize("dtype", [float, np.float32, np.uint8, np.uint16, ">i4"])
def test_maps_of_any_type_and_order(dtype):
    layers = np.array([[1, 1, 1], [4, 4, 4]], dtype=dtype).T
    case = {"grid": (9, 4), "conductivity": "m", "bc_xmin_temperature": 1, "bc_xmax_temperature": 0}
    assert flow(module.solve(case, maps={"m": layers})) == pytest.approx(1.6)


def test_arrays_are_those_of_the_files(tmp_path):
    case = {"grid": (7, 6), "periodic": "y", "source": "p(t) * (2 + sin(2*pi*y))", "regions": ["hole", "rim"],
            "region_hole": {"box": (0.5, 1, 0.2, 0.6), "void": True}, "region_rim_box": (0, 0.5, 0, 1),
            "probe_a": (0, 0), "ts_max_time": 1, "ts_type": "beuler", "ts_dt": 0.2, "output_every": 2,
            "history_regions": "rim"}
    tables = {"p": ([1, 0], [5, 0])}
    solution = module.solve(case, tables=tables)
    module.solve({**case, "output": tmp_path / "o.h5", "history": tmp_path / "h.csv"}, tables=tables)
    assert solution.times == pytest.approx([0, 0.4, 0.8, 1]) and np.isnan(solution.temperature).any()
    with h5py.File(tmp_path / "o.h5") as file:
        for path, array in solution.datasets.items():
            np.testing.assert_array_equal(array, file[path][()], path)
    names = (tmp_path / "h.csv").read_text().splitlines()[0].split(",")
    assert list(solution.history) == names and "regions.rim.max" in names
    np.testing.assert_array_equal(list(solution.history.values()), np.loadtxt(tmp_path / "h.csv", delimiter=",",
                                                                              skiprows=1).T)


def test_modes_and_voxels():
    solution = module.solve({"grid": 41, "bc_all_temperature": 0, "analysis": "modes", "eps_nev": 2})
    assert solution.modes[0] == pytest.approx(np.sin(np.pi * solution.x), abs=1e-6)
    layers = np.tile([1, 3], (4, 4, 2))
    found = module.solve("-analysis effective -voxels m -conductivity m", maps={"m": layers}).summary["effective"]
    assert (found["conductivity"]["xx"], found["conductivity"]["zz"]) == pytest.approx((1.5, 2))


def test_a_case_that_is_used_again_agrees_with_a_new_one():
    """Each parameter changes another part: grid, shape, material, held value, load, tensor or linearity."""
    options = {"grid_spacing": 0.1, "domain": "0,length,0,1", "conductivity": "k * m * (1 + b*T)", "source": "q",
               "conductivity_xy": "slant", "bc_xmin_temperature": "hot", "regions": "hole", "ksp_rtol": "tolerance",
               "region_hole": {"where": "hypot(x - 0.5, y - 0.5) < r", "void": True, "htc": "h", "ambient": 0}}
    choices = {"length": (1, 1.3), "k": (1, 50), "b": (0, 0.1), "q": (1, 0), "slant": (0, 0.2), "hot": (1, 3),
               "r": (0.2, 0.33), "h": (2, 0), "tolerance": (1e-10, 1e-11)}
    options.update({f"param_{name}": values[0] for name, values in choices.items()})
    random = np.random.default_rng(1)
    maps = {"m": np.ones((3, 3))}
    case = module.Case(options, maps=maps)
    for change in [{}, *({name: values[1]} for name, values in choices.items())]:
        for values, arrays in ((change, None), ({}, {"m": random.uniform(1, 2, (3, 3))})):
            expected = module.solve(options, maps=arrays or maps, **values).temperature
            np.testing.assert_allclose(case.solve(values, maps=arrays).temperature, expected, atol=1e-6, err_msg=change)


def test_a_case_starts_from_its_last_answer():
    case = module.Case({**WALL, "grid": (65, 65), "source": "sin(9*x*y)"})
    first, near = case.solve(), case.solve(h=3.00001)
    assert near.summary["iterations"] < first.summary["iterations"]
    assert case.parameters == {"k": 2, "h": 3} and flow(case.solve()) == pytest.approx(flow(first), abs=1e-7)


def test_a_transient_case_starts_afresh():
    case = module.Case("-grid 3 -param_q 1 -source q*on -probe_p 0 -ts_max_time 3\n"
                       "-switch_on_on p < 0.5 -switch_on_off p > 1")
    for power in (1, 4, 1):
        assert case.solve(q=power).summary["switches"]["on"]["times"] == pytest.approx([1 / power], rel=1e-4)


BOX = dict(grid=11, param_k=2, param_h=4, param_g=5, param_q=10, param_room=20, param_c=0, conductivity="k",
           node_air_power="q", node_air_capacity="c", node_room_temperature="room", link_leak=("air", "room"),
           link_leak_conductance="g", bc_xmin=dict(htc="h", node="air"), bc_xmax_node="room", ksp_rtol=1e-12)


def box_rise(k=2, h=4, g=5, q=10, **_):
    """The air loses its heat through the leak, and through the film and the wall in series."""
    return q / (g + 1 / (1 / h + 1 / k))


def test_nodes_and_links_are_in_the_solution_as_in_the_file(tmp_path):
    solution = module.solve({**BOX, "output": tmp_path / "o.h5", "sensitivity": ["nodes.air", "links.leak"]}, c=1)
    rise = box_rise()
    assert solution.summary["nodes"] == pytest.approx({"air": 20 + rise, "room": 20})
    assert solution.summary["links"] == pytest.approx({"leak": 5 * rise})
    assert solution.summary["sensitivity"]["nodes"]["air"]["g"] == pytest.approx(-rise ** 2 / 10)
    assert solution.sensitivity["links.leak"]["source"].shape == solution.temperature.shape == (11,)
    with h5py.File(tmp_path / "o.h5") as file:
        assert file["nodes/name"].asstr()[()].tolist() == list(solution.summary["nodes"])
        np.testing.assert_array_equal(solution.datasets["nodes/temperature"], file["nodes/temperature"])
    assert "nodes/temperature" not in module.solve(WALL).datasets


def test_a_steady_network_follows_its_parameters():
    case = module.Case(BOX)
    for change in ({}, {"g": 50}, {"g": 0}, {"h": 0.1}, {"q": -3}, {"k": 7}, {"room": 300}, {"c": 9}, {}):
        found, rise = case.solve(change).summary, box_rise(**change)
        assert found["nodes"]["air"] - change.get("room", 20) == pytest.approx(rise), change
        assert found["links"]["leak"] == pytest.approx(change.get("g", 5) * rise), change


def test_a_transient_network_follows_its_capacities_and_conductances():
    """Without the film, the air warms with the time constant c / g."""
    case = module.Case({**BOX, "param_h": 0, "initial": 20, "ts_max_time": 2, "ts_rtol": 1e-7, "ts_atol": 1e-7})
    for c, g in ((5, 5), (20, 5), (20, 1), (0, 2), (5, 5)):
        history = case.solve(c=c, g=g).history
        rise = 10 / g * (1 - np.exp(-g * history["time"] / c) if c else np.ones_like(history["time"]))
        assert history["nodes.air"] - 20 == pytest.approx(rise, abs=1e-4), (c, g)
        assert history["links.leak"] == pytest.approx(g * rise, abs=1e-4 * g), (c, g)


def test_every_rank_has_the_nodes(calor):
    run_script(calor, f"""
import calor
case = calor.Case({BOX!r})
for g, air in ((5, {20 + box_rise()}), (1, {20 + box_rise(g=1)})):
    solution = case.solve(g=g)
    assert abs(solution.datasets["nodes/temperature"] - [air, 20]).max() < 1e-8
    assert abs(solution.summary["links"]["leak"] - g * (air - 20)) < 1e-8
""", ranks=3)


def test_repeated_solves_hold_no_more_memory():
    def resident():
        with open("/proc/self/statm") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    case = module.Case(WALL)
    sizes = []
    for _ in range(2):
        for step in range(150):
            case.solve(k=1 + step)
        sizes.append(resident())
    assert sizes[1] - sizes[0] < 150 * 2000


@pytest.mark.parametrize("options, arrays, words", [
    ({"conductivty": 1}, {}, "the nearest is -conductivity"),
    ({"source": None}, {}, "not None"),
    ({"dry_run": True}, {}, "for the calor command"),
    ({"map_m": np.ones(3)}, {}, "maps="),
    ({}, {"hh": 1}, "the nearest is h"),
    ({}, {"h": np.nan}, "finite"),
    ({}, {"k": -1}, "must be positive"),
    ({"source": "m"}, {"maps": {"m": np.ones((2, 2, 2))}}, "the grid is 2D"),
    ({"source": "m"}, {"maps": {"m": [1j]}}, "real numbers"),
    ({"source": "m"}, {"maps": {"m": [1, np.nan]}}, "has no value there"),
    ({"source": "p(x)"}, {"tables": {"p": ([0, 2, 1], [1, 1, 1])}}, "rise or fall"),
    ({"source": "p(x)"}, {"tables": {"p": ([0, 1], [1])}}, "one length")])
def test_bad_input(options, arrays, words):
    with pytest.raises(module.InputError, match=words):
        module.solve({**WALL, **options}, **arrays)


def test_the_solve_after_a_failure_works():
    case = module.Case({**WALL, "grid": (33, 33), "param_n": 99, "param_c": 0, "ksp_max_it": "n", "ksp_type": "cg",
                        "pc_type": "jacobi", "source": "0*k + sqrt(x - c) - sqrt(x - c)"})
    with pytest.raises(module.ConvergenceError):
        case.solve(n=1)
    assert flow(case.solve(n=999)) == pytest.approx(1.2)
    with pytest.raises(module.InputError, match="NaN"):
        case.solve(n=999, c=0.5)
    assert flow(case.solve(n=999, h=2)) == pytest.approx(1)


def test_warnings_are_python_warnings(capfd):
    with pytest.warns(module.CaseWarning, match="table_steel .* 300 to 400, but was only looked up from 0") as seen:
        module.solve({**WALL, "conductivity": "k * steel(T)"}, tables={"steel": ([300, 400], [1, 2])})
    assert [warning.filename for warning in seen] == [__file__] and capfd.readouterr() == ("", "")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        module.solve({**WALL, "conductivity": "T > 300 ? steel(T) : k"}, tables={"steel": ([300, 400], [1, 2])})


@pytest.mark.parametrize("endless", ["-ts_type euler -ts_dt 1e-9 -ts_max_time 1e3",
                                     "-ksp_type richardson -pc_type jacobi -ksp_richardson_scale 1e-9 -ksp_max_it 2e9"])
def test_ctrl_c_stops_a_solve(endless):
    case = module.Case("-grid 9,9 -source 1 -bc_all_temperature 0 " + endless)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        case.solve()
    assert flow(module.solve(WALL)) == pytest.approx(1.2)


@needs("mpi4py", "petsc4py")
@pytest.mark.parametrize("first", [0, 1])
def test_petsc4py_before_or_after(calor, first):
    steps = [f"import calor\ncase = calor.Case({WALL})\ncase.solve()\n",
             "from mpi4py import MPI\nfrom petsc4py import PETSc\nPETSc.Options()['pc_type'] = 'wrong'\n"]
    assert run_script(calor, steps[first] + steps[1 - first] + """
vector = PETSc.Vec().createSeq(4)
vector.set(1)
flow = case.solve(h=2).summary["heat_flow"]["xmin"]
print(round(flow, 6), vector.sum(), PETSc.Options()["pc_type"], MPI.COMM_WORLD.size)
""").split() == ["1.0", "4.0", "wrong", "1"]


@needs("mpi4py")
def test_ranks_and_their_groups(calor):
    assert run_script(calor, f"""
import calor
import numpy as np
from mpi4py import MPI
world, options = MPI.COMM_WORLD, {{**{WALL}, "periodic": "y", "source": "sin(2*pi*y)"}}
if world.rank == 1:
    calor.solve(options, comm=MPI.COMM_SELF)
alone = calor.solve(options, comm=MPI.COMM_SELF, h=1 + world.rank // 2)
group = calor.Case(options, comm=world.Split(world.rank // 2))
shared = [group.solve(h=h) for h in (9, 1 + world.rank // 2)][1]
for path in alone.datasets:
    np.testing.assert_allclose(shared.datasets[path], alone.datasets[path], atol=1e-6)
ranks = world.gather(shared.summary["ranks"])
everyone = calor.solve(options).summary["ranks"]
if ranks:
    print(ranks, everyone)
""", ranks=3) == "[2, 2, 1] 3\n"


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (SOURCE / "docs/python.md").read_text(), re.DOTALL):
        exec(example, names)
    metal, means = names["metal"], names["means"]
    assert metal.mean() == pytest.approx(0.2) and np.mean((metal < 0.1) | (metal > 0.9)) > 0.85
    # The same metal as one straight bar from the sink does far worse.
    bar = np.zeros_like(metal)
    bar[:, 19:29] = 1
    assert means[-1] < 0.7 * names["plate"].solve(maps={"metal": bar}).summary["temperature"]["mean"] < means[0]
    assert (tmp_path / "spreader.png").read_bytes().startswith(b"\x89PNG")
