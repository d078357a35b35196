"""Compiling on a second core what a first run is likely to need later.

numba compiles one function at a time in a process. So while a search compiles its first stages,
another process solves a toy problem, and leaves those kernels in the cache on disk.
"""

import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from qburn._runtime.clock import Clock
from qburn._runtime.compiling import watching
from qburn._runtime.machine import cores
from qburn.cover import whole_cover
from qburn.cover.bitsets import cover_levels
from qburn.cover.swap import swap_search
from qburn.graph import Graph
from qburn.problem import Problem
from qburn.proofs.balls import BallTable
from qburn.proofs.cases import Case
from qburn.proofs.lbfgs import Lbfgs
from qburn.proofs.relaxation import Relaxation

__all__ = ["compiling_ahead"]

_SCRIPT = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import rehearse; rehearse()"
_helping = threading.Lock()


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """The first compilation starts the helper, which is ended on leaving. A process has one."""
    helpers, spare = list[subprocess.Popen[bytes]](), cores() > 1

    def start() -> None:
        if spare and not getattr(sys, "frozen", False) and _helping.acquire(blocking=False):
            command = [sys.executable, "-c", _SCRIPT, *map(str, sys.path)]
            quiet = subprocess.DEVNULL
            try:
                helpers.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
            except OSError:  # Then this process compiles the kernel itself.
                _helping.release()

    try:
        with watching(start):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()
            _helping.release()


def rehearse() -> None:
    """The weights come first, since a search has most to compile before it gets to those."""
    cover = whole_cover(Problem(Graph.from_edges(range(3), [0, 1], [1, 2])), 2)
    even = np.ones(3, np.float32)
    Lbfgs(even, 1.0).step(1.0, even)  # Before the table's kernels, which the search starts on.
    table = BallTable(cover.rows, 2, cover_levels(cover))
    case = Case.whole(table, cover.problem.levels(2))
    case.narrowed(even)
    Relaxation(case, even).step(Clock())
    swap_search(cover, seed=0, reads=1, steps=1)
