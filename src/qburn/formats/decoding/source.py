"""The bytes of a file, a pipe or standard input, unpacked."""

import io
import mmap
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import IO, Any

from qburn._runtime.machine import require_memory
from qburn.errors import InputError, TooLargeError
from qburn.formats.decoding import limits

__all__ = ["Bytes", "admit", "choose", "container", "load"]

Bytes = bytes | mmap.mmap

MAPPED_FROM = 2**26  # Bytes. Copying a larger file into memory takes half as long as parsing it.

_STREAMS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\0"}
_ZIP = (b"PK\3\4", b"PK\5\6")
_NOT_A_GRAPH = re.compile(
    r"(^|/)(\.[^./]|__MACOSX/)|(^|/)(readme|licen[cs]e|copying|citing|citation|meta\.)[^/]*$"
    r"|\.(html?|md|rst|pdf|png|jpe?g|svg|bib)$",
    re.IGNORECASE,
)


def load(source: str | os.PathLike[str], member: str | None = None) -> tuple[str, Bytes, bool]:
    """The input's name for messages, its unpacked bytes, and whether an archive took `member`."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(source).__name__}")
    path = os.fspath(source)
    name = "standard input" if path == "-" else path
    data, taken = _read(path, name), False
    for _ in range(limits.PACKING + 1):
        stream = next((key for key, magic in _STREAMS.items() if re.match(magic, data)), None)
        archive = data[:4] in _ZIP or data[257:263] in (b"ustar\0", b"ustar ")
        if not (stream or archive) or container(data):
            return name, data, taken
        import lzma
        import tarfile
        import zipfile

        damage = (zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)
        try:
            if stream:
                with import_module(stream).open(io.BytesIO(data)) as file:
                    data = _drain(file, name)
            else:
                name, data = _extract(name, data, None if taken else member)
                taken = True
        except InputError:
            raise
        # zipfile reports a password or an unknown method as a RuntimeError.
        except (*damage, OSError, EOFError, RuntimeError, ValueError, OverflowError) as error:
            raise InputError(f"{name}: cannot be unpacked ({error})") from None
    raise TooLargeError(f"{name}: packed more than {limits.PACKING} times over")


def container(data: Bytes) -> str | None:
    """The name of a binary format that holds tables or arrays, and is not unpacked as files."""
    if data[:6] == b"\x93NUMPY":
        return "npy"
    if data[:4] in _ZIP:
        import zipfile

        with suppress(zipfile.BadZipFile, ValueError, RuntimeError, OSError):
            names = zipfile.ZipFile(io.BytesIO(data)).namelist()
            if "xl/workbook.xml" in names:
                return "xlsx"
            if names and all(name.endswith(".npy") for name in names):
                return "npz"
    return None


def choose(name: str, titles: Sequence[str], member: str | None) -> int:
    """Which of several graphs `member` means: a title, a file name or a position from 1."""
    if member is None and len(titles) == 1:
        return 0
    if not titles:
        raise InputError(f"{name}: there is no graph in the file")
    for forms in (titles, [PurePosixPath(title).name for title in titles]):
        if member is not None and forms.count(member) == 1:
            return forms.index(member)
    if member and re.fullmatch(r"[0-9]{1,9}", member) and 1 <= int(member) <= len(titles):
        return int(member) - 1
    shown = ", ".join(f"{i} {title}".strip() for i, title in enumerate(titles[:8], 1))
    cause = f"holds {len(titles):,} graphs" if member is None else f"has no member {member!r}"
    more = ", …" if len(titles) > 8 else ""
    advice = f"choose with --member, by name or number ({shown}{more})"
    raise InputError(f"{name}: {cause}; {advice}, or solve each of a graph6 file with --all")


def _read(path: str, name: str) -> Bytes:
    try:
        if path == "-":
            if not hasattr(sys.stdin, "buffer"):
                raise InputError(f"{name}: it is closed, or not available here")
            return _drain(sys.stdin.buffer, name)
        with Path(path).open("rb") as file:
            status = os.fstat(file.fileno())
            if not stat.S_ISREG(status.st_mode):
                return _drain(file, name)
            admit(status.st_size, name)
            if status.st_size >= MAPPED_FROM:
                with suppress(OSError):  # Not every file system can map.
                    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            return file.read()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{name}: a folder, where a file was expected") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot be read ({cause})") from None


def admit(size: int, name: str) -> None:
    if size > limits.BYTES:
        raise TooLargeError(f"{name}: more than the limit of {limits.BYTES:,} bytes")
    require_memory(2 * size, f"{name}: reading it", "use a machine with more memory")


def _drain(file: IO[bytes], name: str) -> bytes:
    """Read a stream whose length is unknown, or claimed by a header that may lie."""
    content = io.BytesIO()
    while block := file.read(2**24):
        admit(content.tell() + len(block), name)
        content.write(block)
    return content.getvalue()


def _extract(name: str, data: Bytes, member: str | None) -> tuple[str, bytes]:
    import tarfile
    import zipfile

    files: list[tuple[str, int, Any]]
    open_entry: Callable[[Any], Any]
    if data[:4] in _ZIP:
        archive = zipfile.ZipFile(io.BytesIO(data))
        files = [(f.filename, f.file_size, f) for f in archive.infolist() if f.filename[-1:] != "/"]
        if any(title == "[Content_Types].xml" or title == "mimetype" for title, _, _ in files):
            raise InputError(
                f"{name}: an office document other than an xlsx workbook; save it as CSV"
            )
        open_entry = archive.open
    else:
        tape = tarfile.TarFile(fileobj=io.BytesIO(data))
        files = [(f.name, f.size, f) for f in tape if f.isfile()]
        open_entry = tape.extractfile
    files = [file for file in files if file[0] == member or not _NOT_A_GRAPH.search(file[0])]
    title, size, entry = files[choose(name, [file[0] for file in files], member)]
    name = f"{name}:{title}"
    admit(size, name)
    file: Any = open_entry(entry)
    with file:
        return name, _drain(file, name)
