"""The census, beside brute force and graphs that networkx has encoded."""

import bz2
import gzip
import json
import lzma
import math
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import oracle
import pytest
from hypothesis import given

import qburn

ATLAS = nx.graph_atlas_g()[1:209]  # Every graph of up to six vertices.


def graph6(graph):
    return nx.to_graph6_bytes(graph, header=False)


def sparse6(graph):
    return nx.to_sparse6_bytes(graph, header=False)


def digraph6(graph):
    n = len(graph)
    bits = "".join(str(int(graph.has_edge(u, v))) for u in range(n) for v in range(n)) + "00000"
    size = [n] if n < 63 else [63, 0, n // 64, n % 64]
    body = [int(bits[i : i + 6], 2) for i in range(0, n * n, 6)]
    return b"&" + bytes(63 + value for value in size + body) + b"\n"


def paths(*orders, code=graph6):
    return b"".join(code(nx.path_graph(n)) for n in orders)


def file_of(data, name="graphs"):
    Path(name).write_bytes(data)
    return name


@pytest.mark.parametrize("code", [graph6, sparse6, digraph6, nx.to_graph6_bytes, lambda g: g])
def test_each_small_graph_has_the_number_that_brute_force_gives(code):
    graphs = [*ATLAS, *nx.nonisomorphic_trees(8)]
    expected = Counter((len(graph), oracle.burning_number(graph)) for graph in graphs)
    assert qburn.census(map(code, graphs)).counts == expected


@given(oracle.graphs(most=17))
def test_one_graph_by_every_route(graph):
    b = oracle.burning_number(graph)
    assert qburn.census([graph6(graph), sparse6(graph)]).counts == {(len(graph), b): 2}
    assert qburn.burning_number(graph) == qburn.burning_number(qburn.load_graph(graph)) == b


@pytest.mark.parametrize("code", [graph6, sparse6, digraph6])
def test_paths_on_both_sides_of_a_word(code):
    tally = qburn.census(file_of(paths(*range(1, 68), code=code)))
    assert tally.counts == {(n, math.isqrt(n - 1) + 1): 1 for n in range(1, 68)}
    assert qburn.census([code(nx.empty_graph(64))]).counts == {(64, 64): 1}


def test_direction_is_followed_only_on_request(caplog):
    graphs = [nx.gnp_random_graph(8, 0.15, seed, directed=True) for seed in range(40)]
    lines = list(map(digraph6, graphs))
    assert qburn.census(lines, directed=True).counts == Counter(
        (8, oracle.burning_number(graph)) for graph in graphs
    )
    assert not caplog.text
    assert qburn.census(lines).counts == Counter(
        (8, oracle.burning_number(graph.to_undirected())) for graph in graphs
    )
    assert caplog.text.count("read as undirected") == 1


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_long_file_is_passed_on_in_order_and_its_bad_line_is_numbered(pack):
    lines = (paths(4, 9, 16) + paths(5, 17, code=sparse6)).splitlines() * 5000
    name, kept = file_of(pack(b"\r\n".join([*lines, b"", b"Dh", b"Bw"]))), []
    with pytest.raises(qburn.InputError, match="graphs line 25002: 'Dh' is not") as failure:
        qburn.census(name, keep=lambda n, b: b == 3, output=kept.append)
    assert b"".join(kept) == (paths(9) + paths(5, code=sparse6)) * 5000
    assert failure.value.result.graphs == 25000 and not failure.value.result.complete


@pytest.mark.parametrize(
    "line", [b"?", b"~", b":", b"&B", b"Bww", b";Bw", b"a,b", b"B\xff", b"~~~"]
)
def test_a_bad_line_keeps_the_tally_before_it(cli, line):
    code, out, messages = cli("census", file_of(b"Bw\n" + line + b"\nBw\n"), "--json")
    assert code == 2 and "graphs line 2" in messages
    assert json.loads(out)["rows"] == [{"vertices": 3, "burning_number": 2, "graphs": 1}]


def test_the_filters(cli):
    above = graph6(nx.empty_graph(4)) + sparse6(oracle.path_forest(2, 2, 2, 2))
    name = file_of(paths(4, 9, 10) + above + paths(70))
    code, out, messages = cli("census", name, "--keep", "above-sqrt")
    assert (code, out) == (0, above.decode()) and "6 graphs in" in messages
    assert cli("census", name, "--keep", "9")[1] == paths(70).decode()
    assert cli("census", name, "--keep", "2..3")[1] == paths(4, 9).decode()
    assert cli("census", name, "--keep", "3..2")[0] == 2


def test_tallies_add_up(cli):
    first, second = file_of(paths(4, 9), "a.g6"), file_of(paths(9, 60), "b.g6")
    for name in (first, second):
        assert cli("census", name, "-o", f"{name}.json")[0] == 0
    joined = file_of(Path("a.g6.json").read_bytes() + Path("b.g6.json").read_bytes())
    whole = qburn.census(first, second)
    assert whole.counts == {(4, 2): 1, (9, 3): 2, (60, 8): 1}
    assert whole == qburn.census("a.g6.json", "b.g6.json") == qburn.census("a.g6.json", second)
    assert whole == qburn.census(joined) == sum(map(qburn.census, (first, second)))
    with pytest.raises(qburn.InputError, match="directed"):
        whole + qburn.census([digraph6(nx.path_graph(3))], directed=True)
    assert cli("census", first, "-o", first)[0] == 2


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [('version": 1', 'version": 2', "upgrade"), ('hs": 1', 'hs": -1', "rows"), ("}]", "", "whole")],
)
def test_a_damaged_or_later_tally_is_refused(old, new, cause):
    text = qburn.census(["Bw"]).to_json().replace(old, new)
    with pytest.raises(qburn.InputError, match=cause):
        qburn.census(file_of(text.encode()))


