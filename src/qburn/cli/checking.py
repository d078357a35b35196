"""The command that checks an answer."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import qburn
from qburn.cli.flags import GraphName, Json, with_flags
from qburn.cli.output import complain, emit, emit_facts, emit_json
from qburn.cli.reading import READING, graph_rows
from qburn.errors import InputError

__all__ = ["verify"]


@with_flags(reading=READING)
def verify(
    graph: GraphName,
    answer: Annotated[
        list[str],
        typer.Argument(help="A result file, a file with a sequence, or the sequence itself."),
    ],
    reading: dict[str, Any],
    model: Annotated[
        Path | None, typer.Option(help="A file from `qburn build`. ANSWER is then its samples.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for the certificate.")] = None,
    as_json: Json = False,
) -> None:
    """Check a sequence, a result with its certificate, or another tool's samples."""
    from qburn.formats.sequences import near_miss, read_sequence
    from qburn.graph.facts import GraphFacts
    from qburn.problem import Problem
    from qburn.runs.samples import decode_samples
    from qburn.runs.stored import result_from
    from qburn.verifier import check_sequence

    loaded, facts = qburn.load_graph(graph, **reading), dict[str, Any]()
    problem, about = Problem(loaded), GraphFacts.of(loaded).model_dump()

    def burns(labels: Sequence[Any]) -> bool:
        return problem.burns(loaded.vertices_of(labels))

    if model:
        mapping = model if model.name.endswith(".map.json") else f"{model}.map.json"
        sequences = [s for path in answer for s in decode_samples(loaded, mapping, path)]
        valid = [sequence for sequence in sequences if problem.burns(sequence)]
        shortest = min(valid or sequences, key=len)
        facts = {"samples": len(sequences), "valid_samples": len(valid)}
        report = check_sequence(problem, loaded.labels_of(shortest))
    else:
        words, name = _answer_text(answer, loaded)
        if (stored := _stored(words, name, loaded)) is None:
            written = read_sequence(words, loaded, burns, name)
            if written.guesses and reading.get("strict"):
                raise InputError(f"{name}: --strict allows no guess, and {written.guesses[0]}")
            for notice in written.notices:
                complain(notice, "notice")
            facts = {"guessed_of_sequence": written.guesses[0]} if written.guesses else {}
            stored = written.labels
        if isinstance(stored, list):
            strangers = [label for label in stored if label not in loaded]
            hint = near_miss(stored, loaded, burns) if strangers or not burns(stored) else None
            try:
                loaded.vertices_of(stored)
            except InputError as error:
                raise InputError(f"{name}: {error}" + f"; {hint}" * bool(hint)) from None
            report = check_sequence(problem, stored)
            report.problems += [hint] if hint else []
        else:
            report = qburn.verify(loaded, result_from(stored, name), time_limit=time_limit)

    described, sequence = graph_rows(about), report.sequence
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
        emit_facts(described | facts)
        emit(*report.problems or ["verified"])
    if not report:
        raise typer.Exit(1)


def _answer_text(words: list[str], graph: "qburn.Graph") -> tuple[list[str], str]:
    """The words themselves, or the text of the file that they name, and a name for messages."""
    from qburn.formats.text import read_text

    if len(words) == 1 and words[0] not in graph:
        if words[0] == "-" or os.path.lexists(words[0]):
            return [read_text(words[0])], words[0]
        if re.fullmatch(r"[^,]*\.(json|txt|csv)", words[0]):
            raise InputError(f"{words[0]}: no such file")
    return words, "the sequence"


def _stored(words: list[str], name: str, graph: "qburn.Graph") -> Any:
    """If the answer is a JSON object: a whole result, or else the labels under its "sequence"."""
    from qburn.runs.stored import parse_json

    text = words[0].strip()
    if len(words) > 1 or text in graph or not re.match(r'\{\s*(?:"[^"]*"\s*:|\}|$)', text):
        return None
    data = parse_json(text, name)
    bare = isinstance(data.get("sequence"), list) and "lower_bound" not in data
    return data["sequence"] if bare else data
