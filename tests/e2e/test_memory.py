"""-dry_run foresees the memory of every kind of problem."""
import re

import numpy as np
import pytest

SIDE = 72
CUBE = f"-grid {SIDE},{SIDE},{SIDE} "
HEATED = "-source 1 -bc_all_temperature 0 "
COOLING = CUBE + "-initial 1 -bc_all_temperature 0 -ts_max_time 0.05 "
KINDS = {
    "uniform": CUBE + HEATED,
    "formula": CUBE + HEATED + "-conductivity 1+x*y+z*z",
    "formula in 2D": "-grid 700,600 " + HEATED + "-conductivity 1+x*y",
    "map": CUBE + HEATED + "-map_solid grains.npy -conductivity 1+99*solid",
    "graded": (HEATED + "-domain 0,1,0,1,0,1 -grid_spacing 0.05 -grid_spacing_min 0.005 -regions a "
               "-region_a_box 0.2,0.7,0.3,0.6,0.45,0.5 -region_a_conductivity 100"),
    "nonlinear": CUBE + HEATED + "-conductivity 1+10*T",
    "radiation": CUBE + "-conductivity 20 -source 1e5 -bc_all_emissivity 0.8 -bc_all_ambient 300",
    "transient": COOLING,
    "implicit steps": COOLING + "-ts_type arkimex -ts_max_steps 2",
    "explicit steps": COOLING + "-ts_type ftcs -ts_max_steps 2",
    "cut shape": (CUBE + "-source 1 -regions air -region_air_where (x-0.5)^2+(y-0.5)^2+(z-0.5)^2>0.48^2 "
                  "-region_air_void -region_air_htc 5 -region_air_ambient 0"),
    "voxels": "-analysis effective -effective_axes z -map_solid grains.npy -voxels solid -conductivity solid",
    "modes": CUBE + "-bc_all_temperature 0 -analysis modes",
    "assembled": CUBE + HEATED + "-operator assembled",
}


def foreseen(calor, options):
    output, _ = calor.run(options, "-dry_run")
    amount, prefix = re.search(r"memory +about ([\d.]+) ([MG])B", output).groups()
    return float(amount) * {"M": 1e6, "G": 1e9}[prefix]


@pytest.mark.parametrize("kind", KINDS)
def test_the_estimate_is_within_30_percent(calor, kind):
    if "grains.npy" in KINDS[kind]:
        x, y, z = np.meshgrid(*[np.arange(SIDE)] * 3, sparse=True)
        waves = np.sin(0.31 * x + 0.07 * y) + np.sin(0.27 * y + 0.11 * z) + np.sin(0.23 * z + 0.05 * x)
        np.save(calor.folder / "grains.npy", (waves > 0).astype("u1"))
    # What the libraries take depends on how they were built, and so does not belong to the count.
    tiny = "-grid 5,5,5 " + HEATED
    libraries = calor.solve(tiny)["peak_memory_bytes"] - foreseen(calor, tiny)
    measured = calor.solve(KINDS[kind])["peak_memory_bytes"] - libraries
    assert foreseen(calor, KINDS[kind]) / measured == pytest.approx(1, abs=0.3)


def test_the_refusal_gives_the_same_figure(calor):
    options = "-source 1 -bc_all_temperature 0 -conductivity 1+x*y+z*z -grid "
    per_node = (foreseen(calor, options + "100,100,110") - foreseen(calor, options + "100,100,60")) / 500000
    needed = re.search(r"need about ([\d.e+]+) GB", calor.fail(2, options + "90000,9000,9000"))[1]
    assert float(needed) * 1e9 / (90000 * 9000**2) == pytest.approx(per_node, rel=0.1)
