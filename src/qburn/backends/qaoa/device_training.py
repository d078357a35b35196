"""Training on a device's own shots, in a way that leaves the budget for the answer."""

import math
from dataclasses import replace
from itertools import count

from qburn._runtime.machine import Array
from qburn.backends.protocol import Request
from qburn.backends.qaoa.devices import CompiledAnsatz, Device, Task
from qburn.backends.qaoa.training import Enough, Measure
from qburn.errors import BudgetError
from qburn.jobs.ledger import Budget

__all__ = ["measure_on", "training_jobs"]


def _held_back(budget: Budget, seconds: float) -> tuple[int, float]:
    """The jobs and seconds that training may not touch: half of what is left, and one job's."""
    return max(1, budget.jobs_left // 2), max(math.ceil(seconds), budget.seconds_left / 2)


def training_jobs(device: Device, seconds: float, budget: Budget) -> int:
    """The most jobs that training would send, if each takes these seconds."""
    if not device.paid:
        return device.options.evaluations
    jobs, kept = _held_back(budget, seconds)
    affordable = math.floor((budget.seconds_left - kept) / seconds)
    return max(0, min(device.options.evaluations, budget.jobs_left - jobs, affordable))


def measure_on(device: Device, program: CompiledAnsatz, request: Request) -> Measure:
    """One job for each evaluation. A later process replays those that were paid for."""
    names, ansatz = (f"training-{number}" for number in count()), program.ansatz
    if device.paid:
        budget, seconds = request.budget, program.facts["estimated_qpu_seconds"]
        if (held := request.notes.get("held-back")) is None:
            budget.require([min(seconds, device.options.max_execution_time or seconds)])
            held = [*_held_back(budget, seconds), training_jobs(device, seconds, budget)]
            request.notes.put("held-back", held)
        device.warn(
            f"train='device' is paid for: it sends about {held[2]} jobs, and leaves half of the "
            "budget for the answers",
            request,
        )
        jobs, time = budget.max_jobs - held[0], budget.max_seconds - held[1]
        request = replace(request, budget=replace(budget, max_jobs=jobs, max_seconds=time))

    def measure(angles: Array) -> tuple[Array, Array]:
        asked = [ansatz.name, ansatz.expected_moves, *angles.round(9).tolist()]
        task = Task(program, angles.tolist(), {"asked": asked})
        while True:
            try:
                [shots] = device.run(lambda: [task], request, next(names))
            except BudgetError:
                raise Enough from None
            # A job sent under other options is collected, but says nothing of these angles.
            if shots.terms.get("asked", asked) == asked:
                return ansatz.energies(shots.samples), shots.counts

    return measure
