import csv
import itertools
import json
import logging
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import networkx as nx
import numpy as np
import oracle
import pytest
from cluster import local_cluster
from scipy.stats import binomtest, ttest_1samp

import qburn
from qburn.backends.protocol import Request
from qburn.experiments.plan import Plan, cells_of
from qburn.experiments.reproduce import GroundState
from qburn.experiments.statistics import summarise, time_to_solution, wilson
from qburn.experiments.workers import on_processes

PLAN = """
graphs = ["path:9", "*.txt"]
formulations = ["squbo", "uqubo"]
backends = ["sa"]
seeds = [1, 2]
control = "bits"
[parameters]
reduce = [true, false]
[options.sa]
num_reads = 10
"""


def plan(text):
    Path("plan.toml").write_text(text)
    return "plan.toml"


@pytest.mark.parametrize(("wins", "trials"), [(0, 10), (3, 10), (100, 100)])
def test_statistics(wins, trials):
    assert wilson(wins, trials) == pytest.approx(
        tuple(binomtest(wins, trials).proportion_ci(method="wilson"))
    )
    assert [time_to_solution(2, p) for p in (0, 0.9, 1)] == [None, pytest.approx(4), 2]


@pytest.mark.parametrize(("output", "workers"), [("out.csv", 1), ("out.jsonl", 2)])
def test_a_sweep_has_a_row_for_each_cell_and_a_rerun_skips_them(output, workers, monkeypatch):
    Path("=good.txt").write_text("1 2\n2 3\n")
    Path("bad.txt").write_text("")
    rows = qburn.sweep(plan(PLAN), output, workers=workers)
    assert len({row["cell"] for row in rows}) == len(rows) == 3 * 2 * 3 * 2 * 2
    for row in rows:
        assert bool(row["error"]) == (row["graph"] == "bad.txt") and row["set_num_reads"] == 10
        if not row["error"]:
            assert row["success_low"] <= row["valid_reads"] / row["reads"] <= row["success_high"]
    assert {row["backend"] for row in rows} == {"sa", "random"} and len(
        list(Path().glob("out.summary.*"))
    ) == 1
    if output.endswith("csv"):
        assert "'=good.txt" in {
            row["graph"] for row in csv.DictReader(Path(output).read_text().splitlines())
        }
    monkeypatch.setattr("qburn.experiments.running.run_cell", None)
    assert qburn.sweep("plan.toml", output, workers=1) == rows


STUDY = """
graphs = ["path:5"]
backends = ["qaoa"]
seeds = [1, 2, 3]
[parameters]
reduce = false
length = 3
[options.qaoa]
device = "DEVICE"
ansatz = ANSATZ
depth = 1
max_evaluations = 12
"""


def test_a_qaoa_sweep_tells_the_sampler_from_its_control_and_the_decoder(cli):
    text = STUDY.replace("DEVICE", "exact").replace("ANSATZ", '["xy", "x"]')
    code, out, _ = cli("sweep", plan(text), "-o", "out.csv", "--workers", 1)
    assert code == 0 and "strict" in out
    rows = qburn.sweep("plan.toml", "out.csv")
    cells = {row["cell"]: row for row in rows}
    path = nx.path_graph(5)
    uniform = np.mean([oracle.burns(path, s) for s in itertools.product(path, repeat=3)])
    for row in (row for row in rows if row["backend"] == "qaoa"):
        control, bits = cells[row["control_cell"]], row["set_ansatz"] == "x"
        assert (control["seed"], control["reads"]) == (row["seed"], row["reads"])
        assert (control.get("set_space") == "bits") == bits
        assert row["control_burning_chance"] == pytest.approx(uniform * (125 / 2**15) ** bits)
        assert control["strict_rate"] == pytest.approx(row["control_burning_chance"], abs=0.05)
        assert control["success_rate"] > 0.25 and row["strict_rate"] == row["burning_chance"]
        assert row["qubits"] == 15 and len(json.loads(row["angles"])) == 2
    [xy] = [line for line in summarise(rows) if "ansatz=xy" in line["parameters"]]
    assert xy["success_rate"] == 1 and xy["strict_low"] > xy["control_strict_rate"] > 0.5
    ratios = [row["approximation_ratio"] for row in rows if row.get("set_ansatz") == "xy"]
    assert (xy["approximation_ratio_low"], xy["approximation_ratio_high"]) == pytest.approx(
        tuple(ttest_1samp(ratios, 0).confidence_interval())
    )


