"""Running cells: the unpaid ones here or on workers, and the paid ones here, within one budget."""

import logging
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qburn.api.arguments import problem_of
from qburn.api.resuming import resume
from qburn.api.runs import status
from qburn.api.solving import solve
from qburn.errors import BudgetError, QburnError
from qburn.experiments.contenders import instance_of
from qburn.experiments.measures import measures
from qburn.experiments.parcels import Parcel, UnsendableError, open_all, with_source_of
from qburn.experiments.plan import Cell, Plan, Setup
from qburn.experiments.warming import warm_up
from qburn.experiments.workers import Finished, on_cluster, on_processes, worker_count
from qburn.graph import Graph
from qburn.jobs.ledger import Budget
from qburn.jobs.paid import NeedsRunFolder
from qburn.records.result import Result
from qburn.runs.journal import FolderStore, Journal
from qburn.runs.run import Run

__all__ = ["run_paid", "run_unpaid"]


def run_unpaid(
    cells: list[Cell], folder: Path, workers: int | None, scheduler: str | None
) -> Finished:
    """Each cell's position and columns. They are None if its sampler turned out to be paid.

    `folder` is the plan's. Whatever cannot be sent to a worker is known before any cell runs.
    """
    if scheduler or worker_count(workers, len(cells)) > 1:
        try:
            tasks, parcels = _packed(cells, folder if scheduler else None)
            check = partial(open_all, parcels) if parcels else None
            if scheduler:
                yield from on_cluster(run_cell, tasks, scheduler, check)
            else:
                yield from on_processes(run_cell, tasks, workers, check)
            return
        except UnsendableError as error:
            if scheduler or workers:
                advice = "with one worker and no scheduler, its cells run in this process"
                raise UnsendableError(f"{error}: {advice}") from None
            logging.getLogger("qburn").warning("%s, so the cells run in this process", error)
    yield from on_processes(run_cell, [(cell.graph, cell.setup) for cell in cells], 1)


def _packed(cells: list[Cell], unseen: Path | None) -> tuple[list[tuple[Any, ...]], list[Parcel]]:
    """Each cell's arguments for `run_cell`, with its sampler and options in a parcel if it has any.

    `unseen` is a folder whose modules the workers cannot import.
    """
    tasks: list[tuple[Any, ...]] = []
    parcels: dict[tuple[str, str], Parcel] = {}
    for cell in cells:
        setup, options = cell.setup, cell.setup.settings.options
        if setup.own is None and not any(map(callable, options.values())):
            tasks.append((cell.graph, setup))
            continue
        key = setup.columns["backend"], setup.columns["parameters"]
        if key not in parcels:
            with with_source_of(setup.own, unseen) if unseen else nullcontext():
                parcels[key] = Parcel.of(key[0], (setup.own, options))
        tasks.append((cell.graph, _holding(setup, None, {}), parcels[key]))
    return tasks, list(parcels.values())


def _holding(setup: Setup, own: Any, options: dict[str, Any]) -> Setup:
    return replace(setup, own=own, settings=setup.settings.model_copy(update={"options": options}))


def run_cell(graph: Graph, setup: Setup, parcel: Parcel | None = None) -> dict[str, Any] | None:
    warm_up(setup.settings, paid=False)

    def search() -> Result:
        whole = _holding(setup, *parcel.open()) if parcel else setup
        if whole.own is None:
            return solve(graph, **whole.arguments())
        # `solve` would give a sampler that turns out to be paid a budget of its own.
        problem = problem_of(graph, whole.settings)
        return Run(problem, whole.settings, instance_of(whole.own)).finish()

    try:
        return _columns(search)
    except NeedsRunFolder:
        return None


def run_paid(cell: Cell, plan: Plan, runs: Path) -> dict[str, Any] | BudgetError:
    """The cell's columns. Its run folder is in `runs`, beside those that share its budget."""
    folder, setup, graph = runs / cell.key, cell.setup, cell.graph
    others = [_spent(other) for other in runs.glob("*/") if other != folder]
    left: dict[str, Any] = {
        "max_jobs": max(0, plan.max_jobs - sum(map(len, others))),
        "max_qpu_seconds": max(0.0, plan.max_qpu_seconds - sum(sum(o.values()) for o in others)),
    }

    def resumed() -> Result:
        objects = {key: setup.settings.options[key] for key in Journal(folder).manifest().unstored}
        return resume(folder, graph, backend=instance_of(setup.own), options=objects, **left)

    warm_up(setup.settings, paid=True)
    if (folder / "run.json").exists():
        return _columns(resumed)
    if not all(left.values()):
        return BudgetError("the sweep's cloud budget is spent: raise max_jobs or max_qpu_seconds")
    return _columns(lambda: solve(graph, run_dir=folder, **setup.arguments() | left))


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
    except NeedsRunFolder:
        raise
    except QburnError as error:
        return measures(error.result) if error.result else {"error": str(error)}
    except Exception as error:  # One cell's fault must not cost the others.
        return {"error": f"{type(error).__name__}: {error}"}
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return measures(result)
