"""The gate in Runtime's service. A job of a user's wrapper is capped, tagged and booked there."""

import dataclasses
import json
import uuid
from collections.abc import Callable
from hashlib import sha256
from typing import Any

from qiskit_ibm_runtime import RuntimeEncoder

from qburn._runtime.blocking import call_blocking
from qburn._runtime.threads import setting
from qburn.backends.metering.interception import RUNNING
from qburn.backends.metering.meter import Meter
from qburn.backends.protocol import Request
from qburn.backends.qaoa.caps import job_cap, rough_seconds
from qburn.backends.qaoa.runtime import SESSION_UNBOUNDED, Runtime
from qburn.errors import BudgetError
from qburn.jobs.paid import Job

__all__ = ["run"]


def run(
    meter: Meter,
    method: Callable[..., Any],
    service: Any,
    program_id: str,
    inputs: dict[str, Any],
    options: Any = None,
    **more: Any,
) -> Any:
    """In place of `QiskitRuntimeService._run`: wait for the job to end, and give it."""
    if more.get("dry_run"):  # It runs on a mock device, for nothing.
        with setting(RUNNING, None):
            return method(service, program_id, inputs, options, **more)
    given = dict(vars(options) if dataclasses.is_dataclass(options) else options or {})
    meter.secrets.add(service.active_account().get("token"))
    ibm = Runtime(None, given.get("instance"), service)
    # Given only a name, Runtime would post on the first instance that has such a device.
    with ibm.explained():
        if isinstance(device := given["backend"], str):
            device = given["backend"] = ibm.device(device, ibm.instance)
        ibm.instance = device._instance

    def job(request: Request, name: str) -> Job:
        session = more.get("session_id")
        if session and not meter.opted_in and ibm.is_dedicated(session, request.clock):
            raise BudgetError(
                f"{SESSION_UNBOUNDED}. To go on all the same, set allow_unbounded=True"
            )
        estimate = meter.estimate or rough_seconds(inputs)
        limit = min(filter(None, (given.get("max_execution_time"), meter.limit)), default=None)
        ibm.require_allowance(estimate, request.clock)
        cap = job_cap(estimate, limit, request, name, ibm, meter.timeout)

        def post(label: str) -> str:
            capped = given | {"max_execution_time": cap}
            capped["job_tags"] = [*(given.get("job_tags") or ()), label]
            with setting(RUNNING, None), ibm.explained(posting=True):
                return ibm.remember(method(service, program_id, inputs, capped, **more))

        facts = {"device": device.name, "program": program_id} | ibm.described()
        terms = {"facts": facts, "estimate": estimate, "cap": cap}
        terms["inputs"] = json.loads(json.dumps(inputs, cls=RuntimeEncoder))
        terms["circuits"] = [meter.circuit] if meter.circuit else []
        return Job(cap, lambda label: call_blocking(lambda: post(label), request.clock), terms)

    # The inputs hold random names, so a resumed run knows a job by what the sampler was given.
    answer = meter.send(ibm, sha256((meter.circuit or uuid.uuid4().hex).encode()).hexdigest(), job)
    with ibm.explained():
        return ibm.answered(answer["id"], answer.get("message"))
