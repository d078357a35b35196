"""What a run remembers about its spending."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from qburn._runtime.validation import Record, check_version, validated
from qburn.errors import BudgetError, InputError

__all__ = ["Address", "Budget", "JobState", "JsonStore", "PaidJob"]

Address = dict[str, Any]
"""How to reach a service again: its name under `service`, and keywords that hold no secret."""

JobState = Literal["posting", "unsent", "queued", "ready", "done", "failed", "cancelled", "expired"]

_VERSION = 2
_ROUNDING = 1e-9


class JsonStore:
    """JSON values by name. A run folder keeps them on disk instead."""

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}

    def get(self, name: str) -> Any:
        return self._values.get(name)

    def put(self, name: str, value: Any) -> None:
        self._values[name] = value


class PaidJob(Record):
    """One line of the ledger.

    Attributes:
        label: unique, and known before the job is posted.
        state: `posting` until the service's reply is seen, and `unsent` if it then proves to have
            no such job. `queued` includes running. An answer is `ready` at the service, and the
            job is `done` once that is collected. The service has forgotten an `expired` job.
        seconds: the service's own figure if `billed`, and otherwise what is reserved.
        address: None if the job cannot be asked about.
    """

    label: str
    state: JobState
    seconds: float
    billed: bool = False
    id: str | None = None
    address: Address | None = None

    @property
    def counts(self) -> bool:
        """Whether it has cost, or may yet cost, anything."""
        free = self.state in ("failed", "cancelled") and self.billed and not self.seconds
        return self.state != "unsent" and not free

    @property
    def pending(self) -> str | None:
        """What is still open about it, in one line."""
        reserved = f"{self.seconds:.3g} s are reserved for it"
        if self.state == "posting":
            return f"the job labelled {self.label!r} may have reached the service; {reserved}"
        if self.state == "queued":
            return f"job {self.id} was queued or running when last seen; {reserved}"
        if self.state == "ready":
            return f"job {self.id} has an answer that has not been collected"
        if self.address and not self.billed and self.state not in ("unsent", "expired"):
            return f"job {self.id} has ended, and its bill is not in yet; {reserved}"
        return None


@dataclass(frozen=True)
class Budget:
    """The most that a run may spend, and the ledger of its jobs, which is kept in `notes`."""

    max_jobs: int = 20
    max_seconds: float = 30.0
    notes: JsonStore = field(default_factory=JsonStore)

    @property
    def entries(self) -> dict[str, PaidJob]:
        """Every job by its label, oldest first."""
        return {
            row["label"]: validated(PaidJob, row, "the ledger is damaged: a job's field")
            for row in self._rows()
        }

    @property
    def ledger(self) -> dict[str, float]:
        """The seconds, billed or reserved, of each job that counts."""
        return {label: job.seconds for label, job in self.entries.items() if job.counts}

    @property
    def jobs(self) -> int:
        return len(self.ledger)

    @property
    def seconds(self) -> float:
        return sum(self.ledger.values())

    @property
    def jobs_left(self) -> int:
        return max(0, self.max_jobs - self.jobs)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.max_seconds - self.seconds)

    @property
    def pending(self) -> list[str]:
        """A line for each job whose fate, answer or bill is still open."""
        return [line for job in self.entries.values() if (line := job.pending)]

    def require(self, estimates: Iterable[float]) -> None:
        """Raise `BudgetError` unless further jobs of these many seconds all fit."""
        ledger, more = self.ledger, list(estimates)
        if len(ledger) + len(more) > self.max_jobs:
            raise BudgetError(
                f"the budget of {self.max_jobs} jobs is spent ({len(ledger)} used, "
                f"{len(more)} more needed): raise --max-jobs"
            )
        if (total := sum(ledger.values()) + sum(more)) > self.max_seconds + _ROUNDING:
            raise BudgetError(
                f"going on would take {total:.3g} QPU seconds, over the budget of "
                f"{self.max_seconds:.3g}: raise --max-qpu-seconds"
            )

    def enter(self, job: PaidJob) -> None:
        """Write a job's line, or replace the one with its label."""
        rows = {row["label"]: row for row in self._rows()}
        rows[job.label] = job.model_dump(exclude_defaults=True)
        self._store(rows.values())

    def strike(self, label: str) -> None:
        """Remove a job that never came to be."""
        self._store(row for row in self._rows() if row["label"] != label)

    def reserve(self, estimates: Mapping[str, float]) -> None:
        """Enter jobs that cannot be asked about later, unless that passes a limit."""
        known = self.entries
        new = {label: seconds for label, seconds in estimates.items() if label not in known}
        self.require(new.values())
        for label, seconds in new.items():
            self.enter(PaidJob(label=label, state="done", seconds=seconds))

    def settle(self, label: str, seconds: float) -> None:
        """Replace what `reserve` entered by the service's own figure."""
        self.enter(PaidJob(label=label, state="done", seconds=seconds, billed=True))

    def _rows(self) -> list[dict[str, Any]]:
        stored = self.notes.get("ledger") or {}
        if isinstance(stored, dict) and "format_version" not in stored:  # 1: seconds by label.
            return [{"label": k, "state": "done", "seconds": v} for k, v in stored.items()]
        check_version(stored, _VERSION, "the ledger")
        rows = stored.get("jobs")
        if not isinstance(rows, list) or not all(
            isinstance(r, dict) and "label" in r for r in rows
        ):
            raise InputError("the ledger is damaged: it has no list of jobs")
        return rows

    def _store(self, rows: Iterable[dict[str, Any]]) -> None:
        self.notes.put("ledger", {"format_version": _VERSION, "jobs": list(rows)})
