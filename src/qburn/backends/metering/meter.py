"""The meter that each job of a user's own paid sampler passes."""

import copy
import hashlib
import threading
import uuid
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from dimod.exceptions import BinaryQuadraticModelStructureError

from qburn._runtime.clock import Clock, OutOfTime
from qburn.backends.metering.discovery import category, is_ocean
from qburn.backends.protocol import Request
from qburn.errors import InputError, QburnError
from qburn.jobs.ledger import PaidJob
from qburn.jobs.paid import Job, run_jobs

__all__ = ["OPT_IN", "Meter", "unbounded"]

OPT_IN = "allow_unbounded"
_TIMEOUT = 3600.0
_CHARGES = ("charge_time", "qpu_access_time")


def unbounded(name: str, why: str) -> InputError:
    return InputError(
        f"the budget cannot bound what {name} spends, since {why}. Make the paid sampler an "
        f"attribute or an option, or pass {OPT_IN}=True to run it all the same"
    )


class _Switch(Clock):
    """A clock that can be run out at once, for threads that Ctrl-C does not reach."""

    def __init__(self, limit: float, parent: "_Switch | None" = None) -> None:
        super().__init__(limit)
        self.off, self._parent = False, parent or self

    @property
    def left(self) -> float:
        return 0.0 if self._parent.off else super().left

    def within(self, seconds: float) -> Clock:
        return _Switch(min(seconds, self.left), self._parent)


class Meter:
    """Lets one job through at a time, and only while a probe is open and nothing has failed."""

    def __init__(self, opted_in: bool) -> None:
        self._opted_in, self._lock = opted_in, threading.Lock()
        self._request: Request | None = None
        self._services: dict[int, Any] = {}
        self._title, self._seen = "", Counter[str]()
        self.error: BaseException | None = None
        self.jobs, self.ids, self.seconds = 0, list[str](), 0.0

    def open(self, request: Request, title: str) -> None:
        self._request = replace(request, clock=_Switch(request.clock.left))
        self._title, self._seen, self.error = title, Counter(), None
        self.jobs, self.ids, self.seconds = 0, [], 0.0

    def shut(self) -> None:
        request, self._request = self._request, None
        if request and isinstance(request.clock, _Switch):
            request.clock.off = True

    def close(self) -> None:
        for service in self._services.values():
            service.close()

    def clean(self, text: str) -> str:
        for service in self._services.values():
            text = service.clean(text)
        return text

    def stand_in(self, paid: Any) -> Any:
        if is_ocean(paid, "dwave.cloud.solver", "BaseSolver"):
            from qburn.backends.dwave.gate import GatedSolver
            from qburn.backends.dwave.leap import Leap

            leap = self._services.setdefault(id(paid.client), Leap(None, paid.client))
            return GatedSolver(paid, leap, self.send)
        twin = copy.copy(paid)
        for method in ("sample", "sample_ising", "sample_qubo"):
            if hasattr(paid, method):
                setattr(twin, method, partial(self._stranger, paid, method))
        return twin

    def send(self, service: Any, problem: bytes, job: Callable[[Request, str], Job]) -> Any:
        """A job's answer. Its record is named after its problem, for `resume` to find it again."""

        def run(request: Request) -> Any:
            digest = hashlib.sha256(problem).hexdigest()[:12]
            self._seen[digest] += 1
            name = f"job-{digest}-{self._seen[digest]}"
            [answer] = run_jobs(
                service, lambda: [job(request, self._title)], request, _TIMEOUT, name
            )
            self.ids.append(answer["id"])
            self.seconds += answer["seconds"] or 0.0
            return answer

        return self._through(run)

    def counted(self, call: Callable[[], Any], estimate: float) -> Any:
        """Make a call that is one job, and of which nothing can be asked later."""

        def run(request: Request) -> Any:
            label = f"qburn-{uuid.uuid4().hex}"
            request.budget.require([estimate])
            request.budget.enter(PaidJob(label=label, state="done", seconds=estimate))
            try:
                sampleset = call()
            except Exception as error:
                if estimate and isinstance(
                    error, TypeError | ValueError | BinaryQuadraticModelStructureError
                ):
                    request.budget.strike(label)  # It did not get as far as a job.
                raise
            sampleset.resolve()
            timing = sampleset.info.get("timing") or sampleset.info
            spent = next((timing[k] for k in _CHARGES if k in timing), None)
            if spent is not None:
                request.budget.enter(
                    PaidJob(label=label, state="done", seconds=float(spent) / 1e6, billed=True)
                )
            self.seconds += request.budget.ledger[label]
            return sampleset

        return self._through(run)

    def _stranger(self, sampler: Any, method: str, *problem: Any, **options: Any) -> Any:
        """A sampler that is not Ocean's is taken to make one job of each call."""
        if category(sampler) == "qpu":
            schedule = options.get("anneal_schedule")
            anneal = schedule[-1][0] if schedule else options.get("annealing_time", 20)
            anneal += options.get("readout_thermalization", 0)
            estimate = 0.02 + options.get("num_reads", 1) * (anneal + 280) / 1e6
        elif options.get("time_limit"):
            estimate = options["time_limit"]
        elif method == "sample" and hasattr(sampler, "min_time_limit"):
            estimate = sampler.min_time_limit(*problem)
        elif self._opted_in:
            estimate = 0.0
        else:
            raise unbounded(type(sampler).__name__, "it is given no time_limit")
        return self.counted(partial(getattr(sampler, method), *problem, **options), float(estimate))

    def _through(self, run: Callable[[Request], Any]) -> Any:
        with self._lock:
            if self.error or (request := self._request) is None:
                raise self.error or OutOfTime
            try:
                request.clock.check()
                outcome = run(request)
            except (QburnError, OutOfTime) as error:
                self.error = error
                raise
            self.jobs += 1
            return outcome
