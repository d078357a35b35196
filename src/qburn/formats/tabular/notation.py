"""Edges in the notation of a program or a paper, such as (1, 2), 1-2 and a->b, as plain rows."""

import re
from itertools import islice

from qburn.formats.decoding.document import SAMPLE, Document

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
_ROW = rb"[\[{]?(?:%s(?:[,;] *+|(?=[\]}]?\Z)))++[\]}]?"


def rewrite_pairs(document: Document) -> None:
    """If the rows, but for a header, hold only pairs in one notation, give each a plain row."""
    lines = (line.text.strip().encode() for line in islice(document.lines(), SAMPLE))
    sample = [line for line in lines if line.strip(b"[]{}")]
    for pair in map(re.compile, _NOTATIONS):
        row = re.compile(_ROW % pair.pattern)
        if sample and all(map(row.fullmatch, sample[len(sample) > 1 :])):
            break
    else:
        return
    # In "1-2,2-3" on each of many rows, the pairs are the names of two vertices.
    if len(sample) > 1 and all(len(pair.findall(line)) == 2 for line in sample[1:]):
        return

    def plain(line: bytes) -> bytes:
        if not row.fullmatch(line.strip()):
            return line if line.strip(b"[]{} \t") else b""
        return b"\n".join(_plain_row(document, *found) for found in pair.findall(line))

    if row.fullmatch(sample[0]):
        document.header = document.header or "none"
    document.data = b"\n".join(map(plain, document.data[:].splitlines()))


def _plain_row(document: Document, tail: bytes, mark: bytes, head: bytes, more: bytes) -> bytes:
    ends = [end if end[0] in b"\"'(" or b" " not in end else b'"%s"' % end for end in (tail, head)]
    two_way = document.directed and mark in (b"--", b"<->")
    return b" ".join([*ends, mark if two_way else more]).rstrip()
