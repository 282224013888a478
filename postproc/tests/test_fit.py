"""calor-post fit, with calor, on data from closed forms."""
import json
import os
from pathlib import Path

import numpy as np
import pytest

from calor_post.cli import main
from calor_post.fit.fitting import Request, fit
from calor_post.runner import Runner
from series import flash
from solving import TOP

FLASH = {"k": 12.0, "h": 400.0, "energy": 12000.0}
WALL = ("-grid 5\n-param_guess 1\n-param_k 3*guess\n-param_H 20\n-param_q 100\n-conductivity k\n-bc_xmin_flux q\n"
        "-bc_xmax_htc H\n-bc_xmax_ambient 0\n-probe_hot 0\n-probe_cold 1\n-param_rho 1\n-density rho\n")


def fitted(case, data, words, status=0):
    Path("d.csv").write_text(data)
    assert main(["fit", str(case), "--data", "d.csv", "--json", "f.json", *words.split()]) == status
    return json.loads(Path("f.json").read_text()) if status == 0 else None


def wall(data, words, status=0):
    Path("wall.opts").write_text(WALL)
    return fitted("wall.opts", data, words, status)


def test_a_steady_wall_gives_its_conductivity_and_film():
    found = wall("probes.hot,probes.cold\n12,2\n", "--vary param_k,param_h --noise 0.1")
    k, h = found["parameters"]["k"], found["parameters"]["H"]  # k = q / (hot - cold), and h = q / cold
    assert (k["start"], k["value"], h["value"]) == pytest.approx((3, 10, 50), rel=1e-5)
    assert (k["uncertainty"], h["uncertainty"]) == pytest.approx((0.1 * 2 ** 0.5, 2.5), rel=1e-4)
    assert found["correlation"][0][1] == pytest.approx(-0.5 ** 0.5) and found["residual_rms"] < 1e-4
    assert Path("f.png").exists() and not found["warnings"]


def test_without_spare_measurements_there_is_no_uncertainty(capsys):
    assert wall("cold\n2\n", "--vary h")["parameters"]["H"] == {"value": pytest.approx(50), "uncertainty": None,
                                                                "start": 20}
    assert "--noise" in capsys.readouterr().err


def test_parameters_that_act_only_together_are_named(capsys):
    found = wall("cold\n2\n2.1\n1.9\n", "--vary q,h")
    q, h = found["parameters"].values()
    assert q["value"] / h["value"] == pytest.approx(2, rel=1e-3) and q["uncertainty"] is h["uncertainty"] is None
    assert found["correlation"][0][1] > 0.999 and "cannot tell q and H apart" in capsys.readouterr().err


@pytest.mark.parametrize("data, words, message", [
    ("hot\n1\n", "--vary param_kk", "did you mean k"), ("hot\n1\n", "--vary k,h", "at least as many"),
    ("hot\n1\n", "--vary rho", "depends on rho"), ("time,hot\n1,1\n", "--vary k", "the case is steady")])
def test_what_cannot_be_fitted_is_refused(data, words, message, capsys):
    wall(data, words, 2)
    assert message in capsys.readouterr().err


def flash_fit(seed, names, words):
    """For noisy data at uneven times."""
    random = np.random.default_rng(seed)
    times = np.sort(random.uniform(0, 1.5, 60))
    rear = 20 + flash(times, **FLASH) + random.normal(0, 0.02, len(times))
    np.savetxt("d.csv", np.array([times, rear]).T, delimiter=",", header="time,probes.rear", comments="")
    runner = Runner(TOP / "options/examples/flash.opts", f"-grid 41 -ts_rtol 1e-3 {words}".split())
    return fit(runner, Request(Path("d.csv"), names, {}))


def scores(seed):
    """How many standard deviations each parameter lies from the truth."""
    found = flash_fit(seed, list(FLASH), "-param_k 12.5 -param_h 380 -param_energy 11500")
    assert found.estimate.is_converged and found.uncertainties[0] < 0.2
    return (found.estimate.values - list(FLASH.values())) / found.uncertainties


def test_a_flash_gives_the_truth_within_its_uncertainty():
    assert abs(scores(0)).max() < 3


def test_a_model_without_the_loss_leaves_a_pattern():
    assert "follow a pattern" in flash_fit(0, ["k", "energy"], "-param_h 0 -param_k 14").warnings[0]


@pytest.mark.skipif("CALOR_SLOW_TESTS" not in os.environ, reason="takes minutes")
def test_about_95_of_100_fits_hold_the_truth_within_two_deviations(capsys):
    held = np.sum(np.abs([scores(seed) for seed in range(100)]) < 2, axis=0)
    with capsys.disabled():
        print(dict(zip(FLASH, held.tolist())))
    assert ((89 <= held) & (held <= 99)).all()  # which has a chance of 99% for each
