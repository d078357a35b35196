"""dwave-samplers' simulated annealing and tabu search, with settings that suit the models."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from qburn.backends.local.samplers import Sampler
from qburn.backends.protocol import Request
from qburn.formulations.qubo import Qubo

__all__ = ["Annealing", "Tabu"]


# The sweeps of a first probe, which double after each that misses, at most so many times.
_SWEEPS, _MOST_DOUBLINGS = 300, 6
# A whole tree model has no witnesses to fall back on, and gains more from longer anneals than from
# more of them. It starts with a sweep for each variable, within these limits, which then treble.
_TREE_SWEEPS, _MOST_TREBLINGS = (1500, 5000), 5
# It gets as many reads as so many offers of a flip allow, but no fewer than the second number.
_TREE_FLIPS, _FEWEST_TREE_READS = 5 * 10**7, 8
# The reads and sweeps of a decomposition's step, which needs only one good move.
_STEP_READS, _STEP_SWEEPS = 10, 100
# β times the highest barrier at the start, and β times the least gap at the end.
_HOT, _COLD = 0.7, 6.0
# Options whose right values depend on the bits or on P.
_ABOUT_BITS = {"initial_states", "beta_range", "beta_schedule", "tenure"}


class _Stock(Sampler):
    def encoding_for(self, formulation: str) -> str:
        """The QUBO of moves has no barrier for a tree to remove."""
        suits = formulation != "moves" and _ABOUT_BITS.isdisjoint(self._options)
        return "tree" if suits else "one-hot"


class Annealing(_Stock):
    """dwave-samplers' simulated annealing."""

    name = "sa"

    def __init__(self, options: Mapping[str, Any]) -> None:
        from dwave.samplers import SimulatedAnnealingSampler

        super().__init__(SimulatedAnnealingSampler(), options)

    def defaults(self, model: Qubo, request: Request) -> dict[str, Any]:
        if "beta_schedule" in self._options:
            return {}
        barrier, gap = model.energy_scales
        if model.stay is not None:
            effort = {"num_reads": _STEP_READS, "num_sweeps": _STEP_SWEEPS}
        elif model.cover.whole and model.encoding.connected:
            size, growth = model.num_variables, 3 ** min(request.effort, _MOST_TREBLINGS)
            sweeps = int(np.clip(size, *_TREE_SWEEPS)) * growth
            reads = int(np.clip(_TREE_FLIPS // (size * sweeps), _FEWEST_TREE_READS, Sampler.reads))
            effort = {"num_reads": reads, "num_sweeps": sweeps}
        else:
            effort = {"num_sweeps": _SWEEPS << min(request.effort, _MOST_DOUBLINGS)}
        return effort | {"beta_range": [_HOT / barrier, _COLD / gap]}

    def work(self, model: Qubo, options: Mapping[str, Any]) -> float:
        """One read: it can be stopped between two."""
        size = model.num_variables
        sweeps = (
            len(options["beta_schedule"]) if "beta_schedule" in options else options["num_sweeps"]
        )
        if model.encoding.connected:  # Few of its bits ever flip, so most work is in loading it.
            return 10.0 * sweeps * size + 4.0 * size**2
        return float(sweeps) * size * (size + 30)


class Tabu(_Stock):
    """dwave-samplers' tabu search."""

    name = "tabu"
    reads = 8

    def __init__(self, options: Mapping[str, Any]) -> None:
        from dwave.samplers import TabuSampler

        super().__init__(TabuSampler(), options)

    def defaults(self, model: Qubo, request: Request) -> dict[str, Any]:
        # It stops after a count of moves and not after a time, so that a seed repeats a run.
        moves, restarts = (500 << min(request.effort, 6), 4) if model.stay is None else (2, 0)
        return {
            "timeout": None,
            "num_restarts": restarts,
            "lower_bound_z": 0,
            "coefficient_z_first": moves,
            "coefficient_z_restart": moves,
        }

    def work(self, model: Qubo, options: Mapping[str, Any]) -> float:
        size = model.num_variables
        if self._options.keys() - {"num_reads", "seed"}:
            return math.inf
        moves = options["coefficient_z_first"] * size * (1 + options["num_restarts"])
        return 3.0 * options["num_reads"] * moves * (size + 10)
