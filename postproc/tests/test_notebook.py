import numpy as np
import pytest

import calor_post
from solving import linear


def test_arrays_in_memory_draw_as_their_file_does():
    filed = linear("-grid 5,4,3 -temperature_unit C -regions a -region_a_box 0,0.5,0,1,0,1 -probe_p 0,0,0.5")
    names = ["x", "y", "z", "temperature", "region", "regions/void", "regions/box", "probes/position"]
    arrays = {name: filed.dataset(name)[()] for name in names}
    held = calor_post.from_arrays({**arrays, "regions/name": ["a"], "probes/name": ["p"], "exact": None},
                                  {"temperature_unit": "C", "summary": filed.summary, "time": None})
    assert held.summary == filed.summary
    first, second = (calor_post.draw(result, slice={"z": 0.5, "x": [0, 1]})._repr_png_() for result in (filed, held))
    assert first == second and first.startswith(b"\x89PNG")


def test_coordinates_and_one_field_are_enough():
    result = calor_post.from_arrays({"x": [0.0, 1, 3], "temperature": np.array([5.0, 6, 8])})
    axes, = calor_post.draw(result).axes
    assert axes.lines[0].get_xydata().tolist() == [[0, 5], [1, 6], [3, 8]] and axes.get_xlabel() == "x (m)"
    for keywords in ({"field": "flux"}, {"field": "heat"}, {"slice": {"r": 1}}):
        with pytest.raises(calor_post.Failure):
            calor_post.draw(result, **keywords)
