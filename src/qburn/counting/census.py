"""Counting graphs by order and burning number, and passing on those that meet a condition."""

import logging
import re
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from qburn.api.arguments import settings_of
from qburn.api.solving import solve
from qburn.counting.searching import Block, load_kernels, searched
from qburn.counting.sources import Source, blocks, name_of
from qburn.counting.tally import Tally, stored_tallies
from qburn.errors import InputError, QburnError
from qburn.formats.decoding.document import shown
from qburn.formats.parsers.graph6 import code_format
from qburn.formats.streams import graph_on
from qburn.graph.reading import DIRECTED, NO_DIRECTION
from qburn.proofs.exhaustive import MOST_VERTICES

__all__ = ["census"]

# A graph of 60 vertices begins with a brace too, but no code has a quotation mark.
_JSON = re.compile(rb'\s*\{\s*"')
_KEYS = MOST_VERTICES + 1  # An order and a burning number are counted as order × this + number.
_log = logging.getLogger("qburn")


def census(
    source: Source,
    *more: Source,
    directed: bool = False,
    keep: Callable[[int, int], bool] | None = None,
    output: Callable[[bytes], object] | None = None,
    time_limit: float | None = None,
    progress: Callable[[Tally], object] | None = None,
) -> Tally:
    """Count how many graphs have each order and burning number, in constant memory on all cores.

    Args:
        source: a file of graph6, sparse6 or digraph6, which may be compressed; "-" for standard
            input; an iterable of such lines, or of graphs; or the file of a saved tally.
        *more: further sources, all of which are added up.
        directed: the fire follows the arcs of digraph6.
        keep: says from the order and the burning number whether to pass a graph on.
        output: called with the graphs passed on, in order, as bytes: a file's `write`. Each graph
            is a line, and one call may hold many.
        time_limit: seconds for each graph that is left to `auto`, as all of more than 64 vertices
            are; 60 by default. One that is not proved by then is counted in `unproved`.
        progress: called with the tally so far, as it grows.

    Returns:
        The tally. On Ctrl-C it is the tally so far, and its `complete` is false. It is false too if
        there was no graph at all, which is what a generator that failed leaves behind.

    Raises:
        InputError: if a source cannot be read or a line is bad. Its `result` is the tally so far.

    >>> census(["Bw", "Bg", "DhC"]).counts
    Counter({(3, 2): 2, (5, 3): 1})
    """
    if (keep is None) != (output is None):
        raise InputError("keep chooses the graphs that output is given: pass both or neither")
    settings_of(None, {"time_limit": time_limit})
    named = [(each, name_of(each)) for each in (source, *more)]
    tally = Tally(directed=bool(directed))
    count = _Count(bool(directed), keep, output, time_limit, progress, tally)
    try:
        for each, name in named:
            count.add_source(each, name)
        count.tally.complete &= count.tally.graphs > 0
    except KeyboardInterrupt:
        count.tally.complete, count.tally.interrupted = False, True
    except QburnError as error:
        count.tally.complete = False
        error.result = count.tally
        raise
    return count.tally


@dataclass
class _Count:
    """A census under way. Lines are counted in order, so the tally is always of the first ones."""

    directed: bool
    keep: Callable[[int, int], bool] | None
    output: Callable[[bytes], object] | None
    time_limit: float | None
    progress: Callable[[Tally], object] | None
    tally: Tally
    noticed: set[str] = field(default_factory=set)
    counted_at: float = 0.0

    def add_source(self, source: Source, name: str) -> None:
        before = self.tally.graphs
        self._add_text(source, name)
        if self.tally.graphs == before:
            self._notice(f"{name} holds no graph")

    def _add_text(self, source: Source, name: str) -> None:
        texts = blocks(source, self.directed)
        first = next(texts, b"")
        if _JSON.match(first):
            self._add_stored(first + b"".join(texts), name)
            return
        if not first:
            return
        if self.tally.graphs and self.tally.directed != self.directed:
            raise InputError(f"{name}: an undirected count cannot be added to a directed tally")
        load_kernels()
        self.tally.directed, self.counted_at, lines = self.directed, time.perf_counter(), 0
        with closing(searched(chain([first], texts), self.directed)) as found:
            for block in found:
                self._add_block(block, name, lines)
                lines += len(block.orders)

    def _add_stored(self, data: bytes, name: str) -> None:
        if self.keep:
            raise InputError(f"{name} is a tally, which has no graphs to pass on")
        for tally in stored_tallies(data, name):
            if self.directed and not tally.directed:
                raise InputError(f"{name} was counted without direction")
            if not tally.complete:
                self._notice(f"{name} is of a count that did not finish")
            self.tally += tally

    def _add_block(self, block: Block, name: str, lines_before: int) -> None:
        if b"&" in block.text and not self.directed:
            self._notice(f"{name}: {DIRECTED}")
        if self.directed and b"&" not in block.text and block.orders.any():
            self._notice(f"{name}: {NO_DIRECTION}")
        if block.text.startswith(b":") and not block.text.endswith(b"\n"):
            self._notice(f"{name}: the last line has no end, and sparse6 cannot show if it is cut")
        start = 0
        for index in np.flatnonzero(block.numbers == 0).tolist():
            self._add_searched(block, start, index)
            self._add_other(block.line(index), f"{name} line {lines_before + index + 1}")
            start = index + 1
        self._add_searched(block, start, len(block.numbers))

    def _add_searched(self, block: Block, start: int, end: int) -> None:
        """Count these lines, all of which the word-sized search has settled."""
        keys = block.orders[start:end] * _KEYS + block.numbers[start:end]
        sizes = np.bincount(keys)
        counts = {divmod(key, _KEYS): int(sizes[key]) for key in np.flatnonzero(sizes).tolist()}
        if self.keep and self.output:
            wanted = [n * _KEYS + b for n, b in counts if self.keep(n, b)]
            if kept := (start + np.flatnonzero(np.isin(keys, wanted))).tolist():
                self.output(b"\n".join(map(block.line, kept)) + b"\n")
        self.tally.counts.update(counts)
        self._report()

    def _add_other(self, code: bytes, place: str) -> None:
        """A line that is blank or bad, or whose graph is large or hard."""
        if not code:
            return
        if not code_format(code.decode("latin-1")):
            found = shown(code.decode(errors="replace"))
            raise InputError(f"{place}: {found} is not a graph in graph6, sparse6 or digraph6")
        try:
            result = solve(graph_on(code, self.directed), time_limit=self.time_limit, seed=0)
        except InputError as error:
            cause = str(error).replace(code.decode(), "the graph")
            raise type(error)(f"{place}: {cause}") from None
        if result.status == "interrupted":
            raise KeyboardInterrupt
        n = result.graph["vertices"]
        lower, upper = result.lower_bound, result.length or n
        if self.keep and self.output and all(self.keep(n, b) for b in range(lower, upper + 1)):
            self.output(code + b"\n")
        if result.optimal:
            self.tally.counts[n, lower] += 1
        else:
            self.tally.unproved[n, lower, upper] += 1
            _log.warning("%s: not proved in time: %d ≤ b ≤ %d", place, lower, upper)

    def _report(self) -> None:
        now = time.perf_counter()
        self.tally.seconds += now - self.counted_at
        self.counted_at = now
        if self.progress:
            self.progress(self.tally)

    def _notice(self, text: str) -> None:
        if text not in self.noticed:
            self.noticed.add(text)
            _log.warning("%s", text)
