"""Where compiled kernels are kept, and whether what is kept there is whole.

numba tries NUMBA_CACHE_DIR, the install and the home folder. In many containers all are read-only.
A folder of the user's own among the temporary files then serves. What is in a cache gets run, so
that folder is used only if no other user could have written to it or could replace it.
"""

import logging
import os
import stat
import tempfile
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

__all__ = ["CacheFiles", "cached_dispatcher", "explain_compiling", "warn_once"]

_NO_PLACE = "compiled code cannot be kept in the install or the home folder"
_ADVICE = "set NUMBA_CACHE_DIR to a folder of your own that can be written and that lasts"
_choosing = threading.Lock()
_warned = threading.Lock()
_temporary: set[Path] = set()


def cached_dispatcher(jit: Callable[..., Any]) -> Any:
    """``jit(cache=True)`` in the first place that can be written, or else ``jit()``."""
    from numba.core import config

    with _choosing:
        with suppress(RuntimeError):  # That is how numba says that it has no place.
            return jit(cache=True)
        if folder := _private_folder():
            # A dispatcher keeps its place, and the user's own functions must not be moved there.
            usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)  # type: ignore[attr-defined]
            try:
                with suppress(RuntimeError):
                    _temporary.add(folder)
                    return jit(cache=True)
            finally:
                config.CACHE_DIR = usual  # type: ignore[attr-defined]
    return jit()


class CacheFiles:
    """One kernel's files: numba's index (.nbi) and code (.nbc), and a checksum (.crc) of the code.

    numba runs machine code without checking it, so a damaged byte there would be a crash.
    """

    def __init__(self, function: Any, folder: Path) -> None:
        self._source, self._folder = Path(function.__code__.co_filename), folder
        self._stem = f"{self._source.stem}.{function.__name__}"
        self.lock = folder / f"{self._stem}.lock"

    def seem_current(self) -> bool:
        """By their dates. numba would say for certain, but takes most of a second."""
        try:
            written = self._source.stat().st_mtime
            return any(index.stat().st_mtime >= written for index in self._ending(".nbi"))
        except OSError:
            return False

    def changed(self) -> bool:
        """Whether any code differs from its checksum."""
        try:
            return any(noted.read_bytes() != _checksum(noted) for noted in self._ending(".crc"))
        except OSError:
            return True

    def note_checksums(self) -> None:
        with suppress(OSError):
            for code in self._ending(".nbc"):
                code.with_suffix(".crc").write_bytes(_checksum(code))

    def discard(self) -> None:
        for path in self._ending(""):
            with suppress(OSError):
                path.unlink()

    def _ending(self, suffix: str) -> list[Path]:
        return list(self._folder.glob(f"{self._stem}-*{suffix}"))


def _checksum(path: Path) -> bytes:
    return b"%08x" % zlib.crc32(path.with_suffix(".nbc").read_bytes())


def explain_compiling(cache_path: str | None) -> None:
    """A kernel is about to be compiled for this cache. Say so if the work may not last."""
    if not cache_path:
        warn_once(f"{_NO_PLACE}, so every run compiles it again")
    elif (folder := Path(cache_path).parent) in _temporary:
        warn_once(f"{_NO_PLACE}, so it goes to the temporary folder {folder}")


def warn_once(trouble: str) -> None:
    """Of all troubles with the cache, a process reports its first, with the way out."""
    if _warned.acquire(blocking=False):
        logging.getLogger("qburn").warning("%s: %s", trouble, _ADVICE)


def _private_folder() -> Path | None:
    if not hasattr(os, "geteuid"):  # Without owners to compare, nothing is known to be private.
        return None
    try:
        folder = Path(tempfile.gettempdir()).resolve() / f"qburn-cache-{os.geteuid()}"
        if not all(map(_keeps_entries, folder.parents)):
            return None
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    private = found.st_uid == os.geteuid() and not found.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    return folder if private and stat.S_ISDIR(found.st_mode) else None


def _keeps_entries(folder: Path) -> bool:
    """Whether only root and this user can rename what this user has in it."""
    found = folder.stat()
    shared = found.st_mode & (stat.S_IWGRP | stat.S_IWOTH) and not found.st_mode & stat.S_ISVTX
    return found.st_uid in (0, os.geteuid()) and not shared
