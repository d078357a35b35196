"""A user's sampler with a paid one somewhere inside. Each job passes the budget on its way out."""

import copy
import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from qburn._runtime.blocking import call_blocking
from qburn._runtime.clock import OutOfTime
from qburn.backends.local.composites import accepted_options, explain_failure, layers
from qburn.backends.local.samplers import answer_from
from qburn.backends.metering.discovery import Contents, category, is_ocean
from qburn.backends.metering.meter import OPT_IN, Meter, unbounded
from qburn.backends.protocol import Answer, Backend, Request
from qburn.errors import BackendError, InputError, NoEmbeddingError, QburnError, unknown
from qburn.formulations.qubo import Qubo

__all__ = ["Metered", "paid_backend"]

_EMBEDDING = "dwave.system.composites.embedding"


def paid_backend(sampler: Any, options: Mapping[str, Any]) -> "Metered | None":
    """The backend for a sampler that can spend, or None for one that cannot."""
    options = dict(options)
    opted_in = options.pop(OPT_IN, None)
    if opted_in not in (None, True, False):
        raise InputError(f"{OPT_IN} is true or false, not {opted_in!r}")
    contents = Contents((sampler, options))
    # Given no QPU, dwave-hybrid's samplers open the configured one.
    takes_qpu = "qpu_sampler" in accepted_options(sampler)
    own_qpu = takes_qpu and options.get("qpu_sampler") is None
    if not (takes_qpu or contents.paid) and contents.holds("hybrid", "KerberosSampler"):
        contents.hidden = "it holds a KerberosSampler, which may open a QPU by itself"
    if contents.paid or own_qpu:
        return Metered(sampler, options, contents, own_qpu=own_qpu, opted_in=bool(opted_in))
    return None


