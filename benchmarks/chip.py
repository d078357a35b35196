"""Both encodings of the whole uQUBO on the emulated chip, at g = b(G), with default settings.

Each seed shuffles the vertices, and gives one job of 500 reads. A share is the median over the
seeds, which two of three reach. Unless --others is 0, dwave-samplers' rotor and path-integral
samplers then get the first seed's physical problem, with no control error and so many reads.
"""

import logging
import statistics
import tempfile
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
from dwave.embedding import unembed_sampleset
from dwave.samplers import PathIntegralAnnealingSampler, RotorModelAnnealingSampler
from harness import Row, arguments, check, measure

import qburn
from qburn.cover.chance import exact_chance

args = arguments(
    __doc__,
    folder=False,
    seeds=3,
    graphs=["path:9", "path:16", "cycle:16", "karate"],
    encodings=["one-hot", "tree"],
    topology="pegasus",
    others=100,
)
OTHERS = {"rotor": RotorModelAnnealingSampler, "path integral": PathIntegralAnnealingSampler}
# The emulator's own sweeps and temperatures.
SCHEDULE = {"num_sweeps": 1000, "beta_range": (0.3, 10.0)}
logging.disable(logging.WARNING)


@dataclass
class Task:
    graph: str
    encoding: str

    @property
    def name(self) -> str:
        return f"{self.graph} {self.encoding}"


def shuffled(name: str, seed: int) -> qburn.Graph:
    """`random-tree:N` is a uniform labelled tree, and anything else is what qburn loads."""
    family, _, size = name.partition(":")
    given = nx.random_labeled_tree(int(size), seed=0) if family == "random-tree" else name
    graph = qburn.load_graph(given)
    tails, heads = np.random.default_rng(seed).permutation(graph.n)[graph.edges()].T
    return qburn.Graph.from_edges(range(graph.n), tails, heads)


def by_others(model: Any, folder: str) -> Row:
    info, shares = qburn.load_sampleset(folder, physical=True).info, {}
    for name, sampler in OTHERS.items():
        spins = sampler().sample(
            info["physical_problems"][0], num_reads=args.others, seed=1, **SCHEDULE
        )
        reads = unembed_sampleset(spins, dict(enumerate(info["embedding"])), model.bqm)
        shares[name] = model.success_rate(reads)
    return shares


def row(task: Task) -> Row:
    length, probes, others = qburn.burning_number(shuffled(task.graph, 0)), [], {}
    how = {"length": length, "reduce": False, "qubo_encoding": task.encoding}
    for seed in range(args.seeds):
        graph = shuffled(task.graph, seed)
        with tempfile.TemporaryDirectory() as folder:
            chip = {"profile": "emulated", "topology": args.topology, "run_dir": folder}
            try:
                result = qburn.solve(graph, seed=seed, patience=1, bounds=False, **chip, **how)
            except qburn.BackendError:
                continue  # It found no embedding.
            probes.append(result.probes[0])
            if probes[-1].strict_reads:
                check(graph, result.sequence)
            if args.others and not others:
                others = by_others(qburn.build(graph, profile="emulated", **how), folder)
    shares = [probe.strict_reads / probe.reads for probe in probes]
    shares += [0.0] * (args.seeds - len(probes))
    found = {"graph": task.graph.rpartition("/")[2], "n": graph.n, "encoding": task.encoding}
    found["uniform"] = exact_chance(qburn.uqubo(graph, length).cover, 10**10)
    found |= {"strict": statistics.median(shares), "least": min(shares), "most": max(shares)}
    for key in ("couplers", "physical_qubits", "longest_chain", "chain_break_rate"):
        found[key] = statistics.median_low(probe[key] for probe in probes) if probes else None
    return found | others


measure(args, [Task(graph, name) for graph in args.graphs for name in args.encodings], row)
