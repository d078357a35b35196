"""A QUBO on an annealer: embed, split into jobs, run, and unembed."""

import math
from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np
from dwave.embedding import embed_bqm, unembed_sampleset

from qburn.backends.dwave.chips import EmulatedChip, LeapChip
from qburn.backends.dwave.embedding import Embedder
from qburn.backends.dwave.leap import Leap, unpacked
from qburn.backends.dwave.options import QpuOptions
from qburn.backends.protocol import Answer, Backend, Request
from qburn.backends.samplers import answer_from
from qburn.errors import NoEmbeddingError
from qburn.formulations.squares import QuboModel
from qburn.validation import validated

__all__ = ["Qpu"]

Chip = EmulatedChip | LeapChip


class Qpu(Backend):
    hardware = True

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = validated(QpuOptions, options, "dwave-qpu option")
        self.reads = self._options.num_reads
        self.paid = self._options.device == "leap"
        self.name = "dwave-qpu" if self.paid else "dwave-qpu-emulated"
        self._leap = Leap(self._options.ocean_profile)
        self._chip: Chip | None = None if self.paid else EmulatedChip(self._options)
        self._embedder: Embedder | None = None

    def solve(self, model: QuboModel, request: Request) -> Answer:
        # Everything that decoding needs is stored before a job is posted, and read back on resume.
        layout = request.notes.get("embedding")
        self._chip = self._chip or LeapChip(self._leap, self._options, layout and layout["solver"])
        if layout is None:
            layout = self._lay_out(model, self._chip, request)
            request.notes.put("embedding", layout)
        chains = dict(enumerate(layout["embedding"]))
        qubits = [qubit for chain in chains.values() for qubit in chain]
        adjacency: dict[int, set[int]] = {qubit: set() for qubit in qubits}
        for u, v in layout["couplers"]:
            adjacency[u].add(v)
            adjacency[v].add(u)
        ising = model.bqm.change_vartype("SPIN", inplace=False)
        # Few variables are 1 in a good state. Sharing biases out in binary form keeps each qubit's
        # field beside the couplers that it balances, so weaker chains hold.
        strength = layout["chain_strength"]
        physical = embed_bqm(ising, chains, adjacency, strength, smear_vartype=dimod.BINARY)
        physical.offset = 0

        problems = []
        for reads, flipped in zip(layout["job_reads"], layout["flipped"], strict=True):
            problems.append((physical.copy(), reads))
            for qubit in flipped:
                problems[-1][0].flip_variable(qubit)
        answers = self._chip.run(problems, layout["job_seconds"], request)

        parts = zip(answers, layout["flipped"], strict=True)
        bits = np.vstack([unpacked(a, qubits) ^ np.isin(qubits, flipped) for a, flipped in parts])
        counts = np.concatenate([answer["counts"] for answer in answers])
        raw = dimod.SampleSet.from_samples(
            (2 * bits - 1, qubits), "SPIN", 0, num_occurrences=counts
        )
        logical = unembed_sampleset(raw, chains, ising, chain_break_fraction=True)
        found = answer_from(logical, model.num_variables, self.name)
        ids = [answer["id"] for answer in answers if "id" in answer]
        details = _facts(layout) | {
            "problem_id": ids[0] if ids else None,
            "problem_ids": ids,
            "qpu_seconds": sum(answer["seconds"] or 0.0 for answer in answers),
            "chain_break_rate": float(
                np.average(logical.record.chain_break_fraction, weights=found.counts)
            ),
            "embedding": layout["embedding"],
        }
        return Answer(found.samples, found.counts, details=details)

    def plan(self, model: QuboModel, request: Request) -> dict[str, Any]:
        facts: dict[str, Any] = {"fits": True}
        if self._chip is None and not self._leap.has_token:
            chip: Chip = EmulatedChip(self._options)
            facts["notice"] = (
                "no D-Wave token, so this is for a flawless chip; a real one has fewer qubits"
            )
        else:
            chip = self._chip = self._chip or LeapChip(self._leap, self._options)
        try:
            return facts | _facts(self._lay_out(model, chip, request))
        except NoEmbeddingError as error:
            return facts | {"fits": False, "solver": chip.name, "reason": str(error)}

    def close(self) -> None:
        self._leap.close()

    def _lay_out(self, model: QuboModel, chip: Chip, request: Request) -> dict[str, Any]:
        options, rng = self._options, np.random.default_rng(request.seed)
        self._embedder = self._embedder or Embedder(
            chip.graph, options.embedding, options.embedding_timeout
        )
        chains, method = self._embedder.chains(model.bqm, request.seed, request.clock)
        qubits = np.concatenate(chains)
        jobs = max(
            options.spin_reversals, math.ceil(options.num_reads / chip.most_reads(len(qubits)))
        )
        reads = [len(part) for part in np.array_split(range(options.num_reads), jobs) if len(part)]
        chance = 0.5 if options.spin_reversals else 0.0
        return {
            "solver": chip.name,
            "topology": chip.topology,
            "emulated": isinstance(chip, EmulatedChip),
            "embedding_method": method,
            "embedding": chains,
            "couplers": list(chip.graph.subgraph(qubits.tolist()).edges),
            "chain_strength": options.chain_strength or model.chain_strength,
            "job_reads": reads,
            "job_seconds": [chip.seconds(len(qubits), count) for count in reads],
            "flipped": [qubits[rng.random(len(qubits)) < chance].tolist() for _ in reads],
        }


def _facts(layout: dict[str, Any]) -> dict[str, Any]:
    shown = ("solver", "topology", "emulated", "embedding_method", "chain_strength")
    return {key: layout[key] for key in shown} | {
        "physical_qubits": sum(map(len, layout["embedding"])),
        "longest_chain": max(map(len, layout["embedding"])),
        "jobs": len(layout["job_reads"]),
        "estimated_qpu_seconds": sum(layout["job_seconds"]),
    }
