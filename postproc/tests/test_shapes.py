"""Pictures of cut cells, of parts and of voxels."""
import matplotlib
import numpy as np
import pytest

import calor_post
from calor_post import fields, overlays
from calor_post.cli import main
from calor_post.lines import Line
from calor_post.part import Part
from calor_post.sections import Plane
from calor_post.style import VOID_COLOUR
from solving import solve
from test_plot import colour_at

COOLED = "-source 1 -regions air -region_air_void -region_air_htc 5 -region_air_ambient 0"


def test_the_outline_of_a_rod_is_round_and_filled_to_its_edge():
    result = solve(f"-grid 21,21 -domain -1,1,-1,1 {COOLED} -region_air_where hypot(x,y)>0.83")
    radii = np.linalg.norm(overlays.outlines(Plane(result)), axis=-1)
    assert abs(radii - 0.83).max() < 0.01  # a staircase would be out by 0.07
    figure = calor_post.draw(result, bare=True)
    for angle in np.linspace(0, 6, 13):
        inside, outside = (colour_at(figure, radius * np.cos(angle), radius * np.sin(angle)) for radius in (0.81, 0.85))
        assert inside.max() < 0.6 and outside == pytest.approx(matplotlib.colors.to_rgb(VOID_COLOUR))


def test_a_box_between_graded_lines_keeps_its_walls_and_corners():
    lines = np.array([0, 1, 3, 4, 7, 8, 10.0])
    covered = np.diff(lines.clip(0.8, 8.4)) / np.diff(lines)
    result = calor_post.from_arrays({"x": lines, "y": lines, "solid_fraction": np.outer(covered, covered)})
    points = overlays.outlines(Plane(result)).reshape(-1, 2)
    assert abs(points - 4.6).max(axis=1) == pytest.approx(3.8)
    assert abs(points - 4.6).min(axis=1).max() == pytest.approx(3.8)


def test_the_surface_of_a_ball_is_round_closed_and_as_warm_as_it_should_be():
    result = solve(f"-grid 17,17,17 -domain -1,1,-1,1,-1,1 {COOLED} -region_air_where x^2+y^2+z^2>0.64")
    part = Part(result)
    points = part.points
    assert abs(np.linalg.norm(points, axis=-1) - 0.8).max() < 0.02
    outward = np.cross(points[:, 2] - points[:, 0], points[:, 3] - points[:, 1]) / 2
    assert np.sum(outward * points.mean(axis=1)) / 3 == pytest.approx(4 / 3 * np.pi * 0.8 ** 3, rel=0.04)
    assert part.values(fields.temperature(result)).mean() == pytest.approx(0.8 / 15, abs=0.015)


def test_a_part_is_drawn_from_the_command_line_or_refused(capsys):
    solve("-grid 3,3,3 -bc_all_temperature x")
    assert main(["plot", "f.h5", "--part", "--view", "30,-20", "--dpi", "40"]) == 0
    assert main(["plot", "f.h5", "--part", "--slice", "z=0"]) == main(["plot", "f.h5", "--view", "1,2"]) == 2
    assert "needs --part" in capsys.readouterr().err


def test_voxels_show_phases_temperature_and_flux_in_the_plane_of_the_flow():
    phases = np.ones((4, 3, 5), np.uint8)
    phases[:, :, 0], phases[:, :, 4] = 0, 2
    np.save("image.npy", phases)
    result = solve("-map_p image.npy -voxels p -voxel_size 2 -conductivity p -bc_zmin_temperature 8 "
                   "-bc_zmax_temperature 0")
    figure = calor_post.draw(result)
    shown = [axes.collections[0].get_array().reshape(4, 5).filled(np.nan) for axes in figure.axes[:3]]
    assert figure.axes[0].get_title() == "y = 3 m" and figure.axes[0].get_xlim() == (0, 10)
    assert (shown[0] == phases[:, 1]).all() and np.isnan(shown[1][:, 0]).all()
    assert shown[1][:, 2] == pytest.approx([7, 5, 3, 1]) and shown[2][1, 1:] == pytest.approx([1, 1, 1, 2])
    profile = Line(result, (5, 3, 0), (5, 3, 8)).values(fields.temperature(result))
    assert np.unique(profile.round(5)) == pytest.approx([1, 3, 5, 7])
    assert Part(result).points.min(axis=(0, 1)) == pytest.approx([2, 0, 0])
    assert main(["report", "f.h5"]) == 0
