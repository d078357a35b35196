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
from qburn.jobs.ledger import Budget, JsonStore, PaidJob, Tariff, costs
from qburn.jobs.request import Request
from qburn.jobs.services import (
    JobCancelled,
    JobExpired,
    JobFailed,
    JobRefused,
    Service,
    Tracker,
)

__all__ = [
    "RECORD_VERSION",
    "Job",
    "NeedsRunFolder",
    "Submitted",
    "collect",
    "job_records",
    "restore",
    "run_jobs",
]

RECORD_VERSION = 3
_LIVE = ("queued", "ready")


class Submitted(Exception):
    """A job was accepted and the caller does not want to wait for it."""


class NeedsRunFolder(Exception):
    """A sampler that was taken for free is about to pay, and the run has nowhere to record that."""


@dataclass(frozen=True)
class Job:
    """A job that is ready to be sent.

    Attributes:
        seconds: reserved in full until the bill is in. Where the service takes a cap, the cap.
        post: sends it under a label and gives its id. It raises `JobRefused` or `InputError` only
            if there is certainly no job.
        terms: what reading its answer depends on, as JSON holds it.
        title: the readable start of its label.
        tariff: what its seconds are.
    """

    seconds: float
    post: Callable[[str], str]
    terms: dict[str, Any] = field(default_factory=dict)
    title: str = "qburn"
    tariff: Tariff = field(default_factory=Tariff)


def run_jobs(
    service: Service,
    prepare: Callable[[], list[Job]],
    request: Request,
    timeout: float,
    name: str = "job",
) -> list[dict[str, Any]]:
    """Each job's answer, with its `id`, `terms`, `costs` and `waited_seconds`. Safe to call again.

    `prepare` is called only if a job has yet to be sent, and once the ledger is up to date. So such
    a job follows the options and the device of today, while one that was sent keeps its terms.

    Args:
        service: where the jobs go.
        prepare: gives the jobs that belong together.
        request: holds the budget, and the notes in which the jobs are recorded.
        timeout: the seconds to wait for each answer.
        name: tells these jobs from others in the same notes.
    """
    notes, budget = request.notes, request.budget
    with closing(Tracker(budget, request.clock, service)) as tracker:
        for record in job_records(notes, name).values():
            restore(record, budget)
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
                        f"job {job.id} timed out: it has no answer after {timeout:g} s. It keeps "
                        "its place in the queue, and `qburn resume` collects it"
                    ) from None
            if len(answers) == len(records):
                for answer in answers:
                    for warning in answer.get("timing", {}).get("warnings", ()):
                        request.warn(f"the solver warns: {warning}")
                return answers


def job_records(notes: JsonStore, name: str = "job") -> dict[str, dict[str, Any]]:
    """The records of the jobs that go by this name, each under its key in the notes."""
    stored = takewhile(lambda pair: pair[1], ((k, notes.get(k)) for k in _keys(name)))
    return {key: record for key, record in stored if "label" in record}


def restore(record: dict[str, Any], budget: Budget) -> None:
    """Enter an answered job again if the ledger has lost it, so that the answer is not lost too."""
    if "answer" in record and record["label"] not in budget.entries:
        seconds, tariff = record["answer"]["seconds"] or 0.0, Tariff(**record.get("tariff", {}))
        budget.enter(
            PaidJob(
                label=record["label"], state="done", seconds=seconds, billed=True, tariff=tariff
            )
        )


def collect(
    tracker: Tracker, job: PaidJob, notes: JsonStore, key: str, clock: Clock
) -> dict[str, Any]:
    """The answer of the job whose record is under `key`. It is stored as soon as it arrives."""
    record, watch = notes.get(key), Clock()
    if "answer" not in record:
        try:
            record = record | {"answer": tracker.service(job).fetch(str(job.id), clock)}
        except JobFailed as error:
            state = "cancelled" if isinstance(error, JobCancelled) else "failed"
            tracker.update(job, error.seconds, state=state)
            raise
        notes.put(key, record)
    answer = record["answer"]
    access = answer.get("access_seconds", 0.0)
    job = tracker.update(job, answer["seconds"], state="done", access_seconds=access)
    bill = costs([job]) if job.billed else dict.fromkeys(costs([]))
    more = {"id": job.id, "terms": record["terms"], "costs": bill, "waited_seconds": watch.elapsed}
    return answer | more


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
    records = job_records(notes, name)
    earlier = _located(records, tracker, budget)
    kept = {key for key, job in earlier.items() if job.state in _LIVE or "answer" in records[key]}
    if records and len(kept) == len(records):
        return set()
    tracker.refresh_all(skip={job.label for job in earlier.values() if job.state == "unsent"})
    wanted = dict(zip(_keys(name), prepare(), strict=False))
    jobs = {key: job for key, job in wanted.items() if key not in kept}
    request.clock.check()
    budget.require(job.seconds for job in jobs.values())
    for key in jobs.keys() & earlier.keys():
        if earlier[key].state == "expired":
            request.warn(
                f"the service no longer knows job {earlier[key].id}, so it is sent again, and "
                "both count"
            )

    # Every record is written before the first post, so that a later process sees what is missing.
    labels = _record(jobs, records.keys() - wanted.keys() - kept, notes)
    for key, job in jobs.items():
        request.clock.check()
        _post(service, tracker, budget, job, labels[key])
    return set(labels.values())


def _located(
    records: dict[str, dict[str, Any]], tracker: Tracker, budget: Budget
) -> dict[str, PaidJob]:
    """The ledger's line for each record that has one, once any job without an id is looked up."""
    entries = budget.entries
    return {
        key: tracker.locate(entries[record["label"]])
        for key, record in records.items()
        if record["label"] in entries
    }


def _record(jobs: dict[str, Job], unwanted: set[str], notes: JsonStore) -> dict[str, str]:
    """Write each job's record under a new label, and blank the unwanted ones. Gives the labels."""
    labels = {key: f"{job.title}-{uuid.uuid4().hex[:16]}" for key, job in jobs.items()}
    for key, job in jobs.items():
        record = {"label": labels[key], "terms": job.terms, "tariff": job.tariff.model_dump()}
        notes.put(key, {"format_version": RECORD_VERSION} | record)
    for key in unwanted:
        notes.put(key, {"format_version": RECORD_VERSION})
    return labels


def _post(service: Service, tracker: Tracker, budget: Budget, job: Job, label: str) -> None:
    entry = PaidJob(
        label=label,
        state="posting",
        seconds=job.seconds,
        address=service.address,
        tariff=job.tariff,
    )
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
