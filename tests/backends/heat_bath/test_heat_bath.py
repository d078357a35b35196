import itertools
import os
import signal
import threading
from collections import Counter

import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from variant_oracle import cases

import qburn
from qburn._runtime.clock import Clock
from qburn.cover import whole_cover
from qburn.problem import Problem

QUBOS = st.sampled_from(["squbo", "uqubo"])


@settings(max_examples=40)
@given(cases(), QUBOS, st.booleans(), st.integers(1, 4), st.integers(0, 3))
def test_energies_are_the_bqms_on_any_cover_and_variant(case, name, reduce, g, sweeps):
    model = qburn.build(case.graph, g, formulation=name, reduce=reduce, **case.variant)
    reads = qburn.anneal(model, num_reads=5, num_sweeps=sweeps, seed=1)
    assert list(reads.variables) == list(range(model.num_variables))
    assert reads.record.energy == pytest.approx(model.bqm.energies(reads))
    assert model.feasible(reads.record.sample).all()
    if name == "squbo" and not reduce:
        left = [len(case.left(model.decode(read, fill=False))) for read in reads.record.sample]
        assert reads.record.energy.tolist() == left


def assert_boltzmann(model, beta, sweeps):
    """Against the weights that the BQM gives the one-hot states, each at its best slack."""
    choices = np.array(list(itertools.product(*map(range, model.cover.sizes))))
    weights = np.exp(-beta * model.bqm.energies((model.samples(choices), range(len(model.bqm)))))
    reads = qburn.anneal(model, num_reads=40000, num_sweeps=sweeps, beta_range=(beta, beta), seed=3)
    seen = Counter(map(tuple, model.choices_of(reads.record.sample).tolist()))
    observed = np.array([seen[tuple(choice)] for choice in choices.tolist()])
    expected = (
        40000 * weights / weights.sum() if sweeps else np.full(len(choices), 40000 / len(choices))
    )
    rare = expected < 5  # The test needs a few in each class, so these are one.
    observed, expected = ([*x[~rare], x[rare].sum() + 1] for x in (observed, expected))
    assert stats.chisquare(observed, expected).pvalue > 1e-3


FOREST = oracle.path_forest(4, 2)
TINY = {
    "squbo": lambda: qburn.squbo(FOREST, 3),
    "uqubo": lambda: qburn.uqubo(
        FOREST, 3, lambda1={0: 2.5}, lambda2={v: 0.2 + v / 7 for v in FOREST}
    ),
    "wide weights": lambda: qburn.uqubo(FOREST, 3, lambda1={0: 1e-7}, lambda2=1e-7),
    "directed": lambda: qburn.squbo(
        nx.path_graph(5, nx.DiGraph), 3, directed=True, targets=[0, 3, 4]
    ),
    "two a round": lambda: qburn.squbo("path:4", 2, sources_per_round=2),
    "reduced": lambda: qburn.build("grid:6x6", 4, formulation="squbo", grow_locally=False),
    "several tiles": lambda: qburn.uqubo("path:70", 2, speed=40, guide="uniform", lambda1=0.03),
}


@pytest.mark.parametrize("name", TINY)
def test_reads_at_one_temperature_have_the_boltzmann_distribution(name):
    assert_boltzmann(TINY[name](), 0.9, 20)


def test_the_start_is_uniform_and_is_not_repaired():
    assert_boltzmann(TINY["squbo"](), 0.9, 0)


@pytest.mark.parametrize("variant", [{}, {"directed": True}, {"targets": range(0, 300, 2)}])
@pytest.mark.parametrize("name", ["squbo", "uqubo"])
def test_the_last_source_of_a_cold_sweep_is_the_best_of_all(name, variant):
    """Costs are kept up to date through many tiles, some skipped and some taken whole."""
    graph = nx.random_geometric_graph(300, 0.09, seed=1)
    if "directed" in variant:
        graph = nx.DiGraph(e for i, e in enumerate(graph.to_directed().edges) if i % 5)
    model = qburn.build(graph, 3, formulation=name, reduce=False, speed=7, **variant)
    reads = qburn.anneal(model, num_reads=6, num_sweeps=30, beta_range=(1e3, 1e3), seed=1)
    for choice, energy in zip(
        model.choices_of(reads.record.sample), reads.record.energy, strict=True
    ):
        for source in range(3):
            moved = np.tile(choice, (len(graph), 1))
            moved[:, source] = range(len(graph))
            assert model.energies(model.samples(moved)).min() == pytest.approx(energy)


