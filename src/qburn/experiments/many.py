"""Solving every graph of a file or a stream, in order and on all cores."""

import json
import queue
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, Future
from itertools import islice
from typing import Any

from qburn._runtime.machine import cores
from qburn.api.arguments import settings_of
from qburn.api.solving import solve
from qburn.errors import BackendError, InputError, QburnError
from qburn.experiments.workers import process_pool
from qburn.formats.streams import Batch, graph_on
from qburn.search.settings import Settings
from qburn.strategies import choose_strategy

__all__ = ["solve_all"]

_PART = 4  # Graphs in each task of the first batch.
_TASKS_A_CORE = 4  # So many wait in line: no worker idles, and a long stream is not read ahead.

Line = tuple[str, int]
"""A line of JSON, and the exit code that it calls for: 1 if it has no sequence."""


def solve_all(batches: Iterator[Batch], keywords: dict[str, Any]) -> Generator[Line, None, None]:
    """A result for each graph, or an object with the `line` and its `error`."""
    backend = choose_strategy(_settings(keywords)).backend
    if backend and backend.paid:
        raise InputError(
            "--all would give each graph a budget of its own: use a sweep, which has one"
        )
    # The first graph shows that the settings work, and a single one needs no other process.
    first = next(batches, [])
    yield from _solved(first[:1], keywords)
    rest = _singly(first[1:], batches)
    if cores() == 1:
        for batch in rest:
            yield from _solved(batch, keywords)
        return
    waiting: queue.Queue[Future[list[Line]] | Exception | None] = queue.Queue(
        _TASKS_A_CORE * cores()
    )
    with process_pool(cores()) as pool:

        def feed() -> None:
            try:
                for batch in rest:
                    waiting.put(pool.submit(_solved, batch, keywords))
                waiting.put(None)
            except Exception as error:
                waiting.put(error)

        threading.Thread(target=feed, daemon=True).start()
        try:
            while item := waiting.get():
                if isinstance(item, Exception):
                    raise item
                yield from item.result()
        except BrokenExecutor:
            raise BackendError("a worker process died, perhaps out of memory") from None


def _settings(keywords: dict[str, Any]) -> Settings:
    given = {key: value for key, value in keywords.items() if key != "profile"}
    return settings_of(keywords.get("profile"), given)[0]


def _singly(first: Batch, others: Iterator[Batch]) -> Iterator[Batch]:
    """The first batch in small parts, so that a short file too is shared out."""
    lines = iter(first)
    while part := list(islice(lines, _PART)):
        yield part
    yield from others


def _solved(batch: Batch, keywords: dict[str, Any]) -> list[Line]:
    lines, directed = [], _settings(keywords).directed
    for number, text in batch:
        try:
            result = solve(graph_on(text, directed), **keywords)
        except QburnError as error:
            failure = {"format_version": 1, "line": number, "error": str(error)[:300]}
            lines.append(
                (error.result.to_json() if error.result else json.dumps(failure), error.exit_code)
            )
        else:
            if result.status == "interrupted":
                raise KeyboardInterrupt
            lines.append((result.to_json(), int(result.sequence is None)))
    return lines
