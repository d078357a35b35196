"""Compiling on a second core what a first run is likely to need later.

numba compiles one function at a time in a process. So while a search compiles its first stages,
another process finds weights on a toy problem, and leaves those kernels in the cache on disk.
"""

import gc
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from qburn.bounds.balls import BallTable
from qburn.bounds.cases import Case
from qburn.bounds.descent import Descent
from qburn.clock import Clock
from qburn.cover.bitsets import grown_levels
from qburn.graph import Graph
from qburn.graph.ordering import clustered
from qburn.kernels import watching
from qburn.machine import cores
from qburn.problem import Problem

__all__ = ["compiling_ahead"]

_SCRIPT = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import rehearse; rehearse()"


@contextmanager
def compiling_ahead(on_compile: Callable[[], object]) -> Iterator[None]:
    """Like `watching`, and the first compilation starts the helper, which is ended on leaving."""
    helpers, spare = list[subprocess.Popen[bytes]](), cores() > 1

    def noticed() -> None:
        if spare and not helpers and not getattr(sys, "frozen", False):
            command, quiet = (
                [sys.executable, "-c", _SCRIPT, *map(str, sys.path)],
                subprocess.DEVNULL,
            )
            with suppress(OSError):  # Then this process compiles everything itself.
                helpers.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
        on_compile()

    try:
        with watching(noticed):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def rehearse() -> None:
    gc.disable()  # Compiling makes many objects, and this process is short-lived.
    problem = Problem(Graph.from_edges(range(3), [0, 1], [1, 2]))
    rows, even = clustered(problem.graph, problem.targets), np.ones(3, np.float32)
    table = BallTable(rows, 2, grown_levels(problem, rows, 2, Clock()))
    Descent(case := Case.whole(table, problem.levels(2)), even).step()
    case.narrowed(even)
