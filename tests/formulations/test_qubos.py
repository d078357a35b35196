import itertools

import dimod
import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qburn
from qburn.cover.greedy import Greedy
from qburn.formulations import formulation
from qburn.problem import Problem


def assignment(model, seed):
    sample = np.random.default_rng(seed).integers(2, size=model.num_variables).astype(np.int8)
    x, slack = {}, {}
    for meaning, value in zip(model.variables(), sample.tolist(), strict=True):
        if "vertex" in meaning:
            x[meaning["vertex"], meaning["radius"] + 1] = value
        else:
            slack[meaning["slack"], meaning["value"]] = value
    return sample, x, slack


def assert_energy(model, sample, expected):
    assert model.bqm.energy(dict(enumerate(sample))) == pytest.approx(expected)
    assert model.energies(sample[None])[0] == pytest.approx(expected)
    assert all(model.bqm.quadratic.values())


@given(oracle.graphs(), st.integers(1, 5), st.integers(0, 99))
def test_squbo_is_the_papers_formula(graph, g, seed):
    model = qburn.squbo(graph, g)
    sample, x, slack = assignment(model, seed)
    assert_energy(model, sample, oracle.paper_energy(graph, g, x, slack=slack))


@given(oracle.graphs(), st.integers(1, 5), st.integers(0, 99), st.booleans(), st.data())
def test_uqubo_is_the_papers_formula(graph, g, seed, uniform, data):
    guide = data.draw(st.lists(st.sampled_from(list(graph)), min_size=1, max_size=5))
    fires = {
        v: sum(v in oracle.ball(graph, u, r) for r, u in enumerate(guide[::-1])) for v in graph
    }
    counts = dict.fromkeys(graph, g) if uniform else fires
    lambda2 = {v: 1.5 / (count - 1) if count >= 2 else 1.5 for v, count in counts.items()}
    model = qburn.uqubo(graph, g, guide="uniform" if uniform else guide, lambda1=1.5)
    assert model.penalty > sum(1.5**2 / (4 * value) for value in lambda2.values())
    sample, x, _ = assignment(model, seed)
    expected = oracle.paper_energy(graph, g, x, penalty=model.penalty, lambda1=1.5, lambda2=lambda2)
    assert_energy(model, sample, expected)


def test_models_built_in_several_blocks_and_without_a_dense_matrix(monkeypatch):
    graph = nx.gnm_random_graph(90, 120, 1)
    for dense_limit in (2**30, 0):
        monkeypatch.setattr("qburn.formulations.expansion._DENSE_BYTES", dense_limit)
        model = qburn.squbo(graph, 4)
        sample, x, slack = assignment(model, 0)
        assert_energy(model, sample, oracle.paper_energy(graph, 4, x, slack=slack))


def test_the_default_guide_is_gr_and_a_penalty_can_be_given():
    sequence = Greedy(Problem(qburn.load_graph("karate")), 4).at(4)[0].tolist()
    assert (
        qburn.uqubo("karate", 4, penalty=7).bqm
        == qburn.uqubo("karate", 4, guide=sequence, penalty=7).bqm
    )
    assert qburn.uqubo("karate", 4, penalty=7).penalty == 7


@pytest.mark.parametrize("graph", nx.graph_atlas_g()[1:19], ids=lambda g: g.name)
def test_squbo_reaches_zero_exactly_from_the_burning_number_on(graph):
    for g in range(1, 4 if len(graph) < 4 else 3):
        lowest = dimod.ExactSolver().sample(qburn.squbo(graph, g).bqm).first.energy
        assert lowest >= 0 and (lowest == 0) == (g >= oracle.burning_number(graph))


@pytest.mark.parametrize(
    ("n", "sequence"), [(4, [2, 4]), (5, [1, 5, 3]), (5, [3, 2, 3]), (9, [3, 7, 9])]
)
def test_the_papers_figures(n, sequence):
    graph = nx.path_graph(range(1, n + 1))
    model = qburn.squbo(graph, len(sequence))
    assert qburn.is_burning_sequence(graph, sequence)
    assert model.bqm.energy(model.encode(sequence)) == 0
    assert model.decode(model.encode(sequence)) == sequence
    assert qburn.solve(graph, "squbo", "sa", reduce=False, seed=1).backend_length == len(sequence)


def test_encoded_energy_counts_the_unburned_vertices():
    graph = oracle.spider(3, 2, 1)
    model = qburn.squbo(graph, 3)
    for sequence in itertools.product(graph, repeat=3):
        burned = set().union(*(oracle.ball(graph, v, 2 - i) for i, v in enumerate(sequence)))
        assert model.bqm.energy(model.encode(sequence)) == len(graph) - len(burned)


def test_decoding_fills_an_empty_radius_and_ignores_slack():
    model = qburn.squbo("path:9", 3)
    sample = model.encode([2, 6, 8]) | {8: 0, model.num_variables - 1: 1}
    spins = dimod.SampleSet.from_samples({v: 2 * x - 1 for v, x in sample.items()}, "SPIN", 0)
    assert (
        model.decode(sample)
        == model.decode(spins)
        == model.decode(list(sample.values()))
        == [2, 6, 8]
    )
    for bad, message in (
        ({0: 1}, "no value for variable 1"),
        ([0, 1], "2 values"),
        ("x", "one number"),
    ):
        with pytest.raises(qburn.InputError, match=message):
            model.decode(bad)
    with pytest.raises(qburn.InputError, match="length 2"):
        model.encode([1, 2])


