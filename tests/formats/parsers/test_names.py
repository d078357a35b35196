"""The names and layout that a file keeps beside its ids, on the way in and on the way out."""

import re
from xml.etree import ElementTree

import igraph
import networkx as nx
import pytest

import qburn
from qburn.api.graphs import reread
from qburn.graph import Graph

NAMES = ["Ann", "New York", "Zoë & co", "007", "Di"]


def gephi(labels, ids=range(5)):
    graph = nx.path_graph(ids)
    for x, (v, label) in enumerate(zip(graph, labels, strict=True)):
        viz = {
            "position": {"x": x, "y": -1.5, "z": 0},
            "color": {"r": 9, "g": 0, "b": x},
            "size": 4,
        }
        graph.nodes[v].update(label=label, viz=viz)
    nx.write_gexf(graph, "in.gexf")
    return "in.gexf"


@pytest.mark.parametrize("method", ["write_graphml", "write_dot"])
@pytest.mark.parametrize("names", [NAMES, [50, 40, 30, 20, 10]])
def test_igraph_names(method, names):
    graph = igraph.Graph.Ring(5, circular=False)
    graph.vs["name"] = names
    getattr(graph, method)("net")
    found = qburn.load_graph("net", strict=True)
    assert list(found.labels) == names
    first_id = "n0" if "ml" in method else 0
    assert qburn.solve("net", given=[first_id]).sequence[0] == names[0]


@pytest.mark.parametrize(
    ("labels", "ids", "expected"),
    [(NAMES, range(5), NAMES), (NAMES, "abcde", "abcde"), (["Ann", *"xxyz"], range(5), range(5))],
)
def test_labels_replace_only_serial_ids_and_both_name_a_vertex(labels, ids, expected):
    graph = qburn.load_graph(gephi(labels, ids))
    assert list(graph.labels) == list(expected)
    assert graph.vertices_of(["Ann", ids[4]]).tolist() == [0, 4] and "x" not in graph


def test_yed_and_graphviz_labels(read):
    node = '<node id="n{}"><data><y:NodeLabel>{}<y:M/> </y:NodeLabel></data></node>'
    yed = f"<graphml><graph>{node.format(0, 'a')}{node.format(1, 'b')}</graph></graphml>"
    assert read(yed).labels == read("graph { 1 [label=a]; 2 [label=b]; 1 -- 2 [label=c] }").labels
    assert read('graph { 1 [label="\\N"]; 2 [label=b] }').labels == (1, 2)


@pytest.mark.parametrize("suffix", ["gexf", "graphml"])
def test_names_and_layout_survive_solving(cli, suffix):
    assert cli("solve", gephi(NAMES), "--given", "Ann", "-o", f"out.{suffix}")[0] == 0
    assert list(qburn.load_graph(f"out.{suffix}").labels) == NAMES
    qburn.spread(f"out.{suffix}", ["Ann", "007", "Di"]).save("again.gexf")
    before, after = nx.read_gexf("in.gexf"), nx.read_gexf("again.gexf")
    assert list(after) == list(before) and after.nodes["0"]["source"] == "Ann"
    for key in ("label", "viz"):
        assert nx.get_node_attributes(after, key) == nx.get_node_attributes(before, key)


@pytest.mark.parametrize("names", [NAMES, ["a", "n0", "é.1"], [3, 1, 2], [" a", "a", "n0"]])
def test_graphml_ids_are_name_tokens_and_the_names_come_back(names):
    qburn.spread(nx.path_graph(names), names[:1]).save("out.graphml")
    nodes = ElementTree.parse("out.graphml").iterfind(".//{*}node")
    assert all(re.fullmatch(r"[\w.:-]+", node.get("id")) for node in nodes)
    assert list(qburn.load_graph("out.graphml").labels) == names


@pytest.mark.parametrize("name", ["out.gexf", "out.graphml"])
def test_a_lone_surrogate_is_spelled_out(name):
    qburn.spread([("a\ud800", "b")], ["a\ud800"], burn="total").save(name)
    assert qburn.load_graph(name).labels == ("a\\ud800", "b")


def test_a_run_that_knew_vertices_by_their_ids_goes_on(tmp_path):
    (tmp_path / "net").write_text("from,to\n2,1e+05\n1e+05,1\n")
    for path, labels in ((gephi(NAMES), list(range(5))), ("net", ["2", "1e+05", "1"])):
        begun = Graph.from_edges(labels, range(len(labels) - 1), range(1, len(labels)))
        assert reread(path, {}, begun.fingerprint).fingerprint == begun.fingerprint
        assert qburn.is_burning_sequence(path, labels)


def test_a_model_that_knew_vertices_by_their_ids_takes_samples(cli, tmp_path):
    assert cli("build", "path:5", "--length", 3, "--no-reduce", "-o", "m.coo")[0] == 0
    (tmp_path / "reads.txt").write_text("0" * 15)
    expected = cli("verify", "path:5", "reads.txt", "--model", "m.coo")
    found = cli("verify", gephi(NAMES), "reads.txt", "--model", "m.coo")
    assert found[0] == expected[0] != 2 and "different graph" not in found[2]
