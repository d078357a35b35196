"""Backends turn models into samples. Each one's libraries are imported on first use.

Start with `protocol`, which is what every backend implements. Each family then has a folder.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from qburn.errors import BackendError, InputError, needs_extra, unknown

if TYPE_CHECKING:
    from qburn.backends.protocol import Backend

__all__ = ["BACKENDS", "Entry", "open_backend"]

_EXTRAS = {
    "dwave": ("dwave.cloud", "dwave.system", "minorminer"),
    "qiskit": ("qiskit", "qiskit_aer", "qiskit_ibm_runtime"),
    "gurobi": ("gurobipy",),
}


@dataclass(frozen=True)
class Entry:
    """`where` is module:class. `auto` and `greedy` have none: they work on the graph itself."""

    where: str | None
    about: str
    extra: str | None = None

    @property
    def installed(self) -> bool:
        return all(find_spec(module) for module in _EXTRAS.get(self.extra or "", ()))


BACKENDS = {
    "auto": Entry(None, "the quickest local route to a proved answer"),
    "sa": Entry("local.stock:Annealing", "simulated annealing"),
    "heat-bath": Entry("heat_bath.sampler:HeatBath", "anneals whole sQUBO and uQUBO; no couplers"),
    "tabu": Entry("local.stock:Tabu", "tabu search"),
    "swap": Entry("local.swap:Swap", "swap search with row weights; builds no couplers"),
    "exact": Entry("local.exact:Exact", "enumeration, for tiny QUBOs"),
    "random": Entry("local.uniform:Uniform", "one uniform candidate per radius: the control"),
    "best-move": Entry(
        "local.uniform:BestMove", "the best single move: decomposition's other control"
    ),
    "greedy": Entry(None, "the heuristics Gr, GrP and farthest-first"),
    "highs": Entry("mip.highs:Highs", "the HiGHS MIP solver, for all six formulations"),
    "gurobi": Entry(
        "mip.gurobi:Gurobi", "the Gurobi MIP solver, for all six formulations", "gurobi"
    ),
    "dwave-qpu": Entry("dwave.qpu:Qpu", "a D-Wave annealer, or an emulated chip", "dwave"),
    "dwave-hybrid": Entry("dwave.hybrid:Hybrid", "Leap's hybrid BQM solver", "dwave"),
    "dwave-cqm": Entry("dwave.hybrid:Cqm", "Leap's hybrid CQM solver, for programs too", "dwave"),
    "dwave-nl": Entry(
        "dwave.hybrid:Nonlinear", "Leap's nonlinear solver: one integer for each source", "dwave"
    ),
    "qaoa": Entry("qaoa.backend:Qaoa", "QAOA on Aer or on IBM hardware", "qiskit"),
}


def open_backend(backend: Any, options: Mapping[str, Any]) -> "Backend":
    """A backend, ready for models. It connects to nothing yet.

    Args:
        backend: a name in `BACKENDS`, a dimod sampler, or a `Backend`, which is returned as it is.
        options: the backend's own. An unknown one is an `InputError`.
    """
    if not isinstance(backend, str):
        from qburn.backends.metering.metered import backend_around
        from qburn.backends.protocol import Backend

        if isinstance(backend, Backend):
            return backend
        if isinstance(backend, type) or not callable(getattr(backend, "sample", None)):
            raise InputError(f"a backend is a name or a dimod sampler object, not {backend!r}")
        return backend_around(backend, options)
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    entry = BACKENDS[backend]
    if entry.where is None:
        raise InputError(f"{backend} works on graphs and takes no model")
    if not entry.installed:
        raise BackendError(needs_extra(backend, entry.extra))
    module, name = entry.where.split(":")
    return getattr(import_module(f"{__name__}.{module}"), name)(options)
