"""The installed programs and library work outside the checkout."""
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from running import PROGRAM

BUILD = PROGRAM.parent
HAS_MODULE = any(BUILD.glob("python/calor/_core*.so")) and "sanitize" not in os.environ.get("CALOR_HOST_FLAGS", "")


def run(*command, **how):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **how)
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that has been moved since, to a path with a space."""
    folder = tmp_path_factory.mktemp("installed")
    run("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved here")


def test_the_programs_run_an_installed_example(calor, prefix):
    plate = prefix / "share/calor/options/examples/quickstart.opts"
    calor.run("-output plate.h5 -options_file", plate, program=[prefix / "bin/calor"])
    post = ["env", "-u", "CALOR", prefix / "bin/calor-post"]
    calor.run("sweep --vary conductivity=1,2 --csv sweep.csv", plate, program=post)
    assert len((calor.folder / "sweep.csv").read_text().splitlines()) == 3
    assert (prefix / "share/man/man1/calor.1").exists()
    assert "calor-chip" in calor.run("--help", program=[prefix / "bin/calor-chip"])[0]


@pytest.mark.skipif(not HAS_MODULE, reason="the module is not built, or needs the sanitizers' runtime")
def test_the_installed_module_solves_and_draws(calor, prefix):
    (package,) = prefix.glob("**/calor/py.typed")
    script = "import calor; calor.solve('-grid 5 -bc_all_temperature x').plot(); print(calor.__file__)"
    python = ["env", f"PYTHONPATH={package.parents[1]}", sys.executable]
    assert calor.run("-B -c", script, program=python)[0].startswith(str(prefix))


def test_the_installed_manual_has_no_dead_links(prefix):
    pages = list((prefix / "share/doc/calor").rglob("*.md"))
    links = [page.parent / link for page in pages for link in re.findall(r"\]\(([\w./]+)[#)]", page.read_text())]
    assert len(links) > 30 and [link for link in links if not link.exists()] == []


def test_an_outside_project_uses_the_library(calor, prefix):
    """CALOR_HOST_FLAGS and CALOR_HOST_PREFIXES give it the sanitizers and the PETSc that calor was built with."""
    prefixes = f"{prefix};{os.environ.get('CALOR_HOST_PREFIXES', '').replace(':', ';')}"
    run("cmake", "-S", Path(__file__).parent / "host", "-B", calor.folder, f"-DCMAKE_PREFIX_PATH={prefixes}",
        f"-DCMAKE_CXX_FLAGS={os.environ.get('CALOR_HOST_FLAGS', '')}")
    run("cmake", "--build", calor.folder)
    assert calor.run("", ranks=3, program=[calor.folder / "host"])[0] == calor.run("--version")[0]


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="a .deb needs Debian's tools")
@pytest.mark.skipif(bool(os.environ.get("CALOR_HOST_FLAGS") or os.environ.get("CALOR_HOST_PREFIXES")),
                    reason="only a plain build on the system's PETSc is packaged")
def test_the_debian_package_names_what_it_needs(tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("calor_*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends")
    for needed in ("libpetsc-real", "libslepc-real", "libhdf5-openmpi", "openmpi-bin", "python3-h5py"):
        assert needed in depends
    assert not re.search(r"-dev\b", depends)
    contents = run("dpkg-deb", "--contents", package)
    assert "./usr/lib/python3/dist-packages/calor_post/cli.py" in contents
    assert "./usr/lib/python3/dist-packages/calor/_core." in contents or not HAS_MODULE
