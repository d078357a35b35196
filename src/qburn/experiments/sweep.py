"""Running a sweep: every cell once, each row saved as it finishes."""

from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from qburn._runtime.files import PathLike, exclusive
from qburn._runtime.validation import validated
from qburn.api.resuming import resume
from qburn.api.runs import status
from qburn.api.solving import solve
from qburn.errors import BudgetError, QburnError
from qburn.experiments.measures import measures
from qburn.experiments.migrations import still_wanted
from qburn.experiments.plan import Cell, Plan, Setup, cells_of
from qburn.experiments.rows import Row, load_rows, save_rows
from qburn.experiments.statistics import summarise
from qburn.experiments.warming import warm_up
from qburn.experiments.workers import on_cluster, on_processes
from qburn.graph import Graph
from qburn.jobs.ledger import Budget
from qburn.records.result import Result
from qburn.runs.journal import FolderStore
from qburn.runs.stored import read_toml
from qburn.tables import Table

__all__ = ["sweep"]


def sweep(
    plan: PathLike,
    output: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Table:
    """Run the cells of a TOML plan that `output` does not have yet.

    A summary over the seeds is written beside it. Paid cells run one at a time in this process,
    each with a run folder, so that one budget covers them and a retry never repeats a job.

    Args:
        plan: the TOML file. docs/sweeps.md describes its keys.
        output: a .csv or .jsonl table, to which each row is saved as it finishes.
        workers: local processes; by default one a core.
        scheduler: the address of a Dask scheduler, for the unpaid cells. While it has no workers,
            the logger "qburn" says so.
        retry_failed: also run the cells whose row has an error.
        progress: called with the number of cells done, and of all cells.

    Returns:
        All the table's rows. A cell that failed is a row with an `error`.

    Raises:
        InputError: a bad plan, or an `output` that is not a sweep's table or is in use.
        BackendError: the scheduler cannot be reached.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     plan = Path(folder, "plan.toml")
    ...     _ = plan.write_text("graphs = ['path:16']\\nbackends = ['swap']")
    ...     rows = sweep(plan, Path(folder, "out.csv"), workers=1)
    >>> [(row["backend"], row["length"]) for row in rows]
    [('swap', 4), ('random', 4)]
    """
    path, output = Path(plan), Path(output)
    checked = validated(Plan, read_toml(path), f"key in {path}")
    cells = cells_of(checked, path.parent)
    with exclusive(output.with_name(f".{output.name}.lock"), output):
        rows = {row["cell"]: row for row in load_rows(output)}
        cells = still_wanted(cells, rows)
        todo = [c for c in cells if c.key not in rows or (retry_failed and rows[c.key]["error"])]

        def keep(cell: Cell, outcome: Any) -> None:
            columns = {"error": str(outcome)} if isinstance(outcome, Exception) else outcome
            rows[cell.key] = Row.model_validate(
                {"cell": cell.key} | cell.setup.columns | columns
            ).model_dump()
            save_rows(output, list(rows.values()))
            if progress:
                progress(sum(cell.key in rows for cell in cells), len(cells))

        for cell in todo:
            if not isinstance(cell.graph, Graph):
                keep(cell, cell.graph)
        free = [cell for cell in todo if isinstance(cell.graph, Graph) and not cell.setup.paid]
        tasks = [(cell.graph, cell.setup) for cell in free]
        finished = (
            on_cluster(run_cell, tasks, scheduler)
            if scheduler
            else on_processes(run_cell, tasks, workers)
        )
        with closing(finished):
            for i, outcome in finished:
                keep(free[i], outcome)
        for cell in todo:
            if cell.setup.paid and isinstance(cell.graph, Graph):
                keep(cell, _run_paid(cell, checked, output.with_name(f"{output.name}.runs")))
        save_rows(output.with_suffix(f".summary{output.suffix}"), summarise(rows.values()))
    return Table(rows.values())


def run_cell(graph: Graph, setup: Setup) -> dict[str, Any]:
    warm_up(setup.settings, paid=False)
    return _columns(lambda: solve(graph, **setup.arguments()))


def _run_paid(cell: Cell, plan: Plan, runs: Path) -> dict[str, Any] | BudgetError:
    folder = runs / cell.key
    others = [_spent(other) for other in runs.glob("*/") if other != folder]
    left: dict[str, Any] = {
        "max_jobs": max(0, plan.max_jobs - sum(map(len, others))),
        "max_qpu_seconds": max(0.0, plan.max_qpu_seconds - sum(sum(o.values()) for o in others)),
    }
    warm_up(cell.setup.settings, paid=True)
    if (folder / "run.json").exists():
        return _columns(lambda: resume(folder, cell.graph, **left))
    if not all(left.values()):
        return BudgetError("the sweep's cloud budget is spent: raise max_jobs or max_qpu_seconds")
    return _columns(lambda: solve(cell.graph, run_dir=folder, **cell.setup.arguments() | left))


def _spent(folder: Path) -> dict[str, float]:
    """A bill that has come in since a cell ended frees the rest of what was reserved for it."""
    budget = Budget(notes=FolderStore(folder))
    if any(job.state == "done" and job.pending for job in budget.entries.values()):
        with suppress(QburnError):
            status(folder)
    return budget.ledger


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
