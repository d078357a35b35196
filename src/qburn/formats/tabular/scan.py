"""The compiled path for large tables. It reads plain rows, and stops at any other."""

from typing import NamedTuple

import numpy as np

from qburn._runtime.kernels import as_int, kernel
from qburn._runtime.machine import Array

__all__ = ["CHUNK", "LENGTH_BITS", "WIDEST", "Grammar", "byte_classes", "scan_pairs", "scan_rows"]

CHUNK = 2**20  # Bytes for one call: its output stays in the cache, and Ctrl-C stays prompt.
LENGTH_BITS = 25  # A name is known by its offset, shifted by this, and its length.
WIDEST = 63  # Wider rows are counted as this wide.

# What a byte is. A blank of several bytes, such as a no-break space, opens with a _LEAD.
_PLAIN, _PAD, _LEAD, _BREAK, _END, _CONTROL = range(6)


class Grammar(NamedTuple):
    """What a plain row is. The endpoints are integers from `low` to `high`, or any `names`."""

    spaced: bool
    tag: int
    tail: int
    head: int
    hashtags: bool
    names: bool
    low: int
    high: int


def byte_classes(delimiter: str) -> Array:
    classes = np.zeros(256, np.uint8)
    classes[:32] = _CONTROL
    classes[[9, 32]] = _PAD
    classes[[10, 13]] = _END
    classes[[0xC2, 0xE1, 0xE2, 0xE3, 0xEF]] = _LEAD
    if delimiter != " ":
        classes[ord(delimiter)] = _BREAK
    return classes


@kernel
def scan_pairs(text: Array, classes: Array, rules: Grammar, ends: Array) -> tuple[int, int]:
    """The commonest case of `scan_rows`, made faster: rows of two integers and nothing else."""
    one, i, rows = np.uint64(1), np.uint64(0), 0
    between = _PAD if rules.spaced else _BREAK
    while i < np.uint64(len(text)):
        line = i
        for column in range(2 * (classes[text[i]] != _END)):
            first, value = i, np.int64(0)
            while 48 <= text[i] <= 57:
                value = 10 * value + (np.int64(text[i]) - 48)
                i += one
            plain = i - first == one or (first < i <= first + np.uint64(18) and text[first] != 48)
            if not (plain and rules.low <= value <= rules.high):
                return as_int(line), rows
            if classes[text[i]] != (_END if column else between):
                return as_int(line), rows
            ends[np.uint64(column), np.uint64(rows)] = value
            rows += column
            i += one
        i += np.uint64(i == line)
    return len(text), rows


@kernel
def scan_rows(
    text: Array,
    start: int,
    classes: Array,
    rules: Grammar,
    heading: Array,
    ends: Array,
    rows: int,
    widths: Array,
) -> tuple[int, int]:
    """Add rows to `ends`, up to the first that is not plain. Returns its offset and the new count.

    `text` ends with a line end. `widths[w]` counts the rows of w filled cells, and holds the offset
    of the first. A row whose tail is `heading` may repeat the header, and so is not plain.
    """
    one = np.uint64(1)  # Unsigned offsets spare every access the test for a negative index.
    i = np.uint64(start)
    while i < np.uint64(len(text)):
        if classes[text[i]] == _END:
            i += one
            continue
        line = i
        if rules.tag and text[i] == rules.tag and classes[text[i + one]] == _PAD:
            i += one
        column = filled = found = 0
        while True:
            while classes[text[i]] == _PAD:
                i += one
            if classes[text[i]] == _END:
                break
            first, quoted, value = i, text[i] == 34, np.int64(0)
            if quoted:
                first = i = i + one
            while 48 <= text[i] <= 57:
                value = 10 * value + (np.int64(text[i]) - 48)
                i += one
            digits = last = i
            if quoted or i == first or classes[text[i]] < (_BREAK if not rules.spaced else _PAD):
                last, i = _cell_end(text, first, i, quoted, filled, classes, rules)
                if i == 0:
                    return as_int(line), rows
            if column == rules.tail or column == rules.head:
                length = np.int64(last - first)
                if rules.names:
                    value = np.int64(first) << LENGTH_BITS | length
                    plain = length > 0 and text[first] != 123
                    if length == len(heading) and plain:
                        plain = not _same(text, first, heading)
                else:
                    plain = last == digits and 0 < length <= 18 and rules.low <= value <= rules.high
                    plain = plain and (text[first] != 48 or length == 1)
                if not plain:
                    return as_int(line), rows
                ends[np.uint64(column == rules.head), np.uint64(rows)] = value
                found += 1
            if last > first and (
                text[first] != 123 or last - first != 2 or text[last - one] != 125
            ):
                filled += 1
            column += 1
            if classes[text[i]] == _BREAK:
                i += one
            elif classes[text[i]] != _END and not (rules.spaced and classes[text[i]] == _PAD):
                return as_int(line), rows
        if found < 2:
            return as_int(line), rows
        filled = min(filled, WIDEST)
        if widths[filled, 0] == 0:
            widths[filled, 1] = line
        widths[filled, 0] += 1
        rows += 1
    return len(text), rows


@kernel
def _cell_end(
    text: Array,
    first: np.uint64,
    i: np.uint64,
    quoted: bool,
    filled: int,
    classes: Array,
    rules: Grammar,
) -> tuple[np.uint64, np.uint64]:
    """Where a cell's content ends and where its padding does, or zeros if it is not plain."""
    one, refusal = np.uint64(1), (np.uint64(0), np.uint64(0))
    opening = text[first]
    if quoted:
        while text[i] != 34:
            if classes[text[i]] == _END:
                return refusal
            i += one
        last, i = i, i + one
        while not rules.spaced and classes[text[i]] == _PAD:
            i += one
        return last, i
    if filled == 0 and opening in (35, 37, 47):  # "#", "%" and "/" may open a comment.
        if not rules.hashtags or classes[text[first + one]] != _PLAIN or opening == 47:
            return refusal
    elif rules.spaced and opening in (35, 39, 40):  # "#", "'" and "(" group words.
        return refusal
    # networkx ends a row with a dictionary, which has spaces inside.
    whole = rules.spaced and opening == 123 and text[first + one] in (34, 39, 125)
    last = i
    while True:
        kind = classes[text[i]]
        if kind == _PLAIN or (kind == _LEAD and not _is_blank(text, i)):
            last = i = i + one
        elif kind == _PAD and (whole or not rules.spaced):
            i += one
        elif whole and last != i:
            return refusal
        else:
            return last, i


@kernel
def _is_blank(text: Array, i: np.uint64) -> bool:
    one = np.uint64(1)
    if text[i] == 0xC2:
        return bool(text[i + one] == 0x85 or text[i + one] == 0xA0)
    code = np.int64(text[i] & 15) << 12 | (text[i + one] & 63) << 6 | text[i + one + one] & 63
    return bool(
        0x2000 <= code <= 0x200B or code in (0x1680, 0x2028, 0x2029, 0x202F, 0x205F, 0x3000, 0xFEFF)
    )


@kernel
def _same(text: Array, first: np.uint64, word: Array) -> bool:
    k = 0
    while k < len(word) and text[np.int64(first) + k] == word[k]:
        k += 1
    return k == len(word)
