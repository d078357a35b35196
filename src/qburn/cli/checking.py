"""The command that checks an answer."""

import csv
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import qburn
from qburn.cli.flags import GraphName, Json, with_flags
from qburn.cli.output import emit, emit_facts, emit_json
from qburn.cli.reading import READING, describe_graph
from qburn.errors import InputError

__all__ = ["verify"]


@with_flags(reading=READING)
def verify(
    graph: GraphName,
    answer: Annotated[
        list[str],
        typer.Argument(help="A result file, a file with a sequence, or the sequence itself."),
    ],
    reading: dict[str, str],
    model: Annotated[
        Path | None, typer.Option(help="A file from `qburn build`. ANSWER is then its samples.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for the certificate.")] = None,
    as_json: Json = False,
) -> None:
    """Check a sequence, a result with its certificate, or another tool's samples."""
    from qburn.graph.facts import GraphFacts
    from qburn.problem import Problem
    from qburn.runs.samples import decode_samples
    from qburn.runs.stored import result_from
    from qburn.verifier import check_sequence

    loaded, facts = qburn.load_graph(graph, **reading), dict[str, Any]()
    problem = Problem(loaded)
    if model:
        mapping = model if model.name.endswith(".map.json") else f"{model}.map.json"
        sequences = [s for path in answer for s in decode_samples(loaded, mapping, path)]
        valid = [sequence for sequence in sequences if problem.burns(sequence)]
        shortest = min(valid or sequences, key=len)
        facts = {"samples": len(sequences), "valid_samples": len(valid)}
        report = check_sequence(problem, loaded.labels_of(shortest))
    elif isinstance(given := _read_answer(answer, loaded), list):
        report = check_sequence(problem, given)
    else:
        report = qburn.verify(loaded, result_from(given, answer[0]), time_limit=time_limit)

    about = GraphFacts.of(loaded).model_dump()
    described, sequence = describe_graph(about), report.sequence
    facts |= {
        "sequence": sequence and loaded.plain_labels(loaded.vertices_of(sequence)),
        "length": sequence and len(sequence),
        "burns": report.burns,
    }
    if report.lower_bound:
        facts |= {
            "lower_bound": report.lower_bound,
            "proof": report.method,
            "optimal": report.optimal,
        }
    if as_json:
        verdict = {"valid": bool(report), "problems": report.problems}
        emit_json({"format_version": 1, "graph": about} | facts | verdict)
    else:
        emit_facts({"graph": described} | facts)
        emit(*report.problems or ["verified"])
    if not report:
        raise typer.Exit(1)


def _read_answer(words: list[str], graph: Any) -> Any:
    """A list of labels, or a result's JSON object."""
    from qburn.formats.text import read_text
    from qburn.runs.stored import parse_json

    text, name = words[0], "the sequence"
    if len(words) > 1:
        return [word if word in graph else word.rstrip(",") for word in words]
    if text == "-" or (os.path.lexists(text) and text not in graph):
        text, name = read_text(text), text
    elif text not in graph and re.fullmatch(r"[^,]*\.(json|txt|csv)", text):
        raise InputError(f"{text}: no such file")
    text = text.strip()
    if text in graph:
        return [text]
    if text.startswith("{"):
        data = parse_json(text, name)
        return (
            data["sequence"]
            if isinstance(data.get("sequence"), list) and "lower_bound" not in data
            else data
        )
    if text.startswith("["):
        with suppress(InputError):
            return parse_json(text, name)
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1]
    labels = [label for line in text.splitlines() for label in _labels(line.strip(), graph)]
    if not labels:
        raise InputError(f"{name} is empty")
    for label in labels:
        if label not in graph:
            raise InputError(f"{name}: {label!r} is not a vertex of {graph.origin.name}")
    return labels


def _labels(line: str, graph: Any) -> list[str]:
    if line in graph:
        return [line]
    if line.startswith("# "):
        return []
    delimiter = next((mark for mark in "\t;," if mark in line), " ")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"cannot read the sequence: {error}") from None
    cells = [cell.strip() for cell in cells if cell.strip()]
    return [cell if cell in graph else cell.strip("'") for cell in cells]
