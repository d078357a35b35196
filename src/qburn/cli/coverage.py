"""The `coverage` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import qburn
from qburn.cli.flags import VARIANT, GraphName, Json, with_flags
from qburn.cli.networks import keep_graph, save_result
from qburn.cli.output import (
    check_output,
    complain,
    emit,
    emit_facts,
    emit_json,
    emit_rows,
    status_line,
)
from qburn.cli.problems import load, problem_row
from qburn.cli.reading import READING, graph_rows
from qburn.errors import InputError

__all__ = ["coverage"]

_PICTURES = (".png", ".svg", ".pdf", ".jpg")
_FLAGS = {key: flag for key, flag in VARIANT.items() if key != "fraction"} | {
    "length": (int, "--length", "The number of rounds. With --curve, the most."),
    "time_limit": (float, "--time-limit", "Seconds: 60, or with --curve, 5 for each length."),
    "seed": (int, "--seed", "Seeds the search."),
}


@with_flags(settings=_FLAGS, reading=READING)
def coverage(
    graph: GraphName,
    settings: dict[str, Any],
    reading: dict[str, Any],
    curve: Annotated[
        bool, typer.Option("--curve", help="A row for each length, until everything burns.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="Also save the record as JSON, or its spread as .csv, .gexf or .graphml. "
            "Save a curve as .json or .csv, or draw it as .png, .svg or .pdf.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the most vertices that so many rounds can burn, with a proved upper bound."""
    if not (curve or "length" in settings):
        raise InputError(
            "give the number of rounds with --length, or ask for them all with --curve"
        )
    if output:
        keep_graph(graph, output)
        _require_suffix(output, curve)
        check_output(output)
    loaded = load(graph, reading, settings)
    with status_line("starting; the first run compiles for a while") as show:
        settings["progress"] = lambda k, low, high: show(f"length {k}: {low:,} to {high:,} burn")
        found = (qburn.coverage_curve if curve else qburn.max_coverage)(loaded, **settings)
    records = [found] if isinstance(found, qburn.Coverage) else found.records
    try:
        _show(found, records, as_json)
    finally:
        if output:
            _save(found, loaded, output)
    if records[-1].status == "interrupted":
        raise typer.Exit(130)


def _require_suffix(output: Path, curve: bool) -> None:
    """Before the work is done."""
    suffix = output.suffix.lower()
    if suffix in _PICTURES and not curve:
        raise InputError(f"{output}: only --curve is drawn here; `qburn plot` draws a saved fire")
    if curve and suffix not in (".json", ".csv", *_PICTURES):
        raise InputError(
            f"{output}: save a curve as .json or .csv, or draw it as .png, .svg or .pdf"
        )
    if suffix in _PICTURES:
        import qburn.plot  # noqa: F401  It says so if matplotlib is missing.


def _show(
    found: "qburn.Coverage | qburn.CoverageCurve", records: list["qburn.Coverage"], as_json: bool
) -> None:
    last = records[-1]
    facts = graph_rows(dict(last.graph)) | problem_row(last.problem)
    for notice in dict.fromkeys(notice for record in records for notice in record.notices):
        complain(notice, "notice")
    if as_json:
        emit_json(found.to_dict())
    elif isinstance(found, qburn.Coverage):
        facts |= found.summary() | {"search": f"{found.seconds:.2f} s, seed {found.seed}"}
        emit_facts(facts | ({} if found.status == "complete" else {"status": found.status}))
    else:
        emit_facts(facts)
        emit("")
        emit_rows([row | {"share": each.percent} for row, each in zip(found, records, strict=True)])


def _save(found: "qburn.Coverage | qburn.CoverageCurve", graph: "qburn.Graph", path: Path) -> None:
    if isinstance(found, qburn.Coverage):
        save_result(found, graph, path)
    elif path.suffix.lower() in _PICTURES:
        qburn.plot.save(qburn.plot.coverage(found), path)
    else:
        found.save(path)
