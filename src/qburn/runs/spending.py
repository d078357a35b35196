"""A run folder's paid jobs, apart from its search: where they stand, and stopping them."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from pydantic import Field

from qburn._runtime.clock import Clock, OutOfTime
from qburn._runtime.files import PathLike
from qburn.errors import BackendError, InputError
from qburn.jobs.ledger import Budget, JsonStore, PaidJob
from qburn.jobs.paid import collect, restore
from qburn.jobs.services import JobExpired, Tracker
from qburn.records.result import Lookup
from qburn.runs.journal import FolderStore, Journal, Manifest, open_journal, records_in
from qburn.runs.stored import load_result
from qburn.search.settings import Settings

__all__ = ["NO_GRAPH", "RunStatus", "begin_ledger", "review", "review_held"]

NO_GRAPH = ""
"""The fingerprint in the folder of a metered sampler, which has a ledger and no search."""
_PATIENCE = 120.0  # Seconds for all the questions of one review.
_WHY_RUNNING = {
    True: "its service is still cancelling it, and `qburn status` will tell how it ended",
    False: "it may be running already",
}


class RunStatus(Lookup):
    """Where a run and its paid jobs stand. Fields can be read by key too.

    Attributes:
        status: `running` while a process holds the folder, `stopped` if none has left a result,
            `metered` for a sampler's own folder, and otherwise the status of the latest result.
        jobs, paid_seconds: what is spent or reserved, out of `max_jobs` and `max_qpu_seconds`.
        qpu_seconds, hybrid_seconds, quota_seconds: as in a `Result`.
        ledger: each job's `label`, `id`, `state`, `seconds`, and whether those are `billed`.
        pending: a line for each job whose fate, answer or bill is still open.
        problems: what could not be asked or done.

    >>> import qburn, tempfile
    >>> folder = qburn.solve("path:9", run_dir=tempfile.mkdtemp()).run_dir
    >>> qburn.status(folder)["pending"]
    []
    """

    format_version: int = 1
    run_dir: str
    status: str
    jobs: int
    paid_seconds: float
    qpu_seconds: float
    hybrid_seconds: float
    quota_seconds: float | None
    max_jobs: int
    max_qpu_seconds: float
    ledger: list[dict[str, Any]]
    pending: list[str]
    problems: list[str] = Field(default_factory=list)


def begin_ledger(folder: PathLike, settings: Settings) -> FolderStore:
    """The notes of a metered sampler's folder, which is new or was such a sampler's before."""
    journal = Journal(Path(folder).resolve())
    manifest = Manifest(fingerprint=NO_GRAPH, source=None, settings=settings, packages={})
    if not (journal.folder / "run.json").is_file():
        with open_journal(folder, new=True):
            journal.update(manifest, settings)
    elif journal.manifest().fingerprint == NO_GRAPH:  # Another may be using it, which is allowed.
        journal.update(manifest, settings)
    else:
        raise InputError(f"{folder} is a search's run folder: choose another")
    return FolderStore(journal.folder)


def review(folder: PathLike, *, cancel: bool = False, collect: bool = False) -> RunStatus:
    """Ask about each open job. A folder that another process holds is read and not written."""
    with _looking_at(folder) as (journal, held):
        return review_held(journal, cancel=cancel, fetch=collect and held, running=not held)


def review_held(
    journal: Journal, *, cancel: bool = False, fetch: bool = False, running: bool = False
) -> RunStatus:
    """`review` for a folder that is open. With `fetch`, answers that are ready are stored."""
    settings, notes = journal.manifest().settings, journal.notes
    if running:
        notes = JsonStore()
        notes.put("ledger", journal.notes.get("ledger"))
    budget, problems = Budget(settings.max_jobs, settings.max_qpu_seconds, notes), []
    records = {record["label"]: (at, key, record) for at, key, record in records_in(journal.folder)}
    for _, _, record in records.values():
        restore(record, budget)
    clock = Clock(_PATIENCE)
    with closing(Tracker(budget, clock)) as tracker:
        for job in budget.entries.values():
            try:
                job, stopping = tracker.cancel(job) if cancel else (tracker.refresh(job), False)
                if fetch and job.state == "ready" and job.label in records:
                    collect(tracker, job, *records[job.label][:2], clock)
                if cancel and job.state == "queued":
                    problems.append(f"job {job.id} has not stopped: {_WHY_RUNNING[stopping]}")
            except JobExpired:
                tracker.update(job, state="expired")
            except (BackendError, OutOfTime) as error:
                problems.append(f"{_name(job)}: {str(error) or 'its service did not reply'}")
    status = "running" if running else _stored_status(journal, budget)
    return RunStatus(
        run_dir=str(journal.folder),
        status=status,
        paid_seconds=budget.seconds,
        max_jobs=budget.max_jobs,
        max_qpu_seconds=budget.max_seconds,
        ledger=[job.model_dump(exclude={"address"}) for job in budget.entries.values()],
        problems=problems,
        **budget.spent,
    )


def _stored_status(journal: Journal, budget: Budget) -> str:
    """That of the folder's result, which is saved again if a job's fate or bill has come in."""
    path = journal.folder / "result.json"
    if not path.exists():
        return "metered" if journal.manifest().fingerprint == NO_GRAPH else "stopped"
    result, spent = load_result(path), budget.spent
    same_seconds = result.qpu_seconds in (budget.seconds, spent["qpu_seconds"])
    if (result.jobs, result.pending) != (budget.jobs, budget.pending) or not same_seconds:
        result.model_copy(update=spent).save(path)
    return result.status


@contextmanager
def _looking_at(folder: PathLike) -> Iterator[tuple[Journal, bool]]:
    with ExitStack() as stack:
        try:
            found = stack.enter_context(open_journal(folder, new=False)), True
        except InputError as error:
            if not str(error).startswith("another process"):
                raise
            found = Journal(Path(folder)), False
        yield found


def _name(job: PaidJob) -> str:
    return f"job {job.id}" if job.id else f"the job labelled {job.label!r}"
