"""What is known about a chip: a QPU in Leap, or a flawless one with typical properties."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dwave.graphs
import networkx as nx

from qburn.backends.dwave.options import QPU_PARAMETERS
from qburn.backends.dwave.parameters import OutOfRange

__all__ = ["MARGIN", "Chip", "flawless_chip", "leap_chip"]

_FAMILIES = {
    "pegasus": dwave.graphs.pegasus_graph,
    "zephyr": dwave.graphs.zephyr_graph,
    "chimera": dwave.graphs.chimera_graph,
}
# The lattice sizes of Advantage and Advantage2.
_FULL_SIZE = {"pegasus": 16, "zephyr": 12}
_PROTOCOL = ("num_reads", "annealing_time", "anneal_schedule", "fast_anneal")
_TYPICAL = {
    "parameters": dict.fromkeys((*_PROTOCOL, *QPU_PARAMETERS)),
    "extended_j_range": [-2, 1],
    "num_reads_range": [1, 10_000],
    "annealing_time_range": [0.5, 2000],
    "fast_anneal_time_range": [0.005, 2000],
    "max_anneal_schedule_points": 12,
    "programming_thermalization_range": [0, 10_000],
    "readout_thermalization_range": [0, 10_000],
    "problem_run_duration_range": [0, 1e6],
}
_RANGES = {
    "pegasus": {"h_range": [-4, 4], "per_qubit_coupling_range": [-18, 15]},
    "zephyr": {"h_range": [-6, 6], "per_group_coupling_range": [-13, 10]},
}
MARGIN = 1.1
"""A job takes a little more or less than its estimate, so this many times that is reserved."""


@dataclass(frozen=True, eq=False)
class Chip:
    """`properties` are named as Leap names them. `solver` is Ocean's, or None if there is none."""

    name: str
    properties: Mapping[str, Any]
    solver: Any = None

    @property
    def topology(self) -> dict[str, Any]:
        return dict(self.properties.get("topology", {}))

    @property
    def graph_id(self) -> str | None:
        """Leap's name for the working graph, which changes when a qubit is taken out of use."""
        version = self.solver and self.solver.identity.version
        return version.graph_id if version else None

    @cached_property
    def graph(self) -> nx.Graph:
        """The working qubits and couplers."""
        topology, working = self.topology, {}
        if self.solver is not None:
            working["node_list"] = sorted(self.solver.nodes)
            working["edge_list"] = sorted(self.solver.undirected_edges)
        if topology.get("type") in _FAMILIES:
            return _FAMILIES[topology["type"]](*topology["shape"], **working)
        return nx.Graph(working["edge_list"])

    @cached_property
    def coupling_groups(self) -> dict[tuple[int, int], int]:
        """On Zephyr, the group that a coupler (p, q) is in at the qubit q."""
        from dwave.system.coupling_groups import coupling_groups

        return {pair: i for i, group in enumerate(coupling_groups(self.graph)) for pair in group}

    def seconds(self, qubits: int, reads: int, parameters: Mapping[str, Any]) -> float:
        """QPU time by the solver's timing model, or else by an Advantage system's figures."""
        try:
            timed = {"reinitialize_state": True, **parameters, "num_reads": reads}
            return float(self.solver.estimate_qpu_access_time(max(qubits, 1), **timed)) / 1e6
        except (AttributeError, KeyError, TypeError, ValueError):
            pass
        schedule = parameters.get("anneal_schedule")
        anneal = schedule[-1][0] if schedule else parameters.get("annealing_time") or 20
        pause = parameters.get("readout_thermalization", 0)
        if parameters.get("reduce_intersample_correlation"):
            pause = max(pause, 500 + 9500 * anneal / 2000)
        programming = 14_100 + parameters.get("programming_thermalization", 1000)
        return float(programming + reads * (anneal + 255 + pause)) / 1e6

    def most_reads(self, qubits: int, parameters: Mapping[str, Any]) -> int:
        """The client does not check a job's run time, and the service rejects a long one."""
        limit = self.properties.get("problem_run_duration_range", [0, 1e6])[1] / 1e6
        fixed = self.seconds(qubits, 0, parameters)
        reads = int((limit - fixed) / (self.seconds(qubits, 1, parameters) - fixed))
        if reads < 1:
            raise OutOfRange(f"one read takes longer than the {limit:g} s that {self.name} allows")
        return int(min(reads, self.properties.get("num_reads_range", [1, 10_000])[1]))


def leap_chip(solver: Any) -> Chip:
    # Lists by qubit must reach the highest one, whatever the solver calls its number of qubits.
    count = max(solver.properties.get("num_qubits", 0), max(solver.nodes) + 1)
    return Chip(str(solver.name), solver.properties | {"num_qubits": count}, solver)


def flawless_chip(family: str | None, size: int | None) -> Chip:
    family = family or "pegasus"
    m = size or _FULL_SIZE[family]
    shape = {
        "topology": {"type": family, "shape": [m]},
        "num_qubits": 24 * m * (m - 1) if family == "pegasus" else 16 * m * (2 * m + 1),
    }
    return Chip(f"emulated {family} {family[0].upper()}{m}", _TYPICAL | _RANGES[family] | shape)
