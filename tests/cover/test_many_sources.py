"""Lengths and sources that are each allowed, and together far more than a graph needs."""

import tracemalloc

import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from variant_oracle import cases

import qburn
from qburn._runtime.clock import Clock
from qburn.cover import whole_cover
from qburn.cover.greedy import Greedy
from qburn.cover.lift import lift
from qburn.cover.swap import swap_search
from qburn.problem import Problem


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("backend", ["auto", "greedy", "sa", "highs"])
def test_far_more_sources_than_vertices_are_refused_before_they_take_memory(backend):
    def solve():
        with pytest.raises(qburn.TooLargeError, match="a length of 1 is enough"):
            qburn.solve("path:9", backend=backend, sources_per_round=10_000, length=10_000)

    qburn.solve("path:9", backend=backend, sources_per_round=2)  # Imports are not to be counted.
    assert peak_bytes(solve) < 2**26


def test_the_longest_length_is_still_padded_to_and_any_sequence_is_judged():
    assert len(qburn.solve("path:9", length=10**6).sequence) == 10**6
    problem = Problem(qburn.load_graph("path:9"), sources_per_round=10_000)
    assert problem.burns(np.zeros(2 * 10**6, np.int32))


@pytest.mark.parametrize("targets", [None, range(0, 20_000, 2)])
def test_ties_give_the_same_targets_as_looking_at_all(targets):
    subset = None if targets is None else np.array(targets)
    problem, rng = Problem(qburn.load_graph("path:20000"), subset=subset), np.random.default_rng(0)
    distances = rng.geometric(0.5, 20_000)
    turns = problem.remotest_in_turn(distances)
    for _ in range(1500):
        vertex = next(turns)
        assert vertex == problem.targets[distances[problem.targets].argmax()]
        distances[[vertex, *rng.integers(20_000, size=3)]] -= rng.integers(3, size=4)


def test_gr_counts_no_balls_beyond_the_largest():
    problem = Problem(qburn.load_graph("grid:10x10"))
    Greedy(problem, 5).at(5)
    assert peak_bytes(lambda: Greedy(problem, 10**5).at(10**5)) < 2**24
    assert Greedy(problem, 10**7).name == "greedy"


@given(cases(), st.integers(1, 20), st.integers(0, 99))
def test_fires_are_counted_with_their_repeats(case, length, seed):
    problem, labels = case.problem, case.problem.graph.labels_of
    sequence = np.random.default_rng(seed).integers(problem.graph.n, size=length * case.each)
    sources = zip(labels(sequence[::-1]), case.radii(length), strict=True)
    balls = [oracle.ball(case.burning, vertex, radius) for vertex, radius in sources]
    expected = [sum(v in ball for ball in balls) for v in labels(np.arange(problem.graph.n))]
    assert problem.fire_counts(sequence).tolist() == expected


def test_open_sources_take_the_remotest_vertices_in_order_and_then_repeat():
    problem = Problem(qburn.load_graph(nx.path_graph(7)), sources_per_round=10)
    sequence, overshoot = lift(problem, np.array([-1, 5, *[-1] * 7, 2]), np.arange(7))
    assert sequence.tolist() == [2, 0, 1, 3, 4, 6, 6, 6, 5, 5] and not overshoot.any()


def test_swap_search_refuses_reads_that_cannot_be_held_and_stops_for_many_sources():
    cover = whole_cover(Problem(qburn.load_graph("path:9"), sources_per_round=10_000), 50)
    with pytest.raises(qburn.TooLargeError, match="fewer reads"):
        swap_search(cover, seed=0, reads=10**8, steps=1)
    assert len(swap_search(cover, seed=0, reads=50, steps=1, stop_early=False, clock=Clock(0))) < 50
