"""dwave-samplers' simulated annealing and tabu search, with settings that suit the models."""

import math
from collections.abc import Mapping
from typing import Any

from qburn.backends.local.samplers import Sampler
from qburn.backends.protocol import Request
from qburn.formulations.qubo import Qubo

__all__ = ["Annealing", "Tabu"]


class Annealing(Sampler):
    """dwave-samplers' simulated annealing."""

    name = "sa"

    def __init__(self, options: Mapping[str, Any]) -> None:
        from dwave.samplers import SimulatedAnnealingSampler

        super().__init__(SimulatedAnnealingSampler(), options)

    def defaults(self, model: Qubo, request: Request) -> dict[str, Any]:
        if "beta_schedule" in self._options:
            return {}
        barrier, gap = model.energy_scales
        effort = {"num_sweeps": 300 << min(request.effort, 6)}
        if model.stay is not None:
            effort = {"num_reads": 10, "num_sweeps": 100}
        return effort | {"beta_range": [0.7 / barrier, 6 / gap]}

    def work(self, model: Qubo, options: Mapping[str, Any]) -> float:
        """One read: it can be stopped between two."""
        size = model.num_variables
        sweeps = (
            len(options["beta_schedule"]) if "beta_schedule" in options else options["num_sweeps"]
        )
        return float(sweeps) * size * (size + 30)


class Tabu(Sampler):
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
