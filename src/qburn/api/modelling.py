"""Models on their own, for looking at or for solving elsewhere."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal

from qburn.api.arguments import load_graph, settings_of
from qburn.errors import TooLargeError
from qburn.files import PathLike
from qburn.formulations import formulation
from qburn.formulations.qubo import QuboModel
from qburn.formulations.size import whole_size
from qburn.graph import Graph
from qburn.search.models import Modeller
from qburn.search.result import GraphFacts
from qburn.search.run import Run
from qburn.search.settings import Settings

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
        return Modeller(graph, checked).whole(checked.length)
    return Run(graph, _local(checked)).model(first=False)[0]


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
    if checked.reduce:
        model, facts = Run(graph, checked, sampler).model(first=False)
    else:
        model, facts = Run(graph, _local(checked, reduce=True)).model(first=False)
        try:
            at_length = checked.model_copy(update={"length": model.length})
            facts["device"] = Run(graph, at_length, sampler).model(first=False)[1]["device"]
        except TooLargeError as error:
            facts["device"] = {"fits": False, "reason": str(error)}
    whole = whole_size(graph, checked.formulation, model.length)
    if whole.get("couplers", graph.n * whole["variables"]) <= _BUILT_FOR_INSPECTION:
        whole = Modeller(graph, checked).whole(model.length).summary()
    return _report(graph, checked, facts | {"whole": whole, "reduced": model.summary()})


def dry_run(graph: Any, *, profile: PathLike | None = None, **settings: Any) -> dict[str, Any]:
    """The first `model` that `solve` would send with these arguments, and what it would cost."""
    graph = load_graph(graph)
    checked, sampler = settings_of(profile, settings)
    model, facts = Run(graph, checked, sampler).model(first=True)
    budget = checked.model_dump(include={"max_jobs", "max_qpu_seconds"})
    return _report(graph, checked, facts | {"model": model.summary(), "budget": budget})


def _local(settings: Settings, **changes: Any) -> Settings:
    """The same models, for a backend that needs no device."""
    backend = "sa" if formulation(settings.formulation).qubo else "highs"
    return settings.model_copy(update={"backend": backend, "options": {}} | changes)


def _report(graph: Graph, settings: Settings, facts: dict[str, Any]) -> dict[str, Any]:
    head = {"format_version": 1, "graph": GraphFacts.of(graph).model_dump()}
    return head | {"backend": settings.backend, "seed": settings.seed} | facts
