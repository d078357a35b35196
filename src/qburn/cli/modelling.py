"""The commands that make a model and solve nothing."""

import warnings
from collections.abc import Callable, Container
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import qburn
from qburn.cli.flags import MODEL, GraphName, Json, with_flags
from qburn.cli.output import (
    check_output,
    complain,
    emit,
    emit_facts,
    emit_json,
    emit_rows,
    logged_notices,
)
from qburn.cli.problems import load
from qburn.cli.reading import READING, graph_rows
from qburn.tables import columns_of

__all__ = ["build", "inspect", "show_plan", "show_report"]

_ONLY_IN_JSON = ("topology", "parameters", "sizes", "gate_counts")


@with_flags(settings={k: v for k, v in MODEL.items() if k != "reads"}, reading=READING)
def build(
    graph: GraphName,
    output: Annotated[Path, typer.Option("--output", "-o", help="The model's file.")],
    settings: dict[str, Any],
    reading: dict[str, Any],
    to: Annotated[
        str | None,
        typer.Option(
            help="bqm, coo, lp, mps, qplib, qubo, json, npz, cqm, qasm or qpy; "
            "by default the suffix."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a model for another tool, with a map from its variables to vertices and radii.

    A qasm or qpy file is a QUBO's QAOA circuit. -O sets its depth, mixer, ansatz or angles.
    """
    from qburn.graph.facts import GraphFacts

    check_output(output)
    options = settings.pop("options", {})
    loaded = load(graph, reading, settings)
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        model = qburn.build(loaded, **settings)
        files = {"file": str(output), "map": str(qburn.save_model(model, output, to, **options))}
    report = {"format_version": 1, "graph": GraphFacts.of(loaded).model_dump()}
    report["notices"] = [str(warning.message) for warning in caught]
    show_report(report | {"model": model.summary() | files}, as_json)


@with_flags(settings=MODEL, reading=READING)
def inspect(
    graph: GraphName, settings: dict[str, Any], reading: dict[str, Any], as_json: Json = False
) -> None:
    """Show the size of the whole and the reduced model, and whether it fits a device."""
    show_plan(partial(qburn.inspect, load(graph, reading, settings), **settings), as_json)


def show_plan(make: Callable[[], dict[str, Any]], as_json: bool) -> None:
    """Make a report and print it. A notice that is logged on the way is printed once."""
    with logged_notices() as shown:
        report = make()
    show_report(report, as_json, shown)


def show_report(report: dict[str, Any], as_json: bool, shown: Container[str] = ()) -> None:
    head = graph_rows(report["graph"])
    device = dict(report.get("device", {}))
    for notice in report["notices"]:
        if notice not in shown:
            complain(notice, "notice")
    for kind in ("notice", "warning"):
        if kind in device:
            complain(device.pop(kind), kind)
    if as_json:
        emit_json(report)
        return
    if "lower_bound" in report:
        head["bounds"] = f"{report['lower_bound']} ≤ b ≤ {report['upper_bound']}"
    if report.get("decomposed"):
        head["decomposed"] = "yes: this is one step, and steps go on until the graph is burned"
    emit_facts(head | report.get("model", {}))
    if "whole" in report:
        emit("")
        models = ("whole", "reduced", "sub_model")
        emit_rows(_side_by_side({name: report[name] for name in models if name in report}))
    if "encodings" in report:
        emit("", "the model that would be sent, in each encoding:")
        needs = {name: dict(facts) for name, facts in report["encodings"].items()}
        reasons = {name: facts.pop("reason") for name, facts in needs.items() if "reason" in facts}
        emit_rows(_side_by_side(needs))
        emit(*(f"{name}: {why}" for name, why in reasons.items() if why != device.get("reason")))
    if device:
        emit("")
        emit_facts(_device_rows(device) | report.get("budget", {}))
    if "search" in report:
        emit("")
        emit_facts(_price_rows(report["search"]))


def _side_by_side(models: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """A row for each measure of size, with a column for each model."""
    return [
        {"": key.replace("_", " ")} | {name: model.get(key) for name, model in models.items()}
        for key in columns_of(list(models.values()))
    ]


def _device_rows(device: dict[str, Any]) -> dict[str, Any]:
    stated = {key: value for key, value in device.items() if value is not None or key == "fits"}
    return {key: value for key, value in stated.items() if key not in _ONLY_IN_JSON}


def _price_rows(price: dict[str, Any]) -> dict[str, str]:
    verdicts = {True: "within the budget", False: "may end at the budget", None: "price not known"}
    rows = {"whole search": verdicts[price["within_budget"]]}
    for key, ends in price.items():
        if isinstance(ends, list):
            rows[key] = " to ".join(dict.fromkeys(f"{end:.4g}" for end in ends))
    return rows
