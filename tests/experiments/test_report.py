import csv
import json
import os
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import networkx as nx
import pytest

import qburn
from qburn.experiments.rows import Row, save_rows

STORED = Path(__file__).parents[1] / "stored"
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
NAME = "=1+1 <img src=x onerror=document.write(7)> & $x^{$.txt"
LABEL = "</td><script>document.title='ran'</script>"
HEADER = (
    "Problem,Submitter,Affiliation,Date,Reference,Best Objective Value,Optimality Bound,"
    "Modeling Approach,# Decision Variables,# Binary Variables,# Integer Variables,"
    "# Continuous Variables,# Non-Zero Coefficients,Coefficients Type,Coefficients Range,Workflow,"
    "Algorithm Type,Paradigm,# Runs,# Feasible Runs,# Successful Runs,Success Threshold,"
    "Hardware Specifications,Total Runtime,Time to Solution,CPU Runtime,GPU Runtime,QPU Runtime,"
    "Other HW Runtime,Remarks"
)


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def is_inert(self):
        """Whether it has no script or handler, and nothing to fetch."""
        attributes = [pair for _, each in self.tags for pair in each.items()]
        fetched = [value for key, value in attributes if key in ("src", "href")]
        return (
            all(tag not in ("script", "link", "iframe") for tag, _ in self.tags)
            and not any(key.startswith("on") for key, _ in attributes)
            and all(value.startswith("data:image/png") for value in fetched)
        )


def fields(path):
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    assert lines[0] == HEADER
    return list(csv.DictReader(lines))


def test_a_run_is_reported_with_its_model(cli):
    result = qburn.solve("path:8", backend="sa", reduce=False, length=3, seed=1, run_dir="run")
    assert cli("report", "run", "--submitter", "@us")[0] == 0
    [row], bqm = fields("run/report.csv"), qburn.uqubo("path:8", 3).bqm
    biases = [bias for bias in (*bqm.linear.values(), *bqm.quadratic.values()) if bias]
    assert (row["# Binary Variables"], row["# Non-Zero Coefficients"]) == ("24", str(len(biases)))
    span = json.loads(row["Coefficients Range"])
    assert span == pytest.approx([min(biases), max(biases)], rel=1e-5)
    assert (row["Submitter"], row["Paradigm"], row["QPU Runtime"]) == ("'@us", "Classical", "0.0")
    assert float(row["CPU Runtime"]) == pytest.approx(result.seconds, abs=1e-6)
    assert row["Hardware Specifications"] == result.machine and "mattered (1)" in row["Remarks"]
    page = Page(Path("run/report.html").read_text(encoding="utf-8"))
    assert result.credit in page.text and [tag for tag, _ in page.tags].count("img") == 2


def test_a_program_counts_its_constraints_coefficients(cli):
    how = {"length": 3, "reduce": False, "formulation": "cov-csp"}
    qburn.solve("path:9", backend="highs", **how).save("result.json")
    assert cli("report", "result.json")[0] == 0
    [row], graph = fields("result.report.csv"), nx.path_graph(9)
    in_balls = sum(len(nx.ego_graph(graph, v, radius)) for v in graph for radius in range(3))
    assert row["# Non-Zero Coefficients"] == str(27 + in_balls)
    assert (row["Coefficients Type"], row["Coefficients Range"]) == ("integer", "[1, 1]")


