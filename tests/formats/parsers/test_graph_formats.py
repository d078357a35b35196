"""What each named format allows, drops and refuses."""

import networkx as nx
import pytest

from qburn import load_graph
from qburn.errors import InputError, TooLargeError

BANNER = "%%MatrixMarket matrix coordinate pattern symmetric\n"
NODES = '<node id="a"/><node id="b"/>'
EDGE = '<edge source="a" target="b"/>'


def graphml(body):
    return f"<graphml><graph>{body}</graph></graphml>"


@pytest.mark.parametrize(
    ("text", "labels", "notice"),
    [
        ("%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 .5\n", [1, 2, 3], "values"),
        ("3 1\n2\n% x\n1\n\n", [1, 2, 3], "--format edges"),
        ("c x\np sp 3 1\nn 1 5\na 1 2 7\n", [1, 2, 3], "directed"),
        ("*Vertices 3\n1 x\n*Arcs\n*Edgeslist\n1 2\n", ["x", "2", "3"], ""),
        ("*Vertices 3\n1 x\n2 x\n*Arcs\n1 2\n", [1, 2, 3], "share a label"),
        ("*Vertices 3 1\n*Matrix\n2 0\n*Partition p\n*Vertices 3\n1\n1\n2", [1, 2, 3], "weights"),
        ("graph[edge[source 1 target 2]node[id 1]node[id 2]directed 1]", [1, 2], "directed"),
        (
            'Creator "x"\ngraph [ node [ id 1 label "é" ] node [ id 2 label "&lt;&copy" ]\n'
            "edge [ source 1 target 2 ] edge [ source 1 target 2 value 2 ] ]",
            ["é", "<&copy"],
            "weights",
        ),
        (graphml(f'<data><node id="z"/></data>{NODES}{EDGE}'), ["a", "b"], ""),
        (
            graphml(f'{NODES}<node id="c"><graph><node id="d"/>{EDGE}</graph></node>'),
            "abcd",
            "nest",
        ),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}',
            "ab",
            "",
        ),
        ('{"nodes": [[0, 1], 1.50], "edges": [[[0, 1], 1.50]]}', ["[0, 1]", "1.50"], ""),
        ("%MatrixMarket matrix coordinate real\n% 3 3 1\n2 1 .5\n", [1, 2, 3], "from the comment"),
        ("A title\n\n*Vertices 2\n*Edges\n1 2\n", [1, 2], "title"),
        (
            '{"nodes": [{"key": "a"}, {"key": "b"}], "edges": [{"source": "a", "target": "b"}]}',
            "ab",
            "",
        ),
        ("<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 1\n~ a b\n\t1\t2\t9;\n", [1, 2, 3], "directed"),
        ("New York\tpp\tOslo\nRome\n", ["New York", "Oslo", "Rome"], ""),
        ("# a\nb 2.5\n# c\n", "abc", "weights"),
        (
            '/* x */ digraph "g" { rankdir=LR; a:p:n -> "b" [weight=2, label=<<i>x</i>>]; c }',
            "abc",
            "weights",
        ),
        ('*Vertices 3\n*Arcs :2 "likes"\n2: 1 2 1\n', [1, 2, 3], "directed"),
        ("p max 3 1\nn 1 s\ne 1 2\n", [1, 2, 3], ""),
        ("dl\nN=3\nformat=edgelist1\ndata:\n1 2 1\n", [1, 2, 3], "weights"),
        ('DL n=3 format=el1\nlabels:\na,"b c"\nd\ndata:\n1 2\n', ["a", "b c", "d"], ""),
        ("dl n=3 format=edgelist1\nlabels:\nb a c\nlabels embedded\ndata:\na b\n", "bac", ""),
        ("dl n 2 labels embedded format edgelist1 data:\na b\n", "ab", ""),
        ('{"1": [2], "2": [1], "3": []}', [1, 2, 3], ""),
        ('{"edges": [["a", "b", 0.5]]}', "ab", "weights"),
        ('{"from": 1, "to": 2.0}\n{"from": 2, "to": 1}\n', [1, 2], ""),
        ('[["target", "source"], ["b", "a"]]', "ab", ""),
        ('{"a": ["b"]}', "ab", "--format neighbours confirms"),
        (",a,b,c\na,0,2,0\nb,0,0,0\nc,0,0,0\n", "abc", "weights"),
    ],
)
def test_one_edge_between_the_first_two_vertices(read, text, labels, notice):
    graph = read(text)
    assert (list(graph.labels), graph.edges().tolist()) == (list(labels), [[0, 1]])
    assert notice in " ".join(graph.origin.notices)


