"""Bytes to text: the one place where an encoding is decided."""

import codecs
import os
import re
from contextlib import suppress

import numpy as np

from qburn._runtime.machine import cores, in_threads
from qburn.errors import InputError
from qburn.formats.decoding.codepages import WESTERN, likely_code_pages
from qburn.formats.decoding.source import Bytes, load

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
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_BINARIES = {
    "a Python pickle, which is never opened": rb"\x80[\x02-\x05]",
    "a Parquet file": rb"PAR1[\0-\x1f]",
    "an Arrow or Feather file": rb"ARROW1\0",
    "an HDF5 file": rb"\x89HDF",
    "a MATLAB file": rb"MATLAB [0-9.]+ MAT-file",
    "an Excel 97 or other Office file": rb"\xd0\xcf\x11\xe0",
    "an SQLite database": rb"SQLite format 3\0",
    "an R data file": rb"RD[XA][23]\n|X\n\0",
    "a Stata file": rb"<stata_dta>",
    "a graph-tool file": rb"\xe2\x9b\xbe gt",
    "a PDF": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "a 7z, RAR or Zstandard archive": rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
    "a workbook or a NumPy file": rb"PK\x03\x04|\x93NUMPY",
}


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
    """The text as UTF-8 without a mark, and the guess at its encoding, if there was one.

    Text stays in bytes so that a large ASCII file is never copied.
    """
    for what, magic in _BINARIES.items():
        if re.match(magic, data):
            raise InputError(f"{name}: {what}; save its content as text, such as CSV")
    if not isinstance(data, bytes):
        pieces = np.array_split(np.frombuffer(data, np.int8), min(cores(), len(data)))
        if encoding is None and min(in_threads(np.min, pieces)) > 0:  # ASCII, and no zero byte.
            _refuse_binary(name, data[:4096])
            return data, []
        data = data[:]
    guesses = []
    encoding = encoding or _stated_encoding(data)
    if encoding is None and (encoding := _guessed_encoding(name, data)):
        flag = f"--encoding {encoding} confirms"
        guesses.append(f"the text is not UTF-8 and was read as {encoding} ({flag})")
    if encoding or not data.isascii():
        data = _transcode(name, data, encoding or "utf-8")
    _refuse_binary(name, data)
    return data, guesses


def _refuse_binary(name: str, data: bytes) -> None:
    """Text has no zero byte, and hardly any other control character."""
    head = data[:4096]
    controls = len(head) - len(head.translate(None, _CONTROLS))
    if b"\0" in data or 20 * controls > len(head):
        line = line_at(data, max(0, data.find(0)))
        raise InputError(f"{name} line {line}: binary data where text was expected")


def _stated_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    declared = _DECLARATION.match(data)
    # A declaration that is legible as ASCII cannot be right about UTF-16: the file was resaved.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _guessed_encoding(name: str, data: bytes) -> str | None:
    head = data[:4096]
    if b"\0" in head:
        for encoding in ("UTF-32-LE", "UTF-32-BE", "UTF-16-LE", "UTF-16-BE"):
            with suppress(UnicodeDecodeError):
                text = codecs.getincrementaldecoder(encoding)().decode(head)
                if len(re.findall("[\t-\r -~]", text)) > len(text) / 8 and _is_printable(text):
                    return encoding
    _refuse_binary(name, data)
    if data.isascii():
        return None
    valid = data.decode(errors="ignore").encode()
    if len(valid) == len(data):
        return None
    # Two bytes of a code page may form UTF-8 by chance. If most do, the text is damaged UTF-8.
    formed = np.count_nonzero(np.frombuffer(valid, np.uint8) > 127)
    if formed > 2 * (len(data) - len(valid)):
        return None
    return _code_page(name, data, partly_utf8=bool(formed))


def _code_page(name: str, data: bytes, *, partly_utf8: bool) -> str | None:
    """The code page that the text is in. None takes it for damaged UTF-8; doubt is an error."""
    ranked = [pair for pair in likely_code_pages(data)[:4] if _decodes(data, pair[0])]
    best, score = ranked[0] if ranked else (WESTERN, 0)
    if best == WESTERN and partly_utf8:
        return None
    if score >= (0.5 if best == WESTERN else 0.7):
        return best
    likely = f"; it may be {' or '.join(page for page, _ in ranked[:3])}" if ranked else ""
    high = re.search(rb"[\x80-\xff]", data)
    offset = high.start() if high else 0
    raise InputError(
        f"{name} line {line_at(data, offset)}: text that is not UTF-8{likely}. "
        "Name its encoding with --encoding"
    )


def _is_printable(text: str) -> bool:
    return not re.search("[\0-\x08\x0e-\x19\ue000-\uf8ff\ufffe\uffff]", text)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _transcode(name: str, data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeDecodeError as error:
        wide = error.encoding.startswith(("utf-16", "utf-32"))
        if wide and not _is_printable(data[:4096].decode(encoding, "ignore")):
            raise InputError(f"{name}: binary data where text was expected") from None
        _refuse_binary(name, data.decode(encoding, "ignore").encode() if wide else data)
        before = data[: error.start].replace(b"\0", b"")  # UTF-16 pads line ends with zeros.
        raise InputError(
            f"{name} line {line_at(before, len(before))}: not {encoding} text; "
            "name its encoding with --encoding"
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{name}: unknown text encoding {encoding!r}; try utf-8, utf-16, cp1252 or latin-1"
        ) from None
