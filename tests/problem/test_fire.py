"""Proper sequences, needed sources, the spread and the listing, against their definitions."""

import itertools
import math

import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from variant_oracle import cases

import qburn
from qburn.api.networks import burning_sequences, spread
from qburn.graph.labels import plain_label, read_labels, written_labels
from qburn.problem import Problem
from qburn.problem.fire import made_proper, needed_sources


def ball(case, source, rounds):
    return set(oracle.ball(case.burning, source, case.variant.get("speed", 1) * rounds))


def free_before(case, sequence, i):
    """The vertices that were not burning before the round of source i, and are not yet lit."""
    now, lit = i // case.each, list(enumerate(sequence[:i]))
    balls = (ball(case, v, max(0, now - 1 - j // case.each)) for j, v in lit)
    return set(case.burning).difference(*balls)


def assert_proper(case, sequence):
    for start in range(0, len(sequence), case.each):
        free, lit = free_before(case, sequence, start), set(sequence[start : start + case.each])
        assert len(lit & free) == min(case.each, len(free))


def burned_by(case, sequence, marks):
    last = (len(sequence) - 1) // case.each
    balls = (ball(case, v, last - i // case.each) for i, v in enumerate(sequence) if marks[i])
    return case.targets & set().union(*balls)


def assert_needed(case, sequence, needed):
    everything = burned_by(case, sequence, [True] * len(sequence))
    assert len(needed) == len(sequence) and burned_by(case, sequence, needed) == everything
    for i in np.flatnonzero(needed):
        assert burned_by(case, sequence, [*needed[:i], False, *needed[i + 1 :]]) < everything


def any_sequence(case):
    return st.lists(st.sampled_from(sorted(case.burning, key=str)), min_size=1, max_size=7)


@settings(max_examples=150)
@given(cases(), st.data())
def test_any_sequence_is_made_proper_and_loses_nothing(case, data):
    problem = case.problem
    sources = problem.padded(problem.vertices_of(data.draw(any_sequence(case))))
    mended = made_proper(problem, sources)
    before, after = problem.graph.labels_of(sources), problem.graph.labels_of(mended)
    assert_proper(case, after)
    assert case.left(after) <= case.left(before)
    assert made_proper(problem, mended).tolist() == mended.tolist()
    if all(v in free_before(case, before, i) for i, v in enumerate(before)):
        assert after == before
    assert_needed(case, before, needed_sources(problem, sources).tolist())


@settings(max_examples=40)
@given(cases(), st.integers(0, 2))
def test_a_result_is_proper_and_marks_the_needed_sources(case, extra):
    result = case.solve(**({"length": case.number + extra} if extra else {}))
    assert_proper(case, result.sequence)
    assert_needed(case, result.sequence, result.needed)


def test_tens_of_thousands_of_sources():
    graph = qburn.load_graph(nx.empty_graph(30_000))
    mended = made_proper(Problem(graph), np.zeros(graph.n, int))
    assert len(set(mended.tolist())) == graph.n and needed_sources(Problem(graph), mended).all()


@settings(max_examples=100)
@given(cases(), st.data())
def test_the_spread_is_that_of_the_nearest_fire(case, data):
    sequence, speed = data.draw(any_sequence(case)), case.variant.get("speed", 1)
    table = spread(case.graph, sequence, **case.variant)
    far = {v: nx.single_source_shortest_path_length(case.burning, v) for v in sequence}
    assert {row["vertex"] for row in table} == set(case.burning) and table[:] == list(table)
    for vertex, when, source in map(dict.values, table):
        arrivals = [
            (i // case.each + 1 + math.ceil(far[v][vertex] / speed), v)
            for i, v in enumerate(sequence)
            if vertex in far[v]
        ]
        first = min((arrival for arrival, _ in arrivals), default=math.inf)
        if first > table.length:
            assert when is source is None
        else:
            assert when == first and (when, source) in arrivals
            assert source == vertex or (when, vertex) not in arrivals
    assert table.burned == len(burned_by(case, sequence, [True] * len(sequence)))


def every_proper_sequence(case, length, start=()):
    if len(start) == length * case.each:
        return [] if case.left(start) else [start]
    free = sorted(free_before(case, start, len(start)), key=str)
    choices = list(itertools.combinations(free, case.each))
    if len(start) == (length - 1) * case.each and 0 < len(free) < case.each:
        choices = [(*free, *free[-1:] * (case.each - len(free)))]
    return [s for choice in choices for s in every_proper_sequence(case, length, start + choice)]


@settings(max_examples=60, deadline=None)
@given(cases(most=6), st.sampled_from([None, None, -1, 1]))
def test_the_listing_has_each_proper_sequence_once(case, change):
    def by_round(sequences):
        steps = range(0, length * case.each, case.each)
        return sorted(
            [sorted(map(str, set(s[i : i + case.each]))) for i in steps] for s in sequences
        )

    length = max(1, case.number + (change or 0))
    if len(case.burning) ** (length * case.each) < 10**6:
        listed = burning_sequences(case.graph, change and length, **case.variant)
        assert by_round(listed) == by_round(every_proper_sequence(case, length))


@pytest.mark.parametrize(("name", "count"), [("path:16", 24), ("cycle:16", 96)])
def test_a_square_path_or_cycle_is_tiled_in_every_order(name, count):
    assert len(list(burning_sequences(name))) == count


def test_the_listing_is_lazy_and_refuses_bad_settings_at_once():
    first = list(itertools.islice(burning_sequences("grid:12x12"), 3))
    assert len(set(map(tuple, first))) == 3
    assert all(qburn.is_burning_sequence("grid:12x12", sequence) for sequence in first)
    assert not list(burning_sequences("karate", 12))
    with pytest.raises(qburn.InputError, match="length"):
        burning_sequences("karate", 0)


LABELS = st.recursive(
    st.text() | st.integers() | st.text("0123456789.e-+") | st.floats(-1e30, 1e30),
    lambda parts: st.tuples(parts, parts),
    max_leaves=4,
)


@given(st.lists(LABELS, min_size=1, max_size=4))
def test_printed_labels_are_read_back(labels):
    text = written_labels(labels)
    assert text.isprintable() and read_labels(text) == plain_label(labels)
