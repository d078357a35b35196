"""Models on their own, for looking at or for solving elsewhere."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal, Unpack, cast

from qburn._runtime.clock import Clock
from qburn.api.arguments import SYMBOLS, BackendLike, problem_of, settings_of
from qburn.api.graphs import GraphLike
from qburn.api.signatures import Keywords, VariantKeywords, takes_settings_of
from qburn.api.solving import solve
from qburn.backends import open_backend
from qburn.backends.protocol import Backend
from qburn.errors import InputError, TooLargeError
from qburn.formulations.model import Model
from qburn.formulations.program import ProgramModel
from qburn.formulations.qubo import Qubo
from qburn.formulations.squares import QuboModel
from qburn.graph.facts import GraphFacts
from qburn.problem.variant import Variant
from qburn.runs.credit import uniform_warning
from qburn.runs.run import Run
from qburn.search.models import Modeller
from qburn.search.settings import Settings
from qburn.search.strategy import Preview

__all__ = ["build", "dry_run", "inspect", "squbo", "uqubo"]

_BUILT_FOR_INSPECTION = 2 * 10**7
_SHAPE_A_MODEL = {"formulation", "length", "upper_bound", "reduce", "bounds", "prove", "time_limit"}
_SHAPE_A_MODEL |= {
    "guide",
    "lambda1",
    "lambda2",
    "penalty",
    "qubo_encoding",
    "row_generation",
    "grow_locally",
    *Variant.model_fields,
}
_UNDECOMPOSED = {"decompose": "never", "max_variables": None, "start": "farthest-first"}


@takes_settings_of(solve)
def squbo(
    graph: GraphLike,
    length: int | None = None,
    *,
    qubo_encoding: Literal["one-hot", "tree"] = "one-hot",
    penalty: float | Literal["paper"] | None = None,
    g: int | None = None,
    P: float | Literal["paper"] | None = None,
    **variant: Unpack[VariantKeywords],
) -> QuboModel:
    """The paper's sQUBO, unreduced: P Σ_r (1 − k_r)² + Σᵢ (1 − cᵢ + sᵢ)².

    k_r counts the sources of radius r, cᵢ those that burn vertex i, and sᵢ is its slack.

    Args:
        graph: anything that `load_graph` takes.
        length: that of the sequences.
        qubo_encoding: `tree` gives every sequence the same energy, in bits that suit samplers
            which flip one at a time. Its own penalty takes the place of the first sum.
        penalty: P. By default it is 1, as in the paper, or for a tree what suits an annealer.

    Returns:
        A model, which can `encode` a sequence and `decode` a sample. Its dimod `bqm` is built on
        first use, and `anneal` does without it.

    Raises:
        InputError: if the graph or the length is bad.
        TooLargeError: if the distances between all pairs would not fit in memory.

    >>> model = squbo("path:4", 2)
    >>> float(model.bqm.energy(model.encode([1, 3])))
    0.0
    """
    bits = {"qubo_encoding": qubo_encoding, "penalty": penalty, "P": P}
    return _paper_model("squbo", graph, length, g=g, **bits, **variant)


@takes_settings_of(solve)
def uqubo(
    graph: GraphLike,
    length: int | None = None,
    *,
    qubo_encoding: Literal["one-hot", "tree"] = "one-hot",
    guide: Literal["greedy", "uniform"] | Iterable[Hashable] | None = None,
    lambda1: float | Mapping[Hashable, float] = 1.0,
    lambda2: float | Mapping[Hashable, float] | None = None,
    penalty: float | Literal["paper"] | None = None,
    g: int | None = None,
    P: float | Literal["paper"] | None = None,
    **variant: Unpack[VariantKeywords],
) -> QuboModel:
    """The paper's uQUBO, unreduced: P Σ_r (1 − k_r)² + Σᵢ [λ₁ (1 − cᵢ) + λ₂,ᵢ (1 − cᵢ)²].

    k_r counts the sources of radius r, and cᵢ those that burn vertex i.

    Args:
        graph: anything that `load_graph` takes.
        length: that of the sequences.
        guide: sets each λ₂,ᵢ: from Gr's sequence of this length (`greedy`, the default), from a
            sequence of your own, or to λ₁/(g − 1) (`uniform`).
        qubo_encoding: `tree` gives every sequence the same energy, in bits that suit samplers
            which flip one at a time. Its own penalty takes the place of the first sum.
        penalty: P. By default it is just above the paper's bound, or for a tree what suits an
            annealer.

    Returns:
        A model, which can `encode` a sequence and `decode` a sample. Its dimod `bqm` is built on
        first use, and `anneal` does without it.

    Raises:
        InputError: if the graph or a setting is bad.
        TooLargeError: if the distances between all pairs would not fit in memory.

    >>> uqubo("path:4", 2, guide="uniform").bqm.shape
    (8, 22)
    """
    bits = {"qubo_encoding": qubo_encoding, "penalty": penalty, "P": P}
    rows = {"guide": guide, "lambda1": lambda1, "lambda2": lambda2}
    return _paper_model("uqubo", graph, length, g=g, **bits, **rows, **variant)


def _paper_model(name: str, graph: GraphLike, length: int | None, **settings: Any) -> QuboModel:
    if length is None and settings["g"] is None:
        raise InputError(f"{name} needs the length g of the sequences")
    settings.setdefault("reduce", False)
    return cast(QuboModel, build(graph, length, formulation=name, **settings))


@takes_settings_of(solve)
def build(
    graph: GraphLike,
    length: int | None = None,
    *,
    formulation: str | None = None,
    backend: "BackendLike | None" = None,
    **settings: Unpack[Keywords],
) -> Qubo | ProgramModel:
    """A model of any formulation: reduced, or with `reduce=False` the paper's.

    A reduced model's witnesses are grown locally, until its solutions often burn the whole graph.
    With the formulation `moves`, or with `decompose="always"`, it is the first sub-model. A setting
    that cannot shape the model gets a warning.

    Args:
        length: that of the sequences; by default the shortest that quick local work reaches.
        backend: with the tree encoding, the one whose trees and P the model gets. Nothing is sent.
        qubo_encoding: `one-hot` (default) or `tree`.
        seed: 0 by default, so that a call gives the same model again.

    Returns:
        A `Qubo` or a `ProgramModel`. Either can `decode` a sample, and be given to `save_model`.

    Raises:
        InputError: if the graph or a setting is bad, or a sub-model's start burns the graph.
        TooLargeError: if the model would not fit in memory.

    >>> build("path:9", 3, formulation="cov-csp", reduce=False)
    <cov-csp model: length 3, 27 variables>
    """
    given = {"length": length, "formulation": formulation, "backend": backend, **settings}
    checked, sampler = _settings(given)
    if checked.guide == "adaptive":
        raise InputError(
            "the adaptive guide is a series of models, each set from the reads of the last: pass "
            "it to solve, whose probes record each one's penalties"
        )
    local, stand_in = _local(checked, checked.decomposes == "always"), None
    if checked.qubo_encoding == "tree" and checked.backend not in ("auto", "greedy"):
        stand_in = _StandIn(open_backend(sampler or checked.backend, checked.options))
        del given["backend"]
    run = Run(problem_of(graph, checked), local, stand_in)
    _warn_of_idle(run, given)
    model: Model | None
    if checked.length and not checked.reduced and checked.decomposes != "always":
        model = Modeller(run.search.problem, checked, stand_in).whole(checked.length, Clock())
    elif (model := run.preview(first=False).model) is None:
        raise InputError("the start already burns the graph, so there is no sub-model")
    return cast(Qubo | ProgramModel, model)


class _StandIn(Backend):
    """Is given the trees and the P that another backend would get, and needs no device."""

    def __init__(self, backend: Backend) -> None:
        self.name, self.exact, self.sparse = backend.name, backend.exact, backend.sparse


def _warn_of_idle(run: Run, given: dict[str, Any]) -> None:
    """What was passed to `build` and does not shape its model. A profile may hold more."""
    always = run.search.settings.decomposes == "always"
    shaping = (_SHAPE_A_MODEL & (run.strategy.uses | Run.ALWAYS_USED)) | {"profile", "seed"}
    idle = {SYMBOLS.get(key, key) for key, value in given.items() if value is not None} - shaping
    idle -= _UNDECOMPOSED.keys()
    if not always and any(given.get(key) is not None for key in ("max_variables", "start")):
        raise InputError("max_variables and start need the formulation moves, or decompose=always")
    if idle:
        warnings.warn(f"no effect on this model: {', '.join(sorted(idle))}", stacklevel=3)


@takes_settings_of(solve)
def inspect(
    graph: GraphLike,
    length: int | None = None,
    *,
    formulation: str | None = None,
    backend: "BackendLike | None" = None,
    **settings: Unpack[Keywords],
) -> dict[str, Any]:
    """The sizes of the paper's model and the reduced one, and what a device would need.

    Nothing is submitted. A whole model too large to build is counted, and has no coefficient range.

    Args:
        length: that of the sequences; by default the shortest that quick local work reaches.
        seed: 0 by default, so that a call gives the same report again.

    Returns:
        A report as JSON holds it. `whole` and `reduced` are the models' sizes. `device` is judged
        on what `solve` would send; if that is `decomposed`, on one step, with its `sub_model`.
        `encodings` has what that QUBO would need in each encoding.

    Raises:
        InputError: if the graph or a setting is bad.
        BackendError: if the device cannot be asked.

    >>> inspect("path:9", 3)["whole"]["variables"]
    27
    """
    given = {"length": length, "formulation": formulation, "backend": backend, **settings}
    checked, sampler = _settings(given)
    problem = problem_of(graph, checked)
    if checked.backend in ("auto", "greedy"):
        checked = _local(checked, checked.decomposes == "always")
    run = Run(problem, checked, sampler)
    sent = reduced = run.preview(first=False, compare=True) if checked.reduced else None
    whole_sent = sent and isinstance(sent.model, Qubo) and sent.model.cover.whole
    if reduced is None or reduced.facts["decomposed"] or whole_sent:
        plain = _local(checked, False).model_copy(update={"reduce": True})
        reduced = Run(problem, plain).preview(first=False)
    try:
        at_length = checked.model_copy(update={"length": reduced.length, "upper_bound": None})
        sent = sent or Run(problem, at_length, sampler).preview(first=False, compare=True)
    except TooLargeError as error:
        device = {"fits": False, "reason": str(error)}
        sent = Preview(reduced.length, None, reduced.facts | {"device": device})
    modeller = Modeller(problem, checked, run.strategy.backend, whole=True)
    whole = modeller.size(reduced.length)
    if whole.get("couplers", problem.graph.n * whole["variables"]) <= _BUILT_FOR_INSPECTION:
        whole = modeller.whole(reduced.length, Clock()).summary()
    elif modeller.encoding:
        whole["qubo_encoding"] = "one-hot"  # Only that can be counted without building it.
    facts = {"whole": whole, "reduced": reduced.model and reduced.model.summary()}
    if sent.facts["decomposed"] and sent.model:
        facts["sub_model"] = sent.model.summary()
    return _report(run, sent.facts | facts)


@takes_settings_of(solve)
def dry_run(
    graph: GraphLike,
    *,
    formulation: str | None = None,
    backend: "BackendLike | None" = None,
    length: int | None = None,
    **settings: Unpack[Keywords],
) -> dict[str, Any]:
    """The first model that `solve` would send, and what it would cost. Nothing is submitted.

    Args:
        backend: as in `solve`, but not `auto` or `greedy`, which have no one model.

    Returns:
        A report as JSON holds it, with the `model`'s size, the `device`'s needs and the `budget`.
        If it is `decomposed`, those are for one step, and the steps go on within the budget. With
        a paid backend, `search` has the least and the most that the whole search can cost.

    Raises:
        InputError: if the graph or a setting is bad.
        BackendError: if the device cannot be asked.

    >>> dry_run("grid:20x20", backend="sa", decompose="always")["model"]["formulation"]
    'moves'
    """
    given = {"length": length, "formulation": formulation, "backend": backend, **settings}
    checked, sampler = settings_of(cast(Any, given.pop("profile", None)), given)
    run = Run(problem_of(graph, checked), checked, sampler)
    sent, budget = (
        run.preview(first=True),
        checked.model_dump(include={"max_jobs", "max_qpu_seconds"}),
    )
    if warning := uniform_warning(sent.model, run.strategy.backend):
        run.search.state.notices.append(warning)
    model = sent.model.summary() if sent.model else {"length": sent.length, "variables": 0}
    return _report(run, sent.facts | {"model": model, "budget": budget})


def _settings(given: dict[str, Any]) -> tuple[Settings, object]:
    """A model on its own is always the same one, and has its witnesses grown locally."""
    keywords = {key: value for key, value in given.items() if key != "profile"}
    seed = keywords.get("seed")
    settings, sampler = settings_of(
        given.get("profile"), keywords | {"seed": 0 if seed is None else seed}
    )
    growing = settings.reduced and settings.model.build and settings.decomposes != "always"
    if settings.grow_locally is None and growing and not settings.row_generation:
        settings.grow_locally = True
    return settings, sampler


def _local(settings: Settings, decomposed: bool) -> Settings:
    """The same models, for a backend that needs no device."""
    changes: dict[str, Any] = {"backend": "sa" if settings.model.qubo else "highs", "options": {}}
    if settings.model.qubo:
        changes["qubo_encoding"] = settings.qubo_encoding or "one-hot"
    plain = _UNDECOMPOSED | {"formulation": settings.model.name}
    return settings.model_copy(update=changes if decomposed else changes | plain)


def _report(run: Run, facts: dict[str, Any]) -> dict[str, Any]:
    search = run.search
    head = {"format_version": 1, "graph": GraphFacts.of(search.problem.original).model_dump()}
    head["problem"] = search.problem.variant.model_dump()
    head |= {"backend": search.settings.backend, "seed": search.settings.seed}
    return head | facts | {"notices": search.state.notices}
