"""Ways to carry a search from the graph to its bounds, behind one interface. A run picks one.

Start with `choose_strategy` below, and then `binary_search`, which serves every named backend.
`routing` says which models that backend gets. `auto` has a package of its own.
"""

from qburn.auto.strategy import Auto
from qburn.errors import InputError
from qburn.search.settings import Settings
from qburn.search.strategy import Strategy
from qburn.strategies.binary_search import BinarySearch
from qburn.strategies.greedy import GreedySearch

__all__ = ["Strategy", "choose_strategy"]


def choose_strategy(settings: Settings, sampler: object = None) -> Strategy:
    """The one that the settings ask for. `sampler` is the backend, if that is an object."""
    own_route = settings.backend == "auto" and settings.reduced and settings.bounds
    if settings.qubo_encoding and (own_route or settings.backend == "greedy"):
        raise InputError(
            f"{settings.backend} samples no QUBO, so qubo_encoding has no effect: name a sampler, "
            "such as --backend sa"
        )
    if settings.backend == "greedy":
        return GreedySearch(settings)
    if settings.backend != "auto":
        return BinarySearch(settings, settings.backend if sampler is None else sampler)
    # `auto` is a single backend when the settings ask for a particular model or search.
    if not settings.model.qubo:
        return BinarySearch(settings, "highs")
    return Auto(settings) if own_route else BinarySearch(settings, "swap")
