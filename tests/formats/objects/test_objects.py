"""Graphs as Python programs hold them."""

import igraph
import networkx as nx
import numpy as np
import oracle
import pandas as pd
import pytest
import rustworkx

import qburn

NUMBERED = nx.lollipop_graph(4, 3)
NAMED = nx.relabel_nodes(NUMBERED, dict(enumerate("abcdefg")))
GRID = nx.grid_2d_graph(2, 3)
EDGES = np.array(NUMBERED.edges)


def with_a_hole():
    graph = rustworkx.generators.path_graph(4)
    graph.remove_node(0)
    return graph


def table(*titles):
    return pd.DataFrame([(i, u, v, 0.5) for i, (u, v) in enumerate(NUMBERED.edges)], columns=titles)


HELD = [
    *(
        (convert(graph), graph)
        for graph in (NUMBERED, NAMED, GRID)
        for convert in (
            lambda graph: list(graph.edges),
            lambda graph: graph.edges,
            lambda graph: graph.edges(data=True),
            lambda graph: [[u, v] for u, v in graph.edges],
            lambda graph: [(u, v, 2.5) for u, v in graph.edges],
            lambda graph: {frozenset(edge) for edge in graph.edges},
            lambda graph: [{"from": u, "to": v} for u, v in graph.edges],
            nx.to_dict_of_lists,
            nx.to_dict_of_dicts,
            nx.to_pandas_edgelist,
            lambda graph: nx.to_pandas_edgelist(graph).to_dict("list"),
            igraph.Graph.from_networkx,
        )
    ),
    ({"a": {"b": 2}, "c": set()}, nx.Graph({"a": ["b"], "c": []})),
    ({"a": [("b", 2)], "b": [("c", 3)]}, nx.path_graph("abc")),
    ({"source": ["target"], "target": ["x"]}, nx.path_graph(["source", "target", "x"])),
    ([[0, 1], [1, 2]], nx.path_graph(3)),
    ([(0, 1, 5), (1, 2, 6), (2, 3, 7)], nx.path_graph(4)),
    (nx.to_numpy_array(NUMBERED), NUMBERED),
    (nx.to_numpy_array(NUMBERED, dtype=bool), NUMBERED),
    (nx.to_numpy_array(NUMBERED).tolist(), NUMBERED),
    (nx.to_numpy_array(nx.path_graph(3)), nx.path_graph(3)),
    (EDGES, NUMBERED),
    (EDGES.T, NUMBERED),
    (np.column_stack([EDGES, np.full(9, 0.5)]), NUMBERED),
    (np.array(NAMED.edges), NAMED),
    (pd.DataFrame(EDGES), NUMBERED),
    (table("n", "source", "target", "w"), NUMBERED),
    (table("link", "x", "y", "km"), NUMBERED),
    (nx.to_pandas_adjacency(NAMED).iloc[::-1], NAMED),
    (nx.to_pandas_adjacency(NUMBERED), NUMBERED),
    (igraph.Graph(list(NUMBERED.edges)), NUMBERED),
    (igraph.Graph.TupleList(NAMED.edges, directed=True), NAMED),
    (rustworkx.networkx_converter(NUMBERED), NUMBERED),
    (rustworkx.networkx_converter(NAMED.to_directed()), NAMED),
    (with_a_hole(), nx.path_graph([1, 2, 3])),
]


@pytest.mark.parametrize(("held", "expected"), HELD)
def test_the_same_vertices_and_edges(held, expected):
    graph = qburn.load_graph(held)
    assert set(graph.labels_of(range(graph.n))) == set(expected)
    assert {frozenset(graph.labels_of(edge)) for edge in graph.edges()} == set(
        map(frozenset, expected.edges)
    )


def test_solving_a_generator_of_edges_and_leaving_an_array_alone():
    assert oracle.burns(NAMED, qburn.solve(edge for edge in NAMED.edges).sequence)
    ends = EDGES.T + 5
    assert qburn.load_graph(ends).labels[0] == 5 and (ends == EDGES.T + 5).all()


