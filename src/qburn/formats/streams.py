"""Files and streams of many graphs: graph6, sparse6 or digraph6, one on each line."""

import io
import re
import sys
from collections.abc import Iterator

from qburn.errors import InputError
from qburn.formats.decoding.document import Document, shown
from qburn.formats.decoding.source import load
from qburn.formats.decoding.text import to_utf8
from qburn.formats.parsers.graph6 import code_format, read_graph6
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
    name = "standard input"
    if source == "-" and not (member or encoding):
        stream = io.FileIO(sys.stdin.fileno(), closefd=False)  # type: ignore[assignment]
    else:
        name, data, _ = load(source, member)
        stream = io.BytesIO(to_utf8(name, data, encoding)[0])
    rest, count, begun = b"", 0, False
    while True:
        chunk = stream.read(max(_CHUNK, len(rest)))
        *lines, rest = _LINE_END.split(rest + (chunk or b"\n"))
        if batch := [(count + i + 1, line.strip()) for i, line in enumerate(lines) if line.strip()]:
            if not (begun or any(code_format(line.decode("latin-1")) for _, line in batch)):
                found = shown(batch[0][1].decode(errors="replace"))
                cause = "--all takes graph6, sparse6 or digraph6, a graph on each line"
                advice = "leave it out to read one graph in another format"
                raise InputError(f"{name} line {batch[0][0]}: {cause}, not {found}; {advice}")
            begun = True
            yield batch
        count += len(lines)
        if not chunk:
            return


def graph_on(line: bytes, directed: bool = False) -> Graph:
    """The graph that a line spells, with digraph6's arcs if `directed`. The line is its name."""
    document = Document(line.decode("ascii", "replace"), directed=directed)
    document.data = document.name.encode()
    return document.graph(*read_graph6(document), format=code_format(document.name) or "graph6")