@given(oracle.graphs(), st.integers(1, 5), st.sampled_from(["squbo", "uqubo"]))
def test_sizes_are_counted_without_building(graph, g, name):
    counted = formulation(name).size(Problem(qburn.load_graph(graph)), g)
    bqm = qburn.build(graph, g, formulation=name, reduce=False).bqm
    assert (counted["variables"], counted["couplers"]) == bqm.shape


def test_a_model_too_big_for_memory_is_refused_with_its_size():
    with pytest.raises(qburn.TooLargeError, match=r"50,000,000 variables.*GiB.*--no-reduce"):
        qburn.uqubo("grid:1000x1000", 50)


@given(oracle.graphs(), st.integers(1, 4), st.integers(0, 99))
def test_penalties_can_be_given_vertex_by_vertex(graph, g, seed):
    lambda1, lambda2 = ({v: 1 + (v * k) % 3 / 2 for v in graph} for k in (1, 2))
    named = {v: value for v, value in lambda1.items() if value != 1}
    model = qburn.uqubo(graph, g=g, lambda1=named, lambda2=lambda2, P=3)
    sample, x, _ = assignment(model, seed)
    expected = oracle.paper_energy(graph, g, x, penalty=3, lambda1=lambda1, lambda2=lambda2)
    assert_energy(model, sample, expected)


@pytest.mark.filterwarnings("error")
def test_the_papers_symbols_are_the_settings():
    assert qburn.squbo("path:4", g=2, P=3).bqm == qburn.squbo("path:4", 2, penalty=3).bqm
    assert qburn.squbo("path:4", 2, P=3).penalty == qburn.build("path:4", g=2, P=3).penalty == 3
    assert qburn.solve("path:9", backend="sa", g=4, P=2).length == 4
    assert (
        qburn.uqubo("path:9", 3, lambda2=0.5).bqm == qburn.uqubo("path:9", 3, guide="uniform").bqm
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"P": 1, "penalty": 2}, "P is the paper's name for penalty"),
        ({"g": 3}, "g is the paper's name for length"),
        ({"lambda2": 1, "guide": "greedy"}, "not both"),
        ({"lambda2": {0: 1}}, "lambda2 needs a number for each vertex to burn, and lacks 1"),
        ({"lambda1": {9: 1}}, "lambda1: .*9"),
        ({"lambda1": {0: -1}}, "-1.0 is not between"),
        ({"lambda2": "x"}, "a number, or a mapping"),
    ],
)
def test_bad_penalties_are_errors(settings, message):
    with pytest.raises(qburn.InputError, match=message):
        qburn.uqubo("path:4", 2, **settings)


def test_penalties_by_vertex_from_flags_and_through_a_run_folder(cli):
    flags = ("--lambda1", "0=3,8=2", "--lambda2", "0.5", "--no-reduce", "--length", 3)
    assert cli("solve", "path:9", "--backend", "exact", *flags, "--run-dir", "flags")[0] == 0
    expected = qburn.uqubo("path:9", 3, lambda1={0: 3, 8: 2}, lambda2=0.5).bqm
    reads = qburn.load_sampleset("flags")
    assert reads.record.energy == pytest.approx(expected.energies(reads))
    graph = nx.grid_2d_graph(3, 3)
    qburn.solve(
        graph, backend="sa", reduce=False, lambda1={(0, 0): 2}, time_limit=1e-9, run_dir="pairs"
    )
    assert qburn.resume("pairs", time_limit=60).found_by == "sa"


@pytest.mark.parametrize("name", ["squbo", "uqubo", "cov-csp", "gbp-ilp", "prop-milp"])
def test_an_empty_sample_gets_no_credit_without_filling(name):
    model = qburn.build("karate", 3, formulation=name, reduce=False)
    zeros = [0] * model.num_variables
    with pytest.raises(qburn.InputError, match="no source of radius 0"):
        model.decode(zeros, fill=False)
    assert model.success_rate([zeros]) == 0


def test_strict_decoding_and_the_success_rate():
    model = qburn.squbo("path:9", 3)
    good, short = model.encode([2, 6, 8]), model.encode([2, 6, 7])
    assert model.decode(short, fill=False) == [2, 6, 7]
    with pytest.raises(qburn.InputError, match="2 sources of radius 1"):
        model.decode(good | {17: 1}, fill=False)
    shuffled = [dict(reversed(s.items())) for s in (good, short, good | {17: 1}, good | {8: 0})]
    reads = dimod.SampleSet.from_samples(
        shuffled, "BINARY", [0] * 4, num_occurrences=[3, 1, 2, 4], sort_labels=False
    )
    assert model.success_rate(reads) == model.success_rate(reads.change_vartype("SPIN")) == 0.3
    with pytest.raises(qburn.InputError, match="no reads"):
        model.success_rate([])