def test_runs_are_counted_and_classical_and_quantum_time_kept_apart(cli):
    same = {"graph": "g", "formulation": "uqubo", "backend": "dwave-hybrid", "status": "complete"}
    same |= {"jobs": 1, "seconds": 100, "qpu_seconds": 0.5, "hybrid_seconds": 3, "lower_bound": 3}
    runs = [
        {"length": 4, "backend_length": 4, "found_by": "dwave-hybrid", "waited_seconds": 98},
        {"length": 4, "found_by": "greedy", "waited_seconds": 96},
        {"length": 5, "found_by": "greedy", "waited_seconds": 97},
    ]
    rows = [Row(cell=str(i), seed=i, **same | run) for i, run in enumerate(runs)]
    rows.append(
        Row(
            cell="x",
            seed=9,
            graph="g",
            formulation="uqubo",
            backend="dwave-hybrid",
            error="no token",
        )
    )
    save_rows(Path("t.jsonl"), [row.model_dump() for row in rows])
    assert cli("report", "t.jsonl")[0] == 0
    [row] = fields("t.report.csv")
    counts = ("Best Objective Value", "Optimality Bound", "# Runs", "# Feasible Runs")
    assert [row[key] for key in (*counts, "# Successful Runs")] == ["4", "3", "4", "3", "2"]
    times = [float(row[f"{kind} Runtime"]) for kind in ("CPU", "QPU", "Other HW", "Total")]
    assert times == [3, 0.5, 2.5, 6] and row["Paradigm"] == "Quantum Hardware"
    assert "itself reached 4 in 1 of 4 runs" in row["Remarks"] and "failed (1)" in row["Remarks"]
    assert "no token" in Path("t.report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("source", ["v1/result.json", "v1/sweep.csv", "v2/sweep.csv", "v2/run"])
def test_what_earlier_releases_stored_is_reported(cli, source):
    assert cli("report", STORED / source, "-o", "old.html")[0] == 0
    row = fields("old.csv")[0]
    assert int(row["Best Objective Value"]) >= int(row["Optimality Bound"]) > 0
    assert row["Coefficients Range"] == "N/A"


def test_a_report_overwrites_only_a_report(cli):
    shutil.copy(STORED / "v2/sweep.csv", "study.csv")
    for _ in range(2):
        assert "study.report.csv" in cli("report", "study.csv", "-o", "study.html")[1]
    assert Path("study.csv").read_bytes() == (STORED / "v2/sweep.csv").read_bytes()
    Path("study.report.csv").write_text("precious")
    Path("empty.csv").touch()
    Path("begun").mkdir()
    Path("begun/run.json").touch()
    for words, message in {
        "study.csv -o study.html": "will not be overwritten",
        "study.csv -o study.csv": "is an .html file",
        "study.report.csv": "not a sweep's table",
        "missing": "there is no run folder",
        "empty.csv": "has no rows",
        "begun": "qburn resume begun",
        ".": "not a run folder",
    }.items():
        code, _, said = cli("report", *words.split())
        assert code == 2 and message in said
    assert Path("study.report.csv").read_text() == "precious"


@pytest.fixture
def page_of_odd_names(cli):
    graph = nx.star_graph([LABEL, "a", "b"])
    result = qburn.solve(graph, backend="sa", seed=1)
    result.graph.name = NAME
    result.notices.append(LABEL)
    result.save("odd.json")
    assert cli("report", "odd.json", "-o", "odd.html", "--reference", LABEL)[0] == 0
    return Path("odd.html")


def test_names_stay_text(page_of_odd_names):
    page = Page(page_of_odd_names.read_text(encoding="utf-8"))
    assert page.is_inert() and NAME in page.text and page.text.count(LABEL) >= 3
    assert fields("odd.csv")[0]["Problem"] == "'" + NAME


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")
def test_a_browser_shows_names_as_text(page_of_odd_names):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update --enable-logging=stderr"
    command = [BROWSER, *flags.split(), f"--user-data-dir={Path('profile').resolve()}"]
    command.append("--host-resolver-rules=MAP * ~NOTFOUND")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    command.append(page_of_odd_names.resolve().as_uri())
    run = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120)
    page = Page(run.stdout)
    assert page.is_inert() and page.text.count(f"Graph burning: {NAME}") == 2
    assert LABEL in page.text and "CONSOLE" not in run.stderr


@pytest.mark.parametrize("profile", ["advantage", "hybrid", "nl"])
def test_a_paid_sweep_is_reported_with_what_was_billed(cli, leap, profile):
    text = f"graphs = ['path:16']\nbackends = ['{profile}']\ncontrol = false\nparameters.length = 4"
    Path("plan.toml").write_text(text)
    [run] = qburn.sweep("plan.toml", "t.csv")
    assert run["jobs"] == len(leap.jobs) > 0 and cli("report", "t.csv")[0] == 0
    [row] = fields("t.report.csv")
    assert row["Paradigm"] == "Quantum Hardware" and run["device"] in row["Hardware Specifications"]
    billed = float(row["QPU Runtime"]) + float(row["Other HW Runtime"])
    assert (float(row["Other HW Runtime"]) > 0) == (profile != "advantage")
    assert run["read_seconds"] >= billed > 0
    assert float(row["CPU Runtime"]) == pytest.approx(
        run["seconds"] - run["waited_seconds"], abs=1e-5
    )
    if profile == "nl":
        assert (row["# Integer Variables"], row["# Binary Variables"]) == ("4", "0")


def test_several_files_make_one_report_and_only_like_runs_are_pooled(cli):
    how = {"backend": "sa", "reduce": False, "length": 2}
    for name, seed, sweeps in (("a", 1, 5), ("b", 2, 5), ("c", 1, 50)):
        qburn.solve("path:4", seed=seed, num_sweeps=sweeps, run_dir=name, **how)
    shutil.copy(STORED / "v3/sweep.csv", "again.csv")
    assert cli("report", "a", "b", "c", STORED / "v3/sweep.csv", "again.csv")[0] == 0
    runs = [(row["Problem"][:6], row["# Runs"]) for row in fields("report.csv")]
    assert runs == [("path:4", "2"), ("path:4", "1"), ("path:9", "1"), ("path:9", "1")]
    text = Page(Path("report.html").read_text(encoding="utf-8")).text
    assert "counted once: 2" in text and "num_sweeps=50" in text
