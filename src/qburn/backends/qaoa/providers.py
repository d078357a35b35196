"""A user's own sampler that is neither Qiskit's local one nor Runtime's, under the meter."""

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit, qasm3
from qiskit.primitives import BasePrimitiveJob

from qburn._runtime.clock import OutOfTime
from qburn.backends.metering.interception import client_gates
from qburn.backends.metering.meter import Meter
from qburn.backends.protocol import Request
from qburn.backends.qaoa.devices import Shots, Task, counts_of
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.samplers import SamplerSite
from qburn.backends.qaoa.simulators import OwnSampler
from qburn.errors import BackendError, QburnError
from qburn.jobs.ledger import Tariff

__all__ = ["MeteredSampler"]


class MeteredSampler(OwnSampler):
    """Each job that it posts to IBM is capped and booked. Each answer is kept as it arrives.

    On another paid provider, which qburn cannot cap or ask for a bill, each call is booked as one
    job at its estimate.
    """

    metered = True

    def __init__(self, options: QaoaOptions, site: SamplerSite) -> None:
        super().__init__(options, site)
        self.paid, self._foreign = site.where != "own", site.where == "own-remote"
        if self.paid:
            self.most_qubits = None
            self.name += f" on {site.target.name}" if site.target else ""
        self._meter = meter = Meter(self.name, [options.sampler], client_gates(), paid=self.paid)
        meter.timeout, meter.limit = options.timeout, options.max_execution_time
        meter.opted_in = options.allow_unbounded
        if site.where == "wrapped-ibm" and site.target:
            meter.secrets.add(site.target.service.active_account().get("token"))

    def unbounded(self) -> str | None:
        if not self._foreign:
            return None
        return (
            f"{self.name} looks like a paid service, and qburn can count its jobs but not bound "
            "their cost. If it is free, set paid=False"
        )

    def run(self, prepare: Callable[[], list[Task]], request: Request, name: str) -> list[Shots]:
        key = f"{name}-shots"
        record = request.notes.get(key) or {"format_version": 1, "answers": []}
        if not record.get("complete"):
            # A sampler may split a list of circuits into several jobs, so each goes by itself.
            for task in prepare()[len(record["answers"]) :]:
                if self._foreign:
                    self._note_sending(key, record, request)
                counts, bill = self._sample(task.circuit, request, name)
                answer = {"counts": counts, "terms": task.terms | bill}
                record = record | {"answers": [*record["answers"], answer], "sent": False}
                if self.paid:
                    request.notes.put(key, record)
            if self.paid:
                request.notes.put(key, record | {"complete": True})
        return [Shots.of(answer["counts"], answer["terms"]) for answer in record["answers"]]

    def _note_sending(self, key: str, record: dict[str, Any], request: Request) -> None:
        if record.get("sent"):
            request.warn(
                f"an earlier job on {self.name} gave no answer and cannot be looked up, so it is "
                "sent again, and both count"
            )
        self.warn(f"the QPU seconds of {self.name} are qburn's estimate, and no bill", request)
        request.budget.require([0.0])
        request.notes.put(key, record | {"sent": True})

    def _sample(
        self, circuit: QuantumCircuit, request: Request, name: str
    ) -> tuple[dict[str, int], dict[str, Any]]:
        options, jobs = self.options, list[BasePrimitiveJob]()
        patience = options.timeout if self._foreign else math.inf  # IBM's jobs have it each.
        timed = replace(request, clock=request.clock.within(patience))
        meter, estimate = self._meter, self.seconds([circuit])
        meter.series, meter.circuit, meter.estimate = name, qasm3.dumps(circuit), estimate

        def sample() -> dict[str, int]:
            try:
                jobs.append(options.sampler.run([circuit], shots=options.shots))
                return counts_of(jobs[0].result())[0]
            except (QburnError, OutOfTime):
                raise
            except Exception as error:
                # Another provider's message may quote credentials that qburn cannot recognise.
                text = "" if self._foreign else f": {meter.clean(error)}"
                raise BackendError(f"{self.name} failed: {type(error).__name__}{text}") from error

        def call() -> dict[str, int]:
            with meter.counted(estimate, Tariff()) if self._foreign else nullcontext():
                return sample()

        def cancel() -> None:
            with suppress(Exception):  # The ledger goes on saying that the job may exist.
                jobs[0].cancel()

        try:
            return meter.run(call, timed, cancel), meter.details
        except OutOfTime:
            request.clock.check()
            raise BackendError(
                f"the job on {self.name} timed out: it has no answer after {options.timeout:g} s"
            ) from None
        finally:
            self.paid = meter.paid