@pytest.mark.parametrize(
    ("held", "sizes"),
    [
        (np.array([[0, 1], [1, 2]]), {"edges": (3, 2), "adjacency-matrix": (2, 1)}),
        (
            np.array([[0, 1, 5], [1, 2, 6], [2, 3, 7]]),
            {"edges": (4, 3), "adjacency-matrix": (3, 3)},
        ),
        ([[1, 3], [0, 2], [1, 3], [0, 2]], {"edges": (4, 2), "neighbours": (4, 4)}),
    ],
)
def test_what_fits_two_readings_needs_the_users_word(held, sizes):
    with pytest.raises(qburn.InputError, match="say which"):
        qburn.solve(held)
    graphs = {format: qburn.load_graph(held, format=format) for format in sizes}
    assert {format: (graph.n, graph.m) for format, graph in graphs.items()} == sizes


def test_columns_are_a_guess_until_they_are_named():
    frame = table("link", "x", "y", "km")
    with pytest.raises(qburn.InputError, match="columns='x,y' confirms"):
        qburn.load_graph(frame, strict=True)
    assert [qburn.load_graph(frame, columns=c, strict=True).m for c in (("x", "y"), "2,3")] == [
        9,
        9,
    ]


@pytest.mark.parametrize(
    ("held", "options", "message"),
    [
        ([], {}, "no vertices"),
        ([1, 2], {}, "an edge is a pair"),
        (["ab", "bc"], {}, "an edge is a pair"),
        ([[1, 2], [0], [0]], {}, "format='neighbours'"),
        ([([1], [2])], {}, "hashable"),
        ([(1, None)], {}, "edge 0 lacks an end"),
        ({"a": "bc"}, {}, "neighbours of 'a'"),
        ({1: {"colour": "red"}}, {}, "an attribute of 1"),
        ({(1, 2): {"weight": 3}}, {}, "an attribute of"),
        ({1: 2}, {}, "neighbours of 1"),
        ({"a": {"b": 0}, "b": {"a": 1}}, {}, "may mean no edge"),
        (nx.node_link_data(NAMED), {}, "holds nodes and edges"),
        (np.arange(4), {}, r"shape \(4,\)"),
        (np.ones((4, 5)), {}, "neither a square matrix"),
        (np.array([[0, 1], [1, 2.5], [2, 3]]), {}, "edge 1 .* whole numbers"),
        (np.full((4, 4), np.nan), {}, "NaN"),
        (pd.DataFrame({"from": [1, 2], "to": [2, None]}), {}, "edge 1 lacks an end"),
        (pd.DataFrame({"id": [1, 2], "label": ["a", "b"]}), {}, "table of vertices"),
        (pd.DataFrame(EDGES), {"columns": "a,b"}, "the columns are"),
        (EDGES, {"header": "none"}, "only on a file"),
        (EDGES, {"format": "gml"}, "one of edges"),
        ({1: {2}}, {"columns": "1,2"}, "no effect"),
        (b"1 2", {}, "not bytes"),
    ],
)
def test_refusals(held, options, message):
    with pytest.raises(qburn.InputError, match=message):
        qburn.load_graph(held, **options)


def test_a_frames_titles_may_be_numbers():
    frame = pd.DataFrame([(9, "a", "b"), (8, "b", "c")])
    assert qburn.load_graph(frame, columns=(1, 2)).labels == ("a", "b", "c")
    assert qburn.load_graph(frame, columns=(0, 1)).labels == (9, "a", 8, "b")


def test_what_is_dropped_is_reported():
    assert qburn.load_graph(nx.to_dict_of_lists(NAMED)).origin.repeats == 0
    assert len(qburn.load_graph(np.triu(np.full((4, 4), 2))).origin.notices) == 2
    assert "--header has no effect" in qburn.load_graph("path:3", header="none").origin.notices[0]
