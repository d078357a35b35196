"""The commands that run a search."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qburn
from qburn.backends import BACKENDS
from qburn.cli.flags import LIMITS, MODEL, SEARCH, GraphName, Json, with_flags
from qburn.cli.modelling import show_plan
from qburn.cli.networks import add_sequences, keep_graph, save_result
from qburn.cli.output import (
    check_output,
    complain,
    emit,
    emit_facts,
    emit_json,
    emit_rows,
    logged_notices,
    status_line,
)
from qburn.cli.problems import VERTEX_LISTS, listed_vertices, load, problem_row
from qburn.cli.reading import READING, graph_rows
from qburn.errors import InputError, QburnError

if TYPE_CHECKING:
    from qburn.records.result import Result

__all__ = ["Output", "backends", "run_search", "solve", "submit"]

_WITH_ALL = ("member", "encoding")
RunDir = Annotated[Path | None, typer.Option(help="Keep a journal here, to resume from.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Also save the result as JSON.")
]


@with_flags(settings=MODEL | SEARCH | LIMITS, reading=READING)
def solve(
    graph: GraphName,
    settings: dict[str, Any],
    reading: dict[str, Any],
    as_json: Json = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="Also save the result as JSON, or its spread as .csv, .gexf or .graphml.",
        ),
    ] = None,
    run_dir: RunDir = None,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run", help="Show the first job and the search's price. Submit nothing."
        ),
    ] = False,
    every: Annotated[
        bool, typer.Option("--all", help="Solve each graph of a graph6 file: a JSON line for each.")
    ] = False,
    most: Annotated[
        int | None,
        typer.Option(
            "--list", min=1, metavar="N", help="List up to N proper sequences of that length."
        ),
    ] = None,
) -> None:
    """Find a shortest burning sequence."""
    if every:
        unused = {"output": output, "run-dir": run_dir, "dry-run": dry_run, "list": most} | reading
        if idle := [flag for flag, given in unused.items() if given and flag not in _WITH_ALL]:
            raise InputError(f"--{idle[0]} has no effect with --all, which prints its results")
        _solve_all(graph, reading, settings)
        return
    if dry_run and most:
        raise InputError("--list has no effect with --dry-run, which solves nothing")
    if dry_run:
        show_plan(partial(qburn.dry_run, load(graph, reading, settings), **settings), as_json)
        return
    if output:
        keep_graph(graph, output)
        check_output(output, run_dir)
    loaded = cache(lambda: load(graph, reading, settings))

    def search(**progress: Any) -> "Result":
        result = qburn.solve(loaded(), run_dir=run_dir, **settings, **progress)
        if most:
            add_sequences(result, loaded(), most, settings.get("time_limit"))
        return result

    run_search(search, as_json, output, loaded)


@with_flags(settings=MODEL | SEARCH | LIMITS, reading=READING)
def submit(
    graph: GraphName,
    settings: dict[str, Any],
    reading: dict[str, Any],
    as_json: Json = False,
    run_dir: RunDir = None,
) -> None:
    """Start a search, and return once its first cloud job is accepted."""
    loaded = load(graph, reading, settings)
    run_search(partial(qburn.submit, loaded, run_dir=run_dir, **settings), as_json, None)


def backends(as_json: Json = False) -> None:
    """List the backends and the profiles."""
    from qburn.runs.profiles import built_in_profiles

    rows = [
        {"name": name, "installed": entry.installed, "extra": entry.extra, "about": entry.about}
        for name, entry in BACKENDS.items()
    ]
    if as_json:
        emit_json({"format_version": 1, "backends": rows, "profiles": list(built_in_profiles())})
    else:
        emit_rows(rows)
        emit("", f"profiles: {', '.join(built_in_profiles())}")


def run_search(
    call: Callable[..., "Result"],
    as_json: bool,
    output: Path | None,
    graph: Callable[[], "qburn.Graph | None"] = lambda: None,
) -> None:
    """Run a search and print its result, also when it ends in an error.

    `graph` gives the one that was solved, for an `output` that asks for the spread.
    """
    from qburn.auto.rehearsal import compiling_ahead

    failure = None
    try:
        with (
            status_line("starting; the first run compiles for a while") as show,
            compiling_ahead(),
            logged_notices() as shown,
        ):
            result = call(
                progress=lambda s: show(f"{s.lower} ≤ b ≤ {s.upper}  {s.seconds:.1f} s  {s.by}")
            )
    except QburnError as error:
        if error.result is None:
            raise
        result, failure = error.result, error
    try:
        _show(result, as_json, shown)
    finally:
        if output:
            save_result(result, graph(), output)
    if failure:
        raise failure
    if result.status == "interrupted":
        raise typer.Exit(130)
    if result.sequence is None and result.status != "submitted":
        raise typer.Exit(1)


def _solve_all(source: str, reading: dict[str, Any], settings: dict[str, Any]) -> None:
    from qburn.experiments.many import solve_all
    from qburn.formats.streams import batches

    for key in filter(settings.__contains__, VERTEX_LISTS):
        settings[key] = listed_vertices(settings[key], str.isdecimal, "a graph6 graph", f"--{key}")
    codes = Counter[int]()
    with closing(solve_all(batches(source, **reading), settings)) as lines:
        for line, code in lines:
            emit(line)
            codes[code] += 1
    if not codes:
        raise InputError(f"{'standard input' if source == '-' else source} holds no graph")
    if codes[1]:
        share = f"{codes[1]:,} of {codes.total():,} graphs"
        complain(f"no sequence of this length was found for {share}", "notice")
    if failed := codes.total() - codes[0] - codes[1]:
        complain(f"{failed:,} of {codes.total():,} graphs failed: see their lines' `error`")
        raise typer.Exit(max(codes))
    if not codes[0]:
        raise typer.Exit(1)


def _show(result: "Result", as_json: bool, shown: list[str]) -> None:
    facts: dict[str, Any] = graph_rows(dict(result.graph))
    warnings = [getattr(probe, "warning", None) for probe in result.probes]
    for notice in dict.fromkeys([*result.notices, *warnings, *result.pending]):
        if notice and notice not in shown:
            complain(notice, "pending" if notice in result.pending else "notice")
    if as_json:
        emit(result.to_json())
        return
    proof = result.certificate
    facts |= problem_row(result.problem) | result.sequence_rows()
    if result.sequence is not None:
        verdict = "optimal, proved" if result.optimal else "not proved optimal"
        facts["length"] = f"{result.length} ({verdict})"
        facts["found by"] = result.found_by
        if result.credit:
            facts["sampler"] = result.credit
    facts["lower bound"] = (
        f"{result.lower_bound} ({proof.method} certificate, by {proof.proved_by})"
    )
    work = f"{len(result.probes)} probe{'s' * (len(result.probes) != 1)}"
    facts["search"] = f"{result.backend}, {work}, {result.seconds:.2f} s, seed {result.seed}"
    facts |= _model_rows(result)
    if result.jobs:
        facts["spent"] = _spent(result)
    if result.pending:
        facts["pending"] = f"{len(result.pending)}: see `qburn status {result.run_dir}`"
    if result.status != "complete":
        facts["status"] = result.status + f"; go on with `qburn resume {result.run_dir}`" * bool(
            result.run_dir
        )
    elif result.run_dir:
        facts["run folder"] = result.run_dir
    emit_facts(facts)
    _show_list(result)


def _show_list(result: "Result") -> None:
    from qburn.graph.labels import written_labels

    if result.sequences:
        heading = f"proper sequences of length {result.length}, by qburn's own search:"
        emit("", heading, *map(written_labels, result.sequences))


def _model_rows(result: "Result") -> dict[str, str]:
    """The model whose reads burned the graph at the result's length, or else the last one tried."""
    asked = [p for p in result.probes if p.backend != "reduction" or p.valid_reads]
    answered = [p for p in asked if p.valid_reads and p.length == result.length]
    if not (result.formulation and asked):
        return {}
    last = (answered or asked)[-1]
    kind = "a series of" if last.decomposition else "the whole" if last.whole else "the reduced"
    name = ", ".join(filter(None, (last.formulation, last.qubo_encoding)))
    size = f"{kind} {name}, variables: {last.variables:,}, rows: {last.rows:,}"
    rows = {"model": size + " (chosen by local search)" * bool(last.grown_locally)}
    if {"physical_qubits", "longest_chain", "chain_break_rate"} <= last.model_fields_set:
        rows["chip"] = (
            f"qubits: {last['physical_qubits']:,}, longest chain: {last['longest_chain']}, "
            f"broken chains: {last['chain_break_rate']:.1%}"
        )
    if getattr(last, "burning_if_feasible", None) is not None and last["feasible_chance"] < 1:
        control = dict(last).get("control", {}).get("burning_if_feasible")
        rows["feasible"] = (
            f"{last['feasible_chance']:.1%} of the shots, of which "
            f"{last['burning_if_feasible']:.1%} burned the graph"
        ) + ("" if control is None else f", against {control:.1%} of the control's")
    # A reduced model's spare sources are always filled in, so it may have no strict read to give.
    if answered and (last.repaired or last.decomposition or not (last.strict_reads or last.whole)):
        return rows
    # A success is described by its own model, and a failure by all that was spent on its length.
    same = [p for p in asked if (p.length, p.backend) == (last.length, last.backend)]
    counted = [last] if answered else same
    strict, reads = sum(p.strict_reads or 0 for p in counted), sum(p.reads for p in counted)
    if reads:
        rows["reads"] = f"{strict:,} of {reads:,} burned the graph as they stood"
        rows["reads"] += f", at length {last.length:,}" * (not answered)
        if dropped := sum(getattr(p, "dropped_reads", 0) for p in counted):
            rows["reads"] += f"; {dropped:,} were dropped"
    return rows


def _spent(result: "Result") -> str:
    spent = f"{result.jobs} job{'s' * (result.jobs > 1)}, {result.qpu_seconds:.3g} QPU seconds"
    if result.hybrid_seconds:
        spent += f", {result.hybrid_seconds:.3g} hybrid solver seconds"
        if result.quota_seconds is not None:
            spent += f" ({result.quota_seconds:.3g} s of QPU quota)"
    return spent
