"""IBM's service, as the ledger sees it. Credentials come only from Qiskit's saved account."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import qiskit_ibm_runtime as runtime
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import accounts, exceptions
from qiskit_ibm_runtime.api.exceptions import RequestsApiError

from qburn._runtime.blocking import call_blocking
from qburn._runtime.clock import Clock, OutOfTime
from qburn.backends.qaoa.devices import AllowanceSpent, counts_of
from qburn.errors import BackendError, QburnError
from qburn.jobs.ledger import Address
from qburn.jobs.services import JobCancelled, JobExpired, JobFailed, JobRefused, Report

__all__ = ["SESSION_UNBOUNDED", "NoAccount", "Runtime"]

T = TypeVar("T")
_STATES = {"DONE": "ready", "ERROR": "failed", "CANCELLED": "cancelled"}
# Tries at a request that meets passing faults, over about 4 s in all.
_TRIES = 5
# HTTP codes. After a timeout the job may exist, and −1 is Runtime's for a lost connection.
_REFUSALS = set(range(400, 500)) - {408}
_PASSING = {-1, 408, 429, *range(500, 600)}
_LONGEST_PAUSE = 10.0  # Seconds between two polls: a queue may last for hours.
SESSION_UNBOUNDED = "a Session is billed for all the time that it is open, which qburn cannot bound"


class NoAccount(JobRefused):
    pass


class Runtime:
    """One account's jobs. It connects on first use.

    `instance` is where they are. Without one, every instance of the account is searched.
    """

    def __init__(
        self,
        account: str | None = None,
        instance: str | None = None,
        service: runtime.QiskitRuntimeService | None = None,
    ) -> None:
        self._account, self.instance, self._service = account, instance, service
        self._jobs: dict[str, runtime.RuntimeJobV2] = {}

    @property
    def address(self) -> Address:
        return {"service": "ibm", "account": self._account, "instance": self.instance}

    @property
    def service(self) -> runtime.QiskitRuntimeService:
        if self._service is None:
            where = {"instance": self.instance} if self.instance else {}
            self._service = runtime.QiskitRuntimeService(name=self._account, **where)
        return self._service

    def ask(self, question: Callable[[], T], clock: Clock) -> T:
        """Ask something that is safe to repeat. Runtime's requests have no deadline themselves."""

        def explained() -> T:
            with self.explained():
                return question()

        for attempt in range(_TRIES):
            clock.check()
            try:
                return call_blocking(explained, clock)
            except _Passing:
                if attempt == _TRIES - 1:
                    raise
                time.sleep(min(0.05 * 4**attempt, clock.left))
        raise AssertionError

    def preferred_instance(self) -> str:
        """The CRN of the instance that was asked for or saved, or else Runtime's first choice.

        That is the account's preferred plan, and by default a free one.
        """
        service = self.service
        saved = service.active_account().get("instance")
        return str(saved or service._backend_instance_groups[0]["crn"])

    def described(self, crn: str) -> dict[str, Any]:
        """An instance's name and plan. Results leave out its CRN, which names the account."""
        found = {each["crn"]: each for each in self.service.instances()}.get(crn, {})
        return {"instance": found.get("name"), "plan": found.get("plan")}

    def require_allowance(self, seconds: float, clock: Clock) -> float | None:
        """The seconds that the instance has left, if it has a limit. They must cover this job.

        IBM would accept the job all the same, and leave it queued until there is time again.
        """

        def usage() -> dict[str, Any]:
            self._activate()
            return dict(self.service.usage())

        used = self.ask(usage, clock)
        left = 0.0 if used.get("usage_limit_reached") else used.get("usage_remaining_seconds")
        if left is not None and left < seconds:
            raise AllowanceSpent(
                f"the IBM instance has {left:g} s of its allowance left, and the job needs about "
                f"{seconds:.2g} s: wait for more, or name another with ibm_instance"
            )
        return left

    def is_dedicated(self, session: str, clock: Clock) -> bool:
        """Whether this is the id of a Session, and not of a Batch."""
        client = self.service._get_api_client(self.instance)
        return bool(self.ask(partial(client.session_details, session), clock)["mode"] != "batch")

    def remember(self, job: runtime.RuntimeJobV2) -> str:
        self._jobs[job.job_id()] = job
        return str(job.job_id())

    def find(self, label: str) -> str | None:
        with self.explained():
            everywhere = [self.instance] if self.instance else None
            for instance in everywhere or [i["crn"] for i in self.service.instances()]:
                for job in self.service.jobs(job_tags=[label], instance=instance):
                    return self.remember(job)
        return None

    def status(self, job_id: str) -> Report:
        with self.explained():
            job = self.job(job_id)
            if (state := job.status()) not in _STATES:
                return Report("queued")
            return Report(_STATES[state], _charge(job))  # type: ignore[arg-type]

    def fetch(self, job_id: str, clock: Clock) -> dict[str, Any]:
        job, pause = self.ask(partial(self.job, job_id), clock), 0.05
        while (state := self.ask(job.status, clock)) not in _STATES:
            pause = min(1.5 * pause, _LONGEST_PAUSE)
            time.sleep(min(pause, clock.left))

        def optional(question: Callable[[], T]) -> T | None:
            with suppress(BackendError, OutOfTime):  # The answer must not be lost over its bill.
                return self.ask(question, clock.within(2))
            return None

        def charge() -> float | None:
            return optional(partial(_charge, job))

        if state == "CANCELLED":
            raise JobCancelled(f"the IBM job {job_id} was cancelled", charge())
        try:
            counts = self.ask(lambda: _counts(job.result()), clock)
        except JobFailed as error:
            raise JobFailed(str(error), charge()) from None
        seconds, metrics = charge(), optional(job.metrics) or {}
        return {"counts": counts, "seconds": seconds, "timing": metrics.get("timestamps", {})}

    def cancel(self, job_id: str) -> bool:
        with self.explained(), suppress(exceptions.RuntimeInvalidStateError):
            job = self.job(job_id)
            del self._jobs[job_id]  # From now on it would say "cancelled" without asking.
            job.cancel()
            return True
        return False

    def close(self) -> None:
        self._jobs.clear()

    def job(self, job_id: str) -> runtime.RuntimeJobV2:
        if job_id not in self._jobs:
            self._activate()  # Runtime takes a fault at any other instance for "no such job".
            self._jobs[job_id] = self.service.job(job_id)
        return self._jobs[job_id]

    def _activate(self) -> None:
        if self.instance and self.instance != self.service.active_instance():
            self.service.jobs(limit=1, instance=self.instance)

    @contextmanager
    def explained(self, *, posting: bool = False) -> Iterator[None]:
        """Turn Runtime's many exceptions into one message each, with no token in it."""
        try:
            yield
        except (QburnError, OutOfTime):
            raise
        except Exception as error:
            raise _translated(error, self._redacted(error), posting) from None

    def _redacted(self, error: Exception) -> str:
        text, tokens = str(error), [os.environ.get("QISKIT_IBM_TOKEN")]
        with suppress(Exception):
            tokens += [account.token for account in accounts.AccountManager.list().values()]
        with suppress(Exception):  # A service of the user's own may have been given its token.
            tokens += [self._service and self._service.active_account()["token"]]
        for token in filter(None, tokens):
            text = text.replace(token, "<token>")
        return text[:300]


