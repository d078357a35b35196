"""Every read that was taken counts, and what a run records is what the sampler was given."""

import dimod
import numpy as np
import pytest
from dwave.embedding.chain_breaks import discard
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import DWaveSampler, EmbeddingComposite

import qburn
from qburn.backends.dwave.reads import unembedded
from qburn.backends.stored_reads import packed

WHOLE = {"reduce": False, "length": 3, "patience": 1, "seed": 1}
CHIP = {"profile": "emulated", "embedding": "clique", "size": 4, "num_sweeps": 100}


class Unlisted(dimod.Sampler):
    """Like OpenJij's samplers, it takes keywords that are not among its `parameters`."""

    properties = parameters = {}  # noqa: RUF012

    def sample(self, bqm, num_reads=200, seed=None):
        return SimulatedAnnealingSampler().sample(bqm, num_reads=num_reads, seed=seed, num_sweeps=9)


class Unseeded(dimod.Sampler):
    properties = parameters = {}  # noqa: RUF012

    def sample_qubo(self, Q, num_reads=None):
        return dimod.RandomSampler().sample_qubo(Q, num_reads=num_reads)


def test_discarded_reads_stay_in_the_denominator():
    how = WHOLE | CHIP | {"num_reads": 300, "chain_strength": 4, "num_sweeps": 300}
    voted = qburn.solve("path:7", **how).probes[0]
    result = qburn.solve("path:7", chain_break_method="discard", run_dir="run", **how)
    [probe], reads = result.probes, qburn.load_sampleset("run")
    assert probe.reads == voted.reads == 300 and 0 < probe.strict_reads <= voted.strict_reads
    assert 0 < probe.dropped_reads == 300 - len(reads) and "of its 300 reads" in result.credit
    assert qburn.uqubo("path:7", 3).success_rate(reads) == probe.strict_reads / 300
    assert not reads.record.broken_chains.any()


@pytest.mark.parametrize("child", [SimulatedAnnealingSampler(), Unlisted()])
def test_a_composite_that_keeps_its_best_reads_gains_nothing(child):
    how = WHOLE | {"num_reads": 50}
    plain = qburn.solve("path:7", backend=child, **how).probes[0]
    result = qburn.solve("path:7", backend=dimod.TruncateComposite(child, 2), **how)
    [best] = result.probes
    assert (best.reads, best.dropped_reads) == (50, 48) and best.strict_reads <= plain.strict_reads
    assert any("fewer reads" in notice for notice in result.notices)


def test_a_decomposition_counts_dropped_reads_too():
    best = dimod.TruncateComposite(SimulatedAnnealingSampler(), 1)
    how = {"length": 5, "start": "random", "seed": 1, "num_reads": 4, "num_sweeps": 20}
    [probe] = qburn.solve("path:20", "moves", best, **how).probes
    steps = probe.decomposition.total_steps
    assert (probe.reads, probe.dropped_reads) == (4 * steps, 3 * steps) and steps


def test_reads_that_leap_itself_left_out_are_counted():
    terms = {"embeddings": [[[0]]], "flipped": [], "parameters": {"num_reads": 50}}
    best_two = packed([0], [[0], [1]], [3, 4]) | {"terms": terms}
    assert unembedded([best_two], 0, dimod.BQM(1, "BINARY"), "majority_vote", None).dropped == 43


def test_an_ocean_composite_reports_its_chains_and_its_discarded_reads(leap):
    how = WHOLE | {"num_reads": 40, "chain_strength": 0.5}
    with DWaveSampler() as qpu:
        [voted] = qburn.solve("path:4", backend=EmbeddingComposite(qpu), **how).probes
        how |= {"chain_break_method": discard, "chain_break_fraction": False}
        [kept] = qburn.solve("path:4", backend=EmbeddingComposite(qpu), **how).probes
    assert voted.chain_break_rate > 0 and voted.physical_qubits > 12 and voted.longest_chain > 1
    assert kept.reads == 40 and kept.dropped_reads > 0


def test_an_unlisted_seed_is_passed_and_a_default_number_of_reads_stands():
    first, second = (qburn.solve("path:9", backend=Unlisted(), **WHOLE) for _ in range(2))
    assert first.probes[0].reads == 200 and first.probes[0].energies == second.probes[0].energies
    assert not any("seed" in notice or "num_reads" in notice for notice in first.notices)
    result = qburn.solve("path:9", backend=Unseeded(), **WHOLE)
    assert "takes no seed" in result.notices[-2] and "is asked for 32" in result.notices[-1]
    assert result.probes[0].reads == 32


@pytest.mark.parametrize("profile", ["emulated", "advantage"])
def test_a_run_keeps_the_physical_problem_and_each_reads_gauge_and_chains(leap, profile):
    how = WHOLE | (CHIP if profile == "emulated" else {"profile": profile})
    qburn.solve("path:4", num_reads=30, spin_reversals=3, chain_strength=0.5, run_dir="run", **how)
    reads, spins = qburn.load_sampleset("run"), qburn.load_sampleset("run", physical=True)
    assert np.bincount(reads.record.gauge, reads.record.num_occurrences).tolist() == [10] * 3
    chains, jobs = reads.info["embedding"], spins.info["job_records"]
    for row, read in enumerate(spins.data(sorted_by=None)):
        broken = [len({read.sample[q] for q in chain}) > 1 for chain in chains]
        assert reads.record.broken_chains[row].tolist() == broken
        flipped = jobs[read.gauge]["terms"]["flipped"]
        sent = {q: -spin if q in flipped else spin for q, spin in read.sample.items()}
        assert spins.info["physical_problems"][read.gauge].energy(sent) == pytest.approx(
            read.energy
        )
    assert reads.record.broken_chains.any() and qburn.status("run").jobs == len(leap.jobs)


def test_an_emulated_decomposition_keeps_every_step():
    how = CHIP | {"length": 5, "start": "random", "seed": 1, "max_variables": 8, "num_reads": 10}
    result = qburn.solve("path:22", "moves", run_dir="run", sub_models=2, **how)
    assert result.decomposition.total_steps > 1
    for step in range(result.decomposition.total_steps):
        assert len(qburn.load_sampleset("run", step=step, sub_model=1).record.gauge) == 10


def test_a_verdict_uses_the_exact_chance_of_a_large_model():
    result = qburn.solve("path:25", backend="heat-bath", length=5, seed=1)
    probe = result.probes[-1]
    assert probe.uniform_chance == pytest.approx(120 / 25**5) and not probe.uniform_chance_estimated
    assert "0.0012% of uniform draws" in result.credit


def test_an_impossible_length_is_said_and_a_failure_keeps_its_lines(cli):
    code, out, said = cli("solve", "path:30", "--length", 2, "--backend", "sa", "--no-reduce")
    assert code == 1 and said.count("length 2 is impossible") == 1 and "1 probe," in out
    assert "the whole uqubo" in out and "0 of 32 burned the graph as they stood" in out
    assert "impossible" in qburn.solve("path:30", length=2).notices[0]
