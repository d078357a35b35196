"""Any graph, written by another library in any form, is read back the same."""

import csv
import gzip
import io
import json
import sys
from unittest import mock

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from qburn.errors import InputError
from qburn.formats import read_graph
from qburn.formats.decoding import source
from qburn.formats.tabular import rows, scan

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=25)

NAMES = st.text("abñü7 0,;&<'=", max_size=5).map(lambda text: f"v{text}.")
LABELS = [
    st.lists(kind, min_size=2, max_size=9, unique=True)
    for kind in (NAMES, st.integers(-5, 10**20), st.integers(0, 12))
]


@st.composite
def graphs(draw):
    labels = draw(st.one_of(LABELS))
    graph = nx.empty_graph(labels)
    vertex = st.sampled_from(labels)
    graph.add_edges_from(draw(st.lists(st.tuples(vertex, vertex), min_size=1, max_size=15)))
    return graph


def read(data, **options):
    with mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(data))):
        return read_graph("-", **options)


def assert_same(graph, expected):
    assert sorted(graph.labels) == sorted(expected)
    assert {frozenset(graph.labels_of(edge)) for edge in graph.edges()} == {
        frozenset((u, v)) for u, v in expected.edges() if u != v
    }


def matrix_market(graph):
    content = io.BytesIO()
    scipy.io.mmwrite(content, nx.to_scipy_sparse_array(graph))
    return content.getvalue().decode()


def under(header, tag=""):
    return lambda graph: (
        header.format(n=len(graph), m=graph.size())
        + "".join(f"\n{tag}{u} {v}" for u, v in graph.edges)
    )


def joined(generate):
    return lambda graph: "\n".join(generate(graph))


def metis(graph):
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    lines = (" ".join(map(str, graph[v])) for v in graph)
    return "\n".join([f"{len(graph)} {graph.size()}", *lines])


def table(graph):
    return "\n".join(" ".join(map(str, row)) for row in nx.to_numpy_array(graph))


# The writer, and the number of the first vertex where the format has no labels.
WRITERS = {
    "graphml": (joined(nx.generate_graphml), None),
    "gexf": (joined(nx.generate_gexf), None),
    "gml": (joined(nx.generate_gml), None),
    "json": (lambda graph: json.dumps(nx.node_link_data(graph, edges="links")), None),
    "pajek": (joined(nx.generate_pajek), None),
    "graph6": (lambda graph: nx.to_graph6_bytes(graph, header=False).decode(), 0),
    "sparse6": (lambda graph: nx.to_sparse6_bytes(graph).decode(), 0),
    "matrix-market": (matrix_market, 1),
    "dimacs": (under("c text\np edge {n} {m}", "e "), 1),
    "pace": (under("p tw {n} {m}"), 1),
    "counts": (under("{n}\n{m}\n1,2"), 1),
    "metis": (metis, 1),
    "adjacency-list": (joined(nx.generate_adjlist), 0),
    "adjacency-matrix": (table, 0),
}
SAVES = st.tuples(
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([bytes, gzip.compress]),
)


def saved(text, line_end, encoding, pack):
    return pack(text.replace("\n", line_end).encode(encoding))


@pytest.mark.parametrize("format", WRITERS)
@seeded
@given(graphs(), SAVES)
def test_named_formats(format, graph, save):
    write, first = WRITERS[format]
    if first is not None:
        graph = nx.convert_node_labels_to_integers(graph, first)
    named = format if format.startswith(("adjacency", "metis")) else None
    found = read(saved(write(graph), *save), format=named)
    assert found.origin.format == format
    assert_same(found, graph)


@settings(seeded, max_examples=150)
@given(graphs(), SAVES, st.sampled_from(",;\t| "), st.permutations(range(3)), st.booleans())
def test_tables(graph, save, delimiter, order, title):
    content = io.StringIO("Survey\n\n" * title)
    content.seek(0, io.SEEK_END)
    records = [("Source", "Target", "Weight"), *((u, v, 0.5) for u, v in graph.edges)]
    writer = csv.writer(content, delimiter=delimiter, lineterminator="\n")
    writer.writerows([record[i] for i in order] for record in records)
    assert_same(read(saved(content.getvalue(), *save)), nx.Graph(graph.edges))


