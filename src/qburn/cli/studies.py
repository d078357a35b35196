"""The commands for pictures and experiments."""

from pathlib import Path
from typing import Annotated, Any

import typer

import qburn
from qburn.cli.flags import MODEL, GraphName, Json, with_flags
from qburn.cli.output import complain, emit, emit_json, emit_rows, status_line
from qburn.cli.reading import READING
from qburn.errors import unknown

__all__ = ["plot", "reproduce", "sweep"]

_KINDS = ("fire", "animation", "matrix", "bounds", "energies", "training", "embedding")
Workers = Annotated[int | None, typer.Option(min=1, help="Local processes; by default one a core.")]


@with_flags(settings=MODEL, reading=READING)
def plot(
    graph: GraphName,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .png, .svg, .pdf or .gif file.")
    ],
    settings: dict[str, Any],
    reading: dict[str, str],
    result: Annotated[
        Path | None, typer.Argument(help="A result file. Without one, it solves first.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option(help=f"{', '.join(_KINDS)}. A .gif is an animation.")
    ] = None,
) -> None:
    """Draw the fire, a model, or the course of a search."""
    kind = kind or ("animation" if output.suffix.lower() == ".gif" else "fire")
    if kind not in _KINDS:
        raise unknown("kind of picture", kind, _KINDS)
    pictures, loaded = qburn.plot, qburn.load_graph(graph, **reading)
    if kind == "matrix":
        picture = pictures.matrix(qburn.build(loaded, **settings))
    else:
        found = qburn.load_result(result) if result else qburn.solve(loaded, **settings)
        draw = getattr(pictures, kind)
        picture = draw(loaded, found) if kind in ("fire", "animation") else draw(found)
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
    from qburn.experiments.statistics import summarise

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
    emit_rows(summarise(rows))
    emit("", f"{len(rows)} rows in {output}")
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
