"""What is printed and saved: any label, any encoding, and a file that is checked first."""

import csv
import io
import json
import sys
from pathlib import Path

import networkx as nx
import pytest

import qburn
from qburn.cli import app, main
from qburn.cli.output import check_output
from qburn.tables import columns_csv

LABELS = ["x\r=1+1", "y\n@a", "\r=2", "a\ud800", 'say "hi", twice', "plain"]


class Formula:
    def __str__(self):
        return "=1+1"


def test_a_cell_stays_one_cell_and_begins_no_formula():
    text = columns_csv({"label": [*LABELS, Formula()], "n": [-1, 2.5, None, 0, 1, 2, 3]})
    _, *rows = csv.reader(io.StringIO(text.encode().decode(), newline=""))
    expected = ["x\r=1+1", "y\n@a", "'\r=2", "a\\ud800", *LABELS[4:], "'=1+1"]
    assert [row[0] for row in rows] == expected and rows[0][1] == "-1"


def test_any_label_can_be_printed_and_saved(cli):
    graph = nx.path_graph(label.replace("\ud800", "") for label in LABELS)  # No file has that.
    Path("g.json").write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    for words in (["solve"], ["coverage", "--length", 2]):
        for more in (["-o", "r.csv"], ["--json", "-o", "r.json"]):
            code, out, said = cli(*words, "g.json", *more)
            assert code == 0 and "\r" not in out, said
        assert cli("verify", "g.json", "r.json")[0] == 0
        with Path("r.csv").open(newline="", encoding="utf-8") as table:
            assert len(list(csv.reader(table))) == 1 + len(LABELS)


def test_a_sequence_of_lone_surrogates_comes_back_from_every_record():
    graph = nx.path_graph([f"v{chr(0xD800 + i)}" for i in range(9)])
    result = qburn.solve(graph, backend="sa", seed=1, run_dir="run")
    result.save("r.json")
    assert qburn.load_result("r.json").sequence == result.sequence == qburn.resume("run").sequence
    for shown in (result, qburn.spread(graph, result), qburn.max_coverage(graph, 2)):
        assert (repr(shown) + str(shown) + shown._repr_html_()).encode()
    assert qburn.save_model(qburn.uqubo(graph, 3), "m.bqm").exists()
    assert qburn.save_proof(graph, result, "proof")


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_every_help_is_printed_in_a_narrow_encoding(monkeypatch, encoding):
    for command in app.registered_commands:
        monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), encoding))
        monkeypatch.setattr(sys, "argv", ["qburn", command.callback.__name__, "--help"])
        monkeypatch.setattr("os._exit", sys.exit)
        with pytest.raises(SystemExit) as end:
            main()
        assert not end.value.code and out.buffer.getvalue().startswith(b"Usage")


@pytest.mark.parametrize("output", ["nodir/x.json", "folder.json", "file/x.json"])
@pytest.mark.parametrize(
    ("function", "words"),
    [
        ("max_coverage", ["coverage", "path:9", "--length", 2]),
        ("resume", ["resume", "run"]),
        ("solve", ["solve", "path:9"]),
        ("build", ["build", "path:9", "--length", 3]),
    ],
)
def test_an_output_that_cannot_be_written_is_refused_first(
    cli, monkeypatch, function, words, output
):
    Path("folder.json").mkdir()
    Path("file").touch()
    monkeypatch.setattr(qburn, function, lambda *_, **__: pytest.fail("the work was begun"))
    code, out, said = cli(*words, "-o", output)
    assert (code, out) == (2, "") and said.startswith(f"error: cannot write {output}")
    assert sorted(path.name for path in Path().iterdir()) == ["file", "folder.json"]


def test_a_proofs_folder_is_checked_before_the_result_is_read():
    Path("link").symlink_to("nodir/deeper")
    with pytest.raises(qburn.InputError, match="cannot write link"):
        qburn.save_proof("path:9", "no such result.json", "link/proof")


def test_an_output_may_be_in_a_folder_that_the_run_will_make():
    check_output(Path("new/x.json"), Path("new/run"))
    with pytest.raises(qburn.InputError, match="cannot write"):
        check_output(Path("other/x.json"), Path("new/run"))
