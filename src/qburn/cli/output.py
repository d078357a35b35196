"""Writing to the terminal. Nothing is read as markup, and control characters are spelled out."""

import json
import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qburn.errors import InputError
from qburn.tables import cell, columns_of, printable

__all__ = [
    "check_output",
    "complain",
    "emit",
    "emit_facts",
    "emit_json",
    "emit_rows",
    "logged_notices",
    "status_line",
]


def check_output(output: Path | None, run_dir: Path | None = None) -> None:
    """Refuse an `-o` that cannot be written. Call it before the work whose result would be lost.

    Its folder need not exist yet if making the `run_dir` will make it.
    """
    from qburn._runtime.files import require_writable

    made = output and run_dir and run_dir.resolve().is_relative_to(output.resolve().parent)
    if output and not (made and not output.parent.exists()):
        require_writable(output)


def emit(*lines: str) -> None:
    text = "".join(printable(line) + "\n" for line in lines)
    encoding = sys.stdout.encoding or "utf-8"
    try:
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
    except OSError as error:
        # Python flushes once more as it exits, and that must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise SystemExit(141) from None
        raise InputError(f"cannot write the output: {error.strerror}") from None


def emit_json(value: Any) -> None:
    emit(json.dumps(value))


def emit_facts(facts: Mapping[str, Any]) -> None:
    width = max(map(len, facts))
    emit(*(f"{key.replace('_', ' '):{width}}  {cell(value)}" for key, value in facts.items()))


def emit_rows(rows: Sequence[Mapping[str, Any]]) -> None:
    columns = columns_of(rows)
    lines = [[name.replace("_", " ") for name in columns]]
    lines += [[cell(row.get(name)) for name in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    emit(*("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines))


def complain(message: str, kind: str = "error") -> None:
    with suppress(OSError):
        print(f"{kind}: {printable(message)}", file=sys.stderr, flush=True)


@contextmanager
def logged_notices() -> Iterator[list[str]]:
    """Print what qburn logs as it happens, and keep a list of that."""
    shown: list[str] = []

    def show(record: logging.LogRecord) -> bool:
        shown.append(record.getMessage())
        complain(shown[-1], "notice")
        return False

    logging.getLogger("qburn").addFilter(show)
    try:
        yield shown
    finally:
        logging.getLogger("qburn").removeFilter(show)


@contextmanager
def status_line(first: str) -> Iterator[Callable[[str], None]]:
    """A line on standard error that is rewritten as work goes on, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(printable(first))) as status:
        yield lambda text: status.update(Text(printable(text)))
