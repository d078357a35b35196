"""Running a sweep: every cell once, each row saved as it finishes."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from qburn.api.runs import resume
from qburn.api.solving import solve
from qburn.backends.ledger import Budget
from qburn.errors import BudgetError, QburnError
from qburn.experiments.plan import Cell, Plan, cells_of
from qburn.experiments.rows import Row, load_rows, measures, save_rows
from qburn.experiments.statistics import summarise
from qburn.experiments.workers import on_cluster, on_processes
from qburn.files import PathLike, exclusive
from qburn.graph import Graph
from qburn.result import Result
from qburn.runs.journal import FolderNotes
from qburn.runs.stored import read_toml
from qburn.search.settings import Settings
from qburn.tables import Table
from qburn.validation import validated

__all__ = ["sweep"]


def sweep(
    plan: PathLike,
    output: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: Callable[[int, int], Any] | None = None,
) -> Table:
    """Run the cells of a TOML plan that `output` does not have yet, and give all its rows.

    A summary over the seeds is written beside it. Paid cells run one at a time in this process,
    each with a run folder, so that one budget covers them and a retry never repeats a job.
    """
    path, output = Path(plan), Path(output)
    checked = validated(Plan, read_toml(path), f"key in {path}")
    cells = cells_of(checked, path.parent)
    with exclusive(output.with_name(f".{output.name}.lock"), output):
        rows = {row["cell"]: row for row in load_rows(output)}
        todo = [c for c in cells if c.key not in rows or (retry_failed and rows[c.key]["error"])]

        def keep(cell: Cell, outcome: Any) -> None:
            columns = {"error": str(outcome)} if isinstance(outcome, Exception) else outcome
            rows[cell.key] = Row.model_validate(
                {"cell": cell.key} | cell.columns | columns
            ).model_dump()
            save_rows(output, list(rows.values()))
            if progress:
                progress(sum(cell.key in rows for cell in cells), len(cells))

        for cell in todo:
            if not isinstance(cell.graph, Graph):
                keep(cell, cell.graph)
        free = [cell for cell in todo if isinstance(cell.graph, Graph) and not cell.paid]
        tasks = [(cell.graph, cell.settings) for cell in free]
        finished = (
            on_cluster(run_cell, tasks, scheduler)
            if scheduler
            else on_processes(run_cell, tasks, workers)
        )
        with closing(finished):
            for i, outcome in finished:
                keep(free[i], outcome)
        for cell in todo:
            if cell.paid and isinstance(cell.graph, Graph):
                keep(cell, _run_paid(cell, checked, output.with_name(f"{output.name}.runs")))
        save_rows(output.with_suffix(f".summary{output.suffix}"), summarise(rows.values()))
    return Table(rows.values())


def run_cell(graph: Graph, settings: Settings) -> dict[str, Any]:
    _warm_up(settings)
    return _columns(lambda: solve(graph, **dict(settings)))


def _warm_up(settings: Settings) -> None:
    """Load the compiled code first, so that a process's first cell is not timed with that."""
    if settings.backend in ("auto", "sa", "tabu", "swap", "random"):
        solve("grid:4x5", backend=settings.backend, seed=0)


def _run_paid(cell: Cell, plan: Plan, runs: Path) -> dict[str, Any] | BudgetError:
    folder = runs / cell.key
    others = [
        Budget(notes=FolderNotes(other)).ledger for other in runs.glob("*/") if other != folder
    ]
    left: dict[str, Any] = {
        "max_jobs": max(0, plan.max_jobs - sum(map(len, others))),
        "max_qpu_seconds": max(0.0, plan.max_qpu_seconds - sum(sum(o.values()) for o in others)),
    }
    if (folder / "run.json").exists():
        return _columns(lambda: resume(folder, cell.graph, **left))
    if not all(left.values()):
        return BudgetError("the sweep's cloud budget is spent: raise max_jobs or max_qpu_seconds")
    return _columns(lambda: solve(cell.graph, run_dir=folder, **dict(cell.settings) | left))


def _columns(search: Callable[[], Result]) -> dict[str, Any]:
    try:
        result = search()
    except QburnError as error:
        return measures(error.result) if error.result else {"error": str(error)}
    except Exception as error:  # One cell's fault must not cost the others.
        return {"error": f"{type(error).__name__}: {error}"}
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return measures(result)
