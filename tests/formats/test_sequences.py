"""Sequences for `qburn verify`, as papers print them."""

import json
from pathlib import Path

import pytest


def verify(cli, text, *flags, graph="path:9"):
    Path("answer").write_text(text, encoding="utf-8")
    return cli("verify", graph, "answer", *flags)


@pytest.mark.parametrize(
    "text",
    [
        "OPT=[2, 6, 8]",
        "OPT=2,6,8",
        "n=9 m=8 OPT=[2, 6, 8]",
        "9 8 OPT=[2, 6, 8]\n0 1\n1 2\n",
        "Burning sequence: 2 6 8",
        "Burning sequence:\n2 6 8",
        "S = (2, 6, 8).",
        "{2, 6, 8}",
        r"$S = \{v_2, v_{6}, v_8\}$",
        "⟨2, 6, 8⟩",
        "2 -> 6 -> 8",
        "3\n2 6 8\n",
        "3\n[2, 6, 8]\n",
        "3\n2\n6\n8\n",
        "3: 2 6 8",
        "b(G) = 3\n2, 6, 8\n",
        "b(G) = 3, sequence: 2, 6, 8\n",
        "length: 3\ntime: 0.25\nsequence: [2, 6, 8]\n",
        "OPT=3\n2 6 8",
        "(2,\n6,\n8)",
        "OPT = [2, 6,\n 8]",
        "2\n6\n8\n",
    ],
)
def test_forms(cli, text):
    code, out, _ = verify(cli, text, "--json")
    assert (code, json.loads(out)["sequence"]) == (0, [2, 6, 8])


def test_a_prefix_on_the_command_line(cli):
    assert (
        cli("verify", "path:9", "OPT=[2,", "6,", "8]")[0]
        == cli("verify", "path:9", "OPT=2,6,8")[0]
        == 0
    )


def test_a_first_vertex_that_equals_the_count_of_the_others(cli):
    code, out, _ = verify(cli, "2\n6\n8\n")
    assert code == 0 and "2, was read as a vertex" in out
    assert verify(cli, "2\n6\n8\n", "--strict")[0] == 2
    assert verify(cli, "3\n2 6 8\n", "--strict")[0] == 0


def test_labels_that_look_like_a_prefix_stay_labels(cli):
    Path("net").write_text("from,to\nk=1,b: 2\nb: 2,v3\n")
    assert json.loads(verify(cli, "b: 2\nk=1\n", "--json", graph="net")[1])["sequence"] == [
        "b: 2",
        "k=1",
    ]


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("1 5 7", 1, "shifted by one, adding 1 to each"),
        (
            "3 7 9",
            2,
            "'9' is not a vertex of path:9; it would burn the graph with its labels shifted",
        ),
        ("[3, 7, 9]", 2, "taking 1 from each"),
        ("8 6 2", 1, "in reverse order"),
        ("length: 4\n2 6 8", 2, "states the length 4 and holds 3"),
        ("a = [2, 6, 8]\nb = [6, 2, 0]", 2, "holds 2 sequences"),
        ("OPT=3", 2, "gives a length and no vertices"),
        ("", 2, "is empty"),
    ],
)
def test_failures(cli, text, code, message):
    found, out, err = verify(cli, text)
    assert found == code and message in out + err


def test_no_hint_where_a_shift_would_not_help(cli):
    code, out, _ = verify(cli, "4 4 4")
    assert code == 1 and "would burn" not in out