def test_an_unproved_graph_is_counted_apart(cli):
    name = file_of(b"Bw\n" + sparse6(nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40))))
    code, _, messages = cli("census", name, "--time-limit", 0.001, "-o", "tally.json")
    assert code == 1 and "line 2: not proved" in messages
    tally = qburn.census("tally.json")
    [(n, lower, upper)] = tally.unproved
    assert tally.counts == {(3, 2): 1} and n == 1600 and lower < upper


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_ctrl_c_on_a_waiting_pipe_keeps_the_tally():
    command = [*oracle.QBURN, "census", "-", "--keep", "4", "-o", "tally.json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for _ in range(2):
            process.stdin.write(paths(4, 16))
            process.stdin.flush()
            assert process.stdout.readline() == paths(16)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    tally = qburn.census("tally.json")
    assert tally.counts[4, 2] >= 1 and not tally.complete


def test_burning_number_heeds_settings_and_direction():
    inward = nx.DiGraph((leaf, 0) for leaf in range(1, 5))
    assert qburn.burning_number(inward) == 2
    assert qburn.burning_number(inward, directed=True) == 4
    assert qburn.burning_number(qburn.load_graph(inward, directed=True)) == 4
    assert qburn.burning_number(nx.path_graph(16), speed=3) == 3
    assert qburn.burning_number(nx.MultiGraph([(0, 1), (0, 1), (1, 1)])) == 2
    assert qburn.burning_number(iter(nx.path_graph(70).edges)) == 9
    with pytest.raises(qburn.InputError, match="no vertices"):
        qburn.burning_number(nx.Graph())


def test_one_small_graph_does_not_start_numba():
    script = "import qburn, sys; print(qburn.burning_number('karate'), 'numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "3 False\n"


@pytest.mark.parametrize("text", ["", "\n\n", ">>graph6<<\n"])
def test_no_graph_at_all_is_not_a_count(cli, text):
    Path("none.g6").write_text(text)
    code, out, said = cli("census", "none.g6", "--keep", "above-sqrt", "-o", "tally.json")
    assert (code, out) == (2, "") and "no graph" in said and not Path("tally.json").exists()
    assert not qburn.census("none.g6").complete
    Path("some.g6").write_text("Bw\n")
    assert cli("census", "some.g6", "none.g6")[0] == 0
