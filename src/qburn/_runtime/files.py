"""Writing files safely: each is whole or as it was, and has one writer."""

import json
import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qburn.errors import InputError

__all__ = ["PathLike", "exclusive", "replacing", "require_writable", "write_json", "write_text"]

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a scratch path with the same suffix, and move it over `path` once it is on disk."""
    target = Path(path)
    scratch = None
    try:
        if target.exists() and not target.is_file():  # A pipe or a device cannot be replaced.
            yield target
            return
        target = target.resolve()
        scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
        scratch.touch()
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if scratch:
            with suppress(OSError):
                scratch.unlink()


def require_writable(path: PathLike) -> None:
    """Raise now the error that `replacing` would raise after long work. It leaves no file."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if target.is_file() or not target.exists():
            tempfile.TemporaryFile(dir=target.resolve().parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def write_text(path: PathLike, text: str) -> None:
    """In UTF-8, which has no lone surrogates: one is spelled out, as JSON and Python do."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_json(path: PathLike, value: Any) -> None:
    write_text(path, json.dumps(value) + "\n")


@contextmanager
def exclusive(lock_file: Path, what: Path) -> Iterator[None]:
    """Hold a lock that ends with the process, or refuse at once if another process has it."""
    lock = FileLock(lock_file, timeout=0)
    try:
        lock_file.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"another process is using {what}") from None
    except OSError as error:
        raise InputError(f"cannot write {what}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()
