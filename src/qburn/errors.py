"""The errors that qburn raises on purpose. Each names its cause and has an exit code."""

import difflib
from collections.abc import Iterable
from typing import Any

__all__ = [
    "BackendError",
    "BudgetError",
    "InputError",
    "NoEmbeddingError",
    "QburnError",
    "TooLargeError",
    "UnprovedError",
    "needs_extra",
    "unknown",
]


class QburnError(Exception):
    """Anything that the command line reports in one line.

    If it ended a search, `result` is the best `Result` that the search had found.
    """

    exit_code = 2
    result: Any = None


class InputError(QburnError, ValueError):
    """A bad file, graph, option or argument."""


class TooLargeError(InputError):
    """A model that would not fit the memory, the solver or the device."""


class BackendError(QburnError, RuntimeError):
    """A solver or a service failed."""

    exit_code = 3


class NoEmbeddingError(BackendError):
    """No way was found to put a model on a chip."""


class BudgetError(BackendError):
    """The next paid job would pass the run's budget."""


class UnprovedError(QburnError):
    """The burning number was asked for, and the bounds on it have not met."""

    exit_code = 1


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = sorted(known)
    near = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f": did you mean {near[0]!r}?" if near else ""
    return InputError(f"unknown {kind} {name!r}{hint} (known: {', '.join(names) or 'none'})")


def needs_extra(what: str, extra: str | None) -> str:
    return f'{what} needs the {extra} extra: run pip install ".[{extra}]" in qburn\'s source folder'
