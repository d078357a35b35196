"""Runs what the manual shows: Python blocks, `qburn` lines in sh blocks, notebooks and examples."""

import re
import runpy
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, cli, leap):
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            Path(re.match(r"# (\S+\.toml)", code)[1]).write_text(code, encoding="utf-8")
        elif language == "sh":
            for line in re.findall(r"^qburn (.*)", code, re.MULTILINE):
                exit_code, _, messages = cli(*shlex.split(line, comments=True))
                assert exit_code == 0, f"{line}: {messages}"
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook_runs_with_no_account(path):
    notebook = NotebookClient(nbformat.read(path, 4), timeout=240, kernel_name="python3").execute()
    assert any(
        "image/png" in out.get("data", ())
        for cell in notebook.cells
        for out in cell.get("outputs", ())
    )


@pytest.mark.parametrize(("profile", "calls"), [("emulated", 1), ("advantage", 2)])
def test_the_submission_script(profile, calls, leap, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["submit.py", "path:16", "run", profile])
    for _ in range(calls):
        runpy.run_path(str(ROOT / "examples" / "submit_to_annealer.py"), run_name="__main__")
    assert "found by dwave-qpu" in capsys.readouterr().out and bool(leap.jobs) == (
        profile == "advantage"
    )
