"""The sizes past which input is refused."""

__all__ = ["BYTES", "EDGES", "ISOLATED", "LINE", "NESTING", "PACKING", "VERTICES"]

VERTICES = 200_000_000
EDGES = 1_000_000_000
ISOLATED = 1_000_000  # Declared vertices that no edge can reach. Each takes a round of its own.
BYTES = 4 * 2**30  # Of a file, and of what it unpacks to.
LINE = 2**24  # Bytes in one line of a line-based format.
NESTING = 100  # Levels of XML elements, GML lists or JSON values.
PACKING = 3  # Archives and compressed streams inside one another.
