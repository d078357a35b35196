"""IBM's service, as the ledger sees it. Credentials come only from Qiskit's saved account."""

import copy
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import qiskit_ibm_runtime as runtime
from qiskit.providers import BackendV2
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
_FREE = ("free", "trial")  # Pricing types.
_LONGEST_PAUSE = 10.0  # Seconds between two polls: a queue may last for hours.
SESSION_UNBOUNDED = "a Session is billed for all the time that it is open, which qburn cannot bound"


class NoAccount(JobRefused):
    pass


class Runtime:
    """One account's jobs. It connects on first use.

    `instance` is where they should be. A job that is not there is sought in every other instance.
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

    @property
    def given_instance(self) -> str | None:
        """The CRN of the instance that the user has named or saved, if any."""
        return self.service.active_account().get("instance") or None

    def preferred_instances(self) -> list[str]:
        """The given one, or else all in Runtime's order, which by default has free plans first."""
        given = self.given_instance
        return [given] if given else [each["crn"] for each in self.service._backend_instance_groups]

    def listed(self, instance: str) -> list[dict[str, Any]]:
        """An instance's devices. Runtime's own methods take a fault here for an empty list."""
        return list(self.service._get_api_client(instance).list_backends(True))

    def device(self, name: str, instance: str | None) -> BackendV2:
        """The device as this instance has it. Since faults are hidden, a miss is tried again."""
        for attempt in range(_TRIES - 1):
            with suppress(QiskitBackendNotFoundError):
                return self.service.backend(name, instance=instance)
            time.sleep(0.05 * 4**attempt)
        return self.service.backend(name, instance=instance)

    def described(self, crn: str | None = None) -> dict[str, Any]:
        """An instance's name and plan. Results leave out its CRN, which names the account."""
        found = self._entry(crn or self.instance)
        return {"instance": found.get("name"), "plan": found.get("plan")}

    def is_free(self) -> bool:
        return self._entry(self.instance).get("pricing_type") in _FREE

    def require_allowance(self, seconds: float, clock: Clock) -> dict[str, Any]:
        """What the instance has left, if it has a limit. That must cover this job.

        IBM would accept the job all the same, and leave it queued until there is time again. It
        states no rate between resource units and seconds, so any units at all are taken as enough.
        """

        def usage() -> dict[str, Any]:
            self._activate(self.instance)
            return dict(self.service.usage())

        used = self.ask(usage, clock)
        left = 0.0 if used.get("usage_limit_reached") else used.get("usage_remaining_seconds")
        units = used.get("usage_remaining_ru")
        if (no_units := units is not None and units <= 0) or (left is not None and left < seconds):
            amount = "no resource units" if no_units else f"{left:g} s"
            raise AllowanceSpent(
                f"the IBM instance has {amount} of its allowance left, and the job needs about "
                f"{seconds:.2g} s: wait for more, or name another with ibm_instance"
            )
        in_units = {} if units is None else {"allowance_resource_units": units}
        return {"allowance_seconds": left} | in_units

    def is_dedicated(self, session: str, clock: Clock) -> bool:
        """Whether this is the id of a Session, and not of a Batch."""
        client = self.service._get_api_client(self.instance)
        return bool(self.ask(partial(client.session_details, session), clock)["mode"] != "batch")

    def remember(self, job: runtime.RuntimeJobV2) -> str:
        self._jobs[job.job_id()] = job
        return str(job.job_id())

    def find(self, label: str) -> str | None:
        with self.explained():
            for instance in self._everywhere():
                with self._unless_forbidden(instance):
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
        kept = {}
        if state == "DONE" and job.private:  # It can be read once, and a user's wrapper needs it.
            raw = self.ask(lambda: job._api_client.job_results(job_id=job_id), clock)
            kept["message"] = {"result": raw}
        try:
            counts = self.ask(
                lambda: _counts(self.answered(job_id, kept.get("message")).result()), clock
            )
        except JobFailed as error:
            raise JobFailed(str(error), charge()) from None
        seconds, metrics = charge(), optional(job.metrics) or {}
        return {
            "counts": counts,
            "seconds": seconds,
            "timing": metrics.get("timestamps", {}),
        } | kept

    def answered(self, job_id: str, message: dict[str, Any] | None) -> runtime.RuntimeJobV2:
        """The finished job, which reads its result from the stored message if there is one."""
        job = self.job(job_id)
        if message:
            job._api_client = copy.copy(job._api_client)
            job._api_client.job_results = lambda job_id: message["result"]
        return job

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
        # Runtime takes a fault at any instance but the active one for "no such job".
        for instance in () if job_id in self._jobs else self._everywhere():
            with self._unless_forbidden(instance), suppress(exceptions.RuntimeJobNotFound):
                self._activate(instance)
                self._jobs[job_id] = self.service.job(job_id)
                break
        if job_id not in self._jobs:
            raise JobExpired(f"IBM does not know the job {job_id}")
        return self._jobs[job_id]

    def _entry(self, crn: str | None) -> dict[str, Any]:
        return next((each for each in self.service.instances() if each["crn"] == crn), {})

    def _everywhere(self) -> list[str]:
        """The account's instances, with its own first."""
        crns = [self.instance, *(each["crn"] for each in self.service.instances())]
        return list(dict.fromkeys(filter(None, crns)))

    @contextmanager
    def _unless_forbidden(self, instance: str) -> Iterator[None]:
        """Another instance, whose jobs the account may not see, has none of ours."""
        try:
            yield
        except RequestsApiError as error:
            if self.instance in (None, instance) or error.status_code != 403:
                raise

    def _activate(self, instance: str | None) -> None:
        if instance and instance != self.service.active_instance():
            self.service.jobs(limit=1, instance=instance)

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
