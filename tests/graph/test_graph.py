import hashlib
import json

import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import qburn
from qburn.graph.bfs import FAR, arrival_times, distances_from
from qburn.graph.convert import to_networkx
from qburn.graph.labels import labels_from_json
from qburn.graph.multi_source import add_shells, distance_rows
from qburn.problem import Problem

# Dense enough for the bottom-up steps, a mesh for the top-down ones, and several components.
LARGER = [
    nx.gnm_random_graph(640, 2500, 1),
    nx.grid_2d_graph(12, 15),
    nx.gnm_random_graph(300, 280, 2),
]


def all_distances(graph):
    return sparse.csgraph.shortest_path(nx.to_scipy_sparse_array(graph), unweighted=True)


@pytest.mark.parametrize("source", LARGER)
def test_searches_agree_with_scipy(source):
    graph, truth = qburn.load_graph(source), all_distances(source)
    assert (distances_from(graph, 5) == np.minimum(truth[5], FAR)).all()
    assert (distance_rows(graph, range(graph.n), 6) == np.minimum(truth, 6)).all()
    staggered = np.minimum(truth[[9, 4, 77]] + [[0], [2], [2]], FAR).min(axis=0)
    assert (arrival_times(graph, [9, 4, 77], [0, 2, 2]) == staggered).all()

    weights, table = np.arange(graph.n) % 7, np.zeros((3, graph.n), np.int64)
    add_shells(graph, np.arange(graph.n), weights, table, first=2)
    assert (table == [weights @ (truth <= 2), weights @ (truth == 3), weights @ (truth == 4)]).all()
    assert len(graph.component_roots) == nx.number_connected_components(source)


def test_distances_beyond_16_bits():
    graph = qburn.load_graph("path:70000")
    assert distances_from(graph, 0)[-1] == distance_rows(graph, [0], 70_000)[0, -1] == 69_999


@given(oracle.graphs(), st.data())
def test_the_judge_agrees_with_the_definition(graph, data):
    sequence = data.draw(st.lists(st.sampled_from(list(graph)), max_size=5))
    assert qburn.is_burning_sequence(graph, sequence) == oracle.burns(graph, sequence)
    counts = [
        sum(v in oracle.ball(graph, u, r) for r, u in enumerate(sequence[::-1])) for v in graph
    ]
    assert Problem(qburn.load_graph(graph)).fire_counts(np.array(sequence, int)).tolist() == counts


def test_labels_come_back_unchanged_and_survive_json(tmp_path):
    labels = [(0, 1), "7", 7, frozenset({1, "a"}), 2.5, np.int64(40), None.__class__, "é"]
    graph = nx.path_graph(labels)
    result = qburn.solve(graph, seed=0)
    assert all(any(label is original for original in labels) for label in result.sequence)
    assert oracle.burns(graph, result.sequence)
    result.save(tmp_path / "result.json")
    assert qburn.verify(graph, tmp_path / "result.json").optimal


def test_loops_repeats_and_direction_are_dropped_and_reported():
    graph = nx.MultiDiGraph([(0, 1), (1, 0), (0, 1), (1, 1), (1, 2)])
    graph.add_node(3)
    facts = qburn.solve(graph).graph
    assert (facts.vertices, facts.edges, facts.components, facts.loops, facts.repeats) == (
        4,
        2,
        2,
        1,
        2,
    )
    assert "undirected" in facts.notices[0]


def test_scipy_matrices():
    stored_zero = sparse.coo_array(([1, 0, 2], ([0, 1, 2], [1, 2, 3])), shape=(4, 4))
    graph = qburn.load_graph(stored_zero)
    assert graph.edges().tolist() == [[0, 1], [2, 3]] and graph.origin.notices
    assert qburn.load_graph(stored_zero + stored_zero.T).origin.notices == (
        "edge weights were ignored",
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("path:5", nx.path_graph(5)),
        ("cycle:6", nx.cycle_graph(6)),
        ("grid:3x4", nx.grid_2d_graph(3, 4)),
        ("grid:2x2x2", nx.hypercube_graph(3)),
        ("star:4", nx.star_graph(4)),
        ("complete:4", nx.complete_graph(4)),
        ("tree:3:2", nx.balanced_tree(3, 2)),
        ("karate", nx.karate_club_graph()),
    ],
)
def test_built_in_graphs(name, expected):
    assert nx.is_isomorphic(to_networkx(qburn.load_graph(name)), expected)


def test_the_power_law_network_is_connected_and_a_file_wins_over_a_name(tmp_path):
    assert nx.is_connected(to_networkx(qburn.load_graph("powerlaw:2000:5000:3")))
    (tmp_path / "karate").write_text("1 2\n")
    assert qburn.load_graph("karate").n == 2


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ("path:0", "N must be"),
        ("path", "write path:N"),
        ("gnp:10:nan", "P must be"),
        ("grid:5", "ROWSxCOLUMNS"),
        ("complete:9000000", "GiB"),
        ("tree:9:99", "GiB"),
        ("karat", "did you mean 'karate'"),
        (nx.Graph(), "no vertices"),
        (sparse.eye_array(2, 3), "square"),
        (42, "not int"),
    ],
)
def test_bad_graphs(graph, message):
    with pytest.raises(qburn.InputError, match=message):
        qburn.solve(graph)


