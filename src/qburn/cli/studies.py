"""The commands for pictures and experiments."""

from pathlib import Path
from typing import Annotated, Any

import typer

import qburn
from qburn.cli.flags import MODEL, GraphName, Json, with_flags
from qburn.cli.output import complain, emit, emit_json, emit_rows, status_line
from qburn.cli.problems import load
from qburn.cli.reading import READING
from qburn.errors import InputError, unknown

__all__ = ["plot", "reproduce", "sweep"]

_KINDS = ["fire", "animation", "matrix", "landscape", "sweep"]
_KINDS += ["bounds", "energies", "steps", "training", "embedding"]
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
    measure: Annotated[
        str | None, typer.Option(help="For a sweep: what to draw, such as strict_rate or tts.")
    ] = None,
) -> None:
    """Draw the fire, a model, the course of a search, or (in place of GRAPH) a sweep's table."""
    kind = kind or ("animation" if output.suffix.lower() == ".gif" else "fire")
    if kind not in _KINDS:
        raise unknown("kind of picture", kind, _KINDS)
    flames, modelled = kind in ("fire", "animation"), kind in ("matrix", "landscape")
    for flag, given, used in (("--pos", pos, flames), ("--measure", measure, kind == "sweep")):
        if given and not used:
            raise InputError(f"{flag} has no effect with --kind {kind}")
    if kind == "sweep" and (result or settings or reading):
        raise InputError("--kind sweep takes only the table, --measure and --output")
    if result and (modelled or settings):
        idle = "the result file has" if modelled else "with a result file, the flags of solve have"
        complain(f"{idle} no effect on this picture", "notice")
    pictures = qburn.plot
    if kind == "sweep":
        picture = pictures.sweep(graph, measure=measure)  # type: ignore[arg-type]
    elif modelled:
        ansatz = (
            {"ansatz": settings.get("options", {}).get("ansatz")} if kind == "landscape" else {}
        )
        model = qburn.build(load(graph, reading, settings), **settings)
        picture = getattr(pictures, kind)(model, **ansatz)
    else:
        from qburn.plot.layout import read_positions

        points, found = pos and read_positions(pos), result and qburn.load_result(result)
        loaded = load(graph, reading, {"directed": found.problem.directed} if found else settings)
        found = found or qburn.solve(loaded, **settings)
        draw = getattr(pictures, kind)
        picture = draw(loaded, found, pos=points) if flames else draw(found)
    pictures.save(picture, output)
    emit(f"wrote {output}")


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
    from qburn.experiments.statistics import abridged, readable, summarise

    output = output or plan.with_suffix(".csv")
    with status_line("planning") as show:
        rows = qburn.sweep(
            plan,
            output,
            workers=workers,
            scheduler=scheduler,
            retry_failed=retry_failed,
            progress=lambda done, total: show(f"{done} of {total} cells"),
        )
    lines, notes = abridged(summarise(rows))
    emit_rows(readable(lines))
    emit(
        "",
        *notes,
        "Strict reads burn the graph as they stand, and valid ones once decoded (95% intervals).",
        f"{len(rows)} rows in {output}",
    )
    if failed := [row for row in rows if row["error"]]:
        complain(f"{len(failed)} cells failed, the first with: {failed[0]['error']}", "notice")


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
