"""The compiled path for large tables of plain integers. It declines whatever else it meets."""

import re

import numpy as np

from qburn.formats import limits
from qburn.formats.source import Bytes
from qburn.machine import Array, in_threads, kernel

__all__ = ["scan"]

CHUNK = 2**20  # Bytes for one call: its output stays in the cache, and Ctrl-C stays prompt.

_LINE_END = re.compile(rb"[\r\n]|\Z")


def scan(
    data: Bytes, start: int, delimiter: str, columns: tuple[int, int], width: int, tag: str
) -> Array | None:
    """The endpoints as a 2 × m array, if every row is regular; otherwise None.

    A regular row is `tag` or nothing, then `width` cells of printable ASCII without quotes or
    brackets, with non-negative integers of up to 18 digits and no leading zero in `columns`.
    """
    cuts = [start]
    while cuts[-1] < len(data) and (end := _LINE_END.search(data, cuts[-1] + CHUNK)):
        if end.end() - cuts[-1] > limits.LINE:
            return None
        cuts.append(end.end())
    layout = (ord(delimiter), ord(tag or "\0"), *columns, width)

    def parse(i: int) -> Array | None:
        chunk = np.frombuffer(data, np.uint8, cuts[i + 1] - cuts[i], cuts[i])
        if chunk[-1] not in (10, 13):  # The kernel's loops stop at a line end, not at a length.
            chunk = np.frombuffer(chunk.tobytes() + b"\n", np.uint8)
        ends = np.empty((2, len(chunk) // 4 + 1), np.int64)
        rows, bits = _scan_rows(chunk, *layout, ends)
        return None if rows < 0 else ends[:, :rows].astype(np.int32 if bits < 2**31 else np.int64)

    parts = [part for part in in_threads(parse, range(len(cuts) - 1)) if part is not None]
    if not parts or len(parts) < len(cuts) - 1:
        return None
    kind = np.result_type(*{part.dtype for part in parts})
    joined = np.empty((2, sum(part.shape[1] for part in parts)), kind)
    in_threads(lambda row: np.concatenate([part[row] for part in parts], out=joined[row]), (0, 1))
    return joined


@kernel
def _scan_rows(
    text: Array, delimiter: int, tag: int, tail: int, head: int, width: int, ends: Array
) -> tuple[int, int]:
    """Fill `ends`. Returns the number of rows, or −1, and the bitwise or of all endpoints."""
    one = np.uint64(1)  # Unsigned offsets spare every access the test for a negative index.
    i, rows, bits = np.uint64(0), 0, 0
    pad = 9 if delimiter == 32 else 32  # A tab is padding only between words.
    while i < np.uint64(len(text)):
        c = text[i]
        if c == 10 or c == 13 or c == 32 or c == pad:
            i += one
            continue
        if c == 35 or c == 37:  # "#" or "%"
            while text[i] != 10 and text[i] != 13:
                i += one
            continue
        if tag and c == tag and text[i + one] == 32:
            i += one
        for column in range(width):
            while text[i] == 32 or text[i] == pad:
                i += one
            first = i
            if column in (tail, head):
                value = np.int64(0)
                while 48 <= text[i] <= 57:
                    value = 10 * value + (np.int64(text[i]) - 48)
                    i += one
                if i - first > np.uint64(18) or (text[first] == 48 and i - first > one):
                    return -1, 0
                ends[np.uint64(column == head), np.uint64(rows)] = value
                bits |= int(value)
            else:
                while 43 <= text[i] <= 122 and text[i] != delimiter and text[i] != 47:
                    i += one
            last = i
            while text[i] == 32 or text[i] == pad:
                i += one
            if last == first:
                return -1, 0
            if column < width - 1:
                if delimiter != 32 and text[i] == delimiter:
                    i += one
                elif delimiter != 32 or i == last:
                    return -1, 0
        if text[i] != 10 and text[i] != 13:
            return -1, 0
        rows += 1
    return rows, bits
