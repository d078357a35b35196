"""Models on their own, for looking at or for solving elsewhere."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal

from qburn.api.arguments import settings_of
from qburn.api.graphs import load_graph
from qburn.clock import Clock
from qburn.errors import TooLargeError
from qburn.files import PathLike
from qburn.formulations.squares import QuboModel
from qburn.graph import Graph
from qburn.graph.facts import GraphFacts
from qburn.problem import Problem
from qburn.runs.run import Run
from qburn.search.models import Modeller
from qburn.search.settings import Settings
from qburn.strategies.strategy import Preview

__all__ = ["build", "dry_run", "inspect", "squbo", "uqubo"]

_BUILT_FOR_INSPECTION = 2 * 10**7


def squbo(graph: Any, length: int) -> QuboModel:
    """The paper's sQUBO for sequences of this length, unreduced.

    >>> model = squbo("path:4", 2)
    >>> float(model.bqm.energy(model.encode([1, 3])))
    0.0
    """
    return build(graph, length, formulation="squbo", reduce=False)


def uqubo(
    graph: Any,
    length: int,
    *,
    guide: Literal["greedy", "uniform"] | Iterable[Hashable] = "greedy",
    lambda1: float = 1.0,
    penalty: float | None = None,
) -> QuboModel:
    """The paper's uQUBO for sequences of this length, unreduced.

    `guide` sets each λ₂,ᵢ: from Gr's sequence of this length, from a sequence of your own, or
    uniformly to λ₁/(g − 1). `penalty` is P, by default just above the paper's bound.
    """
    weights: dict[str, Any] = {"guide": guide, "lambda1": lambda1, "penalty": penalty}
    return build(graph, length, formulation="uqubo", reduce=False, **weights)


def build(
    graph: Any, length: int | None = None, *, profile: PathLike | None = None, **settings: Any
) -> Any:
    """A model of any formulation: reduced, or with `reduce=False` the paper's.

    A reduced model's witnesses are grown locally, until its solutions often burn the whole graph.
    Without a length, the shortest that quick local work reaches is used.
    """
    graph = load_graph(graph)
    checked, _ = settings_of(
        profile, {"seed": 0, "grow_locally": True} | settings | {"length": length}
    )
    if checked.length and not checked.reduce:
        return Modeller(Problem(graph), checked).whole(checked.length, Clock())
    return _preview(graph, _local(checked)).model


def inspect(
    graph: Any, length: int | None = None, *, profile: PathLike | None = None, **settings: Any
) -> dict[str, Any]:
    """The sizes of the `whole` and the `reduced` model, and what the `device` would need.

    The device, if the backend has one, is judged on the model that `solve` would send it. Nothing
    is submitted. A whole model too large to build is counted, and has no coefficient range.
    """
    graph = load_graph(graph)
    given = {"seed": 0, "grow_locally": True} | settings | {"length": length}
    checked, sampler = settings_of(profile, given)
    if checked.backend in ("auto", "greedy"):
        checked = _local(checked)
    preview = (
        _preview(graph, checked, sampler)
        if checked.reduce
        else _preview(graph, _local(checked, reduce=True))
    )
    model, facts = preview.model, preview.facts
    if not checked.reduce:
        try:
            at_length = checked.model_copy(update={"length": model.length})
            facts["device"] = _preview(graph, at_length, sampler).facts["device"]
        except TooLargeError as error:
            facts["device"] = {"fits": False, "reason": str(error)}
    modeller = Modeller(Problem(graph), checked)
    whole = modeller.size(model.length)
    if whole.get("couplers", graph.n * whole["variables"]) <= _BUILT_FOR_INSPECTION:
        whole = modeller.whole(model.length, Clock()).summary()
    return _report(graph, checked, facts | {"whole": whole, "reduced": model.summary()})


def dry_run(graph: Any, *, profile: PathLike | None = None, **settings: Any) -> dict[str, Any]:
    """The first `model` that `solve` would send with these arguments, and what it would cost."""
    graph = load_graph(graph)
    checked, sampler = settings_of(profile, settings)
    preview = _preview(graph, checked, sampler, first=True)
    budget = checked.model_dump(include={"max_jobs", "max_qpu_seconds"})
    return _report(
        graph, checked, preview.facts | {"model": preview.model.summary(), "budget": budget}
    )


def _preview(
    graph: Graph, settings: Settings, sampler: object = None, first: bool = False
) -> Preview:
    run = Run(Problem(graph), settings, sampler)
    return run.strategy.preview(run.search, first=first)


def _local(settings: Settings, **changes: Any) -> Settings:
    """The same models, for a backend that needs no device."""
    backend = "sa" if settings.model.qubo else "highs"
    return settings.model_copy(update={"backend": backend, "options": {}} | changes)


def _report(graph: Graph, settings: Settings, facts: dict[str, Any]) -> dict[str, Any]:
    head = {"format_version": 1, "graph": GraphFacts.of(graph).model_dump()}
    return head | {"backend": settings.backend, "seed": settings.seed} | facts
