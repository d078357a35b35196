"""Edges in the notation of a program or a paper, such as (1, 2), 1-2 and a->b, as plain rows."""

import re
from itertools import islice

from qburn.formats.decoding.document import TOP, Document

__all__ = ["rewrite_pairs"]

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


def rewrite_pairs(document: Document) -> None:
    """If the rows below any titles hold only pairs in one notation, give each a plain row."""
    lines = (line.text.strip().encode() for line in islice(document.lines(), TOP))
    sample = [line for line in lines if line.strip(_IDLE)]
    pair = next((pair for pair in _NOTATIONS if _holds(sample, pair)), None)
    if pair is None:
        return
    row = re.compile(_ROW % pair)

    def plain(line: bytes) -> bytes:
        if not row.fullmatch(line.strip()):
            return line if line.strip(_IDLE) else b""
        return b"\n".join(_plain_row(document, *found) for found in re.findall(pair, line))

    if row.fullmatch(sample[0]) and document.first_line().start == 0:  # Then it is no "n m".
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
