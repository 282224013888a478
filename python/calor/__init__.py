"""Heat conduction on structured grids, solved in this process.

    >>> import calor
    >>> wall = {"grid": 11, "param_k": 2, "conductivity": "k", "bc_xmin_temperature": 1, "bc_xmax_temperature": 0}
    >>> round(calor.solve(wall).summary["heat_flow"]["xmin"], 6)
    2.0
    >>> round(calor.Case(wall).solve(k=5).summary["heat_flow"]["xmin"], 6)
    5.0
"""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from . import _core
from ._arguments import Maps, Options, Tables, to_maps, to_options, to_parameters, to_tables
from ._errors import CaseWarning, ConvergenceError, Error, InputError
from ._solution import Solution

__all__ = ["Case", "CaseWarning", "ConvergenceError", "Error", "InputError", "Solution", "solve"]
__version__ = _core.version

_T = TypeVar("_T")
_turn = threading.RLock()  # PETSc serves one thread at a time


def _call(work: Callable[[list[str]], _T]) -> _T:
    """Runs `work`, and issues the warnings that it lists from the line of the caller's that led here."""
    messages: list[str] = []
    try:
        with _turn:
            return work(messages)
    finally:
        level = 1
        while sys._getframe(level - 1).f_globals is globals():
            level += 1
        for message in dict.fromkeys(messages):
            warnings.warn(message, CaseWarning, stacklevel=level)


class Case:
    """A case that keeps its grid and its solver between solves, and starts each steady one from the last answer.

    `case` is a Path to an options file, the text of one, or a dictionary of options without their dashes, in which
    True is a flag. `maps` gives arrays of shape (nz, ny, nx), less any absent axes, for -map_NAME, and `tables` gives
    pairs (arguments, values) for -table_NAME; both are copied. `comm` is an mpi4py communicator, by default the world.
    All its ranks make the same calls with the same arguments. Raises InputError for a case that is wrong.
    """

    def __init__(self, case: Options, *, maps: Maps | None = None, tables: Tables | None = None,
                 comm: Any = None) -> None:
        if comm is not None and not hasattr(comm, "py2f"):
            comm = comm.tompi4py() if hasattr(comm, "tompi4py") else comm
            if not hasattr(comm, "py2f"):
                raise TypeError(f"comm is an mpi4py communicator, not {type(comm).__name__}")
        arguments = (None if comm is None else comm.py2f(), *to_options(case), to_maps(maps), to_tables(tables))
        self._session = _call(lambda messages: _core.Session(*arguments, messages))

    @property
    def parameters(self) -> dict[str, float]:
        """The case's own value of each -param_NAME."""
        return dict(self._session.parameters())

    def solve(self, parameters: Mapping[str, float] | None = None, /, *, maps: Maps | None = None,
              tables: Tables | None = None, **values: float) -> Solution:
        """Solves with other values for any of the case's parameters, maps and tables, which hold for this solve alone.

        Parameters are keywords, or a dictionary. Raises InputError or ConvergenceError.
        """
        arguments = (to_parameters({**(parameters or {}), **values}), to_maps(maps), to_tables(tables))
        return Solution(*_call(lambda messages: self._session.solve(*arguments, messages)))

    def __del__(self) -> None:
        with _turn:
            self.__dict__.pop("_session", None)


def solve(case: Options, /, *, maps: Maps | None = None, tables: Tables | None = None, comm: Any = None,
          **parameters: float) -> Solution:
    """Solves a case once. The arguments are those of Case, and further keywords set its parameters."""
    return Case(case, maps=maps, tables=tables, comm=comm).solve(parameters)


# PETSc must start on all ranks together, though only some may go on to solve. One process can wait for its first case.
if any(os.environ.get(name, "1") != "1" for name in ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")):
    _core.start_libraries()
