"""The command that counts a stream of graphs."""

import math
import re
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

import qburn
from qburn.cli.flags import Json
from qburn.cli.output import check_output, complain, emit, emit_rows, logged_notices, status_line
from qburn.errors import InputError, QburnError

if TYPE_CHECKING:
    from qburn.counting.tally import Tally

__all__ = ["census"]

_KEEP = "a burning number such as 5, a range such as 4..6, or above-sqrt for b > ⌈√n⌉"


def census(
    files: Annotated[
        list[str],
        typer.Argument(help="graph6, sparse6 or digraph6; - for standard input; or saved tallies."),
    ],
    keep: Annotated[
        str | None,
        typer.Option(help=f"Print only these graphs: {_KEEP}. The tally goes to standard error."),
    ] = None,
    directed: Annotated[bool, typer.Option("--directed", help="Follow digraph6's arcs.")] = False,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds for each large or hard graph; 60 by default.")
    ] = None,
    as_json: Json = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also save the tally as JSON.")
    ] = None,
) -> None:
    """Count many graphs by order and burning number, or add up tallies."""
    condition = None if keep is None else _condition(keep)
    if output:
        _check_output(output, files)
    passed_on = sys.stdout  # A live status line would send what is printed to standard error.
    failure = None
    try:
        with status_line("starting; the first run compiles for a while") as show, logged_notices():
            tally = qburn.census(
                *files,
                directed=directed,
                keep=condition,
                output=partial(_pass_on, passed_on) if condition else None,
                time_limit=time_limit,
                progress=lambda so_far: show(_rate(so_far)),
            )
    except QburnError as error:
        if error.result is None or not error.result.graphs:
            raise
        tally, failure = error.result, error
    if not (tally.graphs or tally.interrupted):
        advice = ": check the program before qburn in the pipe" * ("-" in files)
        raise InputError(f"there is no graph to count, so nothing was tested{advice}")
    try:
        with redirect_stdout(sys.stderr if condition else sys.stdout):
            _show(tally, as_json)
    finally:
        if output:
            tally.save(output)
            if output.suffix.lower() not in ("", ".json"):
                complain(f"{output} holds the tally as JSON", "notice")
    if failure:
        raise failure
    if tally.interrupted:
        raise typer.Exit(130)
    if tally.unproved:
        complain(f"{tally.unproved.total():,} not proved: give those a longer --time-limit")
    if tally.unproved or not tally.complete:
        raise typer.Exit(1)


def _condition(text: str) -> Callable[[int, int], bool]:
    if text == "above-sqrt":
        return lambda n, b: b > math.isqrt(n - 1) + 1
    match = re.fullmatch(r"([0-9]{1,9})(?:\.\.([0-9]{1,9}))?", text)
    wanted = range(int(match[1]), int(match[2] or match[1]) + 1) if match else None
    if not wanted:
        raise InputError(f"--keep cannot be {text!r}: it takes {_KEEP}")
    return lambda n, b: b in wanted


def _check_output(output: Path, files: list[str]) -> None:
    """Refuse now what would otherwise fail after the count, or destroy its input."""
    check_output(output)
    if output.resolve() in [Path(file).resolve() for file in files]:
        raise InputError(f"{output} is an input too: save the tally under another name")


def _pass_on(stream: TextIO, lines: bytes) -> None:
    with redirect_stdout(stream):
        emit(*lines.decode().split())


def _rate(tally: "Tally") -> str:
    rate = f", {tally.graphs / tally.seconds:,.0f} a second" if tally.seconds else ""
    return f"{tally.graphs:,} graph{'s' * (tally.graphs != 1)} in {tally.seconds:,.2f} s{rate}"


def _show(tally: "Tally", as_json: bool) -> None:
    if as_json:
        emit(tally.to_json())
        return
    for table in (tally.rows, tally.unproved_rows):
        if table:
            emit_rows(table)
            emit("")
    emit(_rate(tally) + "; the count is incomplete" * (not tally.complete))
