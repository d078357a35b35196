"""Paid jobs: each is within the budget, is paid for once, and has its answer kept.

The ledger says where each job stands. A probe's notes hold a record for each of its jobs, with the
label, the terms and, once it is collected, the answer.
"""

import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import count, takewhile
from typing import Any

from qburn._runtime.clock import Clock, OutOfTime
from qburn.errors import BackendError, InputError
from qburn.jobs.ledger import Address, Budget, JsonStore, PaidJob
from qburn.jobs.request import Request
from qburn.jobs.services import (
    JobCancelled,
    JobExpired,
    JobFailed,
    JobRefused,
    Service,
    Tracker,
)

__all__ = ["Job", "Submitted", "adopt", "collect", "job_records", "run_jobs"]

_VERSION = 2
_LIVE = ("queued", "ready")


class Submitted(Exception):
    """A job was accepted and the caller does not want to wait for it."""


@dataclass(frozen=True)
class Job:
    """A job that is ready to be sent.

    Attributes:
        seconds: reserved in full until the bill is in. Where the service takes a cap, the cap.
        post: sends it under a label and gives its id. It raises `JobRefused` or `InputError` only
            if there is certainly no job.
        terms: what reading its answer depends on, as JSON holds it.
        title: the readable start of its label.
    """

    seconds: float
    post: Callable[[str], str]
    terms: dict[str, Any] = field(default_factory=dict)
    title: str = "qburn"


def run_jobs(
    service: Service,
    prepare: Callable[[], list[Job]],
    request: Request,
    timeout: float,
    name: str = "job",
) -> list[dict[str, Any]]:
    """Each job's answer, with its `id` and `terms`. Safe to call again after dying at any point.

    `prepare` is called only if a job has yet to be sent, and once the ledger is up to date. So such
    a job follows the options and the device of today, while one that was sent keeps its terms.
    """
    notes, budget = request.notes, request.budget
    with closing(Tracker(budget, request.clock, service)) as tracker:
        for record in job_records(notes, name).values():
            adopt(record, budget, service.address)
        posted: set[str] = set()
        while True:
            posted |= _send_missing(service, tracker, prepare, request, name)
            records = job_records(notes, name)
            if posted and not request.wait:
                entries = budget.entries
                raise Submitted(", ".join(str(entries[r["label"]].id) for r in records.values()))
            answers = []
            for key, record in records.items():
                job, clock = budget.entries[record["label"]], request.clock.within(timeout)
                try:
                    answers.append(collect(tracker, job, notes, key, clock))
                except JobExpired:
                    if job.label in posted:  # It cannot have expired so soon.
                        raise
                    tracker.update(job, state="expired")
                except OutOfTime:
                    request.clock.check()
                    raise BackendError(
                        f"job {job.id} timed out: it has no answer after {timeout:g} s"
                    ) from None
            if len(answers) == len(records):
                return answers


def job_records(notes: JsonStore, name: str = "job") -> dict[str, dict[str, Any]]:
    """The records of the jobs that go by this name, each under its key in the notes."""
    stored = takewhile(lambda pair: pair[1], ((k, notes.get(k)) for k in _keys(name)))
    return {key: record for key, record in stored if "label" in record}


def adopt(record: dict[str, Any], budget: Budget, address: Address) -> None:
    """Put into the ledger what only a job's record knows: in version 1, its id and its state."""
    job = budget.entries.get(record["label"])
    if job is None and "answer" in record:  # The ledger was lost, and the answer need not be.
        seconds = record["answer"]["seconds"] or 0.0
        budget.enter(PaidJob(label=record["label"], state="done", seconds=seconds, billed=True))
    if "format_version" in record or job is None or job.address:
        return
    known = {"id": record.get("id"), "address": address}
    if "answer" in record:
        known["billed"] = record["answer"]["seconds"] is not None
    else:
        known["state"] = "failed" if "failed" in record else "queued" if known["id"] else "posting"
    budget.enter(job.model_copy(update=known))


def collect(
    tracker: Tracker, job: PaidJob, notes: JsonStore, key: str, clock: Clock
) -> dict[str, Any]:
    """The answer of the job whose record is under `key`. It is stored as soon as it arrives."""
    record = notes.get(key)
    if "answer" not in record:
        try:
            record = record | {"answer": tracker.service(job).fetch(str(job.id), clock)}
        except JobFailed as error:
            state = "cancelled" if isinstance(error, JobCancelled) else "failed"
            tracker.update(job, error.seconds, state=state)
            raise
        notes.put(key, record)
    job = tracker.update(job, record["answer"]["seconds"], state="done")
    seconds = job.seconds if job.billed else None
    return record["answer"] | {"id": job.id, "seconds": seconds, "terms": record.get("terms")}


def _keys(name: str) -> Iterator[str]:
    return (f"{name}-{i}" for i in count())


def _send_missing(
    service: Service,
    tracker: Tracker,
    prepare: Callable[[], list[Job]],
    request: Request,
    name: str,
) -> set[str]:
    """Post a job in each place that has none that is live or answered. Gives their labels."""
    notes, budget = request.notes, request.budget
    records, entries = job_records(notes, name), budget.entries
    earlier = {
        key: tracker.locate(entries[record["label"]])
        for key, record in records.items()
        if record["label"] in entries
    }
    kept = {key for key, job in earlier.items() if job.state in _LIVE or "answer" in records[key]}
    if records and len(kept) == len(records):
        return set()
    tracker.refresh_all(skip={job.label for job in earlier.values() if job.state == "unsent"})
    wanted = dict(zip(_keys(name), prepare(), strict=False))
    jobs = {key: job for key, job in wanted.items() if key not in kept}
    request.clock.check()
    budget.require(job.seconds for job in jobs.values())
    for key, old in earlier.items():
        if old.state == "expired" and key in jobs:
            request.warn(
                f"the service no longer knows job {old.id}, so it is sent again, and both count"
            )

    # Every record is written before the first post, so that a later process sees what is missing.
    labels = {key: f"{job.title}-{uuid.uuid4().hex[:16]}" for key, job in jobs.items()}
    for key, job in jobs.items():
        notes.put(key, {"format_version": _VERSION, "label": labels[key], "terms": job.terms})
    for key in records.keys() - wanted.keys() - kept:
        notes.put(key, {"format_version": _VERSION})
    for key, job in jobs.items():
        request.clock.check()
        _post(service, tracker, budget, job, labels[key])
    return set(labels.values())


def _post(service: Service, tracker: Tracker, budget: Budget, job: Job, label: str) -> None:
    entry = PaidJob(label=label, state="posting", seconds=job.seconds, address=service.address)
    budget.enter(entry)
    try:
        job_id = job.post(label)
    except (JobRefused, InputError):
        budget.strike(label)
        raise
    except BackendError:
        with suppress(BackendError, OutOfTime):
            tracker.locate(entry)
        raise
    tracker.update(entry, state="queued", id=job_id)
