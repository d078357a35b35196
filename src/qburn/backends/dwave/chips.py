"""The chips that a physical problem can run on: one in Leap, or an emulated one."""

import threading
from functools import cached_property, partial
from typing import Any

import dwave.graphs
import networkx as nx
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from qburn.backends.blocking import call_blocking
from qburn.backends.dwave.leap import Leap, packed
from qburn.backends.dwave.options import QpuOptions
from qburn.backends.jobs import Job, run_jobs
from qburn.backends.protocol import Request
from qburn.errors import BackendError

__all__ = ["EmulatedChip", "LeapChip", "topology_graph"]

_FAMILIES = {
    "pegasus": dwave.graphs.pegasus_graph,
    "zephyr": dwave.graphs.zephyr_graph,
    "chimera": dwave.graphs.chimera_graph,
}
_FULL_SIZE = {"pegasus": 16, "zephyr": 12}


def topology_graph(topology: dict[str, Any], **working: Any) -> nx.Graph:
    return _FAMILIES[topology["type"]](*topology["shape"], **working)


def _typical_seconds(reads: int, options: QpuOptions) -> float:
    """QPU time by an Advantage system's published figures: programming, then each read."""
    anneal = options.anneal_schedule[-1][0] if options.anneal_schedule else options.annealing_time
    return (15_100 + reads * ((anneal or 20) + 255)) / 1e6


class EmulatedChip:
    """Simulated annealing of the physical problem on a flawless chip. It models no quantum effect.

    The problem is scaled into a real chip's ranges, and each bias is then off by a Gaussian error.
    """

    def __init__(self, options: QpuOptions) -> None:
        self._options, family = options, options.topology or "pegasus"
        self.topology = {"type": family, "shape": [options.size or _FULL_SIZE[family]]}
        self.name = f"emulated {family} {family[0].upper()}{self.topology['shape'][0]}"

    @cached_property
    def graph(self) -> nx.Graph:
        return topology_graph(self.topology)

    def seconds(self, qubits: int, reads: int) -> float:
        return _typical_seconds(reads, self._options)

    def most_reads(self, qubits: int) -> int:
        return 10_000

    def run(
        self, problems: list[tuple[Any, int]], estimates: list[float], request: Request
    ) -> list[dict[str, Any]]:
        rng, stop = np.random.default_rng(request.seed), threading.Event()
        answers = []
        for problem, reads in problems:
            problem = problem.copy()
            problem.normalize(bias_range=(-4, 4), quadratic_range=(-2, 1))
            for q in problem.variables:
                problem.add_linear(q, rng.normal(0, self._options.control_error))
            for u, v in list(problem.quadratic):
                problem.add_quadratic(u, v, rng.normal(0, self._options.control_error))
            anneal = partial(
                SimulatedAnnealingSampler().sample,
                problem,
                num_reads=reads,
                num_sweeps=self._options.num_sweeps,
                beta_range=(0.3, 10),
                seed=int(rng.integers(2**31)),
                interrupt_function=stop.is_set,
            )
            found = call_blocking(anneal, request.clock, stop.set)
            answers.append(packed(found.variables, found.record.sample, [1] * len(found), None))
        return answers


class LeapChip:
    """A QPU in Leap. `name` pins the one that an earlier process chose."""

    def __init__(self, leap: Leap, options: QpuOptions, name: str | None = None) -> None:
        self._leap, self._options, self._choice = leap, options, name or options.solver
        self._parameters = options.model_dump(
            include={"annealing_time", "anneal_schedule"}, exclude_none=True
        )

    @cached_property
    def _solver(self) -> Any:
        family = self._options.topology
        required = {"topology__type": family} if family else {}
        return self._leap.solver(self._choice, qpu=True, **required)

    @property
    def name(self) -> str:
        return str(self._solver.name)

    @property
    def topology(self) -> dict[str, Any]:
        return dict(self._solver.properties.get("topology", {}))

    @cached_property
    def graph(self) -> nx.Graph:
        qubits, couplers = sorted(self._solver.nodes), sorted(self._solver.undirected_edges)
        if self.topology.get("type") in _FAMILIES:
            return topology_graph(self.topology, node_list=qubits, edge_list=couplers)
        return nx.Graph(couplers)

    def seconds(self, qubits: int, reads: int) -> float:
        try:
            return (
                float(self._solver.estimate_qpu_access_time(qubits, reads, **self._parameters))
                / 1e6
            )
        except (KeyError, ValueError):  # The solver has no timing model that the client knows.
            return _typical_seconds(reads, self._options)

    def most_reads(self, qubits: int) -> int:
        """The client does not check a job's run time, and the service rejects a long one."""
        properties = self._solver.properties
        limit = properties.get("problem_run_duration_range", [0, 1e6])[1] / 1e6
        fixed = self.seconds(qubits, 0)
        reads = int((limit - fixed) / (self.seconds(qubits, 1) - fixed))
        if reads < 1:
            raise BackendError(
                f"one read takes longer than the {limit:g} s that {self.name} allows"
            )
        return min(reads, properties.get("num_reads_range", [1, 10_000])[1])

    def run(
        self, problems: list[tuple[Any, int]], estimates: list[float], request: Request
    ) -> list[dict[str, Any]]:
        def job(problem: Any, reads: int, seconds: float) -> Job:
            parameters = self._parameters | {"num_reads": reads}
            return Job(
                seconds, lambda label: self._leap.post(self._solver, problem, label, **parameters)
            )

        jobs = [job(*part, seconds) for part, seconds in zip(problems, estimates, strict=True)]
        return run_jobs(self._leap, jobs, request, self._options.timeout)