def outcome(data):
    try:
        graph = read(data)
    except InputError as error:
        return str(error)
    return graph.fingerprint, graph.origin


@st.composite
def numeric_files(draw):
    """Regular rows, now and then with something that the compiled path must hand over."""
    delimiter = draw(st.sampled_from([" ", "\t", ",", "; ", "  "]))
    number = st.integers(1, 9) | st.sampled_from(draw(st.sampled_from([[1], [0], [2**40]])))
    extra = draw(st.sampled_from([[], ["-1.5e3"], ["{'w': 1}"], ['"a b"']]))
    form = draw(st.sampled_from(["{}", "{}", "v{}", '"{}"', '"é {}"', "東{}", "#{}"])).format
    edges = draw(st.lists(st.tuples(number, number), min_size=1, max_size=12))
    lines = [delimiter.join([form(u), form(v), *extra]) for u, v in edges]
    oddities = ["", "# x", "7", "07", "-7", "7.0", " 7", "\t", ",", "é", '"', "9" * 19, "//", "e "]
    oddities += [
        "\xa0",
        "\u3000",
        "'",
        "(",
        "{}",
        "\x1c",
        delimiter + "8",
        f'{delimiter}"a\n1 2\nb"',
    ]
    oddities += [f"from{delimiter}to", '""']
    for oddity in draw(st.lists(st.sampled_from(oddities), max_size=2)):
        i = draw(st.integers(0, len(lines) - 1))
        lines[i] = draw(st.sampled_from([oddity + lines[i], lines[i] + oddity, oddity]))
    lines += draw(st.sampled_from([[], [], ["EOF"], [f"Total{delimiter}99"]]))
    headers = ["", "9\n{m}\n", "%%MatrixMarket\n9 9 {m}\n", "p tw 9 {m}\n"]
    headers.append(f"from{delimiter}to\n")
    text = draw(st.sampled_from(headers)).format(m=len(lines)) + "\n".join(lines)
    return text.replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"]))).encode()


@settings(seeded, max_examples=300)
@given(numeric_files(), st.sampled_from([1, 20, 1000]))
def test_the_compiled_path_agrees_with_the_general_one(data, chunk):
    general = outcome(data)
    with mock.patch.object(rows, "COMPILED_FROM", 0), mock.patch.object(scan, "CHUNK", chunk):
        assert outcome(data) == general


@pytest.mark.parametrize("step", [1, 3, 10**12])
def test_a_large_file_takes_the_compiled_path(tmp_path, monkeypatch, step):
    monkeypatch.setattr(source, "MAPPED_FROM", 1)
    ends = np.random.default_rng(0).integers(1000, 1050, (250_000, 2)) * step
    (tmp_path / "net").write_text("".join(f"{u} {v}\n" for u, v in ends.tolist()))
    graph = read_graph(tmp_path / "net")
    assert isinstance(graph.labels, range | np.ndarray)
    assert_same(graph, nx.Graph(ends.tolist()))


@pytest.mark.parametrize("form", ["{}", "name {}"])
def test_only_the_odd_rows_of_a_large_file_are_read_in_python(tmp_path, monkeypatch, form):
    ends = np.random.default_rng(0).integers(10_000, 15_000, (20_000, 2))
    edges = [(form.format(u), form.format(v)) for u, v in ends.tolist()]
    edges.insert(10_000, (edges[0][0], 'no. "1"\nof 2'))
    with (tmp_path / "net").open("w", newline="") as file:
        csv.writer(file).writerows([("from", "to"), *edges, ("Total", len(edges))])
    monkeypatch.setattr(rows, "COMPILED_FROM", 0)
    monkeypatch.setattr(scan, "CHUNK", 2**16)
    monkeypatch.setattr(rows, "_pair", spy := mock.Mock(wraps=rows._pair))
    graph = read_graph(tmp_path / "net")
    expected = nx.Graph(edges)
    assert list(graph.labels) == list(expected) and spy.call_count < 20
    assert_same(graph, expected)
