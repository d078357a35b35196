"""Text that looks like an edge list and is something else, and edge lists that look like it."""

import json
import pprint
import random
import re
from collections import defaultdict
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import qburn
from qburn.errors import InputError

GRAPH = nx.relabel_nodes(nx.connected_watts_strogatz_graph(12, 4, 0.3, seed=1), lambda v: v + 1)
NAMED = nx.relabel_nodes(GRAPH, lambda v: f"{'kmpt'[v % 4]}{'aio'[v % 3]}n")
FROM_0 = nx.relabel_nodes(GRAPH, lambda v: v - 1)
MATRIX = nx.to_numpy_array(GRAPH, dtype=int)
DISTANCES = nx.floyd_warshall_numpy(GRAPH).astype(int)


def text(rows, between=" "):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


def each_edge(form, between="\n", graph=GRAPH):
    return between.join(form.format(u, v) for u, v in graph.edges)


def assert_same(graph, expected):
    assert set(graph.labels_of(range(graph.n))) == set(expected)
    assert {frozenset(graph.labels_of(edge)) for edge in graph.edges()} == set(
        map(frozenset, expected.edges)
    )


def contacts(graph, first, tick, rows=300):
    """Rows of a time and two people. Every pair meets, and most meet again."""
    rng, edges = random.Random(0), list(graph.edges)
    met = rng.sample(edges, len(edges)) + rng.choices(edges, k=rows)
    return [(first + i // 3 * tick, u, v) for i, (u, v) in enumerate(met)]


@pytest.mark.parametrize(("first", "tick"), [(20, 20), (0, 1), (1, 2), (1_400_000_000, 7)])
@pytest.mark.parametrize("shift", [0, 150])
def test_time_first(read, first, tick, shift):
    graph = nx.relabel_nodes(GRAPH, lambda v: v + shift)
    rows = contacts(graph, first, tick)
    files = [text(rows, "\t"), "when,p,q\n" + text(rows, ","), text((*r, "A", "B") for r in rows)]
    held = [rows, np.array(rows), np.array(rows, float), pd.DataFrame(rows, columns=list("spq"))]
    for found in [*map(read, files), *map(qburn.load_graph, held)]:
        assert_same(found, graph)
        assert re.search("columns[ =]'?(2,3|p,q)'? confirms", " ".join(found.origin.guesses))


def test_time_or_a_rating_last(read):
    rows = sorted((u, v, t) for t, u, v in contacts(GRAPH, 1, 1))
    rated = [(u, v, (u * v) % 5 + 1) for u in range(1, 9) for v in range(101, 140, u)]
    for table in (rows, rated):
        for found in (read(text(table)), qburn.load_graph(np.array(table))):
            assert_same(found, nx.Graph(row[:2] for row in table))


def test_a_dilemma_shows_each_reading_with_its_flag(read):
    table = text((v, v * 37 % 101, v * v * 11 % 97) for v in range(1, 10))
    shown = "--columns 2,3 reads '37'–'11', '74'–'44'.*--columns 1,2 reads '1'–'37', '2'–'74'"
    with pytest.raises(InputError, match=shown):
        read(table)


@pytest.mark.parametrize("graph", [GRAPH, NAMED])
@pytest.mark.parametrize("pairs", [combinations, permutations, lambda g, _: product(g, g)])
@pytest.mark.parametrize(("no", "yes"), [(0, 1), (0.0, 2.5), ("FALSE", "TRUE"), ("NA", 3)])
def test_all_pairs_with_zeros(read, graph, pairs, no, yes):
    graph = nx.compose(graph, nx.empty_graph([max(graph) * 2]))  # It has only zeros.
    rows = [(u, v, yes if graph.has_edge(u, v) else no) for u, v in pairs(graph, 2)]
    frame = pd.DataFrame(rows, columns=["source", "target", "weight"])
    files = [text(rows), frame.to_csv(), "a;b;Freq\n" + text(rows, ";")]
    for found in [*map(read, files), qburn.load_graph(frame), qburn.load_graph(rows)]:
        assert_same(found, graph)
        assert "read as no edge" in found.origin.guesses[-1]
    assert_same(read(files[0], columns="1,2,3", strict=True), graph)
    assert_same(qburn.load_graph(frame, columns=tuple(frame), strict=True), graph)
    assert read(files[0], columns="1,2", strict=True).m == 13 * 12 // 2


def test_a_zero_weight_among_some_pairs_is_an_edge(read):
    rows = [(u, v, (u + v) % 3) for u, v in GRAPH.edges]
    assert_same(read("from to km\n" + text(rows), strict=True), GRAPH)
    assert read("from to km\n" + text(rows), columns="from,to,km").m == sum(r[2] > 0 for r in rows)
    assert (
        read("from to n\n" + text((*e, 1) for e in combinations(range(6), 2)), strict=True).m == 15
    )


def test_distances_are_a_guess(read):
    frame = pd.DataFrame(DISTANCES, index=list(NAMED), columns=list(NAMED))
    long = [(u, v, DISTANCES[u, v]) for u, v in combinations(range(12), 2)]
    for given in (frame, DISTANCES, np.triu(DISTANCES), 1 / (1 + DISTANCES)):
        with pytest.raises(InputError, match=r"distances.*format='adjacency-matrix' confirms"):
            qburn.load_graph(given, strict=True)
        assert qburn.load_graph(given, format="matrix", strict=True).m == 66
    for content in (frame.to_csv(), frame.to_json(), "from to d\n" + text(long)):
        with pytest.raises(InputError, match="complete"):
            read(content, strict=True)
    for plain in (1 - np.eye(5), MATRIX * np.arange(1, 13)):
        assert not qburn.load_graph(plain).origin.guesses


def with_totals(below, beside):
    frame = nx.to_pandas_adjacency(NAMED, dtype=int)
    if beside:
        frame["Sum"] = frame.sum(axis=1)
    if below:
        frame.loc["Sum"] = frame.sum()
    return frame


LISTS = nx.to_dict_of_lists(GRAPH)
SAGE = text([f"[{' '.join(map(str, row))}]"] for row in MATRIX)
TSPLIB = (
    "NAME : x\nTYPE : HCP\nDIMENSION : 13\nEDGE_DATA_FORMAT : {}\nEDGE_DATA_SECTION\n{}-1\nEOF\n"
)
ONE_MORE = nx.compose(GRAPH, nx.empty_graph([13]))
PRINTED = [
    (str(LISTS), GRAPH),
    (pprint.pformat(nx.to_dict_of_lists(NAMED)), NAMED),
    (f"# friends\ngraph = {pprint.pformat(LISTS)}\n", GRAPH),
    (f"Graph({LISTS})", GRAPH),
    (str(defaultdict(list, LISTS)), GRAPH),
    (str({v: set(ONE_MORE[v]) for v in ONE_MORE}), ONE_MORE),
    (str({np.int64(v): list(np.array(near)) for v, near in LISTS.items()}), GRAPH),
    (str(nx.to_dict_of_dicts(NAMED)), NAMED),
    (each_edge("   ({},{})        1"), GRAPH),
    ("A =\n\n   13×13 sparse double matrix (24 nonzeros)\n\n" + each_edge("({},{}) 0.5"), ONE_MORE),
    ("Compressed Column Sparse (rows = 13, cols = 13)\n\n" + each_edge("({}, {}) -> 1"), ONE_MORE),
    (str(nx.to_scipy_sparse_array(FROM_0)), FROM_0),
    ("{" + each_edge("{} <-> {}", ", ") + "}", GRAPH),
    ("Out[3]= {" + each_edge("{} \\[UndirectedEdge] {}", ", \n ") + "}", GRAPH),
    ("{" + each_edge('"{}" -> "{}"', ", ", NAMED) + "}", NAMED),
    ("{" + each_edge("UndirectedEdge[{}, {}]", ", ", NAMED) + "}", NAMED),
    (
        f"Graph[{set(ONE_MORE)}, {{{each_edge('{} <-> {}', ', ')}}}, ImageSize -> {{9, 9}}]",
        ONE_MORE,
    ),
    (TSPLIB.format("EDGE_LIST", text(GRAPH.edges)), ONE_MORE),
    (TSPLIB.format("ADJ_LIST", text([v, *near, -1] for v, near in LISTS.items())), ONE_MORE),
    (SAGE, FROM_0),
    (text([[f"[,{v}]" for v in GRAPH], *([f"[{v},]", *MATRIX[v - 1]] for v in GRAPH)]), FROM_0),
    (str(MATRIX), FROM_0),
    (np.array2string(MATRIX.astype(float), max_line_width=30), FROM_0),
    (repr(MATRIX.astype(np.int8)), FROM_0),
    (str(MATRIX > 0), FROM_0),
    (str(MATRIX.tolist()).replace("[", "{").replace("]", "}"), FROM_0),
    ("A = [" + text(MATRIX).strip().replace("\n", "; ") + "];", FROM_0),
    (text([row] for row in MATRIX.tolist()), FROM_0),
    (str(np.array(GRAPH.edges)), GRAPH),
    (text(MATRIX, ""), FROM_0),
    (text(MATRIX).replace("0", "."), FROM_0),
    (text([*MATRIX, MATRIX.sum(axis=0)]), FROM_0),
    *((with_totals(*margins).to_csv(), NAMED) for margins in [(1, 0), (0, 1), (1, 1)]),
]


@pytest.mark.parametrize(("content", "expected"), PRINTED, ids=range(len(PRINTED)))
def test_what_programs_print(read, content, expected):
    graph = read(content)
    assert_same(graph, expected)
    flags = dict(re.findall(r"--(\w+) (\S+) confirms", " ".join(graph.origin.guesses)))
    assert_same(read(content.replace("\n", "\r\n"), strict=True, **flags), expected)


def test_totals_in_a_frame():
    assert_same(qburn.load_graph(with_totals(True, True)), NAMED)


def test_mathematica_keeps_direction(read):
    graph = read("{1 <-> 2, 2 -> 3}", directed=True)
    assert [graph.labels_of(arc) for arc in graph.edges()] == [[1, 2], [2, 1], [2, 3]]


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)\n", ["(0, 0)", "(0, 1)", "(1, 1)"]),
        ("[a]\t[b]\n[b]\t[c]\n", ["[a]", "[b]", "[c]"]),
        ("Ann (jr,Ben\nBen,Cai :)\n", ["Ann (jr", "Ben", "Cai :)"]),
        ("001 011\n011 111\n", ["001", "011", "111"]),
        ("from,to\n1e5,2e5\n2e5,3E5\n", ["1e5", "2e5", "3E5"]),
        ("from,to\n1.0,1.1\n1.1,1.10\n", ["1.0", "1.1", "1.10"]),
        ("from,to\n99999,1e+05\n100000,2e+05\n", [99999, 100000, 200000]),
        ("   1.0000000e+00   2.0000000e+00\n   2.0000000e+00   1.3000000e+01\n", [1, 2, 13]),
    ],
)
def test_the_labels_of_a_path(read, content, labels):
    assert_same(read(content), nx.path_graph(labels))