@pytest.mark.parametrize(
    ("graph", "length"), [(nx.gnm_random_graph(150, 170, 1), 4), (nx.path_graph(400), 300)]
)
def test_tiles_hold_the_distances(graph, length):
    tiles = whole_cover(Problem(qburn.load_graph(graph)), length).tiles(Clock())
    true = np.minimum(nx.floyd_warshall_numpy(graph), length)[np.ix_(tiles.rows, tiles.centres)]
    row, centre = np.indices(true.shape)
    tile = row // 64, centre // 64
    cells = tiles.cells[tiles.start[tile] + row % 64 * tiles.stride[row // 64] + centre % 64]
    assert (np.where(tiles.nearest[tile] < length, cells, length) == true).all()
    assert (tiles.nearest[tile] <= true).all() and (true <= tiles.farthest[tile]).all()


def test_a_seed_gives_the_same_reads_on_any_number_of_threads():
    model = qburn.uqubo("grid:20x20", 10)
    one, three, other = (
        qburn.anneal(model, num_reads=7, num_sweeps=20, seed=seed, threads=threads)
        for seed, threads in ((4, 1), (4, 3), (5, 1))
    )
    assert (one.record.sample == three.record.sample).all()
    assert (one.record.sample != other.record.sample).any() and one.info["seed"] == 4


def test_a_model_whose_couplers_could_never_fit_is_annealed():
    model = qburn.squbo("grid:70x70", 40)
    with pytest.raises(qburn.TooLargeError, match=r"225,400 variables.*GiB.*heat-bath"):
        _ = model.bqm
    assert model.summary()["couplers"] > 10**9
    reads = qburn.anneal(model, num_reads=2, num_sweeps=5, seed=1)
    assert model.success_rate(reads) == 1 and reads.first.energy == 0
    assert qburn.is_burning_sequence("grid:70x70", model.decode(reads, fill=False))


def test_many_components_each_get_a_source():
    small = [nx.path_graph(2 + i % 3) for i in range(14)]
    graph = nx.disjoint_union_all([nx.barabasi_albert_graph(600, 2, seed=1), *small])
    for name in ("squbo", "uqubo"):
        model = qburn.build(graph, 16, formulation=name, reduce=False)
        assert model.success_rate(qburn.anneal(model, num_sweeps=100, seed=1)) >= 0.5


def test_the_default_is_the_whole_model_and_the_summary_says_so(cli):
    _, out, _ = cli("solve", "grid:10x10", "--backend", "heat-bath", "--formulation", "squbo")
    assert "the whole squbo, one-hot, variables: 900, rows: 100" in out
    assert "of 64 burned the graph as they stood" in out
    _, out, _ = cli("solve", "grid:10x10", "--backend", "heat-bath", "--reduce")
    assert "the reduced uqubo" in out


def test_a_graph_too_large_for_the_whole_model_gets_the_reduced_one_or_an_error():
    graph = qburn.Graph.from_edges(range(10**6 + 1), [0] * 10**6, range(1, 10**6 + 1))
    result = qburn.solve(graph, backend="heat-bath", seed=1)
    assert result.optimal and not result.probes[0].whole
    assert any("GiB, so heat-bath gets the reduced one" in line for line in result.notices)
    with pytest.raises(qburn.TooLargeError, match=r"2,000,002 variables.*GiB.*reduced model"):
        qburn.solve(graph, backend="heat-bath", reduce=False)


def test_a_model_that_is_too_large_is_refused_before_the_bounds_are_sought():
    with pytest.raises(qburn.TooLargeError) as refusal:
        qburn.solve("grid:700x700", backend="heat-bath", reduce=False, time_limit=20)
    assert {step.by for step in refusal.value.result.history} == {"farthest-first"}


def test_inspect_still_shows_the_reduced_model_beside_the_whole():
    report = qburn.inspect("grid:10x10", 6, backend="heat-bath")
    assert report["reduced"]["variables"] < report["whole"]["variables"] == 600


def test_the_time_limit_and_ctrl_c_end_an_endless_read():
    endless = {"backend": "heat-bath", "num_sweeps": 10**12, "seed": 1}
    qburn.solve("grid:9x9", backend="heat-bath")
    threads = threading.active_count()
    result = qburn.solve("grid:9x9", time_limit=0.5, **endless)
    assert result.status == "time-limit" and result.backend_length is None
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        qburn.anneal(qburn.squbo("grid:9x9", 6), num_sweeps=10**12)
    assert threading.active_count() <= threads + 1


@pytest.mark.parametrize("more", [{}, {"decompose": "always"}])
def test_it_takes_over_from_a_cloud_run(leap, more):
    result = qburn.solve(
        "grid:10x10", backend="dwave-qpu", max_jobs=0, fallback="heat-bath", seed=1, **more
    )
    assert (result.found_by, result.provenance.role, result.length) == ("heat-bath", "fallback", 6)
    assert result.probes[-1].whole and result.backend_length is None
    assert any("heat-bath took over" in line for line in result.notices)


def test_a_run_folder_gives_its_reads_back(tmp_path):
    result = qburn.solve("grid:40x40", "squbo", "heat-bath", length=16, run_dir="r", seed=1)
    assert qburn.load_sampleset("r").first.energy == 0 and qburn.resume("r").length == result.length


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: qburn.anneal(model.bqm), "not a BinaryQuadraticModel"),
        (lambda model: qburn.anneal(model, beta_range=(0, 1)), "beta_range"),
        (lambda model: qburn.anneal(model, num_reads=0), "num_reads"),
        (lambda model: qburn.anneal(model, seed=-1), "seed"),
        (lambda _: qburn.anneal(qburn.build("path:25", 5, formulation="moves")), "squbo and uqubo"),
        (lambda _: qburn.solve("path:25", "moves", "heat-bath"), "cannot decompose"),
        (lambda _: qburn.solve("path:25", "gbp-ilp", "heat-bath"), "only QUBOs"),
    ],
)
def test_what_it_cannot_take_is_an_error(call, message):
    with pytest.raises(qburn.InputError, match=message):
        call(qburn.squbo("path:4", 2))
