"""The commands that check an answer, and that let others check it."""

import os
import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import qburn
from qburn.cli.flags import VARIANT, GraphName, Json, with_flags
from qburn.cli.output import complain, emit, emit_facts, emit_json, logged_notices
from qburn.cli.problems import load, problem_row
from qburn.cli.reading import READING, graph_rows
from qburn.errors import InputError

if TYPE_CHECKING:
    from qburn.problem import Problem

    Checked = tuple[qburn.Verification, dict[str, Any]]

__all__ = ["AnswerWords", "GivenAnswer", "proof", "read_answer", "verify", "written_sequence"]

AnswerWords = Annotated[
    list[str], typer.Argument(help="A result file, a file with a sequence, or the sequence itself.")
]


@with_flags(settings=VARIANT, reading=READING)
def verify(
    graph: GraphName,
    answer: AnswerWords,
    settings: dict[str, Any],
    reading: dict[str, Any],
    model: Annotated[
        Path | None, typer.Option(help="A file from `qburn build`. ANSWER is then its samples.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for the certificate.")] = None,
    as_json: Json = False,
) -> None:
    """Check a sequence, a result or a coverage with its certificate, or another tool's samples.

    A result or a model is checked against the problem that it records. Flags for a variant then
    say what you expect that to be.
    """
    from qburn.api.arguments import problem_of, variant_of
    from qburn.api.checking import unexpected
    from qburn.api.graphs import reread

    given = read_answer(answer, model)
    recorded = dict(given.problem) if given.problem else {}
    flags = ({"directed": True} if recorded.get("directed") else {}) | settings
    loaded, facts = load(graph, reading, flags), dict[str, Any]()
    if given.mapping and loaded.origin.path:  # The model may know the vertices by their ids.
        from qburn.runs.samples import read_map

        built = read_map(given.mapping).fingerprint
        if built != loaded.fingerprint:
            loaded = reread(loaded.origin.path, dict(loaded.origin.reading), built)
    problem = problem_of(loaded, variant_of(recorded or flags), solvable=False)
    if given.mapping:
        report, facts = _check_samples(problem, given.mapping, answer)
    elif given.result:
        report = qburn.verify(loaded, given.result, time_limit=time_limit)
    else:
        strict = reading.get("strict", False)
        report, facts = _check_written(problem, answer, given, strict)
    if time_limit is not None and not given.result:
        complain("--time-limit has no effect without a certificate to check", "notice")
    if recorded and settings:
        report.problems += unexpected(problem, variant_of(flags))
    _show_report(loaded, problem, report, facts, as_json)
    if not report:
        raise typer.Exit(1)


