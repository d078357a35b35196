"""The meter that each job of a user's own sampler passes, during one call of that sampler."""

import hashlib
import os
import threading
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from qburn._runtime.blocking import call_blocking
from qburn._runtime.clock import Clock, OutOfTime
from qburn.backends.metering.interception import Watcher, unmetered, watching
from qburn.backends.protocol import Request
from qburn.errors import BackendError, QburnError
from qburn.jobs.ledger import PaidJob, Tariff, costs
from qburn.jobs.paid import Job, NeedsRunFolder, run_jobs
from qburn.jobs.services import JobRefused, Service

__all__ = ["Meter"]

T = TypeVar("T")


class Meter(Watcher):
    """Lets one job through at a time, and only while the call lasts and nothing has failed.

    Attributes:
        name: the sampler's, for messages.
        series: how its jobs' names in the notes begin.
        title: how its jobs' labels begin.
        paid: the sampler is known to spend. Its first job makes that so, if the run has a folder.
        opted_in: the user allows spending that the budget cannot bound.
        timeout: the seconds to wait for one job.
        circuit, estimate, limit: if it was given a circuit: that in OpenQASM, the seconds that it
            should take, and the user's cap on them.
        secrets: tokens from the environment and from clients that have posted, to be
            kept out of messages.
        uploads: each upload's future, with the bytes that tell its model from others.
    """

    def __init__(
        self,
        request: Request,
        name: str,
        title: str = "qburn",
        *,
        paid: bool,
        opted_in: bool,
    ) -> None:
        self.name, self.title, self.paid, self.opted_in = name, title, paid, opted_in
        self.timeout = 3600.0  # As for qburn's own jobs.
        self.secrets = {os.environ.get(name) for name in ("DWAVE_API_TOKEN", "QISKIT_IBM_TOKEN")}
        self.uploads: list[tuple[Any, bytes]] = []
        self.series = "job"
        self.circuit: str | None = None
        self.estimate: float | None = None
        self.limit: int | None = None
        # Its own clock can be run out at once, for threads that Ctrl-C does not reach.
        self._request = replace(request, clock=Clock(None, request.clock), wait=True)
        self._waits, self._process = request.wait, os.getpid()
        self._posting, self._calling = threading.Lock(), threading.RLock()
        self._seen = Counter[str]()
        self._error: BaseException | None = None
        self._in_call, self._provisional = False, list[str]()
        self._labels, self._waited = list[str](), 0.0

    def run(
        self,
        call: Callable[[], T],
        stop: Callable[[], object] = bool,
        abandoned: Callable[[], object] = bool,
    ) -> T:
        """Make the sampler's call on a thread. `stop` and `abandoned` are `call_blocking`'s."""

        def watched() -> T:
            with watching(self):
                return call()

        def halt() -> None:
            self.halted = True
            self._request.clock.stop()
            stop()

        try:
            outcome = call_blocking(watched, self._request.clock, halt, abandoned)
        except Exception:
            if self._error is None:
                raise
        finally:
            self._request.clock.stop()
        if self._error:  # The sampler may have caught it, and gone on without its device.
            raise self._error
        return outcome

    @property
    def details(self) -> dict[str, Any]:
        """What the call's jobs cost, for a probe's record; nothing if the sampler is free."""
        if not self.paid:
            return {}
        entries = self._request.budget.entries
        jobs = [entries[label] for label in self._labels]
        ids = [job.id for job in jobs if job.id]
        return {"jobs": len(jobs), "problem_ids": ids, "waited_seconds": self._waited} | costs(jobs)

    def clean(self, message: object) -> str:
        text = str(message)
        for token in filter(None, self.secrets):
            text = text.replace(token, "<token>")
        return text

    def send(
        self, service: Service, problem: bytes, job: Callable[[Request, str], Job]
    ) -> dict[str, Any]:
        """Send a job that a client was about to post, and give its answer.

        Its record is named after `problem`, so that `resume` finds it again. `job` makes it from
        the request and that name, and is not called if it was sent before.
        """
        with self._admitted() as request:
            while self._provisional:  # The call that was booked as one job shows its real ones.
                request.budget.strike(self._provisional.pop())
            digest = hashlib.sha256(problem).hexdigest()[:12]
            self._seen[digest] += 1
            name = f"{self.series}-{digest}-{self._seen[digest]}"
            [answer] = run_jobs(service, lambda: [job(request, name)], request, self.timeout, name)
            self._labels.append(request.notes.get(f"{name}-0")["label"])
            self._waited += answer["waited_seconds"]
            return answer

    def count(
        self, call: Callable[[], tuple[T, float | None]], estimate: float, tariff: Tariff
    ) -> T:
        """Book as one job a call that reaches its service by a client unknown to qburn.

        `call` gives its outcome and its bill, if it states one. It raises `JobRefused` if it
        certainly made no job.
        """
        with self._calling:
            if self._in_call:  # One of the sampler's methods calls another.
                return call()[0]
            label = f"qburn-{uuid.uuid4().hex[:16]}"
            job = PaidJob(label=label, state="posting", seconds=estimate, tariff=tariff)
            with self._admitted() as request:
                request.budget.require([estimate])
                request.budget.enter(job)
            self._in_call, self._provisional = True, [label]
            try:
                outcome, bill = call()
            except JobRefused:
                request.budget.strike(label)
                raise
            finally:
                self._in_call, booked, self._provisional = False, bool(self._provisional), []
            if booked:
                billed = {} if bill is None else {"seconds": bill, "billed": True}
                request.budget.enter(job.model_copy(update={"state": "done"} | billed))
                self._labels.append(label)
            return outcome

    def refuse(self, error: QburnError) -> None:
        """End the call with this error, whatever the sampler does about it."""
        self._error = self._error or error
        raise error

    @contextmanager
    def _admitted(self) -> Iterator[Request]:
        if os.getpid() != self._process:
            raise BackendError(f"{self.name} posts from another process, which has no budget")
        request = self._request
        with self._posting, unmetered():
            if self._error:
                raise self._error
            if not request.clock.left:
                raise OutOfTime(f"qburn's call of {self.name} has ended, so its job is not sent")
            try:
                if not (self.paid or request.budget.notes.durable):
                    raise NeedsRunFolder(f"{self.name} sends paid jobs: use it with qburn.solve")
                self.paid = True
                if not self._waits:
                    request.warn(f"{self.name} needs each answer to go on, so qburn waits")
                yield request
            except (QburnError, OutOfTime, NeedsRunFolder) as error:
                self._error = error
                raise
