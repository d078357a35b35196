"""Running a sweep: every cell once, each row saved as it finishes."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from qburn._runtime.files import PathLike, exclusive, require_writable
from qburn.experiments.contenders import importing_from
from qburn.experiments.migrations import still_wanted
from qburn.experiments.plan import Cell, cells_of, read_plan
from qburn.experiments.rows import Row, load_rows, require_distinct_names, save_rows
from qburn.experiments.running import run_paid, run_unpaid
from qburn.experiments.statistics import summarise
from qburn.graph import Graph
from qburn.tables import Table

__all__ = ["sweep"]

_log = logging.getLogger("qburn")


def sweep(
    plan: PathLike | Mapping[str, Any],
    output: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Table:
    """Run the cells of a plan that `output` does not have yet.

    A summary over the seeds is written beside it. Paid cells run one at a time in this process,
    each with a run folder, so that one budget covers them and a retry never repeats a job.

    Args:
        plan: a TOML file, or a dict with the same keys, which docs/sweeps.md describes. Its
            `backends` may hold sampler objects, and may be a dict from names to backends.
        output: a .csv or .jsonl table, to which each row is saved as it finishes.
        workers: local processes; by default one a core.
        scheduler: the address of a Dask scheduler, for the unpaid cells. While it has no workers,
            the logger "qburn" says so.
        retry_failed: also run the cells whose row has an error.
        progress: called with the number of cells done, and of all cells.

    Returns:
        All the table's rows. A cell that failed is a row with an `error`.

    Raises:
        InputError: a bad plan; an `output` that is not a sweep's table or is in use; or a sampler
            that cannot be sent to the workers that were asked for.
        BackendError: the scheduler cannot be reached.

    >>> import tempfile
    >>> from dwave.samplers import TabuSampler
    >>> plan = {"graphs": ["path:9"], "backends": {"mine": TabuSampler()}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rows = sweep(plan, Path(folder, "out.csv"), workers=1)
    >>> [(row["backend"], row["length"]) for row in rows]
    [('mine', 3), ('random', 3)]
    """
    (checked, folder), output = read_plan(plan), Path(output)
    with importing_from(folder):
        cells = cells_of(checked, folder)
        with exclusive(output.with_name(f".{output.name}.lock"), output):
            require_writable(output)
            table = _Table(output, cells, progress)
            todo = table.missing(retry_failed)
            for notice in dict.fromkeys(each for cell in todo for each in cell.setup.notices):
                _log.warning("%s", notice)
            runnable = [cell for cell in todo if isinstance(cell.graph, Graph)]
            free = [cell for cell in runnable if not cell.setup.paid]
            paid = {cell.key for cell in runnable if cell.setup.paid}
            with closing(run_unpaid(free, folder, workers, scheduler)) as finished:
                for i, outcome in finished:
                    if outcome is None:
                        paid.add(free[i].key)
                    else:
                        table.keep(free[i], outcome)
            runs = output.with_name(f"{output.name}.runs")
            for cell in todo:
                if cell.key in paid:
                    table.keep(cell, run_paid(cell, checked, runs))
                elif not isinstance(cell.graph, Graph):
                    table.keep(cell, cell.graph)
            rows = Table(table.rows.values())
            save_rows(output.with_suffix(f".summary{output.suffix}"), summarise(rows))
    return rows


class _Table:
    """The file that a sweep fills. `rows` has its rows by their cells' keys."""

    def __init__(
        self, path: Path, cells: list[Cell], progress: Callable[[int, int], object] | None
    ) -> None:
        self.rows = {row["cell"]: row for row in load_rows(path)}
        self._path, self._cells, self._progress = path, still_wanted(cells, self.rows), progress
        require_distinct_names([*self.rows.values(), *(cell.setup.columns for cell in cells)])

    def missing(self, retry_failed: bool) -> list[Cell]:
        """The cells to run. A user's sampler may have been edited, which a key cannot show."""
        done = {key for key, row in self.rows.items() if not (retry_failed and row["error"])}
        own = (cell for cell in self._cells if cell.key in done and cell.setup.own is not None)
        for name, count in Counter(cell.setup.columns["backend"] for cell in own).items():
            _log.warning(
                "%s already has %d of the rows of %s, which stand: if you have changed that "
                "sampler, give it another name",
                *(self._path, count, name),
            )
        return [cell for cell in self._cells if cell.key not in done]

    def keep(self, cell: Cell, outcome: dict[str, Any] | Exception) -> None:
        columns = {"error": str(outcome)} if isinstance(outcome, Exception) else outcome
        row = Row.model_validate({"cell": cell.key} | cell.setup.columns | columns)
        self.rows[cell.key] = row.model_dump()
        save_rows(self._path, list(self.rows.values()))
        if self._progress:
            self._progress(sum(each.key in self.rows for each in self._cells), len(self._cells))