class _Passing(BackendError):
    """A fault that may be gone in a moment."""


def _counts(result: Any) -> list[dict[str, int]]:
    """A user's wrapper may run an estimator, which has none."""
    try:
        return counts_of(result)
    except (AttributeError, TypeError):
        return []


def _charge(job: runtime.RuntimeJobV2) -> float | None:
    """`usage` is 0 both for a job that was free and for one whose accounting has not ended."""
    if seconds := job.usage():
        return float(seconds)
    usage = job.metrics().get("usage", {})
    if usage.get("status", "pending") == "pending":
        return None
    return float(usage.get("qpu_charge_time_seconds") or 0)


def _translated(error: Exception, text: str, posting: bool) -> BackendError:
    cause = error if isinstance(error, RequestsApiError) else error.__context__
    code = cause.status_code if isinstance(cause, RequestsApiError) else None
    if isinstance(error, accounts.AccountNotFoundError):
        return NoAccount(
            "no IBM Quantum account: save one with QiskitRuntimeService.save_account. "
            "--profile aer needs none"
        )
    if isinstance(error, accounts.InvalidAccountError | exceptions.IBMNotAuthorizedError):
        return JobRefused("IBM Quantum refused the account: check its token and instance")
    if isinstance(error, QiskitBackendNotFoundError):
        return BackendError(f"no IBM device is available for this model: {text}")
    if isinstance(error, exceptions.RuntimeJobMaxTimeoutError):
        return JobFailed(f"IBM stopped the job for running too long, and bills it: {text}")
    if isinstance(error, exceptions.RuntimeJobFailureError | exceptions.RuntimeInvalidStateError):
        return JobFailed(f"the IBM job failed: {text}")
    if isinstance(error, exceptions.IBMInputValueError):
        return JobRefused(f"IBM's client refused: {text}")
    if posting and code in _REFUSALS:
        return JobRefused(f"IBM refused the job: {text}")
    if isinstance(error, exceptions.RuntimeJobNotFound):
        return JobExpired(f"IBM does not know the job: {text}")
    kind = _Passing if code in _PASSING or isinstance(error, OSError) else BackendError
    return kind(f"IBM's client failed: {type(error).__name__}: {text}")
