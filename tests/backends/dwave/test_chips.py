"""The physical side of an annealer, against Ocean's own functions and exact enumeration."""

import itertools
import random
import time
from collections import Counter
from functools import partial
from types import SimpleNamespace

import dimod
import dwave.graphs
import networkx as nx
import numpy as np
import pytest
from dwave.embedding import chain_breaks, embed_bqm, unembed_sampleset, verify_embedding
from dwave.embedding.chain_strength import scaled, uniform_torque_compensation
from dwave.system.coupling_groups import coupling_groups

import qburn
from qburn._runtime.clock import Clock, OutOfTime
from qburn.backends import open_backend
from qburn.backends.dwave.chips import flawless_chip
from qburn.backends.dwave.cliques import clique, disjoint_cliques
from qburn.backends.dwave.emulator import anneal
from qburn.backends.dwave.physical import Ising, Placement
from qburn.backends.dwave.reads import unembedded
from qburn.backends.protocol import Request
from qburn.backends.stored_reads import packed
from qburn.jobs.ledger import Budget, JsonStore


def dense(size, seed, scale=1.0, stay=None):
    """A stand-in for a sub-model, with every pair coupled."""
    rng = np.random.default_rng(seed)
    matrix = scale * np.triu(rng.uniform(-1, 1, (size, size)))
    return SimpleNamespace(
        bqm=dimod.BQM(matrix, "BINARY"),
        num_variables=size,
        chain_strength=0.8 * scale,
        energy_scales=(scale, scale),
        one_hot=False,
        stay=np.zeros(size, np.int8) if stay is None else stay,
        formulation="moves",
        length=3,
    )


def as_bqm(problem):
    qubits = problem.qubits.tolist()
    vectors = problem.fields, (problem.tails, problem.heads, problem.couplings), 0
    return dimod.BQM.from_numpy_vectors(*vectors, "SPIN", variable_order=qubits)


def finds_the_ground_state(model, answer):
    lowest = dimod.ExactSolver().sample(model.bqm).first.energy
    found = model.bqm.energies((answer.samples, range(model.num_variables))).min()
    return found == pytest.approx(lowest)


@pytest.mark.parametrize("strength", [3.0, np.arange(1.0, 21)])
def test_the_physical_problem_is_the_one_that_ocean_builds(strength):
    graph, bqm = dwave.graphs.pegasus_graph(4), dense(20, 1).bqm
    chains = clique(20, graph)
    # Ocean shares out the binary biases, which balances all zeros, or the Ising ones.
    for typical, smear in (([0], dimod.BINARY), ([0, 1], dimod.SPIN)):
        states, each = np.outer(typical, np.ones(20)), np.broadcast_to(strength, 20)
        ours = as_bqm(Placement(chains, graph).embed(bqm, states, each, 1, None)[0])
        theirs = embed_bqm(bqm.spin, dict(enumerate(chains)), graph, strength, smear_vartype=smear)
        theirs.offset = 0
        assert ours.is_almost_equal(theirs)


def test_each_link_is_as_strong_as_the_tension_that_it_bears():
    """Qubits 0 to 3 are one chain. Three other variables pull on qubits 0, 1 and 3."""
    chip = nx.Graph([(0, 1), (1, 2), (2, 3), (0, 4), (1, 5), (3, 6)])
    bqm = dimod.BQM({}, {(0, 1): 5, (0, 2): -1, (0, 3): 2}, 0, "SPIN").binary
    states = np.array(list(itertools.product((0, 1), repeat=4)))
    problem, strongest = Placement([[0, 1, 2, 3], [4], [5], [6]], chip).embed(
        bqm, states, None, 0, None
    )
    links = [-as_bqm(problem).quadratic[q, q + 1] for q in range(3)]
    assert np.array(links) / links[0] == pytest.approx([1, 2 / 3, 2 / 3])
    assert strongest.tolist() == [links[0], 0, 0, 0] and 2 < links[0] <= 3