def test_a_control_decomposes_as_its_sampler_does():
    text = 'graphs = ["grid:6x6"]\nbackends = ["qaoa"]\n[options.qaoa]\nmax_qubits = 9\n'
    text += '[parameters]\ndecompose = "always"\nstart = "random"\nlength = 5'
    rows = qburn.sweep(plan(text), "out.csv", workers=1)
    assert [row["sub_model"] for row in rows] == ["moves"] * 2 and rows[1]["set_max_variables"] == 9
    assert rows[0]["start_unburned"] == rows[1]["start_unburned"] > 0 and rows[0]["steps"] > 0


def test_a_sweep_varies_the_problem():
    Path("net.txt").write_text("".join(f"{i} {i + 1}\n" for i in range(15)))
    Path("plan.toml").write_text(
        'graphs = ["net.txt"]\n[parameters]\ndirected = [false, true]\nspeed = [1, 2]'
    )
    rows = qburn.sweep("plan.toml", "t.csv", workers=1)
    assert [row["length"] for row in rows] == [4, 4, 6, 4]
    assert [line["success_rate"] for line in summarise(rows)] == [1] * 4
    assert len(qburn.plot.sweep("t.csv").axes) == 4
    rows = qburn.sweep(
        plan("graphs = ['path:9']\nparameters.targets = [[0, 1], [0, 4, 8], [3, 4, 5]]"),
        "u.csv",
        workers=1,
    )
    assert sorted(line["best"] for line in summarise(rows)) == [2, 2, 3]
    assert len({row["problem"] for row in rows}) == 3


def test_pairs_that_cannot_go_together_are_left_out():
    text = """
graphs = ["path:9"]
formulations = ["uqubo", "moves", "cov-ilp"]
backends = ["auto", "highs", "tabu"]
control = false
parameters.decompose = ["never", "always"]
"""
    cells = cells_of(Plan(**tomllib.loads(text)), Path())
    keys = ("backend", "formulation", "set_decompose")
    assert {" ".join(cell.setup.columns[key] for key in keys) for cell in cells} == {
        *(f"{b} {f} never" for b in ("auto", "highs") for f in ("uqubo", "cov-ilp")),
        *("tabu uqubo never", "tabu uqubo always", "tabu moves always"),
    }


