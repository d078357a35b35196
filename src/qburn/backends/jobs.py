"""Paid jobs: each is within the budget, is paid for once, and has its answer kept."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from qburn.clock import Clock, OutOfTime
from qburn.errors import BackendError, BudgetError

__all__ = ["Budget", "Job", "JobFailed", "Notes", "Service", "Submitted", "run_jobs"]


class Submitted(Exception):
    """A job was accepted and the caller does not want to wait for it."""


class JobFailed(BackendError):
    """The service has finished with a job and has no answer for it."""


class Notes:
    """JSON values by name. A run folder keeps them on disk instead."""

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}

    def get(self, name: str) -> Any:
        return self._values.get(name)

    def put(self, name: str, value: Any) -> None:
        self._values[name] = value


@dataclass(frozen=True)
class Budget:
    """The most that a run may spend, and the ledger of seconds by job label."""

    max_jobs: int = 20
    max_seconds: float = 30.0
    notes: Notes = field(default_factory=Notes)

    @property
    def ledger(self) -> dict[str, float]:
        return self.notes.get("ledger") or {}

    def reserve(self, estimates: Mapping[str, float]) -> None:
        """Enter these jobs, unless that passes a limit. A label counts only once."""
        ledger = {**estimates, **self.ledger}
        if len(ledger) > self.max_jobs:
            raise BudgetError(
                f"the budget of {self.max_jobs} jobs is spent ({len(self.ledger)} used, "
                f"{len(ledger) - len(self.ledger)} more needed): raise --max-jobs"
            )
        if sum(ledger.values()) > self.max_seconds:
            raise BudgetError(
                f"going on would take {sum(ledger.values()):.3g} QPU seconds, over the budget of "
                f"{self.max_seconds:.3g}: raise --max-qpu-seconds"
            )
        self.notes.put("ledger", ledger)

    def settle(self, label: str, seconds: float) -> None:
        self.notes.put("ledger", self.ledger | {label: seconds})


class Service(Protocol):
    def find(self, label: str) -> str | None:
        """The id of the job with this label, if the service has one."""

    def fetch(self, job_id: str, clock: Clock) -> dict[str, Any]:
        """Wait for the job's answer. Its key `seconds`, if not None, is what was charged."""


@dataclass(frozen=True)
class Job:
    """`post` sends it under a label and gives its id. `seconds` is its estimated cost."""

    seconds: float
    post: Callable[[str], str]


def run_jobs(
    service: Service,
    jobs: list[Job],
    notes: Notes,
    budget: Budget,
    clock: Clock,
    wait: bool,
    timeout: float,
) -> list[dict[str, Any]]:
    """Each job's answer, with its `id`. Safe to call again after dying at any point.

    A job's label is stored before it is posted. So a job with a label and no id may exist, and is
    looked up before it is posted again.
    """
    records = [notes.get(f"job-{i}") for i in range(len(jobs))]
    maybe_posted = [bool(record) and "failed" not in record for record in records]
    for i in range(len(jobs)):
        if not maybe_posted[i]:
            records[i] = {"label": f"qburn-{uuid.uuid4().hex}"}
            notes.put(f"job-{i}", records[i])
    unsent = [i for i, record in enumerate(records) if "id" not in record]
    posted = False
    for i in unsent:
        record = records[i]
        job_id = service.find(record["label"]) if maybe_posted[i] else None
        if job_id is None:
            clock.check()
            budget.reserve({records[k]["label"]: jobs[k].seconds for k in unsent})
            job_id, posted = jobs[i].post(record["label"]), True
        record["id"] = job_id
        notes.put(f"job-{i}", record)
    if posted and not wait:
        raise Submitted(", ".join(record["id"] for record in records))

    for i, record in enumerate(records):
        if "answer" not in record:
            try:
                record["answer"] = service.fetch(record["id"], clock.within(timeout))
            except JobFailed as error:
                notes.put(f"job-{i}", record | {"failed": str(error)})
                raise
            except OutOfTime:
                clock.check()
                raise BackendError(
                    f"job {record['id']} timed out: it has no answer after {timeout:g} s"
                ) from None
            notes.put(f"job-{i}", record)
        if record["answer"]["seconds"] is not None:
            budget.settle(record["label"], record["answer"]["seconds"])
    return [record["answer"] | {"id": record["id"]} for record in records]
