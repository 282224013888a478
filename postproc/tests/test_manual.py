"""Runs the `sh` and `python` blocks of the manual in order. A `text` block shows lines that the block before prints."""
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from calor_post.runner import MPI_DEFAULTS
from solving import PROGRAM, TOP

BUILDS = ("runs/quickstart", "runs/check")
NUMBER = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?")
SEPARATOR = "=== next block ==="


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", (TOP / page).read_text(encoding="utf-8"), re.M | re.S)


def shell_text(kind, text):
    if kind == "python":
        return f'PYTHONPATH="{TOP}/postproc" "{sys.executable}" - <<"END"\n{text}END\n'
    return "".join(line for line in text.splitlines(True) if kind == "sh" and not line.startswith(BUILDS))


def agree(shown, printed):
    """The same words, and numbers that differ by no more than a solver's tolerance explains."""
    def parts(line):
        return NUMBER.sub("#", line).split(), [float(number) for number in NUMBER.findall(line)]

    (words, numbers), (printed_words, printed_numbers) = parts(shown), parts(printed)
    return words == printed_words and numbers == pytest.approx(printed_numbers, rel=1e-3)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/postprocessing.md", "docs/fitting.md",
                                  "docs/chips.md"])
def test_the_commands_work_and_print_what_the_page_shows(page, command):
    Path("build/calor").symlink_to(PROGRAM)
    Path("options").symlink_to(TOP / "options")
    found = blocks(page)
    assert any(kind == "sh" for kind, _ in found)
    path = f"{command.parent}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(["bash", "-euc", f"echo {SEPARATOR}\n".join(shell_text(*block) for block in found)],
                         env={**MPI_DEFAULTS, **os.environ, "PATH": path}, encoding="utf-8", stdin=subprocess.DEVNULL,
                         stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert run.returncode == 0 and "calor: warning" not in run.stdout, run.stdout
    for output, (kind, text) in zip(run.stdout.split(SEPARATOR), found[1:]):
        for line in text.splitlines() if kind == "text" else []:
            assert any(agree(line, printed) for printed in output.splitlines()), f"{line}\nis not in{output}"


def test_the_readmes_case_is_the_one_that_quickstart_solves():
    case = (TOP / "options/examples/quickstart.opts").read_text()
    shown, = (text for kind, text in blocks("README.md") if kind == "properties")
    assert shown.splitlines() == re.findall(r"^-.*", case, re.M)
