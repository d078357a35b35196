"""Direction is kept when it is asked for, from every format and object that has one."""

import json

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
import scipy.io
from scipy import sparse

import qburn

ARCS = [(0, 1), (1, 0), (2, 1), (2, 3), (4, 2), (4, 0)]
DIGRAPH = nx.empty_graph(5, nx.DiGraph)
DIGRAPH.add_edges_from(ARCS)
MATRIX = nx.to_numpy_array(DIGRAPH)


def arcs_of(graph, base=0):
    assert graph.directed and not any("undirected" in notice for notice in graph.origin.notices)
    return {tuple(int(end) - base for end in graph.labels_of(arc)) for arc in graph.edges()}


def rows(form, base=0):
    return "".join(form.format(u=u + base, v=v + base) + "\n" for u, v in ARCS)


def load(tmp_path, content, **options):
    path = tmp_path / "net"
    if isinstance(content, str):
        path.write_text(content)
    else:
        with path.open("wb") as file:
            content(file)
    return qburn.load_graph(path, **options)


FILES = [
    (rows("{u} {v}"), 0),
    ("target,source\n" + rows("{v},{u}"), 0),
    ("to_stop,from_stop\n" + rows("{v},{u}"), 0),
    ("5\n6\n" + rows("{u} {v}"), 0),
    (rows("{u} pp {v}"), 0),
    ("p sp 5 6\n" + rows("a {u} {v} 1", 1), 1),
    ("<NUMBER OF NODES> 5\n<NUMBER OF LINKS> 6\n" + rows("{u} {v} ;", 1), 1),
    (lambda file: scipy.io.mmwrite(file, sparse.coo_array(MATRIX)), 1),
    (lambda file: sparse.save_npz(file, sparse.csr_array(MATRIX)), 0),
    (lambda file: np.save(file, MATRIX), 0),
    (lambda file: np.savetxt(file, MATRIX), 0),
    (pd.DataFrame(MATRIX).to_csv(), 0),
    (json.dumps(nx.node_link_data(DIGRAPH)), 0),
    (json.dumps({"nodes": list(DIGRAPH), "links": ARCS}), 0),
    (nx.nx_pydot.to_pydot(DIGRAPH).to_string(), 0),
    ("*Vertices 5\n*Matrix\n" + "\n".join(" ".join(map(str, row)) for row in MATRIX), 1),
    *(
        (lambda file, write=write: write(DIGRAPH, file), 0)
        for write in (
            nx.write_adjlist,
            nx.write_multiline_adjlist,
            nx.write_gml,
            nx.write_graphml,
            nx.write_gexf,
            nx.write_pajek,
        )
    ),
]


@pytest.mark.parametrize(("content", "base"), FILES)
def test_files(tmp_path, content, base):
    graph, plain = load(tmp_path, content, directed=True), load(tmp_path, content)
    assert arcs_of(graph, base) == set(ARCS)
    assert (plain.directed, plain.m) == (False, 5)
    with pytest.raises(qburn.InputError, match="load it with directed=True"):
        qburn.load_graph(plain, directed=True)
    assert qburn.load_graph(graph.origin.path, **dict(graph.origin.reading)).directed


@pytest.mark.parametrize(
    "held",
    [
        DIGRAPH,
        nx.MultiDiGraph(DIGRAPH),
        igraph.Graph(ARCS, directed=True),
        rustworkx.networkx_converter(DIGRAPH),
        sparse.csr_array(MATRIX),
        MATRIX,
        ARCS,
        np.array(ARCS),
        nx.to_dict_of_lists(DIGRAPH),
        nx.to_pandas_edgelist(DIGRAPH)[["target", "source"]],
        nx.to_pandas_adjacency(DIGRAPH),
    ],
)
def test_objects(held):
    graph = qburn.load_graph(held, directed=True)
    assert arcs_of(graph) == set(ARCS) and qburn.load_graph(graph) is graph
    merged = qburn.load_graph(graph, directed=False)
    assert merged.fingerprint == qburn.load_graph(held).fingerprint
    assert "--directed" in merged.origin.notices[-1]


NODES = '<node id="1"/><node id="2"/><node id="3"/>'


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 3\n*Edges\n1 2\n*Arcs\n2 3\n",
        "Source,Target,Type\n1,2,Undirected\n2,3,Directed\n",
        "1 -- 2\n2 -> 3\n",
        "digraph { 1 -> 2 [dir=both]; 2 -> 3 }",
        "digraph { { edge [dir=none]; 1 -> 2 } 2 -> 3 }",
        f'<graphml><graph edgedefault="directed">{NODES}'
        '<edge source="1" target="2" directed="false"/>'
        '<edge source="2" target="3"/></graph></graphml>',
        f'<gexf><graph>{NODES}<edge source="1" target="2"/>'
        '<edge source="2" target="3" type="directed"/></graph></gexf>',
        '{"options": {"type": "mixed"}, "nodes": [1, 2, 3], "edges": '
        '[{"source": 1, "target": 2, "undirected": true}, {"source": 2, "target": 3}]}',
    ],
)
def test_an_edge_of_a_mixed_graph_is_two_arcs(tmp_path, text):
    assert arcs_of(load(tmp_path, text, directed=True)) == {(1, 2), (2, 1), (2, 3)}
    assert load(tmp_path, text).origin.repeats == 0


@pytest.mark.parametrize(
    "given",
    [
        "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n",
        "p edge 2 1\ne 1 2\n",
        "# Undirected graph\n1 2\n",
        "Source,Target,Type\n1,2,Undirected\n",
        "graph { 1 -- 2 }",
        "A_\n",
        json.dumps(nx.node_link_data(nx.path_graph(2))),
        nx.path_graph(2),
        {1: [2], 2: [1]},
        [{1, 2}],
    ],
)
def test_a_graph_without_direction_says_so_once(tmp_path, given):
    if isinstance(given, str):
        graph = load(tmp_path, given, directed=True)
    else:
        graph = qburn.load_graph(given, directed=True)
    notices = qburn.load_graph(graph, directed=True).origin.notices
    assert (graph.directed, graph.m) == (False, 1)
    assert sum("--directed has no effect" in notice for notice in notices) == 1
