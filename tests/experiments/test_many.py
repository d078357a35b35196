import json
from pathlib import Path

import pytest


@pytest.mark.parametrize("flags", [[], ["--directed"]])
def test_all_keeps_the_arcs_of_digraph6_only_if_asked(cli, flags):
    Path("g.d6").write_text("&DI?AO?\n")
    code, out, _ = cli("solve", "g.d6", "--all", *flags)
    assert code == 0 and json.loads(out)["graph"]["directed"] == bool(flags)


@pytest.mark.parametrize(("text", "expected"), [("DhC\n", 1), ("Bw\nDhC\n", 0)])
def test_all_fails_if_no_graph_has_a_sequence_of_the_length(cli, monkeypatch, text, expected):
    monkeypatch.setenv("QBURN_THREADS", "1")
    Path("g.g6").write_text(text)
    code, _, messages = cli("solve", "g.g6", "--all", "--length", 2)
    assert code == expected and "no sequence of this length was found for 1 of" in messages
