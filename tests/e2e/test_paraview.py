"""ParaView's own readers find each value at the right place."""
import numpy as np
import pytest

pytest.importorskip("vtkmodules", reason="ParaView's Python modules are not installed")

from vtkmodules import vtkFiltersCore, vtkIOXdmf2, vtkIOXML  # noqa: E402
from vtkmodules.util.numpy_support import vtk_to_numpy  # noqa: E402
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline  # noqa: E402

try:
    from vtkmodules.vtkIOXdmf3 import vtkXdmf3Reader
except ImportError:  # ParaView may be built without it
    vtkXdmf3Reader = None


def pvd_reader():
    from paraview.modules.vtkPVVTKExtensionsIOCore import vtkPVDReader
    return vtkPVDReader()


XDMF = [(".xdmf", reader) for reader in (vtkIOXdmf2.vtkXdmfReader, vtkXdmf3Reader) if reader]
FILES = XDMF + [(".vtr", vtkIOXML.vtkXMLRectilinearGridReader)]
SERIES = XDMF + [(".pvd", pvd_reader)]
GRIDS = ["-grid 7 -domain 1,4 ", "-grid 7,5 -domain 1,4,0,1 ", "-grid 7,5,4 -domain 1,4,0,1,-1,1 "]
FIELDS = ["2*x", "2*x+3*y", "2*x+3*y+5*z"]
SLOPES = np.array([2, 3, 5])
NAME = "a & 'ü' <b>"


@pytest.fixture(autouse=True)
def no_reader_complains(capfd):
    yield
    assert not capfd.readouterr().err


def formats(choices):
    return pytest.mark.parametrize("view", choices, ids=lambda view: view[1].__name__)


class Shown:
    """What ParaView shows of a run."""

    def __init__(self, calor, view, options, ranks=1):
        extension, make_reader = view
        calor.run(options, "-output", NAME + (".h5" if extension == ".xdmf" else ".vtr"), ranks=ranks)
        self.reader = make_reader()
        self.reader.SetFileName(str(calor.folder / (NAME + extension)))
        self.reader.Update()

    def times(self):
        return self.reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())

    @property
    def grid(self):
        data = self.reader.GetOutputDataObject(0)
        while data.IsA("vtkMultiBlockDataSet"):
            data = data.GetBlock(0)
        return data

    def points(self):
        return np.array([self.grid.GetPoint(node) for node in range(self.grid.GetNumberOfPoints())])

    def at_points(self, name):
        return vtk_to_numpy(self.grid.GetPointData().GetArray(name))

    def at_cells(self, name):
        return vtk_to_numpy(self.grid.GetCellData().GetArray(name))

    def cell_centres(self):
        centres = vtkFiltersCore.vtkCellCenters()
        centres.SetInputData(self.grid)
        centres.Update()
        return vtk_to_numpy(centres.GetOutput().GetPoints().GetData())


@formats(FILES)
@pytest.mark.parametrize("axes", [1, 2, 3])
def test_a_steady_field_with_its_flux_and_regions(calor, view, axes):
    region = f"-regions a -region_a_where {'+'.join('xyz'[:axes])}>2.9 -ksp_rtol 1e-13 -exact "
    shown = Shown(calor, view, GRIDS[axes - 1] + region + FIELDS[axes - 1], ranks=axes)
    assert len(shown.points()) == [7, 35, 140][axes - 1]
    for name in ("temperature", "exact"):
        np.testing.assert_allclose(shown.at_points(name), shown.points() @ SLOPES, atol=1e-9)
    np.testing.assert_allclose(shown.at_points("heat_flux") + SLOPES * (np.arange(3) < axes), 0, atol=1e-8)
    regions = shown.at_cells("region")
    np.testing.assert_array_equal(regions, shown.cell_centres().sum(axis=1) > 2.9)


@formats(SERIES)
@pytest.mark.parametrize("axes", [1, 2, 3])
def test_a_series_plays(calor, view, axes):
    stepping = "-ts_type beuler -ts_dt 0.25 -ts_max_steps 4 -output_every 2 -ksp_rtol 1e-13 -exact 7*t+"
    shown = Shown(calor, view, GRIDS[axes - 1] + stepping + FIELDS[axes - 1])
    assert shown.times() == (0, 0.5, 1)
    for time in shown.times():
        shown.reader.UpdateTimeStep(time)
        np.testing.assert_allclose(shown.at_points("temperature"), shown.points() @ SLOPES + 7 * time, atol=1e-8)


@formats(FILES)
def test_mode_shapes(calor, view):
    shown = Shown(calor, view, "-analysis modes -eps_nev 2 -grid 13,7 -domain 0,2,0,1 -bc_all_temperature 0")
    x, y, _ = shown.points().T
    for mode in (1, 2):
        expected = np.sin(mode * np.pi * x / 2) * np.sin(np.pi * y)
        np.testing.assert_allclose(abs(shown.at_points(f"mode_{mode}")), abs(expected), atol=1e-4)


@formats(XDMF)
def test_the_triangular_lattice_has_its_true_positions(calor, view):
    shown = Shown(calor, view, "-lattice triangular -grid 5,4 -exact 2*x+3*y -ksp_rtol 1e-13", ranks=2)
    j, i = np.divmod(np.arange(20), 5)
    np.testing.assert_allclose(shown.points(), np.c_[i + j / 2, j * np.sqrt(3) / 2, 0 * i] / 4, atol=1e-7)
    np.testing.assert_allclose(shown.at_points("temperature"), shown.points() @ SLOPES, atol=1e-6)


@formats(XDMF)
def test_a_periodic_axis_is_not_folded(calor, view):
    case = "-grid 7,5 -periodic x -regions a -region_a_box 0,0.5,0,0.5 -bc_ymin_temperature 0 -bc_ymax_temperature 1"
    j, i = np.divmod(np.arange(35), 7)
    np.testing.assert_allclose(Shown(calor, view, case, ranks=2).points(), np.c_[i / 6, j / 4, 0 * i], atol=1e-7)


@formats(FILES)
@pytest.mark.parametrize("shape", [(6,), (5, 6), (4, 5, 6)])
def test_voxels_are_cells(calor, view, shape):
    phases = np.arange(np.prod(shape), dtype="u1").reshape(shape)
    np.save(calor.folder / "phases.npy", phases)
    case = "-map_m phases.npy -voxels m -voxel_size 0.5 -bc_xmin_temperature 0 -bc_xmax_temperature 6 -ksp_rtol 1e-13"
    shown = Shown(calor, view, case, ranks=min(len(shape), 2))
    np.testing.assert_allclose(shown.points().max(axis=0), 0.5 * np.array([*shape[::-1], 1, 1][:3]))
    np.testing.assert_array_equal(shown.at_cells("phase"), phases.ravel())
    np.testing.assert_allclose(shown.at_cells("temperature"), 2 * shown.cell_centres()[:, 0], atol=1e-9)
    np.testing.assert_allclose(shown.at_cells("heat_flux") - [-2, 0, 0], 0, atol=1e-8)
