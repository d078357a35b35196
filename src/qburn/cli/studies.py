"""The commands for pictures and experiments."""

from pathlib import Path
from typing import Annotated, Any

import typer

import qburn
from qburn.cli.flags import MODEL, GraphName, Json, with_flags
from qburn.cli.output import (
    check_output,
    complain,
    emit,
    emit_json,
    emit_rows,
    logged_notices,
    status_line,
)
from qburn.cli.problems import load
from qburn.cli.reading import READING
from qburn.errors import InputError, unknown

__all__ = ["plot", "report", "reproduce", "sweep"]

_FLAMES = ("fire", "animation")
_OF_MODELS = ("matrix", "landscape")
_OF_TABLES = ("sweep", "scaling")
_KINDS = [
    *_FLAMES,
    *_OF_MODELS,
    *_OF_TABLES,
    "bounds",
    "energies",
    "steps",
    "training",
    "embedding",
]
Workers = Annotated[int | None, typer.Option(min=1, help="Local processes; by default one a core.")]


@with_flags(settings=MODEL, reading=READING)
def plot(
    graph: GraphName,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .png, .svg, .pdf or .gif file.")
    ],
    settings: dict[str, Any],
    reading: dict[str, Any],
    result: Annotated[
        Path | None, typer.Argument(help="A result file. Without one, it solves first.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option(help=f"{', '.join(_KINDS)}. A .gif is an animation.")
    ] = None,
    pos: Annotated[
        Path | None, typer.Option(help="For the fire: a file with a line `vertex x y` for each.")
    ] = None,
    labels: Annotated[
        bool, typer.Option("--labels", help="For the fire: name the sources.")
    ] = False,
    measure: Annotated[
        str | None, typer.Option(help="For a sweep: what to draw, such as strict_rate or read_tts.")
    ] = None,
    x: Annotated[
        str | None,
        typer.Option("--x", help="For scaling: a size such as vertices, or a numeric setting."),
    ] = None,
) -> None:
    """Draw the fire, a model, the course of a search, or (in place of GRAPH) a sweep's table."""
    check_output(output)
    kind = kind or _default_kind(output, x)
    if kind not in _KINDS:
        raise unknown("kind of picture", kind, _KINDS)
    own = {"pos": pos, "labels": labels, "measure": measure, "x": x}
    takers = {"pos": _FLAMES, "labels": _FLAMES, "measure": _OF_TABLES, "x": ("scaling",)}
    for flag, kinds in takers.items():
        if own[flag] and kind not in kinds:
            raise InputError(f"--{flag} has no effect with --kind {kind}")
    draw = getattr(qburn.plot, kind)
    if kind in _OF_TABLES:
        if result or settings or reading:
            raise InputError(f"--kind {kind} takes a table, and no result or flags of solve")
        picture = draw(graph, **{flag: value for flag, value in own.items() if value})
    elif kind in _OF_MODELS:
        if result:
            complain("the result file has no effect on this picture", "notice")
        model = qburn.build(load(graph, reading, settings), **settings)
        ansatz = settings.get("options", {}).get("ansatz")
        picture = draw(model, ansatz=ansatz) if kind == "landscape" else draw(model)
    else:
        picture = _of_result(kind, graph, result, pos, labels, settings, reading)
    qburn.plot.save(picture, output)
    emit(f"wrote {output}")


def _of_result(
    kind: str,
    graph: str,
    result: Path | None,
    pos: Path | None,
    labels: bool,
    settings: dict[str, Any],
    reading: dict[str, Any],
) -> Any:
    """The picture of a stored result, or else of a new one."""
    from qburn.plot.layout import read_positions
    from qburn.runs.stored import load_answer

    if result and settings:
        complain("with a result file, the flags of solve have no effect on this picture", "notice")
    points = read_positions(pos) if pos else None
    found: Any = (load_answer if kind in _FLAMES else qburn.load_result)(result) if result else None
    loaded = load(graph, reading, {"directed": found.problem.directed} if found else settings)
    found = found or qburn.solve(loaded, **settings)
    draw = getattr(qburn.plot, kind)
    return draw(loaded, found, pos=points, labels=labels) if kind in _FLAMES else draw(found)


def _default_kind(output: Path, x: str | None) -> str:
    if x:
        return "scaling"
    return "animation" if output.suffix.lower() == ".gif" else "fire"


def report(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="RUN_OR_TABLE...", help="Run folders, results, or sweeps' tables."),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The .html page. The .csv goes beside it.")
    ] = None,
    submitter: Annotated[str, typer.Option(help="The authors, with commas between.")] = "",
    affiliation: Annotated[str, typer.Option(help="One for each author.")] = "",
    reference: Annotated[str, typer.Option(help="A paper or repository with the details.")] = "",
) -> None:
    """Write one self-contained HTML page, and a CSV file with QOBLIB's fields."""
    from qburn.experiments.qoblib import Authors
    from qburn.experiments.report import write_report
    from qburn.experiments.study import open_study

    check_output(output)
    study, pictures = open_study(sources), []
    try:
        from qburn.plot.overview import overview
    except InputError as error:
        complain(f"the page has no pictures: {error}", "notice")
    else:
        pictures = overview(study)
    page, table = write_report(study, output, Authors(submitter, affiliation, reference), pictures)
    emit(f"wrote {page} and {table}")


def sweep(
    plan: Annotated[Path, typer.Argument(metavar="FILE", help="The sweep, in TOML.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .csv or .jsonl table.")
    ] = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler.")
    ] = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Run failed cells again.")
    ] = False,
) -> None:
    """Run graphs × formulations × backends × parameters × seeds into one table."""
    from qburn.experiments.digest import digest

    output = output or plan.with_suffix(".csv")
    with status_line("planning") as show, logged_notices():
        rows = qburn.sweep(
            plan,
            output,
            workers=workers,
            scheduler=scheduler,
            retry_failed=retry_failed,
            progress=lambda done, total: show(f"{done} of {total} cells"),
        )
    lines, notes = digest(rows)
    emit_rows(lines)
    emit("", *notes, f"{len(rows)} rows in {output}")
    if failed := [row for row in rows if row["error"]]:
        complain(f"{len(failed)} cells failed, the first with: {failed[0]['error']}", "notice")
    if len(failed) == len(rows):
        raise typer.Exit(1)


def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="n = 9 only, and 10 graphs a cell.")
    ] = False,
    graphs: Annotated[
        int | None, typer.Option(min=1, help="Graphs a cell; 100 in the paper.")
    ] = None,
    sizes: Annotated[
        list[int] | None, typer.Option("--size", help="9, 12 or 15. May be repeated.")
    ] = None,
    table: Annotated[str | None, typer.Option(help="Only erdos-renyi, or only geometric.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Decides the graphs.")] = 0,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Make the paper's two uQUBO tables again, and print them beside its own."""
    from qburn.experiments.reproduce import readable

    with status_line("starting") as show:
        rows = qburn.reproduce(
            graphs=graphs or (10 if quick else 100),
            sizes=sizes or ((9,) if quick else (9, 12, 15)),
            table=table,
            seed=seed,
            workers=workers,
            progress=lambda done, total: show(f"{done} of {total} cells"),
        )
    if as_json:
        emit_json({"format_version": 1, "seed": seed, "cells": rows})
    else:
        emit_rows([readable(row) for row in rows])
        emit("", "Percent of graphs solved to optimality, with 95% Wilson intervals.")
