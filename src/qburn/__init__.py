"""The Graph Burning Problem on annealers, quantum computers and classical solvers.

Names are imported on first use, so that `qburn --help` loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qburn.errors import BackendError, BudgetError, InputError, QburnError, TooLargeError
from qburn.version import __version__

if TYPE_CHECKING:
    from qburn.api.arguments import load_graph
    from qburn.api.checking import is_burning_sequence, verify
    from qburn.api.modelling import build, dry_run, inspect, squbo, uqubo
    from qburn.api.solving import resume, solve, submit
    from qburn.experiments.reproduce import reproduce
    from qburn.experiments.sweep import sweep
    from qburn.graph import Graph
    from qburn.runs.model_files import save_model, to_cqm
    from qburn.runs.stored import load_result
    from qburn.search.result import Result

__all__ = [
    "BackendError",
    "BudgetError",
    "Graph",
    "InputError",
    "QburnError",
    "Result",
    "TooLargeError",
    "__version__",
    "build",
    "dry_run",
    "inspect",
    "is_burning_sequence",
    "load_graph",
    "load_result",
    "reproduce",
    "resume",
    "save_model",
    "solve",
    "squbo",
    "submit",
    "sweep",
    "to_cqm",
    "uqubo",
    "verify",
]

_HOMES = {
    "api.arguments": ("load_graph",),
    "api.checking": ("is_burning_sequence", "verify"),
    "api.modelling": ("build", "dry_run", "inspect", "squbo", "uqubo"),
    "api.solving": ("resume", "solve", "submit"),
    "experiments.reproduce": ("reproduce",),
    "experiments.sweep": ("sweep",),
    "graph": ("Graph",),
    "runs.model_files": ("save_model", "to_cqm"),
    "runs.stored": ("load_result",),
    "search.result": ("Result",),
}


def __getattr__(name: str) -> Any:
    if name in ("plot", "qaoa"):
        return import_module(f"qburn.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"qburn.{home}"), name)
    raise AttributeError(f"module 'qburn' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
