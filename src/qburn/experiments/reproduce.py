"""The paper's two tables: how often uQUBO, solved exactly inside Algorithm 1, finds b(G).

A length succeeds if a ground state has one source for each radius and burns the graph. Where
valid and invalid ground states tie, the valid one counts. Nothing is filled in or repaired.
"""

from collections.abc import Callable, Sequence
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from qburn.api.solving import solve
from qburn.backends.mip.highs import Highs
from qburn.backends.protocol import Answer, Request
from qburn.errors import BackendError, InputError, unknown
from qburn.experiments.published import PUBLISHED, SIZES
from qburn.experiments.statistics import wilson
from qburn.experiments.workers import on_processes
from qburn.formulations.secants import secant_program
from qburn.formulations.squares import QuboModel
from qburn.graph.convert import from_networkx
from qburn.tables import Table

__all__ = ["GroundState", "readable", "reproduce"]

_RULES = {"uniform": "uniform", "guided": "greedy"}
_TIE = 1e-7  # Energies this close are equal, but for rounding.


class GroundState(Highs):
    """Answers with a ground state that burns the graph, or with nothing.

    Below the known burning number no state does, so those lengths need no solving.
    """

    name = "ground-state"

    def __init__(self, burning_number: int) -> None:
        super().__init__({"mip_heuristic_run_feasibility_jump": False})
        self._burning_number = burning_number

    def solve(self, model: Any, request: Request) -> Answer:
        found = np.zeros((0, model.num_variables), np.int8)
        if model.length >= self._burning_number:
            ground = self._minimum(model, burning=False)
            best = ground if _burns(model, ground) else self._minimum(model, burning=True)
            if model.energies(best) <= model.energies(ground) + _TIE:
                found = best
        return Answer.of(found)

    def _minimum(self, model: QuboModel, *, burning: bool) -> np.ndarray:
        outcome = self.optimise(secant_program(model, burning=burning), Request())
        if outcome.status != "optimal" or outcome.values is None:
            raise BackendError(f"highs did not minimise a QUBO: {outcome.status}")
        return (outcome.values[None, : model.num_variables] > 0.5).astype(np.int8)


def _burns(model: QuboModel, sample: np.ndarray) -> bool:
    one_each = (sample.reshape(model.length, -1).sum(axis=1) == 1).all()
    return bool(one_each and model.cover.fires_of(sample).all())


def reproduce(
    *,
    graphs: int = 100,
    sizes: Sequence[int] = SIZES,
    table: str | None = None,
    seed: int = 0,
    workers: int | None = 1,
    progress: Callable[[int, int], object] | None = None,
) -> Table:
    """Make the paper's two uQUBO tables again.

    The paper's geometric graphs have far fewer components than its radii give in the unit square.
    So each of those cells uses the radius that gives the paper's mean number of components, and
    also reports the mean at the paper's own radius.

    Args:
        graphs: how many random graphs each cell has.
        sizes: their numbers of vertices, out of 9, 12 and 15.
        table: "erdos-renyi" or "geometric"; by default both.
        seed: decides the graphs.
        workers: local processes; None for one a core.
        progress: called with the number of cells done, and of all cells.

    Returns:
        A row for each cell: the percent of graphs solved to optimality under the `uniform` and the
        `guided` penalties, with 95% intervals, beside the paper's figures.

    Raises:
        InputError: an unknown table or size, or no graphs.
        BackendError: HiGHS failed, or a worker process died.

    >>> rows = reproduce(graphs=1, sizes=[9], table="erdos-renyi")
    >>> len(rows), rows[0]["paper_uniform"]
    (10, 13)
    """
    if table is not None and table not in PUBLISHED:
        raise unknown("table", table, PUBLISHED)
    if not sizes or not set(sizes) <= set(SIZES) or graphs < 1:
        raise InputError("the tables have n = 9, 12 and 15, and at least one graph a cell")
    cells = [
        (name, parameter, n, graphs, seed)
        for name in PUBLISHED
        if table in (None, name)
        for n in sizes
        for parameter in PUBLISHED[name]
    ]
    rows = {}
    for i, row in on_processes(_cell, cells, workers):
        if isinstance(row, Exception):
            raise row
        rows[i] = row
        if progress:
            progress(len(rows), len(cells))
    return Table(rows[i] for i in range(len(cells)))


def readable(row: dict[str, Any]) -> dict[str, Any]:
    """A row for printing: percentages with their intervals, and the paper's after each."""
    shown = {"table": row["table"], "n": row["n"], "np or r": row["parameter"]}
    for rule in _RULES:
        low, high = row[f"{rule}_interval"]
        shown[rule] = f"{row[rule]:.0f} ({low:.0f}–{high:.0f})"
        shown[f"paper {rule}"] = row[f"paper_{rule}"]
    shown |= {"⟨c⟩": f"{row['components']:.2f}", "paper ⟨c⟩": f"{row['paper_components']:.2f}"}
    if "radius" in row:
        shown |= {
            "r used": row["radius"],
            "⟨c⟩ at paper r": f"{row['components_at_paper_radius']:.2f}",
        }
    return shown


def _cell(table: str, parameter: float, n: int, count: int, seed: int) -> dict[str, Any]:
    percent, components = PUBLISHED[table][parameter][SIZES.index(n)]
    rng = np.random.default_rng([seed, n, round(100 * parameter)])
    row: dict[str, Any] = {"table": table, "n": n, "parameter": parameter, "graphs": count}
    if table == "erdos-renyi":
        joined = rng.random((count, n * (n - 1) // 2)) < parameter / n
    else:
        gaps = np.array([pdist(points) for points in rng.random((count, n, 2))])
        # Each edge of a graph's shortest spanning tree that is too long adds a component.
        trees = np.sort(np.concatenate([minimum_spanning_tree(squareform(g)).data for g in gaps]))
        radius = float(trees[-1 - round((components - 1) * count)])
        row |= {
            "radius": radius,
            "components_at_paper_radius": 1 + float((trees > parameter).sum()) / count,
        }
        joined = gaps <= radius
    solved, total = dict.fromkeys(_RULES, 0), 0
    for pairs in joined:
        graph = from_networkx(nx.from_numpy_array(squareform(pairs)))
        total += len(graph.component_roots)
        optimum = _uninterrupted(graph, prove=True).length
        for rule, guide in _RULES.items():
            result = _uninterrupted(
                graph, backend=GroundState(optimum), guide=guide, reduce=False, bounds=False
            )
            solved[rule] += result.backend_length == optimum
    for rule, wins in solved.items():
        row |= {
            rule: 100 * wins / count,
            f"{rule}_interval": [100 * x for x in wilson(wins, count)],
        }
    paper = {"paper_uniform": percent, "paper_guided": 100, "paper_components": components}
    return row | {"components": total / count} | paper


def _uninterrupted(graph: Any, **settings: Any) -> Any:
    result = solve(graph, seed=0, **settings)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result
