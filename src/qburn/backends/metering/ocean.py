"""The gates in Ocean's client. A job that it was about to post is sent as one of qburn's own."""

import base64
import copy
import io
import json
import zipfile
from collections import Counter
from contextlib import closing
from hashlib import sha256
from typing import Any

import numpy as np
from dimod.serialization.fileview import read_header

from qburn.backends.dwave.chips import MARGIN, leap_chip
from qburn.backends.dwave.hybrid_limits import least_seconds
from qburn.backends.dwave.leap import Leap
from qburn.backends.dwave.parameters import check_parameters, require_within
from qburn.backends.metering.meter import Meter
from qburn.backends.protocol import Request
from qburn.errors import InputError
from qburn.jobs.ledger import Tariff
from qburn.jobs.paid import Job

__all__ = ["refuse", "submit", "upload"]


def submit(meter: Meter, method: Any, client: Any, body: Any, future: Any) -> None:
    """In place of `Client._submit`: wait for the answer, and give it to the sampler's `future`."""
    posted, solver = json.loads(body.result()), future.solver
    kind, data, parameters = posted["type"], posted["data"], posted["params"]
    meter.secrets.add(client.config.token)
    leap = Leap(None, client)
    if not hasattr(future, "_set_message"):
        meter.refuse_changed(client)
    # What is the same whenever this problem is sent.
    sent = json.dumps(data if data["format"] == "ref" else data | {"offset": 0}).encode()
    problem, sizes = meter.uploads.get(data.get("data"), (sha256(sent).hexdigest(), _sizes(b"")))

    def job(request: Request, name: str) -> Job:
        facts = {"solver": solver.name, "parameters": parameters}
        if solver.hybrid:
            seconds = _charge(solver, parameters, sizes if kind == "nl" else {})
        else:
            chip = leap_chip(solver)
            check_parameters(parameters, chip.properties, chip.name)
            fields = np.frombuffer(base64.b64decode(data["lin"]), "<f8")  # NaN if not used.
            qubits = int((~np.isnan(fields)).sum())
            seconds = MARGIN * chip.seconds(qubits, parameters.get("num_reads", 1), parameters)
            facts |= {"graph_id": chip.graph_id, "physical_qubits": qubits}
        return Job(
            seconds,
            lambda label: leap.post(solver, kind, data, parameters, label, request.clock),
            {"facts": facts, "type": kind, "data": data},
            posted.get("label") or meter.title,
            Tariff.of(solver.properties),
        )

    with closing(leap):
        answer = meter.send(leap, problem, job)
        message = answer.get("message") or leap.message(answer["id"])
    future.id, future.label, future.remote_status = answer["id"], posted.get("label"), "COMPLETED"
    future._set_message(copy.deepcopy(message))
    future.result()  # An answer that is a file is fetched while the client is still open.


def upload(meter: Meter, method: Any, client: Any, problem: Any, *rest: Any, **more: Any) -> Any:
    """In place of `Client.upload_problem_encoded`. It is free, but its id is new every time."""
    content = problem.encode() if isinstance(problem, str) else problem
    if hasattr(problem, "read"):
        problem.seek(0)
        content = problem.read()
        problem.seek(0)
    uploaded = method(client, problem, *rest, **more)
    if not uploaded.exception():
        meter.uploads[uploaded.result()] = sha256(_undated(content)).hexdigest(), _sizes(content)
    return uploaded


def refuse(meter: Meter, method: Any, *arguments: Any, **keywords: Any) -> None:
    """In place of the posts of Ocean's low-level API, whose replies qburn cannot stand in for."""
    cause = f"{meter.name} posts through dwave.cloud.api, which the budget cannot bound"
    meter.refuse(InputError(f"{cause}: use dwave.system, or a solver of dwave.cloud.Client"))


def _undated(content: bytes) -> bytes:
    """A CQM's file is an archive, which holds the time at which it was written."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(sha256(archive.read(name)).digest() for name in archive.namelist())


def _sizes(content: bytes) -> dict[str, int]:
    """Those of a nonlinear model, from its file's header."""
    header = read_header(io.BytesIO(content), b"DWNL").data if content[:4] == b"DWNL" else {}
    return {"nodes": header.get("num_nodes", 0), "state_size": header.get("state_size", 0)}


def _charge(solver: Any, parameters: dict[str, Any], sizes: dict[str, int]) -> float:
    """Stride takes a time_limit below its least, and may then bill that least."""
    if "time_limit" not in parameters:
        raise InputError(f"the budget cannot bound a job on {solver.name} without a time_limit")
    most = 3600 * solver.properties.get("maximum_time_limit_hrs", float("inf"))
    require_within("time_limit", parameters["time_limit"], (0, most), solver.name)
    return max(float(parameters["time_limit"]), least_seconds(Counter(sizes), solver.properties))
