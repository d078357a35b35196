"""Sending circuits to IBM hardware, each job under a cap that the service itself enforces."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import qiskit_ibm_runtime as runtime
from qiskit import QuantumCircuit, qasm3
from qiskit.providers import BackendV2

from qburn._runtime.blocking import call_blocking
from qburn._runtime.clock import Clock
from qburn._runtime.reach import rebuilt, twin
from qburn._runtime.threads import setting
from qburn.backends.metering.interception import RUNNING
from qburn.backends.protocol import Request
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.caps import job_cap
from qburn.backends.qaoa.devices import Device, Shots, Task
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.runtime import SESSION_UNBOUNDED, Runtime
from qburn.errors import BackendError
from qburn.jobs.paid import Job, run_jobs
from qburn.jobs.services import JobRefused

__all__ = ["Ibm", "connect"]


def connect(account: str | None = None, instance: str | None = None) -> Runtime:
    """The service at an address in a ledger."""
    return Runtime(account, instance)


class Ibm(Device):
    """The named backend, the one that the user's Runtime sampler is on, or the least busy.

    The least busy is sought in one instance, so that a free plan's job never moves to a paid one.
    """

    paid = True

    def __init__(self, options: QaoaOptions, own: BackendV2 | None = None) -> None:
        super().__init__(own.name if own else "IBM Quantum", options, own)
        self._batch: runtime.Batch | None = None
        self._where: dict[str, Any] = {}
        if own is None:
            self._runtime = Runtime(options.ibm_account, options.ibm_instance)
        else:
            self._runtime = Runtime(None, getattr(own, "_instance", None), own.service)

    def connect(self, qubits: int, request: Request) -> None:
        options, chosen = self.options, self.target
        pinned = options.sampler is not None or options.ibm_backend is not None

        def choose() -> BackendV2:
            kept = chosen is not None and (pinned or qubits <= chosen.num_qubits)
            target: BackendV2 = chosen if kept else self._find(qubits)
            if not target.status().operational:
                raise BackendError(f"{target.name} is offline: choose another with ibm_backend")
            target.target  # noqa: B018 (its calibration is fetched now, where that can be stopped)
            self._where = self._runtime.described(target._instance)
            return target

        found = self._runtime.ask(choose, request.clock)
        if found is not chosen:
            self.close()
        self.target, self.name = found, found.name
        self._runtime.instance = found._instance
        ours = options.sampler is None and not self._runtime.given_instance
        where = f"the instance {self._where['instance']}, on the plan {self._where['plan']}"
        if ours and not self._runtime.is_free():
            self.warn(
                f"jobs on {found.name} go to {where}, which is not known to be free: name one "
                "with ibm_instance",
                request,
            )
        elif ours and found._instance != self._runtime.preferred_instances()[0]:
            self.warn(f"{found.name} is not in the first instance, so jobs go to {where}", request)

    def heading(self, ansatz: Ansatz) -> dict[str, Any]:
        return super().heading(ansatz) | self._where

    def allowance(self, seconds: float, request: Request) -> dict[str, Any]:
        return self._runtime.require_allowance(seconds, request.clock)

    def unbounded(self) -> str | None:
        mode = getattr(self.options.sampler, "mode", None)
        if isinstance(mode, runtime.Session) and not isinstance(mode, runtime.Batch):
            return SESSION_UNBOUNDED
        return None

    def run(self, prepare: Callable[[], list[Task]], request: Request, name: str) -> list[Shots]:
        def jobs() -> list[Job]:
            tasks = prepare()
            circuits = [task.circuit for task in tasks]
            estimate = self.seconds(circuits)
            self.allowance(estimate, request)
            cap = job_cap(
                estimate, self._limit(), request, name, self._runtime, self.options.timeout
            )
            terms = {"tasks": [task.terms for task in tasks], "estimate": estimate, "cap": cap}
            terms |= {
                "circuits": [qasm3.dumps(c) for c in circuits],
                "options": self._sent_options(),
            }
            return [Job(cap, partial(self._post, circuits, cap, request.clock), terms)]

        [answer] = run_jobs(self._runtime, jobs, request, self.options.timeout, name)
        first, *others = answer["terms"].get("tasks", [{}])
        first = first | answer["costs"] | {"job_id": answer["id"], "jobs": 1}
        first |= {"timing": answer.get("timing", {}), "waited_seconds": answer["waited_seconds"]}
        pairs = zip(answer["counts"], [first, *others], strict=True)
        return [Shots.of(counts, terms) for counts, terms in pairs]

    def close(self) -> None:
        batch, self._batch = self._batch, None
        if batch is not None:
            with suppress(Exception):  # An open batch costs nothing and expires by itself.
                call_blocking(batch.close, Clock(0.5))

    def _find(self, qubits: int) -> BackendV2:
        """The named device where it is first found, or the first instance's least busy."""
        ibm, name = self._runtime, self.options.ibm_backend
        instances = ibm.preferred_instances()
        if name:
            for instance in instances:
                if any(each["name"] == name for each in ibm.listed(instance)):
                    return ibm.device(name, instance)
            raise BackendError(f"no IBM device is called {name} in the instances that may be used")
        for each in sorted(ibm.listed(instances[0]), key=lambda each: each["queue_length"]):
            online = each["status"]["name"] == "online" and each.get("class") != "mock"
            if online and each["qubits"] >= qubits:
                device = ibm.device(each["name"], instances[0])
                if device.status().operational:
                    return device
        raise BackendError(
            f"no IBM device of {qubits} qubits is online in the instance "
            f"{ibm.described(instances[0])['instance']}: ibm_instance names another"
        )

    def _pinned(self, sampler: Any) -> Any:
        """Runtime passes the device by name, and would take the first instance that has one."""
        service, target = self._runtime.service, self.target
        pinned = twin(service, {"backend": lambda *_, **__: target})
        return rebuilt(sampler, lambda part: pinned if part is service else part)

    def _limit(self) -> int | None:
        """The lowest max_execution_time that the user has set, here or on their sampler."""
        own = getattr(self.options.sampler, "options", None)
        given = [self.options.max_execution_time, getattr(own, "max_execution_time", None)]
        given.append(getattr(getattr(own, "environment", None), "max_execution_time", None))
        return min((cap for cap in given if isinstance(cap, int) and cap), default=None)

    def _sent_options(self) -> dict[str, Any]:
        names = {"shots", "mode", "dynamical_decoupling", "twirling", "optimization_level"}
        return self.options.model_dump(include=names)

    def _post(self, circuits: list[QuantumCircuit], cap: int, clock: Clock, label: str) -> str:
        def post() -> str:
            with setting(RUNNING, None), self._runtime.explained(posting=True):
                sampler = self.options.sampler or runtime.SamplerV2(mode=self._mode())
                with self._configured(sampler.options, cap, label):
                    job = self._pinned(sampler).run(circuits, shots=self.options.shots)
                    return self._runtime.remember(job)

        self._drop_closed_batch(clock)
        try:
            return call_blocking(post, clock)
        except JobRefused:
            if not self._drop_closed_batch(clock):  # It may have closed at that very moment.
                raise
            return call_blocking(post, clock)

    def _drop_closed_batch(self, clock: Clock) -> bool:
        """IBM closes a batch by itself: on the Open plan, after ten minutes."""
        if self._batch is None:
            return False
        with suppress(BackendError):  # If it cannot be asked about, a new one costs nothing.
            details = self._runtime.ask(self._batch.details, clock) or {}
            if details.get("accepting_jobs") and details.get("state") != "closed":
                return False
        self.close()
        return True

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
