"""The `spread` command, and what `solve` adds to a result for `--list` and `-o`."""

import sys
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import typer

import qburn
from qburn.cli.checking import AnswerWords, read_answer, written_sequence
from qburn.cli.flags import VARIANT, GraphName, Json, with_flags
from qburn.cli.output import check_output, complain, emit, emit_facts, emit_json
from qburn.cli.problems import load, problem_row
from qburn.cli.reading import READING, graph_rows
from qburn.errors import InputError, QburnError

__all__ = ["add_sequences", "keep_graph", "save_result", "spread"]


@with_flags(settings=VARIANT, reading=READING)
def spread(
    graph: GraphName,
    answer: AnswerWords,
    settings: dict[str, Any],
    reading: dict[str, Any],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .csv, .gexf or .graphml file. Else CSV is printed."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Give the round in which each vertex catches fire, and from which source."""
    from qburn.api import networks
    from qburn.graph.facts import GraphFacts
    from qburn.records.spread import suffix_of

    if output:
        suffix_of(output)
        keep_graph(graph, output)
        check_output(output)
    given = read_answer(answer)
    result = given.result
    flags: Any = ({"directed": True} if result and result.problem.directed else {}) | settings
    loaded = load(graph, reading, flags)
    problem = networks.problem_for(loaded, result, flags)
    about = GraphFacts.of(loaded).model_dump()
    described = graph_rows(about) | problem_row(problem.variant)
    strict = reading.get("strict", False)
    sequence = result or written_sequence(problem, answer, given, strict)[0]
    table = networks.spread(loaded, sequence, **flags)
    if output:
        table.save(output)
    if as_json:
        head = {"format_version": 1, "graph": about, "problem": problem.variant.model_dump()}
        counts = {"length": table.length, "targets": table.targets, "burned": table.burned}
        counts |= {"required": table.required} if problem.spared else {}
        emit_json(head | counts | table.to_dict())
    elif output:
        burned = f"{table.burned:,} of {table.targets:,} by round {table.length:,}"
        burned += f", where {table.required:,} must" if problem.spared else ""
        emit_facts(described | {"burned": burned, "wrote": str(output)})
    else:
        emit(*table.to_csv().removesuffix("\n").split("\n"))


def keep_graph(graph: str, output: Path) -> None:
    """Refuse to write over the graph's own file, whose other columns would be lost."""
    with suppress(OSError):  # One of them is no file.
        if output.is_file() and output.samefile(graph):
            raise InputError(f"{output} is the graph itself: name another file to write")


def save_result(
    result: "qburn.Result | qburn.Coverage", graph: "qburn.Graph | None", output: Path
) -> None:
    """Write the spread if the file's name asks for that and the graph is at hand, or else JSON."""
    from qburn.records.spread import SUFFIXES

    suffix = output.suffix.lower()
    if suffix not in SUFFIXES or graph is None:
        result.save(output)
        if suffix not in ("", ".json"):
            advice = "`qburn spread` makes a .csv, .gexf or .graphml file of it"
            complain(f"{output} holds the result as JSON: {advice}", "notice")
    elif result.sequence is None:
        complain(f"{output} was not written, as there is no sequence", "notice")
    else:
        qburn.spread(graph, result).save(output)
        complain(f"{output} has each round and source; a .json file keeps the result", "notice")


def add_sequences(
    result: "qburn.Result", graph: "qburn.Graph", most: int, time_limit: float | None
) -> None:
    """List proper sequences of the result's length in it. Whatever stops that, the result stays."""
    from qburn.api.networks import problem_for, sequences_like

    result.sequences = found = list[list[Any]]()
    if result.sequence is None or result.status == "interrupted":
        return
    problem = problem_for(graph, result, {})
    sequences = sequences_like(problem, problem.vertices_of(result.sequence), time_limit)
    try:
        found.extend(map(problem.graph.plain_labels, islice(sequences, min(most, sys.maxsize))))
    except QburnError as error:
        result.notices.append(f"the list may be incomplete: {error}")
    except KeyboardInterrupt:
        result.status = "interrupted"
    else:
        if len(found) < most:
            result.notices.append(_end_of_list(len(found), bool(problem.variant.exclude)))


def _end_of_list(count: int, exclusions: bool) -> str:
    if count:
        return f"the list is complete: {count:,} of this length in all are proper"
    cause = "the exclusions leave" if exclusions else "so many rounds leave"
    return (
        f"the result's sequence burns the graph, but none of this length is proper: {cause} a "
        "round with no vertex to light that is not already burning"
    )
