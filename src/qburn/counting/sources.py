"""Files, pipes and Python's iterables as blocks of whole lines, in constant memory."""

import bz2
import gzip
import lzma
import os
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from qburn._runtime.files import PathLike
from qburn._runtime.machine import require_memory
from qburn.api.graphs import GraphLike, load_graph
from qburn.errors import InputError
from qburn.graph.convert import to_networkx

__all__ = ["Source", "blocks", "name_of"]

Source: TypeAlias = "PathLike | Iterable[bytes | GraphLike]"

# Bytes, and lines of an iterable. Some milliseconds of search, beside which Python's part is small.
_BLOCK_BYTES, _BLOCK_LINES = 2**17, 2**10
# No graph's code begins like these: in bzip2's, a digit comes next.
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma}
_PACKED |= {b"BZh%d" % level: bz2 for level in range(1, 10)}


def name_of(source: Source) -> str:
    """What messages call it. A file that is missing is refused here, before any work is done."""
    if not isinstance(source, str | os.PathLike):
        if isinstance(source, bytes) or not isinstance(source, Iterable):
            raise InputError(f"expected a path or an iterable, not {type(source).__name__}")
        return "the input"
    if source == "-":
        return "standard input"
    if not os.path.exists(source):  # noqa: PTH110
        raise InputError(f"{source}: no such file")
    return os.fspath(source)


def blocks(source: Source, directed: bool) -> Iterator[bytes]:
    """The source's text as it arrives, cut only after line ends. The last line may have none."""
    if not isinstance(source, str | os.PathLike):
        lines = (_line_of(item, directed) for item in source)
        while block := b"".join(islice(lines, _BLOCK_LINES)):
            yield block
        return
    name, begun = name_of(source), bytearray()
    try:
        for chunk in _chunks(source):
            whole, end, rest = chunk.rpartition(b"\n")
            if end:
                yield bytes(begun) + whole + end
                begun.clear()
            begun += rest
            require_memory(2 * len(begun), f"{name}: a line", "put one graph on each line")
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot be read ({cause})") from None
    if begun:
        yield bytes(begun)


def _chunks(path: PathLike) -> Iterator[bytes]:
    with ExitStack() as stack:
        file: Any
        if path == "-":
            if sys.stdin is None:
                raise OSError("it is closed")
            # Python cannot exit while a thread waits on `sys.stdin` itself.
            file = stack.enter_context(open(sys.stdin.fileno(), "rb", closefd=False))
        else:
            file = stack.enter_context(Path(path).open("rb"))
        head = file.peek()
        for magic, module in _PACKED.items():
            if head.startswith(magic):
                file = stack.enter_context(module.open(file))
        while chunk := file.read1(_BLOCK_BYTES):
            yield chunk


def _line_of(item: Any, directed: bool) -> bytes:
    """A code as it is, or a graph in sparse6."""
    if isinstance(item, str):
        item = item.encode(errors="replace")
    if isinstance(item, bytes):
        return item.rstrip() + b"\n"
    if directed:
        raise InputError("a directed census takes digraph6 codes, and not graph objects")
    import networkx as nx

    graph = to_networkx(load_graph(item, directed=False))
    return bytes(nx.to_sparse6_bytes(graph, header=False))
