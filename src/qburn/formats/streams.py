"""Files and streams of many graphs: graph6 or sparse6, one on each line."""

import io
import re
import sys
from collections.abc import Iterator

from qburn.formats.decoding.document import Document
from qburn.formats.decoding.source import load
from qburn.formats.decoding.text import to_utf8
from qburn.formats.parsers.graph6 import read_graph6
from qburn.graph import Graph

__all__ = ["Batch", "batches", "graph_on"]

Batch = list[tuple[int, bytes]]
"""Lines that are not blank, each with its number."""

_CHUNK = 1024
# A carriage return that ends a chunk may be the first half of a pair.
_LINE_END = re.compile(rb"\r\n|\n|\r(?!\Z)")


def batches(source: str, member: str | None = None, encoding: str | None = None) -> Iterator[Batch]:
    """The lines of a file, or for "-" of standard input as they arrive."""
    stream: io.BufferedIOBase
    if source == "-" and not (member or encoding):
        stream = io.FileIO(sys.stdin.fileno(), closefd=False)  # type: ignore[assignment]
    else:
        name, data, _ = load(source, member)
        stream = io.BytesIO(to_utf8(name, data, encoding)[0])
    rest, count = b"", 0
    while True:
        chunk = stream.read(max(_CHUNK, len(rest)))
        *lines, rest = _LINE_END.split(rest + (chunk or b"\n"))
        if batch := [(count + i + 1, line.strip()) for i, line in enumerate(lines) if line.strip()]:
            yield batch
        count += len(lines)
        if not chunk:
            return


def graph_on(line: bytes) -> Graph:
    """The graph that a line spells. That text is its name."""
    document = Document(format="graph6")
    document.name, document.data = line.decode("ascii", "replace"), line
    return document.graph(*read_graph6(document), format="graph6")
