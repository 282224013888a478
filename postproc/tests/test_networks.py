"""Lumped nodes and links in each command, against closed forms."""
import csv
import json
from pathlib import Path

import numpy as np
import pytest

from calor_post import Failure
from calor_post.charts import history_figure, sweep_figure
from calor_post.cli import main
from calor_post.converge import noise_of
from calor_post.fit.data import read_data
from calor_post.fit.fitting import Request, fit
from calor_post.fit.picture import fit_figure
from calor_post.runner import Runner
from calor_post.sweep import parse_variations
from calor_post.units import Units
from solving import solve
from test_report import Page

AIR = ("-grid 9 -temperature_unit C -param_q 10 -param_g 4 -node_air_power q -node_room_temperature 20 "
       "-link_leak air,room -link_leak_conductance g -bc_xmax_node room")
# The wall's conductance is 1, so the air is q / (g + 1) above the room.
STEADY = f"{AIR} -bc_xmin_node air"
# The air does not touch the wall, so it warms by q / g with the time constant c / g.
WARMING = f"{AIR} -param_c 8 -node_air_capacity c -initial 20 -ts_max_time 4 -ts_rtol 1e-6 -ts_atol 1e-6"


def case(options):
    Path("case.opts").write_text(options.replace(" -", "\n-"))
    return Path("case.opts")


def test_a_history_has_charts_of_nodes_and_links():
    with solve(f"{WARMING} -history f.csv") as result:
        assert result.nodes == pytest.approx({"air": 20 + 2.5 * (1 - np.exp(-2)), "room": 20}, abs=1e-4)
        nodes, links = history_figure(Path("f.csv"), result.units, ["nodes", "links"]).axes
    assert (nodes.get_ylabel(), links.get_ylabel()) == ("temperature of nodes (°C)", "flow along links (W/m²)")
    assert [line.get_label() for line in (*nodes.lines, *links.lines)] == ["air", "room", "leak"]
    times, flows = links.lines[0].get_data()
    assert flows == pytest.approx(10 * (1 - np.exp(-times / 2)), abs=1e-3)


def test_the_report_lists_nodes_and_links():
    solve(STEADY)
    assert main(["report", "f.h5"]) == 0
    page = Page("f.html")
    assert [page.after(text) for text in ("air", "leak", "air → room")] == ["22", "air → room", "8"]
    assert {"Nodes (°C)", "heat flow (W/m²)"} <= set(page.texts) and "all heat flows (W/m²)" not in page.texts
    assert page.after("from sources, with those of nodes (W/m²)") == "10"


def test_a_sweep_draws_the_nodes_that_change():
    assert main(["sweep", str(case(STEADY)), "--vary", "param_g=1,4,9", "--csv", "s.csv"]) == 0
    with open("s.csv", newline="") as file:
        rows = [{key: cell for key, cell in row.items() if cell} for row in csv.DictReader(file)]
    variations = parse_variations([("--vary", "param_g=1,4,9")])
    for wanted, label, values in (([], "nodes.air (°C)", [25, 22, 21]), (["links"], "links.leak (W/m²)", [5, 8, 9])):
        chart = sweep_figure(rows, variations, wanted).axes[0]
        assert chart.get_ylabel() == label and chart.lines[0].get_ydata() == pytest.approx(values)


def test_converge_extrapolates_nodes_and_links():
    """The wall passes the share 1 - x of its source to the air, which is 1/12 in all."""
    assert main(["converge", str(case(f"{STEADY} -source x^2")), "--json", "c.json"]) == 0
    found, rise = json.loads(Path("c.json").read_text())["quantities"], (10 + 1 / 12) / 5
    for key, limit in (("nodes.air", 20 + rise), ("links.leak", 4 * rise)):
        assert found[key]["order"] == pytest.approx(2, abs=0.05)
        assert found[key]["extrapolated"] == pytest.approx(limit, abs=1e-6)
    assert found["nodes.room"]["verdict"] == "unchanged"


def test_the_noise_of_a_network_is_that_of_its_largest_difference_and_flow():
    figures = {"temperature.min": 300, "temperature.max": 300, "nodes.chip": 350, "nodes.room": 290,
               "links.bridge": 1e-12, "links.attach": -40, "heat_flow.xmin": 0, "energy.source": 5}
    for key, scale in (("nodes.room", 60), ("temperature.max", 60), ("links.bridge", 40), ("heat_flow.xmin", 40)):
        assert noise_of(key, figures) == pytest.approx(1e-7 * scale, rel=1e-4)


def test_a_steady_fit_takes_a_node_and_flows():
    Path("d.csv").write_text("air (K),links.leak (kW/m^2),heat_flow.xmin\n296.15,0.027,3\n")
    found = fit(Runner(case(STEADY)), Request(Path("d.csv"), ["q", "g"], {}))
    assert found.data.keys == ["nodes.air", "links.leak", "heat_flow.xmin"]
    assert found.estimate.values == pytest.approx([30, 9], rel=1e-5)
    assert [axes.get_ylabel() for axes in fit_figure(found).axes[:2]] == ["temperature (°C)", "heat flow (W/m²)"]


@pytest.mark.parametrize("heading, start, change", [("air", 20, 10 / 2), ("links.leak", 0, 10),
                                                    ("energy.stored", 0, 3 * 10 / 2)])
def test_a_transient_fit_finds_a_capacity(heading, start, change):
    times = np.linspace(0.25, 4, 16)
    values = start + change * (1 - np.exp(-2 * times / 3))
    np.savetxt("d.csv", np.array([times, values]).T, delimiter=",", header=f"time,{heading}", comments="")
    found = fit(Runner(case(WARMING), ["-param_g", "2"]), Request(Path("d.csv"), ["c"], {}))
    assert found.estimate.values == pytest.approx([3], rel=1e-4)


def read(text, renamed=()):
    Path("d.csv").write_text(text)
    return read_data(Path("d.csv"), ["probes.air", "nodes.air", "nodes.lid", "links.leak"], Units("°C", "W", False),
                     dict(renamed), print)


def test_a_name_that_a_probe_and_a_node_share_needs_its_family():
    assert read("nodes.air,probes.air,lid\n1,2,3\n").keys == ["nodes.air", "probes.air", "nodes.lid"]
    assert read("air\n1\n", {"air": "probes.air"}).keys == ["probes.air"]
    for text, renamed in (("Air (C)\n1\n", {}), ("CH1\n1\n", {"CH1": "air"})):
        with pytest.raises(Failure, match="could mean probes.air or nodes.air"):
            read(text, renamed)


@pytest.mark.parametrize("heading, meant", [("nodes.lit", "nodes.lid"), ("links.leek", "links.leak")])
def test_a_misspelt_node_or_link_is_refused(heading, meant):
    with pytest.raises(Failure, match=f"did you mean {meant}"):
        read(f"lid,{heading}\n1,2\n")