@pytest.mark.parametrize("family", ["pegasus", "zephyr"])
def test_scaling_keeps_to_the_coupling_range_of_each_qubit(family):
    chip = flawless_chip(family, 3)
    chains = [[qubit] for qubit in sorted(chip.graph)]
    index = {chain[0]: v for v, chain in enumerate(chains)}
    ferromagnet = dimod.BQM({}, {(index[p], index[q]): -1 for p, q in chip.graph.edges}, 0, "SPIN")
    zeros = np.zeros((1, len(chains)))
    problem, _ = Placement(chains, chip.graph).embed(ferromagnet.binary, zeros, None, 1, None)
    bqm = as_bqm(problem.scaled(chip))
    if family == "pegasus":
        sums, limit = [sum(bqm.adj[q].values()) for q in bqm.variables], -18
    else:
        groups = coupling_groups(chip.graph)
        sums, limit = [sum(bqm.quadratic[pair] for pair in group) for group in groups], -13
    assert limit <= min(sums) == pytest.approx(limit) and min(bqm.quadratic.values()) > -2


def test_the_emulator_samples_the_boltzmann_distribution():
    ones, beta = np.ones(4, np.int8), 0.7
    ends = np.array([0, 1, 2, 0]), np.array([1, 2, 3, 2])
    biases = np.array([0.3, -0.5, 0.1, 0.8]), *ends, np.array([-1, 0.6, -0.4, 0.9])
    problem = Ising(np.arange(4), *biases, ones, 0 * ones, ones)
    how = {"from_start": True, "error": 0, "rng": np.random.default_rng(1), "clock": Clock()}
    seen = Counter(map(tuple, anneal(problem, 20_000, np.full(40, beta), **how).tolist()))
    states = list(itertools.product((-1, 1), repeat=4))
    weights = np.exp(-beta * as_bqm(problem).energies((states, range(4))))
    shares = [seen[state] / 20_000 for state in states]
    assert shares == pytest.approx(weights / weights.sum(), abs=0.012)


@pytest.mark.parametrize("method", ["majority_vote", "discard", "minimize_energy"])
def test_broken_chains_are_settled_as_ocean_settles_them(method):
    bqm, rng = dense(3, 2).bqm, np.random.default_rng(3)
    chains, qubits = [[7], [2, 5], [9, 1, 4]], [1, 2, 4, 5, 7, 9]
    spins, counts = rng.choice([-1, 1], (40, 6)), rng.integers(1, 5, 40)
    terms = {"embeddings": [chains], "flipped": [2, 9]}
    stored = packed(qubits, spins * np.where(np.isin(qubits, [2, 9]), -1, 1), counts)
    ours = unembedded([stored | {"terms": terms}], 0, bqm, method, rng)
    embedding = dict(enumerate(chains))
    theirs = unembed_sampleset(
        dimod.SampleSet.from_samples((spins, qubits), "SPIN", 0, num_occurrences=counts),
        embedding,
        bqm.spin,
        getattr(chain_breaks, method, None) or chain_breaks.MinimizeEnergy(bqm.spin, embedding),
        chain_break_fraction=True,
    ).record
    assert (ours.samples == (theirs.sample > 0)).all()
    assert (ours.counts == theirs.num_occurrences).all()
    assert ours.broken == pytest.approx(theirs.chain_break_fraction) and ours.break_rate > 0.3


