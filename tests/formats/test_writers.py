"""What networkx, scipy, NumPy, pandas or igraph saves in any way is the same graph, or refused."""

import csv
import io
import json
import random
import re
import warnings
from functools import partial

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from qburn.errors import InputError
from qburn.formats import read_graph

NAMES = "ash birch cedar damson elm fir gorse hazel ivy juniper kauri lime maple oak pine rowan"
NAMES = NAMES.split()


def random_graph(seed):
    """Sparse or dense, with numbers or names, with weights or none. It has an edge."""
    rng = random.Random(seed)
    n = rng.randint(2, len(NAMES))
    graph = rng.choice(
        [
            lambda: nx.gnm_random_graph(n, rng.randint(1, 2 * n), seed),
            lambda: nx.gnp_random_graph(n, rng.uniform(0.2, 0.9), seed),
            lambda: nx.random_labeled_tree(n, seed=seed),
            lambda: rng.choice([nx.path_graph, nx.cycle_graph, nx.complete_graph])(n),
            lambda: nx.star_graph(n - 1),
        ]
    )()
    graph.add_edge(0, 1)
    weight = rng.choice([None, partial(rng.randint, 1, 9), lambda: round(rng.uniform(0.1, 5), 2)])
    if weight:
        nx.set_edge_attributes(graph, {edge: weight() for edge in graph.edges}, "weight")
    numbers = [range(n), range(1, n + 1), range(501, 501 + n), rng.sample(range(10, 999), n)]
    labels = rng.choice([*numbers, rng.sample(NAMES, n), [f"v{v}" for v in range(n)]])
    return nx.relabel_nodes(graph, dict(zip(range(n), labels, strict=True)))


def text(make):
    return lambda graph, path: path.write_text(make(graph), encoding="utf-8")


def lines(generate):
    return text(lambda graph: "\n".join(generate(graph)))


def binary(write, convert):
    def save(graph, path):
        with path.open("wb") as file:
            write(file, convert(graph))

    return save


def through_igraph(method, *arguments):
    def save(graph, path):
        copy = igraph.Graph.from_networkx(graph)
        del copy.vs["_nx_name"]
        if isinstance(next(iter(graph)), str):
            copy.vs["name"] = list(graph)
        getattr(copy, method)(str(path), *arguments)

    return save


def through_pandas(convert, method, **options):
    def save(graph, path):
        with path.open("wb" if method in ("to_excel", "to_pickle", "to_stata") else "w") as file:
            getattr(convert(graph), method)(file, **options)

    return save


def edge_array(graph):
    return np.array(nx.convert_node_labels_to_integers(graph).edges)


def renamed_edges(graph):
    return nx.to_pandas_edgelist(graph, source="left", target="right")


def unnamed_edges(graph):
    return pd.DataFrame([(u, v, *data.values()) for u, v, data in graph.edges(data=True)])


def resaved(convert):
    """The frame after a trip through a file, which turns its index into a column."""
    return lambda graph: pd.read_csv(io.StringIO(convert(graph).to_csv()))


def shuffled(convert):
    return lambda graph: convert(graph).sample(frac=1, random_state=len(graph))


def as_r_matrix(graph):
    return nx.to_pandas_adjacency(graph).set_axis([f"V{v + 1}" for v in range(len(graph))], axis=1)


def as_r_table(quoting, sep):
    """`write.table` counts its rows from 1, and gives them no title."""

    def save(graph, path):
        frame = nx.to_pandas_edgelist(graph, source="V1", target="V2")
        frame.index = [str(i + 1) for i in frame.index]
        frame.to_csv(path, sep=sep, quoting=quoting, index_label=False)

    return save


