"""A small chip for the tests, in HotSpot's files."""
from pathlib import Path

import numpy as np

from calor_post.chip.cli import main

SIZE, AMBIENT = (0.004, 0.004), 318.15
BLOCKS = {"cache": (0, 0.004, 0, 0.002), "core": (0, 0.0015, 0.002, 0.004), "bus": (0.0015, 0.0025, 0.002, 0.004),
          "gpu": (0.0025, 0.004, 0.002, 0.004)}
WATTS = np.array([1.0, 6, 0, 2])
PACKAGE = [(0.0005, 400, 3.55e6), (0.001, 400, 3.55e6 + 0.02 / 0.004 ** 2 / 0.001)]
LAYERS = [(150e-6, 100, 1.75e6), (20e-6, 4, 4e6), *PACKAGE]
FILM = 1 / (2 * 0.004 ** 2)
CONFIGURATION = ("-s_spreader 0.004\n-t_spreader 0.0005\n-s_sink 0.004\n-t_sink 0.001\n-r_convec 2\n-c_convec 0.02\n"
                 "-init_temp 318.15\n-model_type grid\n-Nmax 1000\n-model_secondary 0\n")


def floorplan(blocks=BLOCKS, shift=0.0):
    return "".join(f"{name}\t{right - left:.6f}\t{top - bottom:.6f}\t{left + shift:.6f}\t{bottom:.6f}\n"
                   for name, (left, right, bottom, top) in blocks.items())


def trace(rows, names=BLOCKS):
    return "".join("\t".join(map(str, row)) + "\n" for row in [names, *rows])


def write(files=()):
    own = {"f.flp": floorplan(), "p.ptrace": trace([WATTS]), "c.config": CONFIGURATION}
    for name, text in {**own, **dict(files)}.items():
        Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())


def status(words):
    return main(["-c", "c.config", "-p", "p.ptrace", *([] if "layer_file" in words else ["-f", "f.flp"]),
                 *words.split()])


def steady(words=""):
    assert status(f"{words} -steady_file s.steady") == 0
    return {name: float(value) for name, value in map(str.split, Path("s.steady").read_text().splitlines())}


def transient(words):
    assert status(f"{words} -o t.ttrace") == 0
    return np.loadtxt("t.ttrace", skiprows=1, ndmin=2)


def sources(watts=WATTS, blocks=BLOCKS, layer=0):
    return [(layer, box, power) for box, power in zip(blocks.values(), watts)]


def places(layer=0, blocks=BLOCKS):
    return [(layer, box) for box in blocks.values()]
