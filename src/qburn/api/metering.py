"""A budget that belongs to a sampler."""

import uuid
import warnings
from typing import TypeVar, cast

from filelock import FileLock

from qburn._runtime.files import PathLike
from qburn._runtime.reach import twin
from qburn._runtime.validation import validated
from qburn.backends.local.composites import layers
from qburn.backends.metering.foreign import gates_for
from qburn.backends.metering.lasting import under
from qburn.backends.metering.meter import Meter
from qburn.backends.metering.metered import is_local
from qburn.errors import InputError
from qburn.jobs.ledger import Budget
from qburn.jobs.request import Request
from qburn.runs.journal import new_run_dir
from qburn.runs.spending import begin_ledger
from qburn.search.settings import Settings

__all__ = ["metered"]

S = TypeVar("S")


def metered(
    sampler: S,
    *,
    max_jobs: int = 20,
    max_qpu_seconds: float = 30.0,
    run_dir: PathLike | None = None,
) -> S:
    """A copy of a D-Wave or IBM sampler that can never spend more than this budget.

    Each job passes the budget, from any thread and for as long as the copy lives, so a wrapper or
    a workflow that is built on it is bounded too. Jobs go one at a time, and each call waits for
    its answer. One that does not fit raises `BudgetError`. The original is not metered, but shares
    its connection: closing one closes both.

    Args:
        sampler: a dimod sampler or a Runtime primitive, or any object that has its client among
            its attributes. One of Ocean's local samplers is returned as it is, with a warning.
        max_jobs, max_qpu_seconds: the budget, as in `solve`.
        run_dir: where the ledger and the answers are kept, for `status`, `cancel` and
            `load_sampleset`; by default a new folder. What an earlier metered sampler has spent
            there still counts.

    Returns:
        The copy, with its folder as the attribute `run_dir`.

    Raises:
        InputError: the sampler has no client to meter, or the folder holds something else.
        BackendError: this version of the client cannot be metered.

    >>> import qburn
    >>> from dwave.system import DWaveSampler, EmbeddingComposite
    >>> qpu = qburn.metered(DWaveSampler(), max_jobs=5)  # doctest: +SKIP
    >>> EmbeddingComposite(qpu).sample(qburn.uqubo("path:4", 2).bqm)  # doctest: +SKIP
    """
    name = type(sampler).__name__
    budget = {"max_jobs": max_jobs, "max_qpu_seconds": max_qpu_seconds}
    settings = validated(Settings, budget | {"backend": f"object:{name}"}, "setting")
    if isinstance(sampler, type) or not hasattr(sampler, "__dict__"):
        raise InputError(f"only a sampler object can be metered, not {sampler!r}")
    if is_local(sampler):
        warnings.warn(f"{name} runs locally, so its budget has no effect", stacklevel=2)
        return sampler
    meter = Meter(name, [sampler], gates_for(layers(sampler)), paid=True)
    copy = under(meter, sampler)
    notes = begin_ledger(run_dir or new_run_dir(), settings)
    meter.folder_lock = FileLock(notes.folder / ".lock")
    meter.series = f"job-{uuid.uuid4().hex[:8]}"  # No answer of an earlier sampler is given again.
    limits = Budget(settings.max_jobs, settings.max_qpu_seconds, notes)
    meter.begin(
        Request(notes=notes, budget=limits, warn=lambda text: warnings.warn(text, stacklevel=2))
    )
    return cast(S, twin(copy, {"run_dir": str(notes.folder)}))
