"""Loading a backend's code before it is timed."""

from contextlib import suppress
from typing import Any

from qburn.api.solving import solve
from qburn.backends import BACKENDS
from qburn.backends.local.uniform import Uniform
from qburn.errors import QburnError
from qburn.search.settings import Settings

__all__ = ["warm_up"]

_SECONDS = 60.0  # Enough for a first compilation, and a limit on a backend that hangs.
_QAOA_DEVICE = ("device", "fake_device", "optimizer")
_loaded: set[tuple[str, str | None]] = set()


def warm_up(settings: Settings, *, paid: bool) -> None:
    """Take a cell's route through imports and compiled kernels on tiny graphs, for nothing."""
    backend, options = settings.backend, {}
    if backend not in BACKENDS:  # A user's sampler may cost money, so it is called only in cells.
        backend = "sa"
    elif backend == "qaoa":
        options = {k: v for k, v in settings.options.items() if k in _QAOA_DEVICE and not paid}
        options |= {"depth": 1, "shots": 8, "max_evaluations": 12}
    elif BACKENDS[backend].extra == "dwave":  # Only its own options keep it on the emulator.
        backend, options = ("sa", {}) if paid else (backend, settings.options)
    formulation = None if paid else settings.formulation
    runs: list[tuple[str, dict[str, Any]]] = []
    if backend == "qaoa":  # Every time, since the last cell's limit may have killed Aer's process.
        runs += [("path:2", {"reduce": False, "length": 2})]
    if (backend, formulation) not in _loaded:
        runs += [("grid:4x5", {}), ("path:3", {"reduce": False, "length": 2})]
        if backend not in ("auto", "greedy"):
            runs += [("path:9", {"decompose": "always", "start": "random", "length": 3})]
    named = Uniform({}) if backend == "random" else backend  # A control may be such an object.
    for graph, how in runs:
        # A fault is for the cell itself to report.
        with suppress(QburnError):
            shared: dict[str, Any] = {
                "options": options,
                "seed": 0,
                "time_limit": _SECONDS,
                "max_jobs": 0,
            }
            if solve(graph, formulation, named, **shared | how).status == "interrupted":
                raise KeyboardInterrupt
    _loaded.add((backend, formulation))
