"""Runs what the manual shows: its pages' examples, the notebooks and the example script.

CONTRIBUTING.md says which blocks of a page run, and which are their output.
"""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from ibm_cloud import IbmCloud
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)


def is_shown_as(printed, shown):
    """Whether they agree, where … stands for anything and seconds may differ."""
    printed, shown = (re.sub(r"\b[\d.]+ s\b", "SECONDS", text) for text in (printed, shown))
    return bool(re.fullmatch(".*".join(map(re.escape, shown.split("…"))), printed, re.DOTALL))


def run_line(line, cli):
    """What a line of a sh block prints. Installing, and other people's programs, are left out."""
    command = line.rpartition("&& .venv/bin/")[2]
    if command.startswith("qburn "):
        exit_code, printed, messages = cli(*shlex.split(command, comments=True)[1:])
        assert exit_code == 0, f"{line}: {messages}"
        return printed
    if re.fullmatch(r"printf .*|python \S*check\.py", command):
        command = re.sub("^python", shlex.quote(sys.executable), command)
        return subprocess.check_output(command, shell=True, text=True)
    return ""


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_print_what_it_shows(page, cli, request, capsys, tmp_path):
    examples, names = EXAMPLE.findall(page.read_text(encoding="utf-8")), {}
    if any("--profile ibm" in code for _, code, _ in examples):
        IbmCloud(request.getfixturevalue("monkeypatch"), tmp_path)
    else:
        request.getfixturevalue("leap")
    for language, code, shown in examples:
        printed = ""
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "toml":
            Path(re.match(r"# (\S+\.toml)", code)[1]).write_text(code, encoding="utf-8")
        elif language == "sh":
            printed = "".join(run_line(line, cli) for line in code.splitlines())
        assert not shown or is_shown_as(printed, shown), f"{code}\nprinted\n{printed}"


def test_shown_output_may_differ_only_in_seconds_and_gaps():
    printed = "length 8\nsearch 1 probe, 0.31 s\nreads 9\n"
    assert is_shown_as(printed, "…\nsearch 1 probe, 0.18 s\n…\n")
    assert not is_shown_as(printed, "length 7\n…\n")
    assert not is_shown_as(printed, "length 8\nsearch 1 probe, 0.31 s\n")


def anchors(page):
    prose = EXAMPLE.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_a_pages_links_work_in_the_plain_files(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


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
    monkeypatch.setattr("sys.argv", ["submit.py", "path:4", "run", profile])
    for _ in range(calls):
        runpy.run_path(str(ROOT / "examples" / "submit_to_annealer.py"), run_name="__main__")
    assert capsys.readouterr().out.count("found by dwave-qpu") == 4
    assert len(leap.jobs) == 7 * (profile == "advantage")
