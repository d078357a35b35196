"""`greedy`: a heuristic's own sequence, beside the usual lower bound."""

from typing import Literal

from qburn._runtime.validation import Record, validated
from qburn.auto.strategy import prove, quick_bounds
from qburn.search.context import Search
from qburn.search.heuristics import farthest_first, greedy
from qburn.search.settings import Settings
from qburn.search.strategy import Strategy

__all__ = ["GreedySearch"]


class Options(Record):
    method: Literal["gr", "grp", "farthest-first"] = "gr"


class GreedySearch(Strategy):
    name = "greedy"

    def __init__(self, settings: Settings) -> None:
        self._method = validated(Options, settings.options, "greedy option").method
        self.own_answer = not settings.prove

    def run(self, search: Search) -> None:
        farthest_first(search, asked=self._method == "farthest-first")
        if self._method != "farthest-first":
            greedy(search.bounds, search.clock, 2e10, asked=True, grp=self._method == "grp")
        if search.state.answered is None:  # Gr did not reach farthest-first's length.
            farthest_first(search, asked=True)
        quick_bounds(search)
        prove(search)
