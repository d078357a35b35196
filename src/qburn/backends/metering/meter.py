"""The meter that each job of a user's own sampler passes."""

import os
import threading
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from qburn._runtime.blocking import call_blocking
from qburn._runtime.clock import Clock, OutOfTime
from qburn._runtime.reach import names_any
from qburn._runtime.threads import Stragglers, setting
from qburn.backends.metering.interception import RUNNING, Gates, Watcher
from qburn.backends.protocol import Request
from qburn.errors import BackendError, QburnError
from qburn.jobs.ledger import PaidJob, Tariff, costs
from qburn.jobs.paid import Job, NeedsRunFolder, run_jobs
from qburn.jobs.services import Service

__all__ = ["OWN", "Meter"]

T = TypeVar("T")
_CLOUD = ("dwave.cloud", "dwave.system", "qiskit_ibm_runtime.qiskit_runtime_service")
OWN: ContextVar["Meter | None"] = ContextVar("own", default=None)
"""The meter that `qburn.metered` gave the client which is posting. Its job must fit that too."""
# By its sampler's id, a meter whose run is beginning again with a folder.
_restarting = WeakValueDictionary[int, "Meter"]()


class Meter(Watcher):
    """Lets one job through at a time, and none once a call has failed or the run has ended.

    Attributes:
        paid: the sampler is known to spend. Its first job makes that so, if the run has a folder.
        opted_in: the user allows spending that the budget cannot bound.
        series, title: how its jobs' names in the notes begin, and how their labels do.
        timeout: the seconds to wait for one job.
        circuit, estimate, limit: if it was given a circuit: that in OpenQASM, the seconds that it
            should take, and the user's cap on them.
        secrets: tokens to be kept out of messages.
        uploads: by each upload's id, the digest of its model and the sizes that its file states.
        folder_lock: keeps other processes from its ledger, unless a run holds the folder anyway.
    """

    def __init__(self, name: str, roots: list[Any], gates: Gates, *, paid: bool) -> None:
        super().__init__(name, roots, gates)
        if earlier := _restarting.pop(id(roots[0]), None):
            self.clients = earlier.clients
        self.paid, self.opted_in = paid, False
        self.series, self.title, self.timeout = "job", "qburn", 3600.0
        self.secrets = {os.environ.get(name) for name in ("DWAVE_API_TOKEN", "QISKIT_IBM_TOKEN")}
        self.uploads: dict[str, tuple[str, dict[str, int]]] = {}
        self.circuit: str | None = None
        self.estimate: float | None = None
        self.limit: int | None = None
        self.folder_lock: AbstractContextManager[Any] = nullcontext()
        self._process, self._stragglers = os.getpid(), Stragglers()
        self._posting, self._counting = threading.Lock(), threading.RLock()
        self._in_count, self._booked = False, list[Callable[[], None]]()
        self.begin(Request())

    def begin(self, request: Request) -> None:
        """Book its jobs under this request, once any that is in flight has ended."""
        with self._posting:
            # Its own clock can be run out at once, for threads that Ctrl-C does not reach.
            self._request = replace(request, clock=Clock(None, request.clock), wait=True)
            self._waits, self._seen = request.wait, Counter[str]()
            self._labels, self._waited, self.error = list[str](), 0.0, None

    def run(self, call: Callable[[], T], request: Request, stop: Callable[[], object]) -> T:
        """Make the sampler's call on a thread, inside any `with Batch` that the user has open."""

        def watched() -> T:
            self.caller = threading.current_thread()
            with setting(RUNNING, self):
                return call()

        def halt() -> None:
            self._request.clock.stop()
            self.roots = self.held()  # Its other threads may go on with what the call had made.
            stop()

        def lingering() -> None:
            request.warn(f"{self.name} cannot be stopped, and runs on until its call ends")

        self.begin(request)
        task = partial(copy_context().run, watched)
        with self.watching(self._settle), self._stragglers.noting():
            try:
                outcome = call_blocking(task, request.clock, halt, lingering)
            except Exception:
                self._request.clock.stop()
                if self.error is None:
                    raise
            finally:
                self.caller = None
        if self.error:  # The sampler may have caught it, and gone on without its device.
            raise self.error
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

    def send(self, service: Service, problem: str, job: Callable[[Request, str], Job]) -> Any:
        """Send a job that a client was about to post, and give its answer.

        Its record is named after the digest `problem`, so that `resume` finds it again. `job` makes
        it from the request and that name, and is not called if it was sent before.
        """
        with self._admitted() as request:
            self.unbook()  # A call that was counted as one job shows its real ones.
            self._seen[problem] += 1
            name = f"{self.series}-{problem[:12]}-{self._seen[problem]}"
            [answer] = run_jobs(service, lambda: [job(request, name)], request, self.timeout, name)
            self._labels.append(request.notes.get(f"{name}-0")["label"])
            self._waited += answer["waited_seconds"]
            return answer

    @contextmanager
    def counted(self, estimate: float, tariff: Tariff) -> Iterator[dict[str, Any]]:
        """Book as one job a call by a client unknown to qburn. Put any bill in what this gives."""
        with self._counting:
            if self._in_count:  # One of the sampler's methods calls another.
                yield {}
                return
            label, ended = f"qburn-{uuid.uuid4().hex[:16]}", {"state": "done"}
            job = PaidJob(label=label, state="posting", seconds=estimate, tariff=tariff)
            with self._admitted() as request:
                request.budget.require([estimate])
                request.budget.enter(job)
            self._in_count, self._booked = True, [partial(request.budget.strike, label)]
            try:
                yield ended
                if self._booked:
                    request.budget.enter(job.model_copy(update=ended))
                    self._labels.append(label)
            finally:
                self._in_count, self._booked = False, []

    def unbook(self) -> None:
        """The call that is being counted is not a job after all."""
        while self._booked:
            self._booked.pop()()

    def _settle(self) -> None:
        """Refuse the posts of threads that still work for the sampler, until they have stopped."""
        self._request.clock.stop()
        with self._posting:  # A job in flight is left in the ledger before the result reads that.
            parts = list(self.reach())
        urgent = self.paid or bool(self.clients) or names_any(parts, _CLOUD)
        if self._stragglers.outwait(parts, urgent=urgent):
            self._request.warn(
                f"a thread of {self.name} is still at work, and what it posts from now on is "
                "outside the budget: qburn.metered bounds a sampler for as long as it lives"
            )

    @contextmanager
    def _admitted(self) -> Iterator[Request]:
        if os.getpid() != self._process:
            raise BackendError(f"{self.name} posts from another process, which has no budget")
        own = OWN.get() or self
        self._stragglers.insists()
        with own.folder_lock, self._posting:
            request = self._request
            if self.error:
                raise self.error
            if not request.clock.left:
                raise OutOfTime(f"qburn's call of {self.name} has ended, so its job is not sent")
            if own is not self:
                request = replace(request, budget=replace(request.budget, also=own._request.budget))
            try:
                if not (self.paid or request.budget.notes.durable):
                    _restarting[id(self.roots[0])] = self
                    raise NeedsRunFolder(f"{self.name} sends paid jobs: use it with qburn.solve")
                self.paid = True
                if not self._waits:
                    request.warn(f"{self.name} needs each answer to go on, so qburn waits")
                yield request
            except (QburnError, OutOfTime, NeedsRunFolder) as error:
                self.refuse(error)
