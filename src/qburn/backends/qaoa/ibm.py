"""IBM hardware through Qiskit Runtime. Credentials come only from Qiskit's saved account."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import qiskit_ibm_runtime as runtime
from qiskit import QuantumCircuit
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import accounts, exceptions

from qburn.backends.jobs import Job, JobFailed, run_jobs
from qburn.backends.protocol import Request
from qburn.backends.qaoa.devices import Device, counts_of
from qburn.backends.qaoa.options import QaoaOptions
from qburn.clock import Clock, OutOfTime
from qburn.errors import BackendError, QburnError

__all__ = ["Ibm", "NoAccount"]


class NoAccount(BackendError):
    pass


class Ibm(Device):
    """The named backend, the one that the user's Runtime sampler is on, or the least busy."""

    def __init__(self, options: QaoaOptions, qubits: int, name: str | None = None) -> None:
        self._batch: Any = None
        self._jobs: dict[str, Any] = {}
        with _explained():
            if options.sampler is not None:
                target = options.sampler.backend()
                self._service = target.service
            else:
                self._service = runtime.QiskitRuntimeService(name=options.ibm_account)
                if name := name or options.ibm_backend:
                    target = self._service.backend(name)
                else:
                    target = self._service.least_busy(min_num_qubits=qubits, operational=True)
        super().__init__(target.name, options, target, None)

    def sample(self, circuit: QuantumCircuit, request: Request, name: str) -> dict[str, Any]:
        def post(label: str) -> str:
            budget = request.budget
            others = sum(budget.ledger.values()) - budget.ledger[label]
            with _explained():
                sampler = self.options.sampler or runtime.SamplerV2(mode=self._mode())
                sampler.options.environment.job_tags = [label]
                # The estimate is rough, so the service itself is told where the budget ends.
                sampler.options.max_execution_time = max(1, math.floor(budget.max_seconds - others))
                job = sampler.run([circuit], shots=self.options.shots)
                self._jobs[job.job_id()] = job
                return str(job.job_id())

        job = Job(self.seconds(circuit), post)
        return run_jobs(self, [job], request, self.options.timeout, name)[0]

    def find(self, label: str) -> str | None:
        with _explained():
            return next((str(job.job_id()) for job in self._service.jobs(job_tags=[label])), None)

    def fetch(self, job_id: str, clock: Clock) -> dict[str, Any]:
        with _explained():
            job, pause = self._jobs.pop(job_id, None) or self._service.job(job_id), 0.05
            while not job.in_final_state():
                clock.check()
                time.sleep(min(pause := min(1.5 * pause, 10), clock.left))
            answer: dict[str, Any] = {"counts": counts_of(job.result()), "seconds": None}
        with suppress(Exception):  # The answer must not be lost over its bill.
            answer["seconds"] = float(job.usage()) or None
        return answer

    def close(self) -> None:
        if self._batch is not None:
            with suppress(Exception):  # An open batch costs nothing and expires by itself.
                self._batch.close()

    def _mode(self) -> Any:
        if self.options.mode == "batch" and self._batch is None:
            self._batch = runtime.Batch(backend=self.target)
        return self._batch or self.target


@contextmanager
def _explained() -> Iterator[None]:
    """Turn Runtime's many exceptions into one message each, with no token in it."""
    try:
        yield
    except (QburnError, OutOfTime):
        raise
    except accounts.AccountNotFoundError:
        raise NoAccount(
            "no IBM Quantum account: save one with QiskitRuntimeService.save_account. "
            "--profile aer needs none"
        ) from None
    except (accounts.InvalidAccountError, exceptions.IBMNotAuthorizedError):
        raise BackendError(
            "IBM Quantum refused the account: check its token and instance"
        ) from None
    except QiskitBackendNotFoundError as error:
        raise BackendError(
            f"no IBM device is available for this model: {_redacted(error)}"
        ) from None
    except (
        exceptions.RuntimeJobFailureError,
        exceptions.RuntimeInvalidStateError,
        exceptions.RuntimeJobMaxTimeoutError,
    ) as error:
        raise JobFailed(f"the IBM job failed: {_redacted(error)}") from None
    except Exception as error:
        raise BackendError(
            f"IBM's client failed: {type(error).__name__}: {_redacted(error)}"
        ) from None


def _redacted(error: Exception) -> str:
    text, tokens = str(error), [os.environ.get("QISKIT_IBM_TOKEN")]
    with suppress(Exception):
        tokens += [account.token for account in accounts.AccountManager.list().values()]
    for token in filter(None, tokens):
        text = text.replace(token, "<token>")
    return text[:300]
