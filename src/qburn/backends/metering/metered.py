"""A user's dimod sampler, which may send paid jobs. Each passes the budget on its way out."""

import copy
import threading
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

from qburn._runtime.blocking import call_blocking
from qburn._runtime.clock import OutOfTime
from qburn.backends.dwave.hybrid_limits import choose_models, quadratic_sizes
from qburn.backends.local.composites import accepted_options, explain_failure, layers, properties_of
from qburn.backends.local.samplers import Sampler, answer_from
from qburn.backends.metering.foreign import count_calls
from qburn.backends.metering.meter import Meter
from qburn.backends.protocol import Answer, Backend, Request
from qburn.backends.stored_reads import recorded_step
from qburn.errors import BackendError, InputError, NoEmbeddingError, QburnError
from qburn.formulations.qubo import Qubo

__all__ = ["Metered", "backend_around"]

_LOCAL = ("dimod.", "dwave.samplers.")
_QPU_VARIABLES = 32  # A dense model of this size embeds in seconds, with short chains.
_EMBEDDING_SECONDS = 1000  # minorminer's own limit.


def backend_around(sampler: Any, options: Mapping[str, Any]) -> Backend:
    """The backend for a dimod sampler. All but Ocean's own local ones are metered."""
    if all(type(layer).__module__.startswith(_LOCAL) for layer in layers(sampler)):
        return Sampler(sampler, {k: v for k, v in options.items() if k != "allow_unbounded"})
    return Metered(sampler, options)


class Metered(Sampler):
    """What the sampler says of itself only shapes the models. Its posts decide what is booked."""

    metered = True
    max_variables: int | None  # type: ignore[assignment]

    def __init__(self, sampler: Any, options: Mapping[str, Any]) -> None:
        options = dict(options)
        self._opted_in = options.pop("allow_unbounded", None)
        if self._opted_in not in (None, True, False):
            raise InputError(f"allow_unbounded is true or false, not {self._opted_in!r}")
        super().__init__(sampler, options)
        self._given, self._working = sampler, _with_own_embedding(sampler)
        helpers = [value for value in options.values() if hasattr(value, "sample")]
        self._layers = [layer for root in (sampler, *helpers) for layer in layers(root)]
        self._hybrid: Mapping[str, Any] = {}
        stated = next(filter(None, map(properties_of, self._layers)), {})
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
            self._working = _with_own_embedding(self._given)
            return self._solve(model, request)

    def solve_many(self, models: Sequence[Qubo], request: Request) -> list[Answer]:
        return recorded_step(self, models, request, partial(super().solve_many, models, request))

    def fit(self, request: Request, max_variables: int | None = None) -> int | None:
        size = super().fit(request, max_variables)
        for layer in layers(self._given):
            if _is(layer, "DWaveCliqueSampler"):
                largest = len(call_blocking(layer.largest_clique, request.clock))
                size = min(size or largest, largest)
        return size

    def plan(self, model: Qubo, request: Request) -> dict[str, Any]:
        notice = f"only running {self.name} shows its jobs; each is checked against the budget"
        return {"fits": None, "notice": notice}

    def _solve(self, model: Qubo, request: Request) -> Answer:
        sampler, stop, bqm = self._working, threading.Event(), model.bqm
        offered = {"seed": request.seed, "num_reads": self.reads, "interrupt_function": stop.is_set}
        offered["return_embedding"] = True
        options = {key: offered[key] for key in offered if key in self._parameters} | self._options
        if _embeds_afresh(sampler):  # With the same chains, a resumed run knows its job again.
            seconds = min(request.clock.left, _EMBEDDING_SECONDS)
            options.setdefault(
                "embedding_parameters", {"random_seed": request.seed, "timeout": seconds}
            )
        title = f"qburn {model.formulation} length {model.length}"
        meter = Meter(request, self.name, title, paid=self.paid, opted_in=bool(self._opted_in))
        count_calls(self._layers)

        def sample() -> Any:
            try:
                sampleset = sampler.sample(bqm, **options)
                sampleset.resolve()
                return sampleset
            except (QburnError, OutOfTime):
                raise
            except Exception as error:
                raise self._failure(error, meter) from error

        def lingering() -> None:
            spending = ", but can send no more jobs" * meter.paid
            request.warn(
                f"{self.name} cannot be stopped, and runs on until its call ends{spending}"
            )

        try:
            sampleset = meter.run(sample, stop.set, lingering)
        finally:
            if meter.paid:
                self.hardware = self.paid = True
        found = answer_from(sampleset, model.num_variables, self.name)
        details = {"couplers": bqm.num_interactions} | meter.details | _chains(sampleset.info)
        return Answer(found.samples, found.counts, details=details)

    def _failure(self, error: Exception, meter: Meter) -> QburnError:
        text = meter.clean(error)
        unembedded = text.startswith(("no embedding found", "Cannot embed"))
        if why := explain_failure(error) or (unembedded and text):
            return NoEmbeddingError(f"{self.name} failed: {why}")
        if self._options and isinstance(error, TypeError | ValueError | OverflowError):
            return InputError(f"{self.name} refused the options {sorted(self._options)}: {text}")
        return BackendError(f"{self.name} failed: {type(error).__name__}: {text}")


def _is(sampler: Any, name: str) -> bool:
    """`isinstance` for a class of dwave.system, without importing that."""
    kinds = type(sampler).__mro__
    return any(k.__name__ == name and k.__module__.startswith("dwave.system") for k in kinds)


def _with_own_embedding(sampler: Any) -> Any:
    """The sampler, or a copy if a call would fix its embedding. The copy shares the device."""
    for layer in layers(sampler):
        if _is(layer, "LazyFixedEmbeddingComposite") and layer.embedding is None:
            return copy.deepcopy(sampler, {id(child): child for child in layer.children})
    return sampler


def _embeds_afresh(sampler: Any) -> bool:
    """Whether it runs minorminer on each call, with no parameters of the user's."""
    if "embedding_parameters" not in (getattr(sampler, "parameters", None) or {}):
        return False
    for layer in layers(sampler):
        if _is(layer, "EmbeddingComposite"):
            stock = getattr(layer.find_embedding, "__module__", "").startswith("minorminer")
            return stock and not layer.embedding_parameters
    return False


def _chains(info: Mapping[str, Any]) -> dict[str, Any]:
    """The embedding and its strength, if one of Ocean's composites has returned them."""
    context = info.get("embedding_context") or {}
    try:
        chains = [list(map(int, chain)) for _, chain in sorted(context["embedding"].items())]
    except (KeyError, TypeError, ValueError):  # There is none, or its qubits are not numbers.
        return {}
    strength = context.get("chain_strength")
    return {
        "embedding": chains,
        "chain_strength": float(strength) if isinstance(strength, Real) else None,
    }
