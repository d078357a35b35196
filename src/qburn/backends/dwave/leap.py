"""The connection to D-Wave Leap. Credentials come only from Ocean's configuration."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import requests
from dwave.cloud import Client, exceptions
from dwave.cloud.api import Problems
from dwave.cloud.api import exceptions as api
from dwave.cloud.coders import decode_qp
from dwave.cloud.config import load_config

from qburn.backends.jobs import JobFailed
from qburn.clock import Clock, OutOfTime
from qburn.errors import BackendError, QburnError
from qburn.machine import Array

__all__ = ["Leap", "packed", "unpacked"]


def packed(variables: Any, values: Array, counts: Any, seconds: float | None) -> dict[str, Any]:
    """Raw reads as JSON can hold them. `values` is reads × variables, positive for 1 or +1."""
    bits = np.packbits(np.asarray(values) > 0, axis=1)
    return {
        "variables": [int(v) for v in variables],
        "bits": base64.b64encode(bits.tobytes()).decode(),
        "counts": [int(count) for count in counts],
        "seconds": seconds,
    }


def unpacked(answer: dict[str, Any], variables: Any) -> Array:
    """reads × these variables, as 0 or 1."""
    rows = np.frombuffer(base64.b64decode(answer["bits"]), np.uint8)
    bits = np.unpackbits(rows.reshape(-1, (len(answer["variables"]) + 7) // 8), axis=1)
    column = {v: i for i, v in enumerate(answer["variables"])}
    if not column.keys() >= set(variables):
        raise BackendError(f"the answer of job {answer.get('id')} lacks some of its variables")
    return bits[:, [column[v] for v in variables]].astype(np.int8)


class Leap:
    """Connects on first use. `profile` is a section of Ocean's configuration file."""

    def __init__(self, profile: str | None) -> None:
        self._profile = profile
        self._connection: Any = None
        self._futures: dict[str, Any] = {}
        self._token = ""

    @property
    def has_token(self) -> bool:
        with self._explained():
            self._token = load_config(profile=self._profile).get("token") or ""
        return bool(self._token)

    @property
    def _client(self) -> Any:
        if self._connection is None:
            if not self.has_token:
                raise BackendError(
                    "no D-Wave token: run `dwave setup`, or set DWAVE_API_TOKEN. "
                    "--profile emulated needs no account"
                )
            self._connection = Client.from_config(profile=self._profile, client="base")
        return self._connection

    def solver(self, choice: str | dict[str, Any] | None, **required: Any) -> Any:
        """The solver with this name or these features, and the `required` ones.

        Without a choice, the one in Ocean's configuration is used if it has what is required.
        """
        wanted = required | ({"name": choice} if isinstance(choice, str) else choice or {})
        with self._explained():
            configured = {} if choice else self._client.config.solver or {}
            for filters in (configured | wanted, wanted):
                with suppress(exceptions.SolverNotFoundError):
                    return self._client.get_solver(**filters)
        raise BackendError(f"no D-Wave solver matches {wanted}: `dwave solvers --list` shows yours")

    def post(self, solver: Any, bqm: Any, label: str, **parameters: Any) -> str:
        with self._explained():
            future = solver.sample_bqm(bqm, label=label, **parameters)
            job_id = future.wait_id()
            if job_id is None:
                future.result()
        self._futures[job_id] = future
        return str(job_id)

    def find(self, label: str) -> str | None:
        with self._explained(), Problems.from_config(self._client.config) as problems:
            jobs = problems.list_problems(label=label)
        return next((str(job.id) for job in jobs if job.label == label), None)

    def fetch(self, job_id: str, clock: Clock) -> dict[str, Any]:
        with self._explained():
            future = self._futures.pop(job_id, None) or self._client.retrieve_answer(job_id)
            while not future.wait(min(clock.left, 0.1)):
                clock.check()
            try:
                result = future.result()
            except exceptions.SolverNotFoundError:
                # The client wants the solver as it was, and a chip's working graph can change.
                with Problems.from_config(self._client.config) as problems:
                    answer = problems.get_problem_answer(job_id).model_dump(mode="json")
                result = decode_qp({"type": "ising", "answer": answer})
            if "sampleset" in result:
                reads = result["sampleset"]
                spent = reads.info.get("charge_time", reads.info.get("run_time"))
                raw = reads.variables, reads.record.sample, reads.record.num_occurrences
            else:
                qubits, values = result["active_variables"], np.array(result["solutions"])
                spent = result.get("timing", {}).get("qpu_access_time")
                raw = qubits, values[:, qubits], result.get("num_occurrences", [1] * len(values))
            return packed(*raw, spent and spent / 1e6)

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close(wait=False)
            self._connection = None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn Ocean's many exceptions into one message each, with no token in it."""
        try:
            yield
        except (QburnError, OutOfTime):
            raise
        except Exception as error:
            text = str(error).replace(self._token, "<token>") if self._token else str(error)
            raise _explanation(error, text[:300]) from None


def _explanation(error: Exception, text: str) -> BackendError:
    if isinstance(error, api.ResourceAuthenticationError | api.ResourceAccessForbiddenError):
        return BackendError("D-Wave refused the token: check it with `dwave ping`")
    if isinstance(error, exceptions.SolverFailureError | exceptions.SolverOfflineError):
        return JobFailed(f"D-Wave rejected the job: {text}")
    if isinstance(error, exceptions.CanceledFutureError):
        return JobFailed("the D-Wave job was cancelled")
    if isinstance(error, requests.Timeout | api.RequestTimeout | exceptions.PollingTimeout):
        return BackendError("the request to D-Wave timed out")
    if isinstance(error, requests.ConnectionError):
        return BackendError("the connection to D-Wave failed or was dropped")
    return BackendError(f"D-Wave's client failed: {type(error).__name__}: {text}")