class Metered(Backend):
    """Runs a copy of the sampler, in which each paid part asks a `Meter` before it spends."""

    hardware = paid = True
    reads = 32
    max_variables = 120

    def __init__(
        self,
        sampler: Any,
        options: dict[str, Any],
        contents: Contents,
        *,
        own_qpu: bool,
        opted_in: bool,
    ) -> None:
        self.name, accepted = type(sampler).__name__, accepted_options(sampler)
        for key in options.keys() - accepted:
            raise unknown(f"{self.name} option", key, accepted)
        self.reads = options.get("num_reads", self.reads)
        if "qpu_sampler" in accepted:  # Each of its reads is a whole search, with many jobs.
            self.reads = options.get("num_reads", 1)
        elif any(s.qpu for s in contents.solvers) or "qpu" in map(category, contents.strangers):
            self.max_variables = 32
        self._given, self._contents, self._meter = (sampler, options), contents, Meter(opted_in)
        self._own_qpu, self._opened, self._copy = own_qpu, list[Any](), None
        self._hidden = contents.hidden
        if not self._hidden:
            try:
                self._copy = contents.replaced(self._meter.stand_in)
            except Exception as error:
                self._hidden = f"it cannot be copied: {error}"
        if self._hidden and not opted_in:
            raise unbounded(self.name, self._hidden)
        if self._hidden:
            self.notices = [
                f"the spending of {self.name} is not bounded, since {self._hidden}: each call "
                "counts as one job, with the time that its answer states"
            ]

    def solve(self, model: Qubo, request: Request) -> Answer:
        try:
            return self._solve(model, request)
        except NoEmbeddingError as error:
            # A lazy embedding is fixed by the first model. A new copy finds one for this model.
            if self._hidden or not any(map(_is_unfixed, layers(self._given[0]))):
                raise
            if not explain_failure(error.__cause__ or error):
                raise
            self._copy = self._contents.replaced(self._meter.stand_in)
            return self._solve(model, request)

    def fit(self, request: Request, max_variables: int | None = None) -> int | None:
        size = super().fit(request, max_variables)
        for layer in layers(self._given[0]):
            if is_ocean(layer, "dwave.system", "DWaveCliqueSampler"):
                largest = len(call_blocking(layer.largest_clique, request.clock))
                size = min(size or largest, largest)
        return size

    def plan(self, model: Qubo, request: Request) -> dict[str, Any]:
        notice = f"only running {self.name} shows its jobs; each is checked against the budget"
        return {"fits": None, "notice": self.notices[0] if self.notices else notice}

    def close(self) -> None:
        while self._opened:
            self._opened.pop().close()
        self._meter.close()

    def _solve(self, model: Qubo, request: Request) -> Answer:
        sampler, given = self._copy or self._given
        if "qpu_sampler" in given or self._own_qpu:  # It would keep the metered QPU afterwards.
            sampler = copy.copy(sampler)
        stop, meter, bqm = threading.Event(), self._meter, model.bqm
        offered = {"seed": request.seed, "num_reads": self.reads, "interrupt_function": stop.is_set}
        listed = getattr(sampler, "parameters", None) or {}
        options = {key: value for key, value in offered.items() if key in listed} | given
        if _embeds_afresh(sampler):  # With the same chains, a resumed run knows its job again.
            seconds = min(request.clock.left, 1000)
            options.setdefault(
                "embedding_parameters", {"random_seed": request.seed, "timeout": seconds}
            )

        def halt() -> None:
            stop.set()
            meter.shut()

        def sample() -> Any:
            try:
                if self._own_qpu:
                    options["qpu_sampler"] = self._configured_qpu()
                if self._hidden:
                    return meter.counted(partial(sampler.sample, bqm, **options), 0.0)
                sampleset = sampler.sample(bqm, **options)
                sampleset.resolve()
                return sampleset
            except (QburnError, OutOfTime):
                raise
            except Exception as error:
                raise self._failure(error) from error

        lingering = f"{self.name} computes on until its call ends, but can send no more jobs"
        title = f"qburn {model.formulation} length {model.length}"
        if not request.wait:
            request.warn(f"{self.name} needs each answer before it can go on, so qburn waits")
        meter.open(replace(request, wait=True), title)
        try:
            sampleset = call_blocking(sample, request.clock, halt, partial(request.warn, lingering))
        finally:
            meter.shut()
        if meter.error:  # The sampler may have caught it, and gone on without its QPU.
            raise meter.error
        found = answer_from(sampleset, model.num_variables, self.name)
        details = {"jobs": meter.jobs, "problem_ids": meter.ids, "qpu_seconds": meter.seconds}
        return Answer(found.samples, found.counts, details=details)

    def _configured_qpu(self) -> Any:
        if not self._opened:
            from dwave.system import DWaveSampler

            self._opened.append(DWaveSampler())
        return Contents(self._opened[0]).replaced(self._meter.stand_in)

    def _failure(self, error: Exception) -> BaseException:
        if self._meter.error:
            return self._meter.error
        text = self._meter.clean(str(error))
        unembedded = text.startswith(("no embedding found", "Cannot embed"))
        if why := explain_failure(error) or (unembedded and text):
            return NoEmbeddingError(f"{self.name} failed: {why}")
        if self._given[1] and isinstance(error, TypeError | ValueError | OverflowError):
            return InputError(f"{self.name} refused the options {sorted(self._given[1])}: {text}")
        return BackendError(f"{self.name} failed: {type(error).__name__}: {text}")


def _is_unfixed(sampler: Any) -> bool:
    return (
        is_ocean(sampler, _EMBEDDING, "LazyFixedEmbeddingComposite") and sampler.embedding is None
    )


def _embeds_afresh(sampler: Any) -> bool:
    """Whether it runs minorminer on each call, with no parameters of the user's."""
    if "embedding_parameters" not in (getattr(sampler, "parameters", None) or {}):
        return False
    for layer in layers(sampler):
        if is_ocean(layer, _EMBEDDING, "EmbeddingComposite"):
            stock = getattr(layer.find_embedding, "__module__", "").startswith("minorminer")
            return stock and not layer.embedding_parameters
    return False
