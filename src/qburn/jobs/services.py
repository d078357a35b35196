"""What qburn asks of a paid service, and how the ledger is brought up to date from it."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, Protocol, TypeVar

from qburn._runtime.blocking import call_blocking
from qburn._runtime.clock import Clock
from qburn.errors import BackendError, needs_extra
from qburn.jobs.ledger import Address, Budget, PaidJob

__all__ = [
    "JobCancelled",
    "JobExpired",
    "JobFailed",
    "JobRefused",
    "Report",
    "Service",
    "Tracker",
]

T = TypeVar("T")

# Each module has a function `connect`, which takes the rest of an address as keywords.
_SERVICES = {"leap": ("dwave.leap", "dwave"), "ibm": ("qaoa.ibm", "qiskit")}
# A service stops a running job in its own time. This is how long, and how often, it is watched.
_STOPPING_SECONDS, _STOPPING_PAUSE = 10.0, 0.25


class JobRefused(BackendError):
    """The job was certainly not accepted, so it costs nothing."""


class JobFailed(BackendError):
    """The service has finished with a job and has no answer for it.

    `seconds` is what it charged all the same, or None if that is not known yet.
    """

    def __init__(self, message: str, seconds: float | None = None) -> None:
        super().__init__(message)
        self.seconds = seconds


class JobCancelled(JobFailed):
    """The job was cancelled."""


class JobExpired(BackendError):
    """The service does not know the job's id."""


@dataclass(frozen=True)
class Report:
    """A service's word on a job.

    Attributes:
        seconds: its final charge, or None until that is known.
        access_seconds: the part of a hybrid job that ran on a QPU.
    """

    state: Literal["queued", "ready", "failed", "cancelled"]
    seconds: float | None = None
    access_seconds: float = 0.0


class Service(Protocol):
    """Each method raises `BackendError` if it fails, and `JobExpired` for an unknown id."""

    @property
    def address(self) -> Address:
        """What `connect` needs to reach the same jobs from another process."""

    def find(self, label: str) -> str | None:
        """The id of the job with this label, if the service has one."""

    def status(self, job_id: str) -> Report:
        """Where the job stands now, without waiting."""

    def fetch(self, job_id: str, clock: Clock) -> dict[str, Any]:
        """Wait for the answer, or raise `JobFailed`. It has a `Report`'s seconds as keys."""

    def cancel(self, job_id: str) -> bool:
        """Ask for the job to be stopped, and say if the service agreed. It may have ended."""

    def close(self) -> None:
        """Let go of connections."""


class Tracker:
    """Keeps a ledger in step with the services that its jobs are at. `own` is already open."""

    def __init__(self, budget: Budget, clock: Clock, own: Service | None = None) -> None:
        self._budget, self._clock, self._own = budget, clock, own
        self._opened: list[tuple[Address, Service]] = []

    def service(self, job: PaidJob) -> Service:
        if self._own is not None and job.address in (None, self._own.address):
            return self._own
        for address, service in self._opened:
            if address == job.address:
                return service
        keywords = dict(job.address or {})
        if (name := keywords.pop("service", None)) not in _SERVICES:
            raise BackendError(f"the job labelled {job.label!r} can be seen only at its provider")
        module, extra = _SERVICES[name]
        try:
            service = import_module(f"qburn.backends.{module}").connect(**keywords)
        except ImportError:
            raise BackendError(needs_extra("this run's service", extra)) from None
        self._opened.append((job.address or {}, service))
        return service

    def update(self, job: PaidJob, charged: float | None = None, **changes: Any) -> PaidJob:
        """Store the job with these changes, and with the service's charge if there is one."""
        if charged is not None:
            changes |= {"seconds": float(charged), "billed": True}
        if (changed := job.model_copy(update=changes)) != job:
            self._budget.enter(changed)
        return changed

    def locate(self, job: PaidJob) -> PaidJob:
        """Find out whether a job with no id exists.

        A post can arrive after its connection is lost, so a job is struck only at a second miss.
        """
        if job.state not in ("posting", "unsent"):
            return job
        job_id = self._ask(lambda: self.service(job).find(job.label))
        if job_id is not None:
            return self.update(job, state="queued", id=job_id)
        if job.state == "unsent":
            self._budget.strike(job.label)
        return self.update(job, state="unsent")

    def refresh(self, job: PaidJob) -> PaidJob:
        """Ask about a job that is still open."""
        job = self.locate(job)
        if job.id is None or not job.pending:
            return job
        job_id = job.id
        try:
            report = self._ask(lambda: self.service(job).status(job_id))
        except JobExpired:
            return self.update(job, state="expired")
        state = job.state if job.state == "done" else report.state
        return self.update(job, report.seconds, state=state, access_seconds=report.access_seconds)

    def refresh_all(self, skip: set[str]) -> None:
        """Ask about the open jobs. One that cannot be reached keeps its reservation."""
        for job in self._budget.entries.values():
            if job.label not in skip and not (job.state == "ready" and job.billed):
                with suppress(BackendError):
                    self.refresh(job)

    def cancel(self, job: PaidJob) -> tuple[PaidJob, bool]:
        """Stop the job if it is queued or running. Gives it, and whether the service agreed."""
        job = self.refresh(job)
        if job.state != "queued" or job.id is None:
            return job, False
        job_id = job.id
        agreed = self._ask(lambda: self.service(job).cancel(job_id))
        patience = self._clock.within(_STOPPING_SECONDS if agreed else 0.0)
        job = self.refresh(job)
        while job.state == "queued" and patience.left:
            time.sleep(_STOPPING_PAUSE)
            job = self.refresh(job)
        return job, agreed

    def close(self) -> None:
        while self._opened:
            self._opened.pop()[1].close()

    def _ask(self, question: Callable[[], T]) -> T:
        self._clock.check()
        return call_blocking(question, self._clock)