# Each must be read, unless its name ends in "?". Those of edges alone lose the isolated vertices.
EDGE_WRITERS = {
    "nx edgelist": nx.write_edgelist,
    "nx edgelist, bare": partial(nx.write_edgelist, data=False),
    "nx edgelist, commas": partial(nx.write_edgelist, delimiter=","),
    "nx weighted edgelist?": nx.write_weighted_edgelist,
    "igraph edgelist": through_igraph("write_edgelist"),
    "igraph ncol?": through_igraph("write_ncol"),
    "numpy edges as text": binary(np.savetxt, edge_array),
    "numpy edges as npy?": binary(np.save, edge_array),
    "python list": text(lambda graph: str(list(graph.edges))),
    "python tuples": lines(lambda graph: map(str, graph.edges(data=True))),
    "json pairs?": text(lambda graph: json.dumps(list(graph.edges))),
    "r table": as_r_table(csv.QUOTE_NONNUMERIC, " "),
    "r table, bare": as_r_table(csv.QUOTE_NONE, "\t"),
    "pandas other names": through_pandas(renamed_edges, "to_csv", index=False),
    "pandas other names, index": through_pandas(renamed_edges, "to_csv"),
}
WRITERS = {
    "nx adjlist": nx.write_adjlist,
    "nx adjlist, commas": partial(nx.write_adjlist, delimiter=","),
    "nx adjlist, bare?": lines(nx.generate_adjlist),
    "nx multiline adjlist": nx.write_multiline_adjlist,
    "nx multiline adjlist, bare": lines(nx.generate_multiline_adjlist),
    "nx dot": nx.nx_pydot.write_dot,
    "nx gexf": nx.write_gexf,
    "nx gml": nx.write_gml,
    "nx graphml": nx.write_graphml,
    "nx graph6": text(lambda graph: nx.to_graph6_bytes(graph).decode()),
    "nx sparse6": text(lambda graph: nx.to_sparse6_bytes(graph).decode()),
    "nx pajek": nx.write_pajek,
    "nx node-link": text(lambda graph: json.dumps(nx.node_link_data(graph))),
    "nx adjacency json?": text(lambda graph: json.dumps(nx.adjacency_data(graph))),
    "nx cytoscape json?": text(lambda graph: json.dumps(nx.cytoscape_data(graph))),
    "nx dict json": text(lambda graph: json.dumps(nx.to_dict_of_lists(graph))),
    "nx dict of dicts json": text(lambda graph: json.dumps(nx.to_dict_of_dicts(graph))),
    "r matrix?": through_pandas(as_r_matrix, "to_csv"),
    "nx network text?": lines(nx.generate_network_text),
    "nx network text, ascii?": lines(partial(nx.generate_network_text, ascii_only=True)),
    "nx latex?": text(nx.to_latex),
    "scipy mmwrite": binary(scipy.io.mmwrite, nx.to_scipy_sparse_array),
    "scipy mmwrite, dense?": binary(scipy.io.mmwrite, nx.to_numpy_array),
    "scipy npz": binary(sparse.save_npz, nx.to_scipy_sparse_array),
    "scipy npz, coo": binary(sparse.save_npz, partial(nx.to_scipy_sparse_array, format="coo")),
    "scipy savemat?": binary(scipy.io.savemat, lambda graph: {"A": nx.to_numpy_array(graph)}),
    "scipy hb_write?": lambda g, path: scipy.io.hb_write(
        str(path), sparse.csc_array(nx.to_numpy_array(g))
    ),
    "numpy npy?": binary(np.save, nx.to_numpy_array),
    "numpy npz?": binary(np.savez_compressed, nx.to_numpy_array),
    "numpy text?": binary(np.savetxt, nx.to_numpy_array),
    "numpy raw?": lambda graph, path: nx.to_numpy_array(graph).tofile(path),
    "igraph dimacs": through_igraph("write_dimacs", 0, 1),
}
for name in [
    "adjacency?",
    "dot",
    "gml",
    "graphml",
    "graphmlz",
    "leda?",
    "lgl?",
    "pajek",
    "pickle?",
    "picklez?",
    "svg?",
]:
    WRITERS[f"igraph {name}"] = through_igraph(f"write_{name.rstrip('?')}")
FRAMES = {
    "edgelist": (nx.to_pandas_edgelist, EDGE_WRITERS),
    "edgelist, resaved": (resaved(nx.to_pandas_edgelist), EDGE_WRITERS),
    "edgelist, shuffled": (shuffled(nx.to_pandas_edgelist), EDGE_WRITERS),
    "unnamed": (unnamed_edges, EDGE_WRITERS),
    "unnamed, resaved": (resaved(unnamed_edges), EDGE_WRITERS),
    "adjacency": (nx.to_pandas_adjacency, WRITERS),
    "adjacency, shuffled": (shuffled(nx.to_pandas_adjacency), WRITERS),
}
for frame, (convert, writers) in FRAMES.items():
    calls = {"csv": ("to_csv", {}), "excel": ("to_excel", {}), "tsv": ("to_csv", {"sep": "\t"})}
    calls["csv, no index?"] = "to_csv", {"index": False}
    calls["csv, no header?"] = "to_csv", {"header": False}
    calls["csv, neither?"] = "to_csv", {"header": False, "index": False}
    calls["spaces"] = "to_csv", {"sep": " "}
    calls["csv, short header?"] = "to_csv", {"index_label": False}
    calls["csv, quoted"] = "to_csv", {"quoting": 1}
    calls["string?"], calls["html?"] = ("to_string", {}), ("to_html", {})
    calls["string, no index?"] = "to_string", {"index": False}
    calls["pickle?"] = "to_pickle", {}
    for orient in ("columns", "records", "split", "index", "values", "table"):
        calls[f"json {orient}?"] = "to_json", {"orient": orient}
    for name, (method, options) in calls.items():
        if frame == "adjacency, shuffled" and re.search("no |neither|records|values", name):
            continue  # Without its names, it is the matrix of another graph.
        writers[f"pandas {frame} {name}"] = through_pandas(convert, method, **options)


def outcome(name, seed, path):
    graph = random_graph(seed)
    with warnings.catch_warnings(action="ignore"):
        (WRITERS | EDGE_WRITERS)[name](graph, path)
    try:
        found = read_graph(path)
    except InputError:
        return "refused"
    if name in EDGE_WRITERS:
        graph = nx.Graph(graph.edges)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    copy = nx.empty_graph(found.n)
    copy.add_edges_from(found.edges().tolist())
    if nx.is_isomorphic(copy, graph):
        return "same"
    return "guessed" if found.origin.guesses else "different"


@pytest.mark.parametrize("name", WRITERS | EDGE_WRITERS)
def test_the_same_graph_or_a_refusal(name, tmp_path):
    allowed = {"same", "refused"} if name.endswith("?") else {"same"}
    # Nothing tells the header 0,1 from an edge, or a shuffled index from vertices.
    if re.search("unnamed (csv|string), no index|shuffled csv, no header", name):
        allowed.add("guessed")
    for seed in range(3 if "excel" in name or "dot" in name else 10):
        assert outcome(name, seed, tmp_path / "net") in allowed, (tmp_path / "net").read_bytes()


def test_a_table_whose_columns_have_no_names(tmp_path):
    pd.DataFrame([("a", "b"), ("b", "c")]).to_csv(tmp_path / "net", index=False)
    assert read_graph(tmp_path / "net").labels == ("a", "b", "c")
