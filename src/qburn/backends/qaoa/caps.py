"""An IBM job's max_execution_time: the cap that the service enforces, and that the ledger reserves.

A job that is stopped at its cap is billed and has no answer. So the cap is generous, and is lowered
only to what the budget really has left, never because an earlier job's bill is late.
"""

import math
import time
from contextlib import closing, suppress
from typing import Any

from qburn.backends.protocol import Request
from qburn.backends.qaoa.devices import LOADING_SECONDS
from qburn.errors import BackendError, BudgetError
from qburn.jobs.paid import job_records
from qburn.jobs.services import Service, Tracker

__all__ = ["job_cap", "rough_seconds"]

_LEAST_CAP, _MARGIN = 10, 4  # The estimate is rough: the cap is 4 times that, and 10 s at least.
_ACCOUNTING_SECONDS = 60.0  # How long a bill is waited for.
# Seconds between two questions about a bill, at most.
_LONGEST_PAUSE = 5.0
_SHOT_SECONDS = 3.5e-4  # A shallow circuit, and the usual delay before the next shot.


def rough_seconds(inputs: dict[str, Any]) -> float:
    """An estimate for a job whose circuits qburn did not make, from the shots that it asks for."""
    program, runs = inputs.get("quantum_program", {}), 0
    for item in program.get("items", ()):
        sets_of_angles = item.get("circuit_arguments", {}).get("shape", [])[:-1]
        runs += math.prod(item.get("shape") or sets_of_angles)
    return LOADING_SECONDS + _SHOT_SECONDS * runs * program.get("shots", 0)


def job_cap(
    estimate: float, limit: int | None, request: Request, name: str, ibm: Service, timeout: float
) -> int:
    """The cap for a job, in whole seconds. Raises `BudgetError` if no useful one fits.

    Args:
        estimate: the seconds that the job should take.
        limit: the user's own cap, if any.
        request: holds the budget, and the notes with any earlier try at this job.
        name: the job's name in those notes.
        ibm: the service, to ask for bills.
        timeout: the most seconds to wait for them.
    """
    least, wanted = math.ceil(estimate), max(_LEAST_CAP, math.ceil(_MARGIN * estimate))
    if overrun := _overrun(estimate, request, name):
        if limit is not None and limit <= overrun:
            raise BudgetError(
                f"the job ran past its {overrun} s before, and would again: raise "
                "max_execution_time, or take fewer shots"
            )
        least, wanted = overrun + 1, _MARGIN * overrun
    if limit is not None:
        least, wanted = min(least, limit), limit
    _await_bills(wanted, request, ibm, timeout)
    request.budget.require([least])
    cap = max(least, min(wanted, math.floor(request.budget.seconds_left + 1e-9)))
    if cap < 2 * estimate:
        cause = "max_execution_time" if cap == limit else "what is left of the budget"
        request.warn(
            f"{cause} may be too short: it is {cap} s, for a job of about {estimate:.2g} s"
        )
    return cap


def _overrun(estimate: float, request: Request, name: str) -> int:
    """The cap at which this job, or a shorter one in its place, was stopped before; or 0."""
    for record in job_records(request.notes, name).values():
        job, terms = request.budget.entries.get(record["label"]), record["terms"]
        if not (job and "cap" in terms and job.state == "failed" and job.billed):
            continue
        if job.seconds >= terms["cap"] and estimate >= 0.99 * terms["estimate"]:
            return int(terms["cap"])
    return 0


def _await_bills(wanted: int, request: Request, ibm: Service, timeout: float) -> None:
    """A job that has ended is booked at its cap, until IBM's accounting frees the rest."""
    budget, pause = request.budget, 0.05
    patience = request.clock.within(min(_ACCOUNTING_SECONDS, timeout))
    with closing(Tracker(budget, request.clock, ibm)) as tracker:
        while budget.jobs_left and budget.seconds_left < wanted:
            unbilled = [
                job
                for job in budget.entries.values()
                if job.state in ("done", "ready", "failed", "cancelled")
                if job.pending and not job.billed
            ]
            if not unbilled:
                break
            if not patience.left:
                request.clock.check()
                raise BudgetError(
                    f"the next job should have {wanted} s, and IBM's bill for job {unbilled[0].id} "
                    "must first free what is reserved: resume later, or raise --max-qpu-seconds"
                )
            time.sleep(min(pause, patience.left))
            pause = min(2 * pause, _LONGEST_PAUSE)
            for job in unbilled:
                with suppress(BackendError):
                    tracker.refresh(job)
    request.clock.check()
