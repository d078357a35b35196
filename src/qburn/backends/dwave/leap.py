"""The connection to D-Wave Leap. Credentials come only from Ocean's configuration.

Ocean's client chooses solvers, encodes problems and makes the sessions. Jobs are posted and polled
here, because its own threads cannot be stopped in a long poll, give up at one 429, and cannot read
an answer once its solver has gone.
"""

import base64
import copy
import json
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any, TypeVar

import numpy as np
import requests
from dwave.cloud import Client, exceptions
from dwave.cloud.api import exceptions as api
from dwave.cloud.coders import decode_bq, decode_qp_numpy, encode_problem_as_ref
from dwave.cloud.config import load_config
from urllib3.exceptions import ConnectTimeoutError

from qburn._runtime.blocking import call_blocking
from qburn._runtime.clock import Clock, OutOfTime
from qburn._runtime.threads import THREAD_NAME
from qburn.backends.stored_reads import packed
from qburn.errors import BackendError, QburnError
from qburn.jobs.ledger import Address
from qburn.jobs.services import JobCancelled, JobExpired, JobFailed, JobRefused, Report

__all__ = ["Leap", "connect"]

T = TypeVar("T")

# Further tries after a passing fault, over 1.5 s in all.
_RETRIES = 4
_LONG_POLL = 1  # Seconds for which Leap holds a poll: short, so that Ctrl-C is not held up.
_LONGEST_PAUSE = 5.0  # Seconds between two polls, once a job has been queued for a while.
_CHARGES = ("charge_time", "run_time", "qpu_access_time")  # The first stated is the bill.
_WAITING = ("PENDING", "IN_PROGRESS")


class _Transient(BackendError):
    """The service is busy or out of reach, and asking again may work."""


class _Unreached(_Transient, JobRefused):
    """The request did not leave."""


class _Busy(_Transient, JobRefused):
    """The request was turned away unread."""


class _NotFound(JobRefused):
    """There is no such job, or it is another account's."""


class _Gone(JobRefused):
    """The job is no longer kept."""


def connect(profile: str | None = None, sampler: bool = False) -> "Leap":
    """The service at an address. With `sampler`, the job was sent by a sampler of the user's."""
    return Leap(profile, guest=sampler)