@pytest.mark.parametrize("text", ["[{" + "?" * 62, "{}" + "?" * 294, "~??~" + "_" * 326])
def test_graph6_that_opens_like_json_or_has_a_long_size(read, text):
    graph, expected = read(text), nx.from_graph6_bytes(text.encode())
    assert (graph.n, graph.m) == (len(expected), expected.size())


@pytest.mark.parametrize(
    "text",
    [
        "@\nA_\n",
        "&@?\n&AO\n",
        ";n1g.\n;n2g1.\n",
        "\nGraph 1, order 1.\n  0 : ;\n\nGraph 2, order 2.\n  0 : 1;\n  1 : 0;\n",
        "graph { a }\ngraph { a b }",
        "```\n@\n```\nor\n```\nA_\n```\n",
        f'<graphml><graph><node id="x"/></graph><graph>{NODES}</graph></graphml>',
        "graph [ node [ id 1 ] ] graph [ node [ id 1 ] node [ id 2 ] ]",
        "*Network p\n*Vertices 1\n*Network q\n*Vertices 2\n",
        '[{"nodes": [1], "links": []}, {"nodes": [1, 2], "links": []}]',
        '{"nodes": [1], "links": []}\n{"nodes": [1, 2], "links": []}',
    ],
)
def test_several_graphs_need_a_choice(read, text):
    with pytest.raises(InputError, match=r"holds 2 graphs.*--member.*--all"):
        read(text)
    assert [read(text, member=member).n for member in "12"] == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BANNER + "3 3 2\n2 1\n", "line 2: the file declares 2 edges and holds 1"),
        (BANNER + "3 3 1\n0 1\n", "line 3: vertex '0'"),
        (BANNER + "2 3 1\n2 1\n", "square"),
        ("%%MatrixMarket matrix array real general\n1 1\n0\n", "dense"),
        ("p edge 3 2\ne 1 2\n", "cut short"),
        ("digraph G {\n a -> b", "line 2: expected a name and found the end"),
        ("graph { a -- }", "expected a name and found '}'"),
        ("<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n", "give the _net file"),
        ("<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 2\n1 2 ;\n", "cut short"),
        ("p cnf 3 1\n1 2 0\n", "not a graph"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: vertex '3'"),
        ("graph [\nnode [ id 1 ]\n", "line 1: '.' is never closed"),
        ("graph [ node [ id 1 ]\nnode [ id 1 ] ]", "line 2: a second node"),
        (graphml(f'<node id="a"/>\n{EDGE}'), "line 2: an edge ends at 'b'"),
        (graphml(f"{NODES}<hyperedge/>"), "hyperedge"),
        ("\n<graphml>\n<graph>", "line 3: not well-formed"),
        ("<!DOCTYPE html><html></html>", "neither GraphML nor GEXF"),
        ('<!DOCTYPE graphml [<!ENTITY e "a">]>' + graphml('<node id="&e;"/>'), "entities"),
        ('<!DOCTYPE graphml SYSTEM "absent.dtd">' + graphml('<node id="&e;"/>'), "entities"),
        ('{"nodes": [1],\n"links": [}', "line 2: not valid JSON"),
        ('{"nodes": [1], "links": [[1, 1]], "links": []}', "twice"),
        ('{"nodes": [1], "links": [{"source": 1}]}', "link 1: an edge lacks"),
        ('{"nodes": ["\\ud800"], "links": []}', "not valid Unicode"),
        ("1 2 3\n2 1\n3 1\n\n1 2\n2 1 3\n3 2\n", "holds 2 graphs"),
        ("New York->Oslo\nOslo->La Paz\n", "line 1.*an arrow"),
        ("&I??\n", "10 vertices take 17 characters"),
        ("Graph 1, order 3.\n  0 : 1;\n  1 : 0;\n", "cut short"),
        ("Graph 1, order 3.\n3 2\n0 1\n", "cut short"),
        (";n3g1;7.\n", "no graph of order 3"),
        ("dl n=3 labels embedded format=edgelist1 data:\na b\n", "declares 3 vertices"),
        ("1: 2\n2: 1 3\n3: 2\n2: 4\n4: 2\n", "'2' has two lists"),
        ('{"x": [1, 2], "y": [2, 3]}', "columns, or vertices.*--format edges or --format"),
        ("[[0, 1], [1, 2], 3]", "an edge is a pair"),
        ("I??\n", "10 vertices take 8 characters"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        BANNER + f"{10**12} {10**12} 1\n2 1\n",
        f"{10**12}\n1\n1 2\n",
        f"p edge 2 {10**12}\n",
        f"*Vertices {10**12}\n",
        ":~~~~~~~~\n",
        "graph [" + " a [" * 200,
        "<graphml>" + "<a>" * 200,
        "[ " * 100_000,
        "graph " + "{ " * 200,
        "1 " * (2**23 + 1),
    ],
    ids=lambda text: text[:12],
)
def test_limits(read, text):
    with pytest.raises(TooLargeError, match="line"):
        read(text)


