import sys

import pytest

from solving import PROGRAM, TOP, script


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Each test works in an empty folder, with the calor that CALOR names or else the checkout's."""
    monkeypatch.setenv("CALOR", PROGRAM)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setenv("OMPI_MCA_odls_base_sigkill_timeout", "0")  # else mpiexec lingers after each failure
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(tmp_path, monkeypatch):
    """A build/calor-post, and calor-chip beside it, that run these sources, for tests that need their own process."""
    path, _ = (script(tmp_path / "build" / name,
                      f'PYTHONPATH="{TOP}/postproc" exec "{sys.executable}" -m {module} "$@"')
               for name, module in (("calor-post", "calor_post"), ("calor-chip", "calor_post.chip")))
    monkeypatch.setenv("CALOR_POST", str(path))
    return path
