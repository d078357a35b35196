"""Which models a backend gets under given settings: the whole one, reduced ones, or sub-models."""

from typing import Literal

from qburn._runtime.machine import fits_in_memory
from qburn.backends.protocol import Backend
from qburn.cover.whole import whole_bytes
from qburn.decomposition.decomposer import DEFAULT_VARIABLES
from qburn.search.context import Search
from qburn.search.models import Modeller
from qburn.search.settings import Settings

__all__ = ["decomposes", "idle_settings", "most_variables", "sends_whole"]

_DECOMPOSING = {"decompose", "max_variables", "start"}
_PENALTIES = {"guide", "lambda1", "lambda2", "penalty"}
# Settings that mean something only for a model smaller than the whole.
_ASK_FOR_LESS = {"grow_locally", "row_generation", "max_variables", "start"}


def decomposes(settings: Settings, backend: Backend) -> Literal["auto", "always", "never"]:
    """MIP solvers take the model as it is, and so does a backend that names no size for it."""
    if not backend.whole_models and settings.decompose is None:
        return "always"
    if backend.programs or (not backend.moves and settings.sub_model.sub_model_only):
        return "never"
    asked = settings.changed() & _DECOMPOSING or settings.decomposes == "always"
    return settings.decomposes if asked or backend.max_variables else "never"


def most_variables(settings: Settings, backend: Backend) -> int | None:
    """A larger model is decomposed. An exact backend is asked, and says if it is too large."""
    if decomposes(settings, backend) == "never":
        return None
    if settings.max_variables or backend.exact or not backend.max_variables:
        return settings.max_variables
    step = backend.max_variables * backend.sub_models
    return min(step, max(backend.max_variables, DEFAULT_VARIABLES))


def sends_whole(search: Search, backend: Backend, longest: int) -> bool:
    """Whether the backend gets the whole model unasked, at lengths up to `longest`."""
    settings, problem = search.settings, search.problem
    asked = settings.reduce is not None or settings.changed() & _ASK_FOR_LESS
    if asked or decomposes(settings, backend) == "always":
        return False
    if backend.paid:
        return backend.takes_whole(Modeller(problem, settings).size(longest), search.request(0))
    if not backend.prefers_whole:
        return False
    needed = whole_bytes(problem, longest)
    fits = fits_in_memory(needed)
    if not fits:
        search.note(
            f"the whole model would take about {needed / 2**30:,.1f} GiB, so {backend.name} gets "
            "the reduced one"
        )
    return fits


def idle_settings(settings: Settings, backend: Backend) -> set[str]:
    """Those that this backend and its models give nothing to act on."""
    mode = decomposes(settings, backend)
    idle = _idle_in_models(settings, sub_models_only=mode == "always")
    if not (backend.penalties or settings.fallback):
        idle |= _PENALTIES
    if settings.qubo_encoding == "tree" and backend.exact and not backend.couplers:
        idle.add("penalty")  # It finds the best choice, which pays none.
    if not (backend.paid or backend.metered):
        idle |= {"max_jobs", "max_qpu_seconds"}
    if mode == "never":
        idle |= _DECOMPOSING
        if backend.exact and settings.guide != "adaptive" and not settings.fallback:
            idle.add("patience")
    return idle


def _idle_in_models(settings: Settings, *, sub_models_only: bool) -> set[str]:
    formulation = settings.sub_model if sub_models_only else settings.model
    idle = (_PENALTIES | {"row_generation"}) - formulation.settings
    if sub_models_only:
        idle |= {"grow_locally", "repair", "reduce"}
        if settings.guide == "adaptive":  # A decomposition has weights of its own.
            idle.add("guide")
    if not (settings.reduced and settings.model.build) or settings.row_generation:
        idle.add("grow_locally")
    if not settings.model.qubo:
        idle.add("repair")
    return idle