class Leap:
    """Connects on first use.

    Args:
        profile: a section of Ocean's configuration file.
        client: the user's own client, which stays open.
        guest: the jobs may be another account's, so an unknown id need not have expired.
    """

    def __init__(self, profile: str | None, client: Any = None, guest: bool = False) -> None:
        self._profile, self._connection, self._guest = profile, client, guest
        self._borrowed = client is not None
        self._session: Any = None
        self._token: str = client.config.token if self._borrowed else ""

    @property
    def address(self) -> Address:
        if self._borrowed:
            return {"service": "leap", "sampler": True}
        return {"service": "leap"} | ({"profile": self._profile} if self._profile else {})

    @property
    def has_token(self) -> bool:
        with self.explained():
            self._token = load_config(profile=self._profile).get("token") or ""
        return bool(self._token)

    @property
    def client(self) -> Any:
        if self._connection is None:
            if not self.has_token:
                raise JobRefused(
                    "no D-Wave token: run `dwave setup`, or set DWAVE_API_TOKEN. "
                    "--profile emulated needs no account"
                )
            self._connection = Client.from_config(profile=self._profile, client="base")
        return self._connection

    def call(self, request: Callable[[], T], clock: Clock) -> T:
        """Make a request that may be repeated, without holding up the time limit or Ctrl-C."""
        return _patiently(lambda: self._once(request, clock), clock, _Transient)

    def upload(self, file: Any, clock: Clock) -> dict[str, str]:
        """Store a hybrid solver's model, which is free. Gives the `data` of a job on it."""
        name = self._once(lambda: self.client.upload_problem_encoded(file).result(), clock)
        return dict(encode_problem_as_ref(name))

    def post(
        self, solver: Any, kind: str, data: Any, parameters: Any, label: str, clock: Clock
    ) -> str:
        job = {"solver": solver.identity.dict(), "type": kind, "data": data, "label": label}
        text = json.dumps([job | {"params": parameters}])
        tries = count()

        def attempt() -> dict[str, Any]:
            # Only a post that was turned away is repeated, and even that is looked up first.
            job_id = self._once(lambda: self.find(label), clock) if next(tries) else None
            if job_id:
                return {"id": job_id}
            return self._once(lambda: self._post(text), clock)

        reply = _patiently(attempt, clock, _Busy)
        if "id" not in reply:
            raise JobRefused(f"D-Wave rejected the job: {self.clean(reply.get('error_msg'))}")
        return str(reply["id"])

    def find(self, label: str) -> str | None:
        jobs = self._briefly(lambda: self._request("GET", "", params={"label": label}))
        return next((str(job["id"]) for job in jobs if job.get("label") == label), None)

    def status(self, job_id: str) -> Report:
        state = self._briefly(lambda: self._poll(job_id, {}))["status"]
        if state in _WAITING:
            return Report("queued")
        if state == "COMPLETED":
            answer = self._briefly(lambda: self._answer(job_id))
            return Report("ready", answer["seconds"], answer.get("access_seconds", 0.0))
        return Report("cancelled" if state == "CANCELLED" else "failed", 0.0)

    def fetch(self, job_id: str, clock: Clock) -> dict[str, Any]:
        pause = 0.02
        while True:
            try:
                job = self.call(lambda: self._poll(job_id, {"timeout": _LONG_POLL}), clock)
                if job["status"] == "COMPLETED":
                    return self.call(lambda: self._answer(job_id), clock)
                if job["status"] == "CANCELLED":
                    raise JobCancelled(f"the D-Wave job {job_id} was cancelled", 0.0)
                if job["status"] not in _WAITING:
                    reason = self.clean(job.get("error_message", "it gave no reason"))
                    raise JobFailed(f"D-Wave rejected the job: {reason}", 0.0)
            except _Busy:
                pause = _LONGEST_PAUSE
            pause = min(1.5 * pause, _LONGEST_PAUSE)
            _sleep(pause, clock)

    def message(self, job_id: str) -> dict[str, Any]:
        """A finished job's answer, as Ocean's futures take it."""
        return dict(self._briefly(lambda: self._answer(job_id))["message"])

    def cancel(self, job_id: str) -> bool:
        """Leap has a code for each job: 202 if it has begun to stop one, 409 if it is too late."""
        replies = self._briefly(lambda: self._request("DELETE", "", json=[job_id]))
        return all(reply.get("error_code", 202) == 202 for reply in replies)

    def close(self) -> None:
        if self._session is not None:
            self._session.close()
        if self._connection is not None and not self._borrowed:
            # Closing waits for an upload that the time limit cut off.
            closer = threading.Thread(
                target=self._connection.close, args=(False,), name=THREAD_NAME, daemon=True
            )
            closer.start()
            closer.join(0.5)
            self._connection = None
        self._session = None

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn Ocean's many exceptions into one message each, with no token in it."""
        try:
            yield
        except (QburnError, OutOfTime):
            raise
        except Exception as error:
            raise _explanation(error, self.clean(error)) from None

    def clean(self, message: object) -> str:
        return (str(message).replace(self._token, "<token>") if self._token else str(message))[:300]

    def _once(self, request: Callable[[], T], clock: Clock) -> T:
        clock.check()
        return call_blocking(self.explained()(request), clock)

    def _briefly(self, request: Callable[[], T]) -> T:
        return _patiently(self.explained()(request), Clock(), _Transient)

    def _request(self, method: str, path: str, **more: Any) -> Any:
        self._session = session = self._session or self.client.create_session()
        media = f"application/vnd.dwave.sapi.{'problem' if path else 'problems'}+json"
        session.set_accept(media_type=media, accept_version="~=3.0", ask_version="3.0.0")
        response = session.request(method, f"problems/{path}", **more)
        if response.status_code == 202 and method == "DELETE":
            return []
        if response.ok:
            return response.json()
        try:
            reason = response.json()["error_msg"]
        except (KeyError, TypeError, ValueError):
            reason = response.text or response.reason
        raise _by_code(response.status_code, self.clean(reason))

    def _post(self, text: str) -> dict[str, Any]:
        body, headers = text.encode(), {"Content-Type": "application/json"}
        if self.client.config.compress_qpu_problem_data:
            body, headers = zlib.compress(body), headers | {"Content-Encoding": "deflate"}
        [reply] = self._request("POST", "", data=body, headers=headers)
        return dict(reply)

    def _poll(self, job_id: str, more: dict[str, int]) -> dict[str, Any]:
        with self._known(job_id):
            jobs = self._request("GET", "", params={"id": job_id} | more)
            if not jobs:
                raise _NotFound
            if "status" not in jobs[0]:
                raise _by_code(jobs[0]["error_code"], self.clean(jobs[0].get("error_msg")))
            return dict(jobs[0])

    def _answer(self, job_id: str) -> dict[str, Any]:
        """A job's reads as JSON holds them, with its timing in microseconds and its bill."""
        with self._known(job_id):
            message = self._request("GET", f"{job_id}/")
            read = {"qp": _qpu_reads, "bq": _hybrid_reads, "binary-ref": self._states}
            answer = read[message["answer"]["format"]](message)
        timing = answer["timing"]
        spent = next((timing[key] for key in _CHARGES if key in timing), None)
        answer["seconds"] = None if spent is None else float(spent) / 1e6
        if message["answer"]["format"] != "qp":
            answer["access_seconds"] = float(timing.get("qpu_access_time", 0)) / 1e6
        if self._borrowed or self._guest:  # The user's sampler reads it for itself.
            answer["message"] = {key: message[key] for key in ("type", "answer")}
        return answer

    def _states(self, message: dict[str, Any]) -> dict[str, Any]:
        """The nonlinear solver's answer is a file, which is fetched by itself."""
        with self.client.create_session() as session:
            response = session.get(message["answer"]["url"])
        if not response.ok:
            raise _by_code(response.status_code, self.clean(response.reason))
        states = base64.b64encode(response.content).decode()
        timing = dict(message["answer"].get("timing", {}))
        if "warnings" in timing:
            timing["warnings"] = list(map(self.clean, timing["warnings"]))
        return {"states": states, "timing": timing}

    @contextmanager
    def _known(self, job_id: str) -> Iterator[None]:
        try:
            yield
        except _Gone:
            raise JobExpired(f"D-Wave no longer keeps the job {job_id}") from None
        except _NotFound:
            if self._guest:
                raise BackendError(
                    f"the account in Ocean's configuration has no job {job_id}, which a sampler "
                    "object sent: configure that sampler's token and endpoint"
                ) from None
            raise JobExpired(f"D-Wave does not know the job {job_id}") from None