FANO = [(1, 2, 3), (1, 4, 5), (1, 6, 7), (2, 4, 6), (2, 5, 7), (3, 4, 7), (3, 5, 6)]
SETS = [(1, 2), (1, 7, 5, 6), (5, 6, 4), (2, 3, 4)]
HIF = {"nodes": [{"node": 1}], "edges": [], "incidences": [{"edge": "p", "node": 1}]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("7 7\n" + text(FANO), "hypergraph"),
        ("% a circuit\n4 7\n" + text(SETS), "hypergraph"),
        ("4 7 1\n" + text((9, *members) for members in SETS), "hypergraph"),
        ("4 7 10\n" + text(SETS) + "5\n" * 7, "hypergraph"),
        ("56 8\n" + text(combinations(range(1, 9), 3)), "hypergraph"),
        (json.dumps(HIF), "hypergraph"),
        (json.dumps({"incidences": HIF["incidences"]}), "hypergraph"),
        (str(LISTS)[:-20], "cut short"),
        ("{1 <-> 2, 2 <-> 3, 3", "cut short"),
        ("{1 <-> 2, <<40>>, 7 <-> 8}", "expected edges"),
        ("(0, 1)\t1\n:\t:\n(8, 9)\t1\n", "abridged"),
        ("3×4 sparse double matrix\n(1,4) 1\n", "square"),
        (TSPLIB.format("EDGE_LIST", "1 2\n").partition("-1")[0], "cut short"),
        (SAGE[:-26], "like a matrix"),
        (with_totals(1, 0).assign(who=[*NAMED, "Sum"]).to_csv(index=False), "like a matrix"),
        ("Dict(1 => [2, 3], 2 => [1])", "brackets"),
        ("{a: 1, b: [2, 3]}", "brackets"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message) as error:
        read(content)
    assert "--format adjacency-list" not in str(error.value)


def test_weighted_edges_under_counts_are_no_hypergraph(read):
    cycle = nx.cycle_graph(range(1, 10))
    assert_same(read("9 9\n" + text((u, v, (u + 4) % 9 + 1) for u, v in cycle.edges)), cycle)
    path = nx.path_graph(range(1, 1201))
    assert_same(
        read("1200 1199\n" + text((u, v, (u + 600) % 999 + 1) for u, v in path.edges)), path
    )
    assert_same(read("24 12\n" + text((u, v, u % 3 + 1) for u, v in GRAPH.edges)), GRAPH)


def test_two_sets_of_ids(read):
    rows = [(1, 1), (2, 1), (2, 3), (3, 2), (3, 3)]
    frame = pd.DataFrame(rows, columns=["person_id", "group_id"])
    apart = nx.Graph((f"person_id:{u}", f"group_id:{v}") for u, v in rows)
    for load, given in ((read, frame.to_csv(index=False)), (qburn.load_graph, frame)):
        assert re.search("person_id 1 and group_id 1 .*bipartite", load(given).origin.guesses[-1])
        assert_same(load(given, format="bipartite", header=None), apart)
    for given in (rows, np.array(rows)):
        assert qburn.load_graph(given, format="bipartite", strict=True).n == 6
    assert read("% bip unweighted\n% 5 3 3\n" + text(rows), format="bipartite", strict=True).n == 6


@pytest.mark.parametrize("titles", ["user_id,friend_id", "employee,manager", "V1,V2", "id_a,id_b"])
def test_two_names_for_one_set_need_no_warning(titles):
    assert (
        qburn.load_graph(pd.DataFrame(GRAPH.edges, columns=titles.split(",")), strict=True).n == 12
    )


def test_x_and_y_may_be_points(read):
    frame = pd.DataFrame(GRAPH.edges, columns=["x", "y"])
    for load, given in ((read, frame.to_csv(index=False)), (qburn.load_graph, frame)):
        assert "may be points" in load(given).origin.guesses[-1]
        assert_same(load(given, columns="x,y", strict=True), GRAPH)


@pytest.mark.parametrize("call", [qburn.solve, qburn.burning_number, qburn.burning_sequences])
def test_a_keyword_of_reading_points_to_load_graph(call):
    with pytest.raises(InputError, match=r"load_graph\(graph, columns="):
        call("path:4", columns="2,3")
