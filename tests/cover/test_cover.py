import itertools

import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qburn
from qburn.cover import whole_cover
from qburn.cover.farthest import extend, packing
from qburn.cover.greedy import Greedy
from qburn.cover.lift import lift
from qburn.cover.masks import maximal_centres
from qburn.cover.reduce import reduced_cover, shrunk_cover
from qburn.cover.swap import swap_search
from qburn.cover.witnesses import Witnesses
from qburn.problem import Problem


@pytest.mark.parametrize(
    ("rows", "columns", "radius"), [(3, 40, 4), (12, 3000, 2), (70, 1100, 0), (130, 50, 8)]
)
def test_masks_are_exactly_the_maximal_ones(rows, columns, radius):
    rng = np.random.default_rng(rows)
    distances, remoteness = (
        rng.integers(10, size=(rows, columns), dtype=np.uint8),
        rng.random(columns, np.float32),
    )
    masks = [frozenset(np.flatnonzero(column <= radius)) for column in distances.T]
    distinct = set(masks)
    expected = {
        min((c for c in range(columns) if masks[c] == mask), key=remoteness.__getitem__)
        for mask in distinct
        if not any(mask < other for other in distinct)
    }
    kept, widest = maximal_centres(distances, radius, remoteness)
    assert sorted(kept) == sorted(expected) and widest == max(map(len, masks))


@settings(max_examples=300)
@given(
    oracle.graphs(14), st.integers(1, 4), st.sampled_from([reduced_cover, shrunk_cover]), st.data()
)
def test_the_reduction_keeps_feasibility(source, length, reduction, data):
    rows = sorted(data.draw(st.sets(st.sampled_from(list(source)), min_size=1)))
    problem = Problem(qburn.load_graph(source))
    cover = reduction(Witnesses(problem, length, rows), length)
    choices = np.array(list(itertools.product(*map(range, cover.sizes))))
    solutions = choices[cover.shortfall(choices) == 0]
    assert (len(solutions) > 0) == oracle.can_burn(source, rows, length)
    for choice in solutions[:5]:
        sources = cover.sources(choice)
        sequence, _ = lift(problem, sources, cover.rows)
        assert (sequence[::-1] == sources)[sources >= 0].all()
        reached = set().union(*(oracle.ball(source, v, r) for r, v in enumerate(sequence[::-1])))
        assert reached >= set(rows)


@given(oracle.graphs(14), st.integers(1, 5))
def test_gr_always_takes_a_fullest_ball(source, length):
    sequence, burned = Greedy(Problem(qburn.load_graph(source)), length).at(length)
    left = set(source)
    for radius, centre in zip(range(length - 1, -1, -1), sequence.tolist(), strict=True):
        gains = {v: len(oracle.ball(source, v, radius) & left) for v in source}
        assert gains[centre] == max(gains.values())
        left -= oracle.ball(source, centre, radius)
    assert burned == (not left)


def test_gr_on_a_sample_says_so_and_grp_can_beat_gr():
    sampled = Greedy(Problem(qburn.load_graph("grid:30x30")), 20, work=0)
    sequence, burned = sampled.at(16)
    assert sampled.name == "greedy-sampled" and burned
    assert qburn.is_burning_sequence("grid:30x30", sequence.tolist())
    gr, grp = (qburn.solve("grid:7x7", backend="greedy", method=m) for m in ("gr", "grp"))
    assert (gr.length, gr.found_by, grp.length, grp.found_by) == (6, "greedy", 5, "greedy-grp")


@given(oracle.graphs(14))
def test_farthest_first_brackets_the_burning_number(source):
    problem = Problem(qburn.load_graph(source))
    points = packing(problem)
    sequence = extend(problem, points).tolist()
    assert oracle.burns(source, sequence)
    assert (len(sequence) + 2) / 3 <= len(points) <= oracle.burning_number(source)


@given(oracle.graphs(14))
def test_swap_search_solves_what_brute_force_can(source):
    cover = whole_cover(Problem(qburn.load_graph(source)), oracle.burning_number(source))
    best = swap_search(cover, seed=1, reads=8, steps=200)[-1]
    assert oracle.burns(source, cover.sources(best)[::-1].tolist())


@pytest.mark.parametrize("stop_early", [True, False])
def test_swap_search_is_the_same_on_any_number_of_threads(stop_early):
    cover = whole_cover(Problem(qburn.load_graph(nx.grid_2d_graph(30, 30))), 12)
    options = {"seed": 4, "reads": 12, "steps": 300, "stop_early": stop_early}
    one, *others = (swap_search(cover, threads=threads, **options) for threads in (1, 2, 5))
    assert len(one) > 1 and all(np.array_equal(one, other) for other in others)
