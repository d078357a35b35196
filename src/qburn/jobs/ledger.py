"""What a run remembers about its spending."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field

from qburn._runtime.validation import Record, check_version, validated
from qburn.errors import BudgetError, InputError

__all__ = [
    "LEDGER_VERSION",
    "Address",
    "Budget",
    "JobState",
    "JsonStore",
    "PaidJob",
    "Tariff",
    "costs",
]

Address = dict[str, Any]
"""How to reach a service again: its name under `service`, and keywords that hold no secret."""

JobState = Literal["posting", "unsent", "queued", "ready", "done", "failed", "cancelled", "expired"]

LEDGER_VERSION = 3
_ROUNDING = 1e-9  # A sum of seconds may pass the budget by its rounding error.


class JsonStore:
    """JSON values by name. A run folder keeps them on disk instead, and is `durable`."""

    durable = False

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}

    def get(self, name: str) -> Any:
        return self._values.get(name)

    def put(self, name: str, value: Any) -> None:
        self._values[name] = value


class Tariff(Record):
    """What a job's seconds are.

    Attributes:
        hybrid: they are a hybrid solver's charge time, and not time on a QPU.
        quota_rate: how many of them take one second of the account's QPU allowance, if known.
    """

    hybrid: bool = False
    quota_rate: float | None = Field(1.0, gt=0)

    @classmethod
    def of(cls, properties: Mapping[str, Any]) -> "Tariff":
        """That of a solver with these properties, named as Leap names them."""
        hybrid = properties.get("category") == "hybrid"
        rate = properties.get("quota_conversion_rate") or (None if hybrid else 1.0)
        return cls(hybrid=hybrid, quota_rate=rate)


class PaidJob(Record):
    """One line of the ledger.

    Attributes:
        label: unique, and known before the job is posted.
        state: `posting` until the service's reply is seen, and `unsent` if it then proves to have
            no such job. `queued` includes running. An answer is `ready` at the service, and the
            job is `done` once that is collected. The service has forgotten an `expired` job.
        seconds: the service's own figure if `billed`, and otherwise what is reserved.
        access_seconds: the part of a hybrid job that ran on a QPU, as its answer states.
        address: None if the job cannot be asked about.
    """

    label: str
    state: JobState
    seconds: float
    billed: bool = False
    id: str | None = None
    address: Address | None = None
    tariff: Tariff = Field(default_factory=Tariff)
    access_seconds: float = 0.0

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


def costs(jobs: Iterable[PaidJob]) -> dict[str, Any]:
    """The jobs' `qpu_seconds`, `hybrid_seconds` and `quota_seconds`, as a result has them."""
    qpu = hybrid = quota = 0.0
    rated = True
    for job in jobs:
        qpu += job.access_seconds if job.tariff.hybrid else job.seconds
        hybrid += job.seconds if job.tariff.hybrid else 0.0
        quota += job.seconds / (job.tariff.quota_rate or 1.0)
        rated &= job.tariff.quota_rate is not None
    return {"qpu_seconds": qpu, "hybrid_seconds": hybrid, "quota_seconds": quota if rated else None}


@dataclass(frozen=True)
class Budget:
    """The most that a run may spend, and the ledger of its jobs, which is kept in `notes`.

    `max_seconds` bounds the seconds that services charge: a QPU's and a hybrid solver's together.
    A new job must fit the budget `also` as well, and is kept in both ledgers.
    """

    max_jobs: int = 20
    max_seconds: float = 30.0
    notes: JsonStore = field(default_factory=JsonStore)
    also: "Budget | None" = None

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
        own = max(0.0, self.max_seconds - self.seconds)
        return min(own, self.also.seconds_left) if self.also else own

    @property
    def pending(self) -> list[str]:
        """A line for each job whose fate, answer or bill is still open."""
        return [job.pending for job in self.entries.values() if job.pending]

    @property
    def spent(self) -> dict[str, Any]:
        """The fields of a result that say what was spent."""
        counted = [job for job in self.entries.values() if job.counts]
        return {"jobs": len(counted), **costs(counted), "pending": self.pending}

    def require(self, estimates: Iterable[float]) -> None:
        """Raise `BudgetError` unless further jobs of these many seconds all fit."""
        ledger, more = self.ledger, list(estimates)
        if self.also:
            self.also.require(more)
        if len(ledger) + len(more) > self.max_jobs:
            raise BudgetError(
                f"the budget of {self.max_jobs} jobs is spent ({len(ledger)} used, "
                f"{len(more)} more needed): raise --max-jobs"
            )
        if (total := sum(ledger.values()) + sum(more)) > self.max_seconds + _ROUNDING:
            raise BudgetError(
                f"going on would take {total:.3g} paid seconds, over the budget of "
                f"{self.max_seconds:.3g}: raise --max-qpu-seconds"
            )

    def enter(self, job: PaidJob) -> None:
        """Write a job's line, or replace the one with its label."""
        rows = {row["label"]: row for row in self._rows()}
        rows[job.label] = job.model_dump(exclude_defaults=True)
        self._store(rows.values())
        if self.also and (job.state == "posting" or job.label in self.also.entries):
            self.also.enter(job)

    def strike(self, label: str) -> None:
        """Remove a job that never came to be."""
        self._store(row for row in self._rows() if row["label"] != label)
        if self.also:
            self.also.strike(label)

    def _rows(self) -> list[dict[str, Any]]:
        stored = self.notes.get("ledger")
        if stored is None:
            return []
        check_version(stored, LEDGER_VERSION, "the ledger")
        rows = stored.get("jobs")
        if not isinstance(rows, list) or not all(
            isinstance(r, dict) and "label" in r for r in rows
        ):
            raise InputError("the ledger is damaged: it has no list of jobs")
        return rows

    def _store(self, rows: Iterable[dict[str, Any]]) -> None:
        self.notes.put("ledger", {"format_version": LEDGER_VERSION, "jobs": list(rows)})
