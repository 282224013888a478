"""Pictures, convergence studies, sweeps and reports for calor, and its results as NumPy arrays.

    result = calor_post.load("wall.h5")
    result.x, result.y, result.temperature
    calor_post.draw(result, flow_lines=True)
"""
from .errors import Failure
from .notebook import draw
from .result import Result, from_arrays, load

__all__ = ["Failure", "Result", "draw", "from_arrays", "load"]