@pytest.mark.parametrize(("family", "size", "longest"), [("pegasus", 16, 6), ("zephyr", 12, 5)])
def test_eight_cliques_fit_side_by_side_on_a_chip_with_defects(family, size, longest):
    graph, rng = flawless_chip(family, size).graph, random.Random(1)
    graph.remove_nodes_from(rng.sample(sorted(graph), len(graph) // 40))
    graph.remove_edges_from(rng.sample(sorted(graph.edges), 100))
    cliques = disjoint_cliques(graph, 32, 8, 5)
    chains = [chain for each in cliques for chain in each]
    source = nx.disjoint_union_all([nx.complete_graph(32)] * 8)
    assert verify_embedding(dict(enumerate(chains)), source, graph)
    assert max(map(len, chains)) <= longest


def test_a_small_chip_takes_fewer_and_smaller_sub_models():
    backend, said = open_backend("dwave-qpu", {"device": "emulated", "size": 3}), []
    assert (backend.max_variables, backend.sub_models) == (48, 6)
    backend.fit(Request(warn=said.append), 30)
    assert (backend.max_variables, backend.sub_models) == (24, 1) and "only 24" in said[0]


@pytest.mark.parametrize("more", [{}, {"spin_reversals": 2}, {"fast_anneal": True}])
def test_sub_models_share_a_job_and_each_fills_the_range(leap, more):
    models = [dense(8, 1, 1e-3), dense(6, 2, 1e3), dense(7, 3)]
    backend, request = open_backend("dwave-qpu", {"sub_models": 3} | more), Request(seed=1)
    backend.fit(request, 8)
    answers = backend.solve_many(models, request)
    backend.close()
    assert len(leap.jobs) == answers[0].details["jobs"] == more.get("spin_reversals", 1)
    assert all(map(finds_the_ground_state, models, answers))
    assert [answer.counts.sum() for answer in answers] == [100] * 3
    assert set(answers[1].details) == {"chain_break_rate"} and len(str(answers[0].details)) < 800
    assert 200 * request.budget.seconds / len(leap.jobs) < 10


def test_the_cliques_are_found_once_and_again_when_a_qubit_is_lost(leap, monkeypatch):
    models, memory, budget = [dense(8, 1), dense(8, 2)], JsonStore(), Budget()

    def step(backend):
        request = Request(memory=memory, budget=budget)
        backend.fit(request, 8)
        assert all(map(finds_the_ground_state, models, backend.solve_many(models, request)))
        return memory.get("cliques")["cliques"]

    first, second = (open_backend("dwave-qpu", {"sub_models": 2}) for _ in range(2))
    cliques = step(first)
    with monkeypatch.context() as patch:
        patch.delattr("qburn.backends.dwave.embedding.disjoint_cliques")
        assert step(second) == cliques
    leap.lose_qubit(lost := cliques[1][0][0])
    assert lost not in np.concatenate([chain for each in step(second) for chain in each])
    assert budget.jobs == len(leap.jobs) == 3
    first.close(), second.close()


def test_a_reverse_anneal_in_leap_starts_from_the_current_state(leap):
    stay = np.array([1, 0, 0, 1, 0, 1, 0, 0])
    options = {"reverse_anneal": True, "reversal_point": 0.4, "spin_reversals": 1}
    backend, request = open_backend("dwave-qpu", options), Request()
    backend.solve_many([dense(8, 1, stay=stay)], request)
    backend.close()
    params, terms = leap.jobs["job-0"]["params"], request.notes.get("job-0")["terms"]
    assert params["anneal_schedule"] == [[0, 1], [5, 0.4], [15, 0.4], [20, 1]]
    assert params["reinitialize_state"] and terms["flipped"]
    for bit, chain in zip(stay, terms["embeddings"][0], strict=True):
        assert all((params["initial_state"][q] > 0) == bit ^ (q in terms["flipped"]) for q in chain)


def test_a_shallow_reverse_anneal_stays_near_its_start_on_the_emulator():
    def share_at(start, point):
        model = dense(12, 1, stay=np.full(12, start))
        model.bqm = dimod.BQM({}, dict.fromkeys(nx.path_graph(12).edges, -1), 0, "SPIN").binary
        options = {"device": "emulated", "size": 4, "num_sweeps": 100, "reverse_anneal": True}
        backend = open_backend("dwave-qpu", options | {"reversal_point": point})
        backend.fit(Request(), 12)
        return (backend.solve_many([model], Request())[0].samples == start).mean()

    assert share_at(0, 0.9) == share_at(1, 0.9) == 1 and share_at(1, 0.01) < 0.8


def test_a_model_with_no_current_state_is_annealed_forward_with_a_notice(leap):
    result = qburn.solve("path:16", profile="advantage", seed=1, reverse_anneal=True)
    assert "annealed forward" in " ".join(result.notices)
    assert leap.jobs["job-0"]["params"] == {"num_reads": 500}


def test_an_embedding_search_stops_at_the_time_limit():
    backend = open_backend("dwave-qpu", {"device": "emulated", "embedding": "minorminer"})
    with pytest.raises(OutOfTime):
        backend.solve(dense(170, 1), Request(clock=Clock(1)))
    used = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - used < 0.1


@pytest.mark.parametrize("reduce", [True, False])
def test_the_advice_on_a_model_that_does_not_fit_is_not_what_was_done(reduce):
    backend = open_backend("dwave-qpu", {"device": "emulated", "size": 2, "embedding": "clique"})
    reason = backend.plan(qburn.build("grid:8x8", length=6, reduce=reduce), Request())["reason"]
    assert ("reduced" in reason) != reduce and "embedding_timeout" not in reason


WHOLE = {"profile": "emulated", "size": 4, "reduce": False, "patience": 1, "seed": 1}


def strengths_sent(**options):
    """The strength of each chain as the run folder has it, with the model and its chains."""
    how = WHOLE | {"length": 2, "num_reads": 5, "num_sweeps": 5, "run_dir": "run"}
    qburn.solve("path:4", embedding="clique", **how, **options)
    info = qburn.load_sampleset("run").info
    return info["chain_strength"], qburn.uqubo("path:4", 2).bqm.spin, info["embedding"]


@pytest.mark.parametrize(
    "given",
    [uniform_torque_compensation, "scaled", partial(uniform_torque_compensation, prefactor=3)],
)
def test_oceans_chain_strengths_give_what_they_give_ocean(given):
    sent, bqm, _ = strengths_sent(chain_strength=given)
    assert sent == pytest.approx([(scaled if given == "scaled" else given)(bqm)] * 8)


@pytest.mark.parametrize("kind", [list, np.array, lambda values: dict(enumerate(values))])
def test_each_variable_can_have_its_chain_strength(kind):
    assert strengths_sent(chain_strength=kind(range(1, 9)))[0] == list(range(1, 9))


def test_a_chain_strength_function_is_given_the_embedding():
    sent, _, chains = strengths_sent(
        chain_strength=lambda bqm, embedding: {v: len(embedding[v]) for v in bqm.variables}
    )
    assert sent == [len(chain) for chain in chains]


@pytest.mark.parametrize(
    "given", [0, -1, "strong", [1, 2], [[1]], float("nan"), lambda *_: "x", lambda *_: 1 / 0]
)
def test_a_bad_chain_strength_is_named(given):
    with pytest.raises(qburn.QburnError, match="chain_strength"):
        strengths_sent(chain_strength=given)


def test_many_broken_chains_get_a_warning_and_a_line_in_the_summary(cli):
    flags = ["path:9", "--no-reduce", "--length", 3, "--profile", "emulated", "-O", "size=4"]
    flags += ["--qubo-encoding", "tree", "--reads", 50, "--patience", 1, "--seed", 1]
    _, out, said = cli("solve", *flags)
    assert "broken chains: " in out and "broke" not in said
    assert "of the chains broke" in cli("solve", *flags, "-O", "chain_strength=0.05")[2]


def test_the_tree_beats_one_hot_and_uniform_draws_on_the_chip():
    paper, tree = (
        qburn.solve("path:9", length=3, num_reads=200, qubo_encoding=name, **WHOLE).probes[0]
        for name in ("one-hot", "tree")
    )
    assert tree.strict_reads > 100 > 20 > paper.strict_reads and tree.uniform_chance < 0.01
    assert tree.physical_qubits < paper.physical_qubits


def test_a_model_of_middling_density_gets_fewer_qubits_than_a_clique():
    how = {"formulation": "squbo", "length": 3, **WHOLE, "size": 5}
    chosen, dense = (
        qburn.dry_run("path:6", embedding=name, **how)["device"] for name in ("auto", "clique")
    )
    assert chosen["physical_qubits"] < 0.8 * dense["physical_qubits"]


def test_inspect_compares_the_encodings_and_counts_faint_biases():
    report = qburn.inspect("path:4", 2, lambda1={0: 1000}, **WHOLE)["encodings"]
    for name, needs in report.items():
        how = {"lambda1": {0: 1000}, "qubo_encoding": name, "length": 2, **WHOLE}
        [probe] = qburn.solve("path:4", num_reads=1, **how).probes
        assert all(probe[key] == value for key, value in needs.items() if key != "fits")
        assert 0.1 < needs["share_below_control_error"] < 1 and len(needs) == 6
    plain = qburn.inspect("path:4", 2, **WHOLE)["encodings"]
    assert [needs["share_below_control_error"] for needs in plain.values()] == [0, 0]
