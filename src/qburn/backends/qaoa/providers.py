"""A user's sampler on a paid provider that qburn cannot cap, look up or ask for its bill."""

import uuid
from collections.abc import Callable
from contextlib import suppress

from qiskit.primitives import BasePrimitiveJob
from qiskit.providers import BackendV2

from qburn._runtime.blocking import call_blocking
from qburn._runtime.clock import OutOfTime
from qburn.backends.protocol import Request
from qburn.backends.qaoa.devices import Device, Shots, Task, counts_of
from qburn.backends.qaoa.options import QaoaOptions
from qburn.errors import BackendError
from qburn.jobs.ledger import PaidJob

__all__ = ["Provider"]


class Provider(Device):
    """Jobs are counted, and booked at their estimate. Each answer is kept as it arrives."""

    paid = True

    def __init__(self, options: QaoaOptions, target: BackendV2 | None) -> None:
        name = type(options.sampler).__name__
        super().__init__(f"{name} on {target.name}" if target else name, options, target)

    def unbounded(self) -> str | None:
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
                if record.get("sent"):
                    request.warn(
                        f"an earlier job on {self.name} gave no answer and cannot be looked up, so "
                        "it is sent again, and both count"
                    )
                entry = self._reserve(task, request)
                request.notes.put(key, record | {"sent": True})
                answer = {"counts": self._sample(task, request), "terms": task.terms}
                record = record | {"answers": [*record["answers"], answer], "sent": False}
                request.notes.put(key, record)
                request.budget.enter(entry.model_copy(update={"state": "done"}))
            request.notes.put(key, record | {"complete": True})
        return [Shots.of(answer["counts"], answer["terms"]) for answer in record["answers"]]

    def _reserve(self, task: Task, request: Request) -> PaidJob:
        if not request.wait:
            self.warn(f"{self.name} cannot be collected from later, so qburn waits", request)
        self.warn(f"the QPU seconds of {self.name} are qburn's estimate, and no bill", request)
        seconds = self.seconds([task.circuit])
        request.clock.check()
        request.budget.require([seconds])
        entry = PaidJob(label=f"qburn-{uuid.uuid4().hex[:16]}", state="posting", seconds=seconds)
        request.budget.enter(entry)
        return entry

    def _sample(self, task: Task, request: Request) -> dict[str, int]:
        jobs: list[BasePrimitiveJob] = []

        def sample() -> dict[str, int]:
            try:
                jobs.append(self.options.sampler.run([task.circuit], shots=self.options.shots))
                return counts_of(jobs[0].result())[0]
            except Exception as error:
                # A provider's message may quote its credentials, which qburn cannot recognise.
                raise BackendError(f"{self.name} failed with {type(error).__name__}") from error

        def cancel() -> None:
            with suppress(Exception):  # The ledger goes on saying that the job may exist.
                jobs[0].cancel()

        try:
            return call_blocking(sample, request.clock.within(self.options.timeout), cancel)
        except OutOfTime:
            request.clock.check()
            raise BackendError(
                f"the job on {self.name} timed out: it has no answer after "
                f"{self.options.timeout:g} s"
            ) from None
