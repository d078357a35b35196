"""Paid jobs: each is within the budget, is paid for once, and has its answer kept."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from qburn.backends.protocol import Request
from qburn.clock import Clock, OutOfTime
from qburn.errors import BackendError

__all__ = ["Job", "JobFailed", "Service", "Submitted", "run_jobs"]


class Submitted(Exception):
    """A job was accepted and the caller does not want to wait for it."""


class JobFailed(BackendError):
    """The service has finished with a job and has no answer for it."""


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
    service: Service, jobs: list[Job], request: Request, timeout: float, name: str = "job"
) -> list[dict[str, Any]]:
    """Each job's answer, with its `id`. Safe to call again after dying at any point.

    A job's label is stored before it is posted. So a job with a label and no id may exist, and is
    looked up before it is posted again.
    """
    notes, budget, clock = request.notes, request.budget, request.clock
    records = [notes.get(f"{name}-{i}") for i in range(len(jobs))]
    maybe_posted = [bool(record) and "failed" not in record for record in records]
    for i in range(len(jobs)):
        if not maybe_posted[i]:
            records[i] = {"label": f"qburn-{uuid.uuid4().hex}"}
            notes.put(f"{name}-{i}", records[i])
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
        notes.put(f"{name}-{i}", record)
    if posted and not request.wait:
        raise Submitted(", ".join(record["id"] for record in records))

    for i, record in enumerate(records):
        if "answer" not in record:
            try:
                record["answer"] = service.fetch(record["id"], clock.within(timeout))
            except JobFailed as error:
                notes.put(f"{name}-{i}", record | {"failed": str(error)})
                raise
            except OutOfTime:
                clock.check()
                raise BackendError(
                    f"job {record['id']} timed out: it has no answer after {timeout:g} s"
                ) from None
            notes.put(f"{name}-{i}", record)
        if record["answer"]["seconds"] is not None:
            budget.settle(record["label"], record["answer"]["seconds"])
    return [record["answer"] | {"id": record["id"]} for record in records]
