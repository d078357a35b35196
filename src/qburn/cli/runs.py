"""The commands on a run folder."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qburn
from qburn.cli.flags import LIMITS, MODEL, SEARCH, Json, with_flags
from qburn.cli.output import check_output, complain, emit, emit_facts, emit_json, emit_rows
from qburn.cli.solving import Output, run_search
from qburn.errors import BackendError

if TYPE_CHECKING:
    from qburn.runs.spending import RunStatus

__all__ = ["cancel", "resume", "status"]

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]
_LISTED = 20


@with_flags(settings=LIMITS | {"options": MODEL["options"], "scheduler": SEARCH["scheduler"]})
def resume(
    run_dir: Folder,
    settings: dict[str, Any],
    as_json: Json = False,
    output: Output = None,
    graph: Annotated[str | None, typer.Option(help="The graph file, if it has moved.")] = None,
    wait: Annotated[
        bool, typer.Option(help="--no-wait returns once the next job is accepted.")
    ] = True,
) -> None:
    """Collect a run's jobs and go on with its search."""
    check_output(output)
    run_search(partial(qburn.resume, run_dir, graph, wait=wait, **settings), as_json, output)


def status(
    run_dir: Folder,
    as_json: Json = False,
    collect: Annotated[
        bool, typer.Option("--collect", help="Also store each answer that is ready.")
    ] = False,
) -> None:
    """Show a run's paid jobs, what they cost, and what is pending."""
    _show(qburn.status(run_dir, collect=collect), as_json)


def cancel(run_dir: Folder, as_json: Json = False) -> None:
    """Cancel a run's queued jobs."""
    _show(qburn.cancel(run_dir), as_json)


def _show(report: "RunStatus", as_json: bool) -> None:
    if as_json:
        emit_json(report.model_dump(mode="json"))
    else:
        facts = {
            "status": report.status,
            "jobs": f"{report.jobs} of {report.max_jobs}",
            "paid seconds": f"{report.paid_seconds:.3g} of {report.max_qpu_seconds:.3g}",
        }
        for name in ("QPU", "hybrid", "quota") if report.hybrid_seconds else ("QPU",):
            seconds = report[f"{name.lower()}_seconds"]
            facts[f"{name} seconds"] = "not known" if seconds is None else f"{seconds:.3g}"
        emit_facts(facts)
        # A decomposition has hundreds of jobs, and --json lists them all.
        latest, shown = report.ledger[-_LISTED:], ("id", "state", "seconds", "billed", "label")
        if latest:
            earlier = len(report.ledger) - len(latest)
            emit("", *[f"({earlier} earlier jobs)"] * bool(earlier))
            emit_rows([{key: job[key] for key in shown} for job in latest])
        emit("", *(f"pending: {line}" for line in report.pending or ["nothing"]))
    for problem in report.problems:
        complain(problem)
    if report.problems:
        raise typer.Exit(BackendError.exit_code)
