"""A tiny QUBO's true minimum, by enumeration.

It walks through every subset of the candidates, with the slack bits at their best, and skips a
branch only when a lower bound shows that it holds nothing better.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qburn._runtime.kernels import kernel
from qburn._runtime.machine import Array
from qburn._runtime.validation import Record, validated
from qburn.backends.protocol import Answer, Backend, Request
from qburn.errors import TooLargeError
from qburn.formulations.qubo import Qubo
from qburn.formulations.squares import QuboModel

__all__ = ["Exact"]

_MOST_CHOICES = 10**7
_MOST_CANDIDATES = 256
_KEPT = 64


class Exact(Backend):
    name = "exact"
    exact = True
    couplers = False
    max_variables = 24

    def __init__(self, options: Mapping[str, Any]) -> None:
        validated(Record, options, "exact option")

    def solve(self, model: Qubo, request: Request) -> Answer:
        cover = model.cover
        if cover.size > _MOST_CANDIDATES or cover.num_choices > _MOST_CHOICES:
            raise TooLargeError(
                f"exact enumerates at most {_MOST_CANDIDATES} candidates and {_MOST_CHOICES:,} "
                f"ways to choose among them, and this model has {cover.size:,} candidates in "
                f"{len(cover.groups)} groups: try --backend highs"
                + ", or fewer max_variables"
                * (not cover.conclusive)
            )
        if not isinstance(model, QuboModel):  # Its energy is no sum over the rows.
            return _lowest_choices(model, request)
        burns = np.ascontiguousarray(cover.incidence().T, dtype=np.int64)
        costs = model.row_energies(np.arange(cover.size + 1)[:, None])
        floors = np.minimum.accumulate(costs[::-1])[::-1].copy()
        ahead = np.vstack([np.cumsum(burns[::-1], axis=0)[::-1], 0 * burns[:1]]) > 0
        groups = np.repeat(np.arange(len(cover.groups) + 1), [*cover.sizes, 1])
        bits, ground = np.zeros(cover.size, np.int8), np.zeros((_KEPT, cover.size), np.int8)
        fires, sources = np.zeros(len(cover.rows), np.int64), np.zeros(groups[-1] + 1, np.int64)
        cursor, best = np.zeros(2, np.int64), np.array([np.inf])
        problem = (burns, costs, floors, ahead, groups, float(model.over_candidates().penalty))
        while _walk(*problem, bits, fires, sources, cursor, best, ground):
            request.clock.check()
        return Answer.of(model.with_slack(ground[: cursor[1]]), bound=float(best[0]))


def _lowest_choices(model: Qubo, request: Request) -> Answer:
    """For a model whose minimum is feasible. Staying may be best, so the runners-up come too."""
    cover = model.cover
    best = np.empty((0, model.num_variables), np.int8)
    for first in range(0, cover.num_choices, 2**15):
        request.clock.check()
        numbers = np.arange(first, min(first + 2**15, cover.num_choices))
        best = np.vstack([best, model.samples(cover.numbered(numbers))])
        best = best[np.argsort(model.energies(best), kind="stable")[:_KEPT]]
    return Answer.of(best)


@kernel
def _walk(
    burns: Array,
    costs: Array,
    floors: Array,
    ahead: Array,
    groups: Array,
    penalty: float,
    bits: Array,
    fires: Array,
    sources: Array,
    cursor: Array,
    best: Array,
    ground: Array,
) -> bool:
    """Go on a while, and say if there is more. `cursor` is the depth and the states kept."""
    for _ in range(2**18):
        depth, bound = cursor[0], 0.0
        for k in range(len(sources) - 1):
            if k < groups[depth] or sources[k] > 1:
                bound += penalty * (1 - sources[k]) ** 2
        for row in range(len(fires)):
            bound += (floors if ahead[depth, row] else costs)[fires[row], row]
        # Ties matter only until enough ground states are kept.
        if bound < best[0] + (1e-9 if cursor[1] < len(ground) else -1e-9):
            if depth < len(bits):
                bits[depth], cursor[0] = 1, depth + 1
                sources[groups[depth]] += 1
                for row in range(len(fires)):
                    fires[row] += burns[depth, row]
                continue
            if bound < best[0] - 1e-9:
                best[0], cursor[1] = bound, 0
            for i in range(len(bits)):
                ground[cursor[1], i] = bits[i]
            cursor[1] += 1
        while depth > 0 and bits[depth - 1] == 0:
            depth -= 1
        if depth == 0:
            return False
        bits[depth - 1], cursor[0] = 0, depth
        sources[groups[depth - 1]] -= 1
        for row in range(len(fires)):
            fires[row] -= burns[depth - 1, row]
    return True
