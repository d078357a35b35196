"""A network of named people, from the file to the pasted sequence and the exported fire."""

import csv
import json
import re
import shlex
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import qburn

NAMES = ["Evans, Uma", 'Al "Ace" Wu', "=1+1", "O'Neil", "Lee, Tom", "a\\b", "Zoë (2)", "x;y", "007"]


@pytest.fixture
def people():
    """A path of nine, in which every source is needed."""
    Path("people.json").write_text(json.dumps({"edges": list(pairwise(NAMES))}))
    return "people.json"


def test_every_listed_sequence_can_be_pasted(cli, people):
    code, out, messages = cli("solve", people, "--list", 10)
    listed = out.split("search:\n")[1].splitlines()
    assert code == 0 and len(set(listed)) == 6 and "complete" in messages
    assert re.search("^sequence +(.*)", out, re.MULTILINE)[1] in listed
    for line in listed:
        for words in ([line], shlex.split(line)):
            code, out, _ = cli("verify", people, *words)
            assert code == 0 and line in out
        targets = json.loads(cli("solve", people, "--targets", line, "--json")[1])["problem"]
        assert len(targets["targets"]) == 3
        start = ("--backend", "sa", "--decompose", "always", "--length", 3, "--start", line)
        assert cli("solve", people, *start)[0] == 0
        assert cli("inspect", people, "--length", 3, "--guide", line)[0] == 0


def test_printed_edges_can_be_pasted(cli, people):
    line = re.search("^sequence +(.*)", cli("solve", people, "--burn", "total")[1], re.MULTILINE)[1]
    assert "(" in line and cli("verify", people, line, "--burn", "total")[0] == 0
    assert cli("solve", people, "--targets", line, "--burn", "total")[0] == 0


def test_a_result_with_its_list_is_still_a_result(cli):
    result = json.loads(cli("solve", "karate", "--list", 4, "--json", "-o", "r.json")[1])
    assert len(result["sequences"]) == 4 and len(set(result["sequence"])) == 3
    assert cli("verify", "karate", "r.json")[0] == 0


@pytest.mark.parametrize("read", [nx.read_gexf, nx.read_graphml])
def test_the_fire_is_written_onto_the_graph(cli, people, read):
    name = "fire." + read.__name__.removeprefix("read_")
    assert cli("spread", people, "=1+1", "007", "-o", name)[0] == 0
    graph = read(name)
    graph = nx.relabel_nodes(graph, nx.get_node_attributes(graph, "name"))
    assert [graph.nodes[v].get("round") for v in NAMES] == [None, 2, 1, 2, *[None] * 4, 2]
    assert graph.nodes["O'Neil"]["source"] == "=1+1" and graph.number_of_edges() == 8
    assert cli("solve", people, "--burn", "edges", "-o", name)[0] == 0
    assert {when for *_, when in read(name).edges(data="round")} == {1, 2, 3}
    qburn.spread(nx.DiGraph([(7, "7"), ("7", "\x01")]), [7, 7], directed=True).save(name)
    assert read(name).is_directed() and len(read(name)) == 3


def test_the_table_as_csv_and_as_a_frame(cli, people):
    cli("spread", people, "=1+1", "007", "-o", "fire.csv")
    text = Path("fire.csv").read_text(encoding="utf-8")
    assert text == cli("spread", people, "=1+1", "007")[1]
    rows = list(csv.reader(text.splitlines()))
    assert rows[:2] == [["vertex", "round", "source"], ["Evans, Uma", "", ""]]
    assert rows[3] == ["'=1+1", "1", "'=1+1"]
    table = qburn.spread("path:5", [1, 3])
    assert list(pd.DataFrame(table)) == list(table.to_pandas()) == ["vertex", "round", "source"]
    assert table.to_pandas()["round"].tolist() == [2, 1, 2, 2, pd.NA]


def test_a_result_brings_its_problem(cli):
    cli("solve", "path:9", "--speed", 4, "-o", "r.json")
    assert json.loads(cli("spread", "path:9", "r.json", "--json")[1])["burned"] == 9


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("spread path:10 r.json", "the result is for 9 vertices"),
        ("spread path:9 r.json --speed 2", "its own problem"),
        ("spread path:9 r.json -o fire.xlsx", ".graphml"),
        ("spread path:9 1,77", "not a vertex"),
        ("spread net.csv 1 -o net.csv", "the graph itself"),
        ("solve net.csv -o net.csv", "the graph itself"),
        ("solve path:9 --list 2 --dry-run", "no effect"),
    ],
)
def test_bad_requests_name_their_cause(cli, words, cause):
    qburn.solve("path:9").save("r.json")
    Path("net.csv").write_text("1,2\n2,3\n")
    code, _, messages = cli(*words.split())
    assert code == 2 and cause in messages


def test_json_under_another_name_gets_a_notice(cli):
    assert "as JSON" in cli("solve", "path:9", "-o", "out.gml")[2]


def test_a_small_graph_does_not_start_numba():
    code = "qburn.spread('karate', qburn.solve('karate')); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", f"import qburn, sys; {code}"], check=True)


def test_the_picture_can_name_its_sources():
    graph = nx.path_graph(["a", "$\\x$", "c", "Lee, Tom"])
    picture = qburn.plot.fire(graph, ["$\\x$", "Lee, Tom"], labels=True)
    assert [text.get_text() for text in picture.axes[0].texts] == ["1", "$\\x$", "2", "Lee, Tom"]
    assert picture.png()


def test_an_empty_list_says_why_the_result_is_not_in_it(cli):
    code, out, said = cli("solve", "path:5", "--exclude", "1,2,3,4", "--list", 5)
    assert code == 0 and "0, 0, 0, 0, 0" in out
    assert "none of this length is proper: the exclusions" in said and "complete: 0" not in said
