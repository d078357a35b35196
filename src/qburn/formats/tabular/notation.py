"""Tables in a program's or a paper's notation, such as (1, 2), a->b and [0 1 0], as plain rows."""

import re
from itertools import islice

from qburn.formats.decoding.document import TOP, Document

__all__ = ["PREFIX", "rewrite_rows"]

# What may stand before a printed value: comments, "A =" or "Out[3]=", and a call such as "Graph(".
PREFIX = rb"(?:\s++|#[^\r\n]*+)*+(?:\w++(?:\[\d++\])? ?=\s*+)?(?:[\w.]++[(\[](?:[^\[{(,]++,)?)?\s*+"
_R_MATRIX = re.compile(rb"[^\r\n]*+\s++\[1,\] ")  # R numbers its rows and columns so.
_CELLS = rb"(?:[-+\d.e\s,;]++|True|False)*+"
# Two lists on the first line, with none around them, are the names of an edge's ends.
_NUMBERS = re.compile(
    PREFIX + rb"(?![\[{][^\r\n\[\]{}]*+[\]}][^\r\n\[{]*+[\[{])"
    rb"((?:[\[\]{}]%s)++)(?:dtype=\w++)?\)?;?\s*+" % _CELLS
)
_QUOTED = rb""""[^"\r\n]*+"|'[^'\r\n]*+'|\([^()\r\n]*+\)"""
_ITEM = rb"""(%s|[^\s,()\[\]{}"']++(?: [^\s,()\[\]{}"']++)*+)""" % _QUOTED
_NAME = rb"""(%s|[^-\s,;|:<>()\[\]{}"']+?)""" % _QUOTED
_THIRD = rb"(?:, *+(\{[^{}\r\n]*+\}|[^,()\[\]{}\r\n]++))?"  # A weight, or networkx's attributes.
_ARROW = "(<->|--?>|--?|–|—|→)".encode()
# Each has four groups: a tail, a mark, a head and a third item.
_NOTATIONS = (
    rb"(?!\[ *\()[(\[{] *+%s *+(,) *+%s *+%s[)\]}]" % (_ITEM, _ITEM, _THIRD),
    rb"%s%s%s(?![^\s,;\]}])()" % (_NAME, _ARROW, _NAME),
)
_IDLE = b"[]{},; \t"  # A row of only these holds nothing.
_ROW = rb"[\[{]?(?:%s(?:[,;] *+|(?=[\]}]?\Z)))++[\]}]?"


def rewrite_rows(document: Document) -> None:
    """Give plain rows to text that holds, below any titles, only pairs or only numbers."""
    lines = (line.text.strip().encode() for line in islice(document.lines(), TOP))
    sample = [line for line in lines if line.strip(_IDLE)]
    if pair := next((pair for pair in _NOTATIONS if _holds(sample, pair)), None):
        _rewrite_pairs(document, pair, sample[0])
    elif not document.verbatim and (numbers := _NUMBERS.fullmatch(document.data)):
        _rewrite_numbers(document, numbers[1].replace(b"{", b"[").replace(b"}", b"]"))
    elif _R_MATRIX.match(document.data):
        document.data = re.sub(rb"\[(?:\d+,|,\d+)\]", b"", document.data)


def _rewrite_numbers(document: Document, text: bytes) -> None:
    if text.count(b"[") != text.count(b"]"):
        raise document.error(len(document.data) - 1, "a bracket is open; it may be cut short")
    # NumPy wraps long rows, so only a bracket ends one. In MATLAB's code there is but one bracket.
    lines = re.split(rb"\][\]\s,]*" if text.count(b"]") > 1 else rb"[;\r\n]", text)
    document.data = b"\n".join(b" ".join(re.findall(rb"[-+.\w]+", line)) for line in lines)


def _rewrite_pairs(document: Document, pair: bytes, first: bytes) -> None:
    row = re.compile(_ROW % pair)

    def plain(line: bytes) -> bytes:
        if not row.fullmatch(line.strip()):
            return line if line.strip(_IDLE) else b""
        return b"\n".join(_plain_row(document, *found) for found in re.findall(pair, line))

    if row.fullmatch(first) and document.first_line().start == 0:  # Then it is no "n m".
        document.header = document.header or "none"
    document.data = b"\n".join(map(plain, document.data[:].splitlines()))


def _holds(sample: list[bytes], pair: bytes) -> bool:
    """Outside a list, the pairs in rows such as "1-2,2-3" are the names of vertices."""
    body = sample[min(2, len(sample) // 2) :]
    if not body or body[0].translate(None, b"([{-\xe2") == body[0]:  # This spares most files.
        return False
    if not all(re.fullmatch(_ROW % pair, line) for line in body):
        return False
    most = max(len(re.findall(pair, line)) for line in body)
    return most == 1 or sample[0][0] in b"[{" or (len(sample) == 1 and most > 2)


def _plain_row(document: Document, tail: bytes, mark: bytes, head: bytes, more: bytes) -> bytes:
    ends = [end if end[0] in b"\"'(" or b" " not in end else b'"%s"' % end for end in (tail, head)]
    two_way = document.directed and mark in (b"--", b"<->")
    return b" ".join([*ends, mark if two_way else more]).rstrip()
