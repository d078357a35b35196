"""Files and Python collections to graphs."""

from qburn.formats.reader import FORMATS, HEADERS, read_graph

__all__ = ["FORMATS", "HEADERS", "read_graph"]