class Alike:
    def __str__(self):
        return "a"


ALIKE = [
    *(1, "1", (0, 1), "[0, 1]", "(0, 1)", "a", "a <vertex 0>", Alike(), Alike(), None, "None"),
    *(("a",), (Alike(),), (Alike(),), float("inf"), "inf", frozenset({1}), "{1}", b"a", "b'a'"),
]


@given(st.lists(st.sampled_from(range(len(ALIKE))), min_size=1, unique=True))
def test_every_vertex_comes_back_from_json_and_from_a_stored_copy(chosen):
    graph = qburn.Graph.from_edges([ALIKE[i] for i in chosen], [], [])
    everyone = list(range(graph.n))
    forms = json.loads(json.dumps(graph.plain_labels(everyone)))
    assert graph.vertices_of(forms).tolist() == graph.vertices_of(graph.labels).tolist() == everyone
    copy = qburn.Graph.from_edges(labels_from_json(forms), [], [])
    assert (copy.plain_labels(everyone), copy.fingerprint) == (forms, graph.fingerprint)


def test_labels_that_print_alike_keep_the_fingerprint_of_format_version_1():
    graph = qburn.Graph.from_edges([Alike(), "a", (Alike(),), ("a",)], [0], [1])
    stored = ["a", "a", ["a"], ["a"]]
    arrays = np.array([0, 1, 2, 2, 2], "<i8").tobytes() + np.array([1, 0], "<i4").tobytes()
    expected = hashlib.sha256(arrays + json.dumps(stored).encode()).hexdigest()
    copy = qburn.Graph.from_edges(labels_from_json(stored), [0], [1])
    assert graph.fingerprint == copy.fingerprint == expected


def test_text_that_fits_two_vertices_is_refused():
    with pytest.raises(qburn.InputError, match="could be 2 vertices: write 'a <vertex 0>' or"):
        qburn.Graph.from_edges([Alike(), Alike()], [], []).vertices_of(["a"])


@pytest.mark.parametrize(
    ("labels", "tails", "message"),
    [
        (["a", "b", "a"], [0], "2 vertices have the label 'a'"),
        ([1, 1.0], [0], "2 vertices have the label 1"),
        (np.array([3, 5, 3]), [0], "the label 3"),
        (np.eye(2), [0], "must be flat"),
        ([[0], [1]], [0], "hashable"),
        (3, [0], "such as range"),
        (range(10**30), [0], "fewer than"),
        ("abc", [2**32 + 1], r"tails\[0\] is 4294967297"),
        ("abc", np.array([2**32 + 1]), "outside the 3 vertices"),
        ("abc", [2**70], "outside"),
        ("abc", [-1], "is -1"),
        ("abc", [0.5], "is 0.5"),
        ("abc", [np.nan], "is nan"),
        ("abc", [True], "is True"),
        ("abc", ["a"], "is 'a'"),
        ("abc", [None], "is None"),
        ("abc", [[0]], "flat list"),
        ("abc", [[0], 1], "flat list"),
        ("abc", 0, "flat list"),
        ("abc", [0, 2], "2 tails but 1 heads"),
    ],
)
def test_from_edges_refuses_what_it_would_change(labels, tails, message):
    with pytest.raises(qburn.InputError, match=message):
        qburn.Graph.from_edges(labels, tails, [1])


def test_from_edges_takes_whole_floats_and_any_collection_of_labels():
    graph = qburn.Graph.from_edges(dict.fromkeys("abc").keys(), [0.0], np.array([2], np.uint64))
    assert graph.labels_of(graph.edges()[0]) == ["a", "c"]


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=20))
def test_directed_graphs_agree_with_networkx(arcs):
    ends = [u for u, _ in arcs], [v for _, v in arcs]
    graph = qburn.Graph.from_edges(range(7), *ends, directed=True)
    plain = qburn.Graph.from_edges(range(7), *ends)
    expected = nx.empty_graph(7, nx.DiGraph)
    expected.add_edges_from((u, v) for u, v in arcs if u != v)
    assert set(to_networkx(graph).edges) == set(expected.edges)
    assert set(to_networkx(graph.reversed).edges) == set(expected.reverse().edges)
    assert graph.degrees.tolist() == [degree for _, degree in expected.out_degree]
    assert graph.m == expected.size() == len(arcs) - graph.origin.loops - graph.origin.repeats
    assert len(graph.component_roots) == nx.number_weakly_connected_components(expected)
    assert graph.fingerprint != graph.undirected.fingerprint == plain.fingerprint
    assert graph.undirected.origin.repeats == plain.origin.repeats
    assert plain.reversed is plain.undirected is plain
