"""Sending circuits to IBM hardware, each job under a cap that the service itself enforces."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial

import qiskit_ibm_runtime as runtime
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from qburn._runtime.blocking import call_blocking
from qburn._runtime.clock import Clock
from qburn.backends.protocol import Request
from qburn.backends.qaoa.devices import Device, Shots, Task
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.runtime import Runtime
from qburn.errors import BackendError, BudgetError
from qburn.jobs.paid import Job, job_records, run_jobs
from qburn.jobs.services import Tracker

__all__ = ["Ibm", "connect"]

# The estimate is rough, and a job that is stopped at its cap is billed and has no answer.
_LEAST_CAP, _MARGIN = 10, 4
_ACCOUNTING_SECONDS = 60.0


def connect(account: str | None = None, instance: str | None = None) -> Runtime:
    """The service at an address in a ledger."""
    return Runtime(account, instance)


class Ibm(Device):
    """The named backend, the one that the user's Runtime sampler is on, or the least busy."""

    paid = True

    def __init__(self, options: QaoaOptions, own: BackendV2 | None = None) -> None:
        super().__init__(own.name if own else "IBM Quantum", options, own)
        self._batch: runtime.Batch | None = None
        if own is None:
            self._runtime = Runtime(options.ibm_account, options.ibm_instance)
        else:
            self._runtime = Runtime(None, getattr(own, "_instance", None), own.service)

    def connect(self, qubits: int, request: Request) -> None:
        options, chosen = self.options, self.target
        pinned = options.sampler is not None or options.ibm_backend is not None

        def choose() -> BackendV2:
            service = self._runtime.service
            if chosen is not None and (pinned or qubits <= chosen.num_qubits):
                target = chosen
            elif options.ibm_backend:
                target = service.backend(options.ibm_backend)
            else:
                target = service.least_busy(min_num_qubits=qubits, operational=True)
            if not target.status().operational:
                raise BackendError(f"{target.name} is offline: choose another with ibm_backend")
            target.target  # noqa: B018 (its calibration is fetched now, where that can be stopped)
            return target

        if (found := self._runtime.ask(choose, request.clock)) is not chosen:
            self.close()
        self.target, self.name = found, found.name
        self._runtime.instance = getattr(self.target, "_instance", None)

    def unbounded(self) -> str | None:
        mode = getattr(self.options.sampler, "mode", None)
        if isinstance(mode, runtime.Session) and not isinstance(mode, runtime.Batch):
            return "a Session is billed for all the time that it is open, which qburn cannot bound"
        return None

    def run(self, prepare: Callable[[], list[Task]], request: Request, name: str) -> list[Shots]:
        def jobs() -> list[Job]:
            tasks = prepare()
            circuits = [task.circuit for task in tasks]
            estimate = self.seconds(circuits)
            cap = self._cap(estimate, request, name)
            terms = {"tasks": [task.terms for task in tasks], "estimate": estimate, "cap": cap}
            return [Job(cap, partial(self._post, circuits, cap, request.clock), terms)]

        [answer] = run_jobs(self._runtime, jobs, request, self.options.timeout, name)
        first, *others = answer["terms"].get("tasks", [{}])
        first = first | answer["costs"] | {"job_id": answer["id"]}
        pairs = zip(answer["counts"], [first, *others], strict=True)
        return [Shots.of(counts, terms) for counts, terms in pairs]

    def close(self) -> None:
        batch, self._batch = self._batch, None
        if batch is not None:
            with suppress(Exception):  # An open batch costs nothing and expires by itself.
                call_blocking(batch.close, Clock(0.5))

    def _cap(self, estimate: float, request: Request, name: str) -> int:
        """The job's max_execution_time: generous, but within the budget and the user's own."""
        own = getattr(self.options.sampler, "options", None)
        given = [self.options.max_execution_time, getattr(own, "max_execution_time", None)]
        given.append(getattr(getattr(own, "environment", None), "max_execution_time", None))
        limit = min((cap for cap in given if isinstance(cap, int) and cap), default=None)
        least, wanted = math.ceil(estimate), max(_LEAST_CAP, math.ceil(_MARGIN * estimate))
        if overrun := self._overrun(estimate, request, name):
            if limit is not None and limit <= overrun:
                raise BudgetError(
                    f"the job ran past its {overrun} s before, and would again: raise "
                    "max_execution_time, or take fewer shots"
                )
            least, wanted = overrun + 1, _MARGIN * overrun
        if limit is not None:
            if limit < estimate:
                self.warn(
                    f"max_execution_time may be too short: it is {limit} s, and the job is "
                    f"estimated at {estimate:.3g} s",
                    request,
                )
            least, wanted = min(least, limit), limit
        self._await_bills(least, wanted, request)
        request.budget.require([least])
        return max(least, min(wanted, math.floor(request.budget.seconds_left + 1e-9)))

    def _overrun(self, estimate: float, request: Request, name: str) -> int:
        """The cap at which this job, or a shorter one in its place, was stopped before; or 0."""
        for record in job_records(request.notes, name).values():
            job, terms = request.budget.entries.get(record["label"]), record["terms"]
            if not (job and "cap" in terms and job.state == "failed" and job.billed):
                continue
            if job.seconds >= terms["cap"] and estimate >= 0.99 * terms["estimate"]:
                return int(terms["cap"])
        return 0

    def _await_bills(self, least: int, wanted: int, request: Request) -> None:
        """A job that has ended is booked at its cap, until IBM's accounting frees the rest."""
        budget, pause = request.budget, 0.05
        patience = request.clock.within(min(_ACCOUNTING_SECONDS, self.options.timeout))
        with closing(Tracker(budget, request.clock, self._runtime)) as tracker:
            while budget.jobs_left and budget.seconds_left < wanted:
                ended = ("done", "ready", "failed", "cancelled")
                jobs = [job for job in budget.entries.values() if job.state in ended]
                jobs = [job for job in jobs if job.pending and not job.billed]
                for job in jobs:
                    with suppress(BackendError):
                        tracker.refresh(job)
                if not jobs or budget.seconds_left >= least or not patience.left:
                    break
                time.sleep(min(pause := min(2 * pause, 5), patience.left))
        request.clock.check()

    def _post(self, circuits: list[QuantumCircuit], cap: int, clock: Clock, label: str) -> str:
        def post() -> str:
            with self._runtime.explained(posting=True):
                sampler = self.options.sampler or runtime.SamplerV2(mode=self._mode())
                with self._configured(sampler.options, cap, label):
                    return self._runtime.remember(sampler.run(circuits, shots=self.options.shots))

        return call_blocking(post, clock)

    def _mode(self) -> runtime.Batch | BackendV2:
        if self.options.mode == "batch" and self._batch is None:
            self._batch = runtime.Batch(backend=self.target)
        return self._batch or self.target

    @contextmanager
    def _configured(self, own: runtime.SamplerOptions, cap: int, label: str) -> Iterator[None]:
        """Set a sampler's options for one job. It may be the user's, so they are put back."""
        decoupling, twirling = self.options.dynamical_decoupling, self.options.twirling
        changes: list[tuple[object, str, object]] = [
            (own, "max_execution_time", cap),
            (own.environment, "job_tags", [*(own.environment.job_tags or ()), label]),
        ]
        if decoupling is not None:
            changes.append((own.dynamical_decoupling, "enable", bool(decoupling)))
        if isinstance(decoupling, str):
            changes.append((own.dynamical_decoupling, "sequence_type", decoupling))
        if twirling is not None:
            changes.append((own.twirling, "enable_gates", twirling in (True, "gates")))
            changes.append((own.twirling, "enable_measure", twirling in (True, "measure")))
        before = [(holder, key, getattr(holder, key)) for holder, key, _ in changes]
        try:
            for change in changes:
                setattr(*change)
            yield
        finally:
            for change in before:
                setattr(*change)