@pytest.mark.parametrize("n", [20_000_000, 150_000_000])
@pytest.mark.parametrize(
    "text",
    [
        BANNER + "{n} {n} 1\n2 1\n",
        "{n}\n1 2\n",
        "{n}\n1\n1 2\n",
        "{n} 2\n1 2\n2 3\n",
        "{n} 1\n2\n1\n",
        "p edge {n} 1\ne 1 2\n",
        "*Vertices {n}\n",
        "# Nodes: {n} Edges: 1\n1 2\n",
        "<NUMBER OF NODES> {n}\n<NUMBER OF LINKS> 1\n1 2\n",
    ],
)
def test_a_tiny_file_that_declares_millions_of_vertices(read, text, n):
    with pytest.raises(TooLargeError, match=rf"line [12]: declares {n:,} vertices"):
        read(text.format(n=n))


def test_dot_subgraphs_chains_and_quotes(read):
    graph = read(
        """strict graph {
            node [shape=box]  // a -- z
            a -- b -- {c; d}
            subgraph s { e "f" + "g" }
            -1.5 -- subgraph s {}
            "x \\"y\\"" -- é, a
        }"""
    )
    expected = {("a", "b"), ("b", "c"), ("b", "d"), ("e", "-1.5"), ("fg", "-1.5")}
    expected |= {('x "y"', "é"), ("a", 'x "y"')}
    assert {tuple(graph.labels_of(edge)) for edge in graph.edges()} == expected


def arcs(graph):
    return sorted(tuple(graph.labels_of(edge)) for edge in graph.edges())


@pytest.mark.parametrize(
    "text",
    [
        "\nGraph 1, order 6.\n 0 : 2\n   4;\n 1 : 3;\n 2 : 0;\n 3 : 1 4;\n 4 : 0 3;\n 5 : ;\n",
        "6\n  0 : 2 4;\n  1 : 3;\n  2 : ;\n  3 : 4;\n  4 : ;\n  5 : ;\n",
        "!Graph 1.\nn=6 $=0 g\n 0 : 2 4;\n 1 : 3;\n 2 : ;\n 3 : 4;\n 4 : ;\n 5 : ;\n$$\n",
        "Graph 1, order 6.\n001010\n000100\n100000\n010010\n100100\n000000\n",
        "Graph 1, order 6.\n0 1 0 1 0\n0 1 0 0\n0 0 0\n1 0\n0\n\n",
        "Graph 7, order 6.\n6 4\n0 2  0 4  1 3\n3 4\n",
        "6 4\n0 2  0 4  1 3\n3 4\n",
        "6\n001010\n000100\n100000\n010010\n100100\n000000\n",
        ";n6g2 4;3;\n;4.\n",
    ],
)
def test_showg(read, text):
    graph = read(text, strict=True)
    assert (graph.n, graph.origin.repeats) == (6, 0)
    assert arcs(graph) == [(0, 2), (0, 4), (1, 3), (3, 4)]


@pytest.mark.parametrize("text", ["&DI?AO?", ">>digraph6<<&DI?AO?\n", ";n5dg2 4;;;1 4.\n"])
def test_the_digraph_that_nauty_explains_its_format_with(read, text):
    assert arcs(read(text, directed=True)) == [(0, 2), (0, 4), (3, 1), (3, 4)]
    assert not read(text).directed


def test_two_lists_of_neighbours_are_two_graphs(read):
    text = "1: 2\n2: 1 3\n3: 2\n\n1: 2 3\n1: 4\n2: 1\n"
    with pytest.raises(InputError, match="holds 2 graphs"):
        read(text)
    assert arcs(read(text, member="1")) == [(1, 2), (2, 3)]
    assert arcs(read(text, member="2")) == [(1, 2), (1, 3), (1, 4)]


def test_a_code_in_place_of_a_path(tmp_path):
    code = nx.to_graph6_bytes(nx.path_graph(3))
    for given in (code, code.decode(), "Bg", ":Bd"):
        assert arcs(load_graph(given)) == [(0, 1), (1, 2)]
    with pytest.raises(InputError, match="no file has that name"):
        load_graph("Bg", strict=True)
    assert load_graph("Bg", strict=True, format="graph6").origin.notices == ()
    (tmp_path / "Bg").write_text("5 6\n")
    assert load_graph("Bg").labels == (5, 6)


def test_all_refuses_a_table_once(cli, tmp_path):
    (tmp_path / "net.csv").write_text("from,to\n1,2\n2,3\n")
    code, out, messages = cli("solve", "net.csv", "--all")
    assert (code, out) == (2, "") and "net.csv line 1: --all takes graph6" in messages
