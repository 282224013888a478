"""The loader, and the planes and lines that pictures are made of."""
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import calor_post
from calor_post import fields, overlays
from calor_post.lines import Axis, Line
from calor_post.sections import MOST_NODES, Plane
from solving import linear, solve


def slope(x, y=0, z=0):
    return x + 10 * y + 100 * z


def test_a_result_loads_as_arrays():
    with linear("-grid 3,4,5") as result:
        assert result.temperature.shape == (5, 4, 3)
        assert result.temperature[1, 2, 1] == pytest.approx(slope(result.x[1], result.y[2], result.z[1]))
        assert result.summary["temperature"]["max"] == pytest.approx(111)
        with pytest.raises(calor_post.Failure, match="-output_every"):
            result.series


@pytest.mark.parametrize("options, power", [
    ("-grid 3", "W/m²"), ("-grid 3,3", "W/m"), ("-grid 3,3,3", "W"), ("-grid 3 -coordinates cylindrical", "W/m"),
    ("-grid 3,3 -coordinates cylindrical", "W"), ("-grid 3 -coordinates spherical", "W")])
def test_heat_flows_are_per_metre_of_each_absent_axis(options, power):
    assert linear(options, "1").units.of("heat_flow.xmax") == power


def test_other_files_are_refused():
    linear("-grid 5", "x").close()
    Path("cut.h5").write_bytes(Path("f.h5").read_bytes()[:3000])
    h5py.File("foreign.h5", "w").close()
    with h5py.File("f.h5", "r+") as newer:
        newer.attrs["format_version"] = 2
    for name, message in [("none", "no file"), ("cut", "whole"), ("foreign", "not a result"), ("f", "version")]:
        with pytest.raises(calor_post.Failure, match=message):
            calor_post.load(f"{name}.h5")


@pytest.mark.parametrize("normal", range(3))
def test_a_slice_reads_one_layer_the_right_way_up(normal):
    result = linear("-grid 5,9,13")
    whole, sizes = fields.temperature(result), []

    def counting(index):
        sizes.append(whole.read(index).size)
        return whole.read(index)

    plane = Plane(result, (normal, 0.26))
    position = [plane.u, plane.v]
    position.insert(normal, np.array(0.25))
    assert plane.values(replace(whole, read=counting)) == pytest.approx(slope(*position))
    assert sizes == [plane.u.size] and plane.title == f"{'xyz'[normal]} = 0.25 m"


def test_a_large_plane_is_thinned_but_keeps_its_edges():
    result = linear("-grid 4,3001", "x+10*y")
    plane = Plane(result)
    assert plane.u.shape == (MOST_NODES, 4) and tuple(plane.limits) == (0, 1, 0, 1)
    assert plane.values(fields.temperature(result)) == pytest.approx(slope(plane.u, plane.v))
    assert np.diff(Plane(result, zoom=[0, 1, 0.5, 0.6]).v[:, 0]) == pytest.approx(1 / 3000)


def test_an_outline_follows_its_region_on_a_graded_grid():
    result = linear("-domain 0,1,0,1 -grid_spacing 0.2 -grid_spacing_min 0.03 -regions a -region_a_box 0.1,0.5,0.3,1",
                    "x")
    assert overlays.outlines(Plane(result)) == pytest.approx(np.array([
        [[0.1, 0.3], [0.5, 0.3]], [[0.1, 0.3], [0.1, 1]], [[0.5, 0.3], [0.5, 1]]]))


def test_a_slice_along_a_surface_shows_the_solid():
    result = solve("-grid 3,3,5 -bc_zmin_temperature 1 -regions air -region_air_box 0,1,0,1,0.5,1 -region_air_void")
    assert not Plane(result, (2, 0.5)).voids.any() and Plane(result, (2, 0.75)).voids.all()
    assert Line(result, [0, 0, 0.5], [1, 1, 0.5]).values(fields.temperature(result)) == pytest.approx(1)


def test_the_triangular_lattice_is_drawn_as_equilateral_triangles():
    result = linear("-lattice triangular -grid 5,4 -domain 0,4", "x+10*y")
    mesh = overlays.triangles(Plane(result))
    assert np.hypot(np.diff(mesh.x[mesh.edges]), np.diff(mesh.y[mesh.edges])) == pytest.approx(1)
    line = Line(result, [2, 0], [2, 2])
    assert line.values(fields.temperature(result)) == pytest.approx(2 + 10 * line.positions)
    u, v, flux = overlays.even_flux(Plane(result))
    assert flux[200, 200] == pytest.approx([-1, -10]) and np.isnan(flux[-1, 0]).all()


def test_a_slanted_line_is_exact_for_a_linear_field():
    result = linear("-domain 0,1,0,1,0,1 -grid_spacing 0.3 -regions a -region_a_box 0,0.1,0,0.45,0,1")
    line = Line(result, [1, 0, 0], [0, 1, 1])
    assert line.values(fields.temperature(result)) == pytest.approx(1 + 109 * line.positions / 3 ** 0.5)


def test_a_void_one_cell_thick_breaks_a_curve():
    result = linear("-grid 5 -regions gap -region_gap_box 0.5,0.75 -region_gap_void", "1+x")
    field = fields.temperature(result)
    assert Axis(result).values(field) == pytest.approx([1, 1, 1, np.nan, 2, 2], nan_ok=True)
    line = Line(result, [0], [1])
    assert np.array_equal(np.isnan(line.values(field)), abs(line.positions - 0.625) < 0.125 - 1e-9)
