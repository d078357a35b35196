"""Workbooks and NumPy files, each through its own library. Nothing is unpickled."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from qburn.errors import InputError
from qburn.formats.decoding.document import Document, check_size
from qburn.formats.decoding.source import Bytes, admit, choose
from qburn.formats.objects.containers import Held, from_object
from qburn.graph import Graph
from qburn.graph.convert import from_scipy

__all__ = ["read_arrays", "read_sheet"]

_NOTES_SHEET = re.compile(r"(?i)read[ _]?me|notes?|about|info|legend|metadata|instructions")
_EDGE_SHEET = re.compile(r"(?i)(?:edges?|links?|ties)(?:[ _]?list)?")


def read_sheet(document: Document) -> None:
    """Replace a workbook with one of its sheets, as lines of tab-separated cells."""
    import openpyxl

    with _opening(document.name, "workbook", document.data) as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state them wrongly.
        sheets = [sheet for sheet in book.worksheets if any(map(_line, sheet.values))]
        titles = [sheet.title for sheet in sheets]
        likely = list(filter(_EDGE_SHEET.fullmatch, titles))
        likely = likely or [title for title in titles if not _NOTES_SHEET.fullmatch(title)]
        if document.member is None and len(titles) > 1 and len(likely) == 1:
            document.member = title = likely[0]
            document.guess(
                f"of {len(titles)} sheets, {title!r} was read (--member {title} confirms)"
            )
        sheet = sheets[document.choose(titles)]
        lines = list(map(_line, sheet.values))
    tabs = max(line.count("\t") for line in lines)
    if tabs:
        document.delimiter = "\t"
    if tabs < 2**12:  # A matrix needs its empty cells on the right.
        lines = [line + "\t" * (tabs - line.count("\t")) for line in lines]
    document.name += f":{sheet.title}"
    document.data = "\n".join(lines).encode(errors="replace")


def _line(values: Iterable[object]) -> str:
    cells = []
    for value in values:
        whole = isinstance(value, float) and value.is_integer()
        text = "" if value is None else f"{value:.0f}" if whole else str(value).replace("\t", " ")
        quoted = re.search(r'^\s*"|[\r\n]|^[#%/][^\s#]', text)
        cells.append('"' + text.replace('"', '""') + '"' if quoted else text)
    return "\t".join(cells).rstrip("\t")


def read_arrays(data: Bytes, kind: str, held: Held, member: str | None) -> Graph:
    """An array in an .npy or .npz file, or a sparse matrix that scipy saved."""
    graph = None
    with _opening(held.name, "NumPy file", data) as file:
        values = np.load(file, allow_pickle=False)
        if kind == "npy":
            choose(held.name, [""], member)
        elif {"format", "shape", "data"} <= set(values.files):
            if held.format not in (None, "adjacency-matrix") or held.columns or member:
                raise held.error("a sparse matrix takes no --format, --columns or --member")
            check_size(held.name, int(max(values["shape"])), 0, 2 * values["data"].size)
            graph = _sparse(data, held)
        else:
            values = values[values.files[choose(held.name, values.files, member)]]
    graph = graph or from_object(values, held)
    return replace(graph, origin=replace(graph.origin, format=kind))


def _sparse(data: Bytes, held: Held) -> Graph:
    from scipy import sparse

    matrix = sparse.load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):  # scipy's compiled code trusts the indices.
        matrix.check_format(full_check=True)
    return from_scipy(matrix, held)


@contextmanager
def _opening(name: str, what: str, data: Bytes) -> Iterator[io.BytesIO]:
    try:
        file = io.BytesIO(data)
        if data[:2] == b"PK":
            admit(sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()), name)
            file.seek(0)
        with warnings.catch_warnings(action="ignore"):  # About styles and the like.
            yield file
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Zip, XML, NumPy and openpyxl each have errors of their own.
        cause = "it holds Python objects" if "allow_pickle" in str(error) else error
        cause = "its header is damaged" if "malformed node" in str(error) else cause
        raise InputError(f"{name}: cannot be read as a {what} ({cause})") from None
