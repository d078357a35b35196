"""Bytes to text: the one place where an encoding is decided."""

import codecs
import os
import re

import numpy as np

from qburn.errors import InputError
from qburn.formats.source import Bytes, load
from qburn.machine import cores, in_threads

__all__ = ["line_at", "read_text", "to_utf8"]

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']([\w.-]+)""")


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """A file's text, unpacked and decoded like a graph's, with every line ending in ``\\n``."""
    name, data, _ = load(path)
    text = str(to_utf8(name, data, encoding)[0], "utf-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def line_at(data: Bytes, offset: int) -> int:
    """The number of the line that holds this byte, whatever the line ends."""
    before = data[:offset]
    feeds, returns, both = (before.count(end) for end in (b"\n", b"\r", b"\r\n"))
    return 1 + feeds + returns - both


def to_utf8(name: str, data: Bytes, encoding: str | None) -> tuple[Bytes, list[str]]:
    """The text as UTF-8 without a mark, and a notice if its encoding was a guess.

    Text stays in bytes so that a large ASCII file is never copied.
    """
    if not isinstance(data, bytes):
        pieces = np.array_split(np.frombuffer(data, np.int8), cores())
        if encoding is None and min(in_threads(np.min, pieces)) > 0:  # ASCII, and no zero byte.
            return data, []
        data = data[:]
    notices = []
    encoding = encoding or _stated_encoding(data)
    if encoding is None and (encoding := _guessed_encoding(data)):
        notices.append(f"the text is not UTF-8 and was read as {encoding} (--encoding overrides)")
    if encoding or not data.isascii():
        data = _transcode(name, data, encoding or "utf-8")
    if b"\0" in data:
        raise InputError(
            f"{name} line {line_at(data, data.index(0))}: binary data where text was expected"
        )
    return data, notices


def _stated_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    declared = _DECLARATION.match(data)
    # A declaration that is legible as ASCII cannot be right about UTF-16: the file was resaved.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _guessed_encoding(data: bytes) -> str | None:
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(data[:4096]) // 10):
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    # Bytes above 127 that never form a UTF-8 character. A mixture is an error, not a guess.
    if not data.isascii() and b"\0" not in data and data.decode(errors="ignore").isascii():
        return "Windows-1252"
    return None


def _transcode(name: str, data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeDecodeError as error:
        before = data[: error.start].replace(b"\0", b"")  # UTF-16 pads line ends with zeros.
        raise InputError(
            f"{name} line {line_at(before, len(before))}: not {encoding} text; "
            "if it is text, name its encoding with --encoding"
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{name}: unknown text encoding {encoding!r}; try utf-8, utf-16, cp1252 or latin-1"
        ) from None
