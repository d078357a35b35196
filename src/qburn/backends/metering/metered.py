"""A user's dimod sampler, which may send paid jobs. Each passes the budget on its way out."""

import threading
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from qburn._runtime.clock import OutOfTime
from qburn.backends.dwave.hybrid_limits import choose_models, quadratic_sizes
from qburn.backends.local import embeddings
from qburn.backends.local.composites import accepted_options, explain_failure, layers, properties_of
from qburn.backends.local.samplers import Sampler, sampled
from qburn.backends.metering.foreign import gates_for
from qburn.backends.metering.meter import Meter
from qburn.backends.protocol import Answer, Backend, Request
from qburn.backends.stored_reads import recorded_step
from qburn.errors import BackendError, InputError, NoEmbeddingError, QburnError
from qburn.formulations.qubo import Qubo

__all__ = ["Metered", "backend_around", "is_local"]

_LOCAL = ("dimod.", "dwave.samplers.")
_QPU_VARIABLES = 32  # A dense model of this size embeds in seconds, with short chains.


def is_local(sampler: Any) -> bool:
    return all(type(layer).__module__.startswith(_LOCAL) for layer in layers(sampler))


def backend_around(sampler: Any, options: Mapping[str, Any]) -> Backend:
    """The backend for a dimod sampler. All but Ocean's own local ones are metered."""
    if is_local(sampler):
        return Sampler(sampler, {k: v for k, v in options.items() if k != "allow_unbounded"})
    return Metered(sampler, options)


class Metered(Sampler):
    """What the sampler says of itself only shapes the models. Its posts decide what is booked."""

    metered = True
    max_variables: int | None  # type: ignore[assignment]

    def __init__(self, sampler: Any, options: Mapping[str, Any]) -> None:
        options = dict(options)
        if (opted_in := options.pop("allow_unbounded", None)) not in (None, True, False):
            raise InputError(f"allow_unbounded is true or false, not {opted_in!r}")
        super().__init__(sampler, options)
        self._given, self._working = sampler, embeddings.with_own_embedding(sampler)
        helpers = [value for value in options.values() if hasattr(value, "sample")]
        known = [layer for root in (sampler, *helpers) for layer in layers(root)]
        self._hybrid: Mapping[str, Any] = {}
        stated = next(filter(None, map(properties_of, known)), {})
        if "qpu_sampler" in accepted_options(sampler):
            # Each of its reads is a whole search, and given no QPU it opens the configured one.
            self.reads = options.get("num_reads", 1)
            self.hardware = self.paid = bool(stated) or options.get("qpu_sampler") is None
        elif stated.get("category") == "hybrid":
            self.hardware = self.paid = True
            self._hybrid, self.max_variables, self.patience = stated, None, 1
        elif stated:
            self.hardware = self.paid = True
            self.max_variables = _QPU_VARIABLES
        self._meter = Meter(self.name, [sampler, options], gates_for(known), paid=self.paid)
        self._meter.opted_in = bool(opted_in)

    def takes_whole(self, size: dict[str, Any], request: Request) -> bool:
        if not self._hybrid:
            return False
        whole, self.max_variables = choose_models(
            quadratic_sizes(size),
            lambda: (self.name, self._hybrid),
            self._options.get("time_limit"),
            request,
        )
        return whole

    def solve(self, model: Qubo, request: Request) -> Answer:
        try:
            return self._solve(model, request)
        except NoEmbeddingError as error:
            # A lazy embedding is fixed by the first model. A new copy finds one for this model.
            if self._working is self._given or not explain_failure(error.__cause__ or error):
                raise
            self._working = embeddings.with_own_embedding(self._given)
            return self._solve(model, request)

    def solve_many(self, models: Sequence[Qubo], request: Request) -> list[Answer]:
        return recorded_step(self, models, request, partial(super().solve_many, models, request))

    def fit(self, request: Request, max_variables: int | None = None) -> int | None:
        clique = embeddings.largest_clique(self._given, request.clock)
        return min(filter(None, (super().fit(request, max_variables), clique)), default=None)

    def plan(self, model: Qubo, request: Request) -> dict[str, Any]:
        notice = f"only running {self.name} shows its jobs; each is checked against the budget"
        return {"fits": None, "notice": notice}

    def _solve(self, model: Qubo, request: Request) -> Answer:
        sampler, stop, bqm = self._working, threading.Event(), model.bqm
        offered = {"seed": request.seed, "num_reads": self.reads, "interrupt_function": stop.is_set}
        offered["return_embedding"] = True
        options = {key: offered[key] for key in offered if key in self._parameters} | self._options
        options = embeddings.seeded_chains(sampler, request) | options
        self._meter.title = f"qburn {model.formulation} length {model.length}"

        def sample() -> Any:
            try:
                return sampled(sampler, bqm, options)
            except (QburnError, OutOfTime):
                raise
            except Exception as error:
                raise self._failure(error) from error

        try:
            sampleset = self._meter.run(sample, request, stop.set)
        finally:
            if self._meter.paid:
                self.hardware = self.paid = True
        found = self.answer(sampleset, model, options, request)
        details = found.details | embeddings.chains_in(sampleset.info)
        return Answer(found.samples, found.counts, details=details | self._meter.details)

    def _failure(self, error: Exception) -> QburnError:
        text = self._meter.clean(error)
        unembedded = text.startswith(("no embedding found", "Cannot embed"))
        if why := explain_failure(error) or (unembedded and text):
            return NoEmbeddingError(f"{self.name} failed: {why}")
        if self._options and isinstance(error, TypeError | ValueError | OverflowError):
            return InputError(f"{self.name} refused the options {sorted(self._options)}: {text}")
        return BackendError(f"{self.name} failed: {type(error).__name__}: {text}")