@with_flags(reading=READING)
def proof(
    graph: GraphName,
    result: Annotated[Path, typer.Argument(help="A file from solve or coverage.")],
    reading: dict[str, Any],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the two files go.")
    ],
    time_limit: Annotated[
        float, typer.Option(help="Seconds to look for evidence, if the result has none.")
    ] = 60.0,
    as_json: Json = False,
) -> None:
    """Write a result's proof, and a script that checks it with nothing but Python."""
    from qburn.api.proving import save_proof
    from qburn.graph.facts import GraphFacts
    from qburn.runs.stored import load_answer

    stored = load_answer(result)
    loaded = load(graph, reading, {"directed": stored.problem.directed})
    with logged_notices():
        report = save_proof(loaded, stored, output, time_limit=time_limit)
    about = GraphFacts.of(loaded).model_dump()
    facts = {
        "length": -(-len(report.sequence or ()) // stored.problem.sources_per_round),
        **_bound_rows(report),
        "folder": str(output),
    }
    if as_json:
        head = {"format_version": 1, "graph": about, "problem": stored.problem.model_dump()}
        emit_json(head | facts)
    else:
        emit_facts(graph_rows(about) | problem_row(stored.problem) | facts)
        emit(f"check it with: python {shlex.quote(str(output / 'check.py'))}")


class GivenAnswer(NamedTuple):
    """What `verify` was given, as far as that can be read before the graph.

    Attributes:
        problem: the variant that a result or a model records.
        mapping: a model's variable map, if the answer is its samples.
        contents: the text of the file that the answer names.
        labels: a sequence that was given as JSON.
    """

    problem: "qburn.Variant | None" = None
    mapping: Path | str | None = None
    result: "qburn.Result | qburn.Coverage | None" = None
    contents: str | None = None
    labels: list[Any] | None = None


def read_answer(answer: list[str], model: Path | None = None) -> GivenAnswer:
    from qburn.runs.samples import read_map
    from qburn.runs.stored import answer_from

    if model:
        mapping = model if model.name.endswith(".map.json") else f"{model}.map.json"
        return GivenAnswer(read_map(mapping).problem, mapping=mapping)
    contents = _contents(answer)
    stored = _stored(contents or " ".join(answer), answer[0])
    if isinstance(stored, dict):
        result = answer_from(stored, answer[0])
        return GivenAnswer(result.problem, result=result)
    return GivenAnswer(contents=contents, labels=stored)


def _show_report(
    graph: "qburn.Graph",
    problem: "Problem",
    report: "qburn.Verification",
    facts: dict[str, Any],
    as_json: bool,
) -> None:
    from qburn.graph.facts import GraphFacts
    from qburn.graph.labels import written_labels

    about, sequence = GraphFacts.of(graph).model_dump(), report.sequence
    described = graph_rows(about)
    facts = facts | {
        "sequence": sequence and problem.graph.plain_labels(problem.vertices_of(sequence)),
        "length": sequence and problem.length_of(sequence),
        "burns": report.burns,
    }
    if report.upper_bound is not None:
        del facts["burns"]
    elif problem.spared and report.burned is not None:
        facts |= {"burned": report.burned, "required": len(problem.targets) - problem.spared}
    if report.reason:
        facts |= _bound_rows(report)
        if as_json:
            facts["trusts_solver"] = report.trusts_solver
    if as_json:
        head = {"format_version": 1, "graph": about, "problem": problem.variant.model_dump()}
        emit_json(head | facts | {"valid": bool(report), "problems": report.problems})
    else:
        facts["sequence"] = sequence and written_labels(facts["sequence"])
        emit_facts(described | problem_row(problem.variant) | _in_words(facts))
        helped = ", but only with the decoder's help" * (facts.get("strict_samples") == 0)
        emit(*report.problems or [f"verified{helped}"])


def _bound_rows(report: "qburn.Verification") -> dict[str, Any]:
    rows: dict[str, Any] = {"lower_bound": report.lower_bound}
    if report.upper_bound is not None:
        rows = {"burned": report.burned, "upper_bound": report.upper_bound}
    return rows | {"proof": report.method, "reason": report.reason, "optimal": report.optimal}


def _check_samples(problem: "Problem", mapping: Path | str, paths: list[str]) -> "Checked":
    """Check the best sample's sequence, and keep the sampler's work apart from the decoder's."""
    from qburn.checker.verifier import check_sequence
    from qburn.runs.samples import decode_samples

    files = [decode_samples(problem, mapping, path) for path in paths]
    samples = [sample for each, _ in files for sample in each]
    valid = [sample for sample in samples if problem.burns(sample.sequence)]
    strict = [sample for sample in valid if sample.well_formed and problem.burns(sample.own)]
    best = min(strict or valid or samples, key=lambda s: (len(s.sequence), (s.own < 0).sum()))
    filled = (best.own != best.sequence).nonzero()[0].tolist()
    labels = problem.graph.plain_labels(best.sequence)
    facts = {
        "samples": sum(sample.count for sample in samples) + sum(dropped for _, dropped in files),
        "strict_samples": sum(sample.count for sample in strict),
        "valid_samples": sum(sample.count for sample in valid),
        "filled": [{"round": problem.length_of(i + 1), "vertex": labels[i]} for i in filled],
        "surplus_sources": best.surplus,
    }
    return check_sequence(problem, problem.graph.labels_of(best.sequence)), facts


def _in_words(facts: dict[str, Any]) -> dict[str, Any]:
    """A summary's rows, with what the decoder did to a sample spelled out."""
    from qburn.graph.labels import written_labels

    if "filled" not in facts:
        return facts
    filled = [f"{written_labels([s['vertex']])} in round {s['round']}" for s in facts["filled"]]
    words = {
        "strict_samples": f"{facts['strict_samples']:,} (burn the graph as they stand)",
        "valid_samples": f"{facts['valid_samples']:,} (burn it once decoded)",
        "filled": filled and f"{', '.join(filled)} (by the decoder, not the sample)",
        "surplus_sources": facts["surplus_sources"]
        and f"{facts['surplus_sources']:,} (dropped by the decoder)",
    }
    return {key: value for key, value in (facts | words).items() if value or key not in words}


def _check_written(
    problem: "Problem", answer: list[str], given: GivenAnswer, strict: bool
) -> "Checked":
    from qburn.checker.verifier import check_sequence
    from qburn.formats.sequences import near_miss

    labels, facts = written_sequence(problem, answer, given, strict)
    report = check_sequence(problem, labels)
    hint = None if report.burns else near_miss(labels, problem.graph, partial(_burns, problem))
    report.problems += [hint] if hint else []
    return report, facts


def written_sequence(
    problem: "Problem", answer: list[str], given: GivenAnswer, strict: bool
) -> tuple[list[Any], dict[str, Any]]:
    """The labels in an answer that is no result, and a summary's row on what was guessed."""
    from qburn.formats.sequences import near_miss, read_sequence

    graph, burns = problem.graph, partial(_burns, problem)
    labels, facts, name = given.labels, {}, answer[0]
    if labels is None:
        words, name = _answer_text(answer, given.contents, graph)
        written = read_sequence(words, graph, burns, name)
        if written.guesses and strict:
            raise InputError(f"{name}: --strict allows no guess, and {written.guesses[0]}")
        for notice in written.notices:
            complain(notice, "notice")
        labels = written.labels
        facts = dict(zip(["guessed_of_sequence"], written.guesses, strict=False))
    try:
        problem.vertices_of(labels)
    except InputError as error:
        hint = near_miss(labels, graph, burns)
        raise InputError(f"{name}: {error}" + f"; {hint}" * bool(hint)) from None
    return labels, facts


def _burns(problem: "Problem", labels: Sequence[Any]) -> bool:
    return problem.burns(problem.vertices_of(labels))


def _contents(words: list[str]) -> str | None:
    """The text of the file that the answer may name. It is read before the graph, and only once."""
    from qburn.formats import read_text

    if len(words) == 1 and (words[0] == "-" or os.path.lexists(words[0])):
        with suppress(InputError):  # The word may be a vertex's label after all.
            return read_text(words[0])
    return None


def _stored(text: str, name: str) -> dict[str, Any] | list[Any] | None:
    """If the answer is a JSON object: a whole result, or else the labels under its "sequence"."""
    from qburn.runs.stored import parse_json

    if not re.match(r'\s*\{\s*(?:"[^"]*"\s*:|\}|$)', text):
        return None
    data = parse_json(text, name)
    bare = isinstance(data.get("sequence"), list) and not data.keys() & {"lower_bound", "question"}
    return list(data["sequence"]) if bare else dict(data)


def _answer_text(
    words: list[str], contents: str | None, graph: "qburn.Graph"
) -> tuple[list[str], str]:
    """The words themselves, or the text of the file that they name, and a name for messages."""
    from qburn.formats import read_text

    if len(words) == 1 and words[0] not in graph:
        if contents is not None:
            return [contents], words[0]
        if os.path.lexists(words[0]):
            return [read_text(words[0])], words[0]
        if re.fullmatch(r"[^,]*\.(json|txt|csv)", words[0]):
            raise InputError(f"{words[0]}: no such file")
    return words, "the sequence"