def test_a_cell_is_timed_only_once_its_code_is_loaded():
    plan(STUDY.replace("DEVICE", "aer").replace("ANSATZ", '"xy"').replace("1, 2, 3", "1"))
    script = """
import importlib, sys, psutil
module = importlib.import_module("qburn.experiments.running")
def loaded():
    return set(sys.modules) | {child.pid for child in psutil.Process().children()}
def watched(*args, solve=module.solve, **settings):
    before, result = loaded(), solve(*args, **settings)
    print(sorted(map(str, loaded() - before)))
    return result
module.solve = watched
importlib.import_module("qburn").sweep("plan.toml", "out.csv", workers=1)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["[]", "[]"]


def test_a_table_of_version_1_is_kept_whole_and_can_grow():
    for name in ("sweep.toml", "sweep.csv"):
        shutil.copy(Path(__file__).parents[1] / "stored" / "v1" / name, name)
    stored = list(csv.DictReader(Path("sweep.csv").read_text().splitlines()))
    assert len(qburn.sweep("sweep.toml", "sweep.csv", workers=1)) == 2
    rows = qburn.sweep(
        plan(Path("sweep.toml").read_text() + "\nseeds = [0, 1]\ncontrol = 'bits'"),
        "sweep.csv",
        workers=1,
    )
    assert [row["format_version"] for row in rows] == [1, 1, 4, 4, 4]
    saved = list(csv.DictReader(Path("sweep.csv").read_text().splitlines()))
    assert all(old.items() <= new.items() for old, new in zip(stored, saved, strict=False))


def test_a_scheduler_with_no_workers_says_so(monkeypatch):
    def said(text, *values):
        raise KeyboardInterrupt(text % values)

    monkeypatch.setattr(logging.getLogger("qburn"), "warning", said)
    with (
        local_cluster(0) as (address, _),
        pytest.raises(KeyboardInterrupt, match="has no workers, and 2 cells wait"),
    ):
        text = 'graphs = ["karate"]\nseeds = [1, 2]'
        qburn.sweep(plan(text), "out.csv", scheduler=address)


def test_an_interrupted_sweep_keeps_its_rows():
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        qburn.sweep(
            plan('graphs = ["karate"]\nseeds = [1, 2, 3, 4, 5]'),
            "out.jsonl",
            workers=1,
            progress=interrupt,
        )
    kept = [json.loads(line) for line in Path("out.jsonl").read_text().splitlines()]
    rows = qburn.sweep("plan.toml", "out.jsonl", workers=1)
    assert len(kept) == 3 and rows[:3] == kept and len(rows) == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('graphs = ["karate"]\nseed = [1]', "did you mean 'seeds'"),
        ('graphs = ["nothing/*.mtx"]', "no graph file matches"),
        ('graphs = ["karate"]\nbackends = ["sa"]\n[options.sa]\nnum_raeds = 3', "num_reads"),
        ('graphs = ["karate"]\n[parameters]\ntime_limit = [1, -1]', "time_limit"),
        ('graphs = ["karate"]\nbackends = ["auto", "sa"]\noptions.sa.num_reads = []', "no value"),
        ('graphs = ["karate"]', "not a sweep's table"),
    ],
)
def test_a_bad_plan_runs_nothing_and_overwrites_nothing(text, message):
    Path("out.csv").write_text("precious")
    with pytest.raises(qburn.InputError, match=message):
        qburn.sweep(plan(text), "out.csv")
    assert Path("out.csv").read_text() == "precious"


def test_one_budget_covers_a_sweep_and_no_job_is_repeated(leap):
    text = 'graphs = ["path:16"]\nbackends = ["advantage"]\nseeds = [1, 2, 3]\n'
    text += "control = false\nmax_jobs = "
    leap.hooks["after post"] = lambda: "drop"
    rows = qburn.sweep(plan(text + "2"), "out.csv")
    assert "dropped" in rows[0]["error"] and not rows[1]["error"] and "budget" in rows[2]["error"]
    assert qburn.sweep(plan(text + "3"), "out.csv") == rows and len(leap.jobs) == 2
    rows = qburn.sweep("plan.toml", "out.csv", retry_failed=True)
    assert [row["found_by"] for row in rows] == ["dwave-qpu"] * 3 and len(leap.jobs) == 3


def test_a_task_that_kills_its_process_fails_alone():
    outcomes = dict(on_processes(eval, [("1",), ("__import__('os')._exit(1)",), ("3",)], 2))
    assert (outcomes[0], outcomes[2]) == (1, 3) and isinstance(outcomes[1], qburn.BackendError)


def test_no_row_is_lost_or_doubled_when_a_dask_worker_is_killed():
    Path("local.txt").write_text("".join(f"{v} {v + 1}\n" for v in range(30)))
    text = f'graphs = ["local.txt"]\nseeds = {list(range(40))}'
    with local_cluster(2) as (address, workers):
        rows = qburn.sweep(
            plan(text),
            "out.csv",
            scheduler=address,
            progress=lambda done, _: done == 2 and workers[0].kill(),
        )
        assert workers[0].wait(10) == -9
    saved = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert sorted(int(row["seed"]) for row in saved) == list(range(40))
    assert all(row["length"] == 6 and not row["error"] for row in rows)


@pytest.mark.parametrize("guide", ["uniform", "greedy"])
@pytest.mark.parametrize(
    "graph", [oracle.path_forest(3, 1), oracle.path_forest(2, 1, 1), nx.path_graph(4)]
)
def test_the_tables_verdict_is_that_of_enumerating_the_qubo(graph, guide):
    optimum = oracle.burning_number(graph)
    for length in range(optimum, 5):
        model = qburn.uqubo(graph, length, guide=guide)
        states = (np.arange(2 ** (4 * length))[:, None] >> np.arange(4 * length) & 1).astype(
            np.int8
        )
        lowest = model.bqm.energies((states, range(4 * length))).min()
        valid = [s for s in itertools.product(graph, repeat=length) if oracle.burns(graph, s)]
        expected = min(model.bqm.energy(model.encode(s)) for s in valid) < lowest + 1e-9
        assert len(GroundState(optimum).solve(model, Request()).samples) == expected


def test_reproduce_prints_beside_the_paper(cli):
    code, out, _ = cli("reproduce", "--quick", "--graphs", 3, "--workers", 1, "--json")
    cells = json.loads(out)["cells"]
    assert code == 0 and len(cells) == 20 and cells[0]["paper_uniform"] == 13
    assert sum(cell["guided"] for cell in cells) > sum(cell["uniform"] for cell in cells)
    assert all(
        abs(c["components"] - c["paper_components"]) < 0.2
        for c in cells
        if c["table"] == "geometric"
    )
