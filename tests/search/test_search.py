import math

import dimod
import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qburn


class Garbage(dimod.Sampler):
    """Claims that whatever `make` gives is a ground state."""

    parameters = properties = None

    def __init__(self, make):
        self.make = make

    def sample(self, bqm):
        return dimod.SampleSet.from_samples(
            (self.make(len(bqm.variables)), list(bqm.variables)), "BINARY", -1e9
        )


GARBAGE = {
    "zeros": lambda size: np.zeros((1, size), np.int8),
    "ones": lambda size: np.ones((1, size), np.int8),
    "noise": lambda size: np.random.default_rng(size).integers(-3, 4, (5, size), np.int8),
    "nothing": lambda size: np.zeros((0, size), np.int8),
}


@given(oracle.graphs(12), st.sampled_from(list(GARBAGE)), st.booleans(), st.booleans())
def test_garbage_never_gives_a_wrong_answer_or_a_false_proof(graph, kind, reduce, bounds):
    result = qburn.solve(
        graph, "squbo", Garbage(GARBAGE[kind]), reduce=reduce, bounds=bounds, seed=0
    )
    assert oracle.burns(graph, result.sequence)
    assert result.lower_bound <= oracle.burning_number(graph) <= result.length
    assert result.optimal == (result.lower_bound == result.length)
    assert bounds or result.lower_bound == 1
    if kind in ("zeros", "nothing"):
        assert result.found_by != "Garbage" and "found no burning sequence" in result.notices[0]


@given(oracle.graphs(14))
def test_auto_proves_the_brute_force_optimum(graph):
    result = qburn.solve(graph, seed=0)
    assert result.optimal and result.length == oracle.burning_number(graph)
    assert oracle.burns(graph, result.sequence) and qburn.verify(graph, result).optimal


@pytest.mark.parametrize("family", ["path", "cycle"])
@pytest.mark.parametrize("n", [1, 2, 3, 9, 10, 25, 26, 100, 101, 2500])
def test_paths_and_cycles(family, n):
    result = qburn.solve(f"{family}:{n}", seed=0)
    assert result.optimal and result.length == math.ceil(math.sqrt(n))


def test_a_path_longer_than_16_bits():
    result = qburn.solve("path:66000", seed=0, prove=True)
    assert result.optimal and result.length == 257


@pytest.mark.parametrize(
    ("graph", "length"), [(nx.empty_graph(3000), 3000), (oracle.path_forest(*[2] * 900), 901)]
)
def test_many_components(graph, length):
    result = qburn.solve(graph, seed=0)
    assert result.length == length and qburn.verify(graph, result).optimal


@pytest.mark.parametrize(
    ("name", "length"),
    [("grid:20x20", 10), ("grid:30x30", 12), ("tree:2:9", 10), ("grid:10x10x10", 10)],
)
def test_published_optima(name, length):
    result = qburn.solve(name, seed=0, prove=True)
    assert result.length == length and qburn.verify(name, result).optimal


def test_a_larger_network_is_settled_by_few_witnesses():
    result = qburn.solve("powerlaw:50000:150000", seed=0)
    assert qburn.verify("powerlaw:50000:150000", result).optimal
    assert max(probe.rows for probe in result.probes) < 100


@pytest.mark.parametrize("backend", ["auto", "sa", "swap"])
def test_an_unseeded_run_reports_a_seed_that_repeats_it(backend):
    first = qburn.solve("gnp:60:0.06", backend=backend)
    second = qburn.solve("gnp:60:0.06", backend=backend, seed=first.seed)
    assert first.sequence == second.sequence
    assert [p.variables for p in first.probes] == [p.variables for p in second.probes]


def test_no_bounds_is_the_papers_binary_search():
    result = qburn.solve("path:9", "squbo", "exact", reduce=True, bounds=False, seed=2**40)
    assert list(dict.fromkeys(probe.length for probe in result.probes)) == [5, 2, 3]
    assert result.optimal and result.certificate.proved_by == "exact"
    assert qburn.solve("path:9", "uqubo", "exact", bounds=False).lower_bound == 1


@pytest.mark.parametrize("backend", ["auto", "sa", "highs", "greedy"])
def test_one_length_is_asked(backend):
    found = qburn.solve("path:16", backend=backend, length=6, seed=1)
    assert (
        found.length == 6 and not found.optimal and oracle.burns(nx.path_graph(16), found.sequence)
    )
    none = qburn.solve("path:16", backend=backend, length=3, seed=1)
    assert (none.sequence, none.found_by, none.optimal, none.lower_bound) == (None, None, False, 4)
    assert backend == "auto" or {probe.length for probe in found.probes + none.probes} <= {3, 6}


def test_repair_is_off_unless_asked_for_and_is_recorded():
    settings = {"backend": Garbage(GARBAGE["ones"]), "reduce": False, "seed": 1}
    assert qburn.solve("path:25", **settings).backend_length is None
    repaired = qburn.solve("path:25", repair=True, **settings)
    assert repaired.found_by == "Garbage+repair" and repaired.probes[-1].repaired


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"backend": "sa", "num_sweeps": 10**5},
        {"backend": "swap"},
        {"formulation": "gbp-ilp", "bounds": False},
    ],
)
def test_the_time_limit_returns_the_best_so_far(settings):
    result = qburn.solve("grid:100x100", time_limit=0.5, seed=0, **settings)
    assert result.status == "time-limit" and not result.optimal
    assert qburn.is_burning_sequence("grid:100x100", result.sequence)


def test_an_interrupt_returns_the_best_so_far():
    def interrupt(step):
        if step.by.startswith("sa at"):
            raise KeyboardInterrupt

    result = qburn.solve("karate", backend="sa", progress=interrupt)
    assert result.status == "interrupted" and result.length == 3 and result.found_by != "sa"


def test_a_failing_sampler_keeps_the_best_and_a_fallback_is_never_silent():
    broken = Garbage(lambda size: 1 / 0)
    with pytest.raises(qburn.BackendError, match="ZeroDivisionError") as failure:
        qburn.solve("karate", backend=broken)
    assert failure.value.result.length == 3 and failure.value.result.status == "failed"
    result = qburn.solve("karate", backend=broken, fallback="sa", seed=1)
    assert result.found_by == "sa" and result.backend_length is None
    assert "sa took over" in result.notices[0] and result.probes[0].outcome == "failed"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time_limit": -1}, "time_limit cannot be -1"),
        ({"time_limit": math.nan}, "time_limit cannot be nan"),
        ({"seed": -1}, "seed"),
        ({"length": 0}, "length"),
        ({"penalty": -2}, "penalty"),
        ({"lambda1": 0}, "lambda1"),
        ({"time_limt": 3}, "did you mean 'time_limit'"),
        ({"formulation": "qubo"}, "did you mean"),
        ({"backend": "as"}, "unknown backend"),
        ({"backend": dimod.RandomSampler}, "sampler object"),
        ({"backend": "sa", "formulation": "cov-ilp"}, "highs or gurobi"),
        ({"backend": "sa", "guide": ["nobody"]}, "not a vertex"),
        ({"row_generation": True}, "gbp-ilp"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(qburn.InputError, match=message):
        qburn.solve("karate", **settings)