def _qpu_reads(message: dict[str, Any]) -> dict[str, Any]:
    result = decode_qp_numpy(copy.deepcopy(message))  # It decodes in place.
    qubits, values = result["active_variables"], result["solutions"]
    counts = result.get("num_occurrences", np.ones(len(values)))
    return packed(qubits, values[:, qubits], counts) | {"timing": result.get("timing", {})}


def _hybrid_reads(message: dict[str, Any]) -> dict[str, Any]:
    reads = decode_bq(copy.deepcopy(message))["sampleset"]
    answer: dict[str, Any] = {
        "timing": {k: v for k, v in reads.info.items() if k.endswith("_time")}
    }
    if all(isinstance(v, int) for v in reads.variables):  # A user's sampler may have any labels.
        answer |= packed(reads.variables, reads.record.sample, reads.record.num_occurrences)
    if "is_feasible" in reads.data_vectors:
        answer["feasible"] = reads.record.is_feasible.tolist()
    return answer


def _sleep(seconds: float, clock: Clock) -> None:
    nap = clock.within(seconds)
    while left := nap.left:
        time.sleep(min(left, 0.1))


def _patiently(attempt: Callable[[], T], clock: Clock, passing: type[Exception]) -> T:
    for retry in range(_RETRIES):
        try:
            return attempt()
        except passing:
            _sleep(0.1 * 2**retry, clock)
    return attempt()


def _by_code(code: int, text: str) -> BackendError:
    if code in (401, 403):
        return JobRefused(f"D-Wave refused the token ({text}): check it with `dwave ping`")
    if code == 429:
        return _Busy(f"D-Wave is taking no more requests for now: {text}")
    if code >= 500 or code == 408:
        return _Transient(f"D-Wave's service failed with HTTP {code}: {text}")
    kind = {404: _NotFound, 410: _Gone}.get(code, JobRefused)
    return kind(f"D-Wave rejected the request: {text}")


def _explanation(error: Exception, text: str) -> BackendError:
    if isinstance(error, exceptions.SolverAuthenticationError | api.ResourceAuthenticationError):
        return _by_code(401, "unauthorised")
    if isinstance(error, api.RequestError) and error.error_code:
        return _by_code(error.error_code, text)
    if isinstance(error, requests.Timeout | api.RequestTimeout):
        return _Transient("the request to D-Wave timed out")
    if isinstance(error, requests.ConnectionError | requests.exceptions.ChunkedEncodingError):
        if error.args and isinstance(getattr(error.args[0], "reason", None), ConnectTimeoutError):
            return _Unreached("the connection to D-Wave failed: it could not be opened")
        return _Transient("the connection to D-Wave failed or was dropped")
    return BackendError(f"D-Wave's client failed: {type(error).__name__}: {text}")
