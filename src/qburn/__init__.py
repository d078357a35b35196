"""The Graph Burning Problem on annealers, quantum computers and classical solvers.

Start with `solve` or `burning_number`, and check an answer with `verify`. `squbo`, `uqubo` and
`build` give models to solve elsewhere, and `Backend` is what a new solver subclasses.

>>> import qburn
>>> qburn.solve("karate").length
3
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qburn.errors import (
    BackendError,
    BudgetError,
    InputError,
    QburnError,
    TooLargeError,
    UnprovedError,
)
from qburn.version import __version__

# Names are imported on first use, so that `qburn --help` loads no solver.
_HOMES = {
    "api.checking": "is_burning_sequence verify",
    "api.decomposing": "Decomposition",
    "api.graphs": "load_graph",
    "api.modelling": "build dry_run inspect squbo uqubo",
    "api.runs": "cancel load_sampleset resume status",
    "api.solving": "burning_number solve submit",
    "backends.protocol": "Answer Backend Request",
    "bounds.certificate": "Certificate",
    "experiments.reproduce": "reproduce",
    "experiments.sweep": "sweep",
    "formulations.model": "Model",
    "formulations.program": "ProgramModel",
    "formulations.qubo": "Qubo",
    "graph": "Graph",
    "result": "Course Probe Provenance Result Step",
    "runs.model_files": "save_model to_cqm",
    "runs.spending": "RunStatus",
    "runs.stored": "load_result",
    "variant": "Variant",
    "verifier": "Verification",
}

if TYPE_CHECKING:
    from qburn.api.checking import is_burning_sequence, verify
    from qburn.api.decomposing import Decomposition
    from qburn.api.graphs import load_graph
    from qburn.api.modelling import build, dry_run, inspect, squbo, uqubo
    from qburn.api.runs import cancel, load_sampleset, resume, status
    from qburn.api.solving import burning_number, solve, submit
    from qburn.backends.protocol import Answer, Backend, Request
    from qburn.bounds.certificate import Certificate
    from qburn.experiments.reproduce import reproduce
    from qburn.experiments.sweep import sweep
    from qburn.formulations.model import Model
    from qburn.formulations.program import ProgramModel
    from qburn.formulations.qubo import Qubo
    from qburn.graph import Graph
    from qburn.result import Course, Probe, Provenance, Result, Step
    from qburn.runs.model_files import save_model, to_cqm
    from qburn.runs.spending import RunStatus
    from qburn.runs.stored import load_result
    from qburn.variant import Variant
    from qburn.verifier import Verification

__all__ = [
    "Answer",
    "Backend",
    "BackendError",
    "BudgetError",
    "Certificate",
    "Course",
    "Decomposition",
    "Graph",
    "InputError",
    "Model",
    "Probe",
    "ProgramModel",
    "Provenance",
    "QburnError",
    "Qubo",
    "Request",
    "Result",
    "RunStatus",
    "Step",
    "TooLargeError",
    "UnprovedError",
    "Variant",
    "Verification",
    "__version__",
    "build",
    "burning_number",
    "cancel",
    "dry_run",
    "inspect",
    "is_burning_sequence",
    "load_graph",
    "load_result",
    "load_sampleset",
    "reproduce",
    "resume",
    "save_model",
    "solve",
    "squbo",
    "status",
    "submit",
    "sweep",
    "to_cqm",
    "uqubo",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name in ("plot", "qaoa"):
        return import_module(f"qburn.{name}")
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"qburn.{home}"), name)
    raise AttributeError(f"module 'qburn' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
