import json
import subprocess

import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from variant_oracle import cases

import qburn
from qburn._runtime import kernels
from qburn.proofs.exhaustive import Exhaustive


@pytest.mark.parametrize("patience", [0.0, 1e9], ids=["compiled", "interpreted"])
@settings(max_examples=150)
@given(cases(11), st.integers(0, 1))
def test_enumeration_decides_as_brute_force_does(monkeypatch, patience, case, short):
    monkeypatch.setattr(kernels, "_patience", [patience])
    problem, length = case.problem, max(1, case.number - short)
    found = Exhaustive(problem, length + 1).decide(length, 10**6)
    if length < case.number:
        assert found is True
    else:
        assert not case.left(problem.graph.labels_of(found)) and problem.burns(found)


def test_enumeration_uses_all_64_bits_and_gives_up_without_a_claim():
    problem = qburn.build("path:64", 8).problem
    assert oracle.burns(nx.path_graph(64), Exhaustive(problem, 8).decide(8, 10**6).tolist())
    assert Exhaustive(problem, 8).decide(7, 10**6) is True
    assert Exhaustive(problem, 8).decide(8, 4) is False


@pytest.mark.parametrize("name", ["chvatal", "dodecahedral", "tutte"])
def test_a_stored_bound_by_enumeration_with_no_evidence_is_checked_without_a_solver(name):
    source = getattr(nx, f"{name}_graph")()
    result = qburn.solve(source, seed=0).to_dict()
    result["certificate"] = {"format_version": 2, "method": "witnesses", "bound": result["length"]}
    report = qburn.verify(source, result)
    assert report.optimal and not report.trusts_solver and "no evidence" in report.reason
    result["certificate"]["vertices"] = [0, 1, 1, *list(source[0])]
    assert "burns its witnesses" in qburn.verify(source, result).problems[0]


@pytest.mark.parametrize("seed", [0, 7])
def test_the_geometric_graph_is_networkxs(seed):
    edges = qburn.load_graph(f"geometric:300:0.1:{seed}").edges()
    assert np.array_equal(edges, sorted(nx.random_geometric_graph(300, 0.1, seed=seed).edges))


ATLAS = nx.graph_atlas_g()[1:400:3]
LINES = b"".join(nx.to_graph6_bytes(graph, header=False) for graph in ATLAS).decode()


def test_all_gives_a_line_for_each_graph_in_order():
    done = oracle.run_qburn("solve", "-", "--all", input=LINES + "\nnot a graph\n:Fa@x^")
    *results, bad, sparse = map(json.loads, done.stdout.splitlines())
    assert [result["graph"]["name"] for result in results] == LINES.split()
    assert [r["length"] for r in results] == list(map(oracle.burning_number, ATLAS))
    assert bad["line"] == len(ATLAS) + 2 and "graph6" in bad["error"] and sparse["optimal"]
    assert done.returncode == 2 and "1 of 135 graphs failed" in done.stderr
    assert qburn.verify(ATLAS[-1], results[-1]).optimal


def test_all_answers_a_stream_before_it_ends():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*oracle.QBURN, "solve", "-", "--all"], **pipes, bufsize=0) as process:
        for n, length in ((4, 2), (5, 3)):
            process.stdin.write(nx.to_graph6_bytes(nx.path_graph(n), header=False))
            assert json.loads(process.stdout.readline())["length"] == length
    assert process.returncode == 0


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_all_counts_lines_with_any_ending(cli, monkeypatch, tmp_path, end):
    monkeypatch.setenv("QBURN_THREADS", "1")
    (tmp_path / "g.g6").write_bytes(end * 1025 + end.join([b"Ch", b"!", b"DhC", b""]))
    _, out, _ = cli("solve", "g.g6", "--all")
    first, bad, last = map(json.loads, out.splitlines())
    assert (first["length"], bad["line"], last["length"]) == (2, 1027, 3)
    (tmp_path / "g.g6").write_bytes(end)
    code, _, messages = cli("solve", "g.g6", "--all")
    assert code == 2 and "g.g6 holds no graph" in messages


def test_all_takes_settings_and_refuses_what_it_cannot_honour(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("QBURN_THREADS", "1")
    (tmp_path / "g.g6").write_bytes(nx.to_graph6_bytes(nx.path_graph(9)) * 2)
    code, out, _ = cli("solve", "g.g6", "--all", "--speed", 4)
    assert code == 0 and [json.loads(line)["length"] for line in out.splitlines()] == [2, 2]
    (tmp_path / "ends.txt").write_text("0\n8\n")
    for targets in ("ends.txt", "0,8", "[0, 8]"):
        _, out, _ = cli("solve", "g.g6", "--all", "--targets", targets)
        assert [json.loads(line)["length"] for line in out.splitlines()] == [2, 2]
    for flags, message in (
        (["--targets", "gone.txt"], "no such file"),
        (["--targets", "0,x"], "'x' is not a vertex"),
        (["-o", "x"], "--output has no effect"),
        (["--profile", "advantage"], "budget"),
    ):
        code, out, messages = cli("solve", "g.g6", "--all", *flags)
        assert (code, out) == (2, "") and message in messages
