import json
import subprocess
import sys
from pathlib import Path

import dwave.graphs
import pytest
from dwave.embedding import verify_embedding
from leap_server import TOKEN
from oracle import QBURN

import qburn
from qburn.backends import open_backend
from qburn.backends.protocol import Request
from qburn.runs.journal import open_journal

GRAPH = "path:16"
JOB = {"profile": "advantage", "seed": 1, "run_dir": "run"}


def assert_no_token(*texts):
    files = [path.read_bytes() for path in Path().rglob("*") if path.is_file()]
    assert not any(TOKEN.encode() in data for data in files + [text.encode() for text in texts])


@pytest.mark.parametrize("formulation", ["squbo", "uqubo"])
@pytest.mark.parametrize(
    ("profile", "family"), [("advantage", "pegasus"), ("advantage2", "zephyr")]
)
def test_a_search_on_the_qpu_is_recorded(leap, profile, family, formulation):
    result = qburn.solve(
        GRAPH, formulation, profile=profile, seed=1, annealing_time=30, decompose="never"
    )
    probe = result.probes[-1]
    assert (result.found_by, result.length, result.optimal) == ("dwave-qpu", 4, True)
    assert leap.jobs[probe.problem_id]["params"] == {"num_reads": 500, "annealing_time": 30}
    assert family in probe.solver and not probe.emulated and probe.grown_locally > 0
    assert probe.physical_qubits >= probe.variables and probe.longest_chain >= 1
    assert 0 <= probe.chain_break_rate < 0.5 and probe.qpu_seconds == 0.07
    assert result.jobs == len(leap.jobs) and result.qpu_seconds == pytest.approx(0.07 * result.jobs)
    kept = {path.name for path in Path(result.run_dir, "probes", "0000").iterdir()}
    assert kept == {"model.bqm", "model.npz", "job-0.json", "samples.npz"}
    assert_no_token(result.to_json())


def test_the_solver_is_the_one_asked_for_or_the_configured_one(leap, monkeypatch):
    pegasus, zephyr = (solver["identity"]["name"] for solver in leap.solvers[:2])
    monkeypatch.setenv("DWAVE_API_SOLVER", zephyr)
    for options, name in (
        ({}, zephyr),
        ({"solver": pegasus}, pegasus),
        ({"topology": "pegasus"}, pegasus),
    ):
        assert qburn.dry_run(GRAPH, backend="dwave-qpu", **options)["device"]["solver"] == name


def test_long_jobs_are_split_and_spin_reversals_are_undone(leap):
    model = qburn.uqubo("path:4", 2)
    for options, jobs in (
        ({"annealing_time": 2000, "num_reads": 1000}, 3),
        ({"spin_reversals": 4}, 4),
    ):
        leap.jobs.clear()
        backend = open_backend("dwave-qpu", {"topology": "pegasus"} | options)
        answer = backend.solve(model, Request(seed=1))
        backend.close()
        assert len(leap.jobs) == jobs and answer.counts.sum() == options.get("num_reads", 500)
        assert answer.counts[model.energies(answer.samples) <= 2].sum() > 0.8 * answer.counts.sum()
    assert len({job["data"]["lin"] for job in leap.jobs.values()}) == 4


def test_submit_walks_away_and_resume_collects(leap, cli):
    leap.status = "PENDING"
    code, out, _ = cli("submit", GRAPH, "--profile", "advantage", "--run-dir", "run", "--seed", 1)
    assert code == 0 and "qburn resume run" in out and len(leap.jobs) == 1
    leap.status = "COMPLETED"
    for _ in range(2):
        code, out, _ = cli("resume", "run", "--json")
        assert code == 0 and json.loads(out)["found_by"] == "dwave-qpu" and len(leap.jobs) == 1


def test_the_summary_says_that_the_chip_was_emulated_and_the_witnesses_local(cli):
    _, out, _ = cli("solve", GRAPH, "--profile", "emulated", "-O", "size=4", "--seed", 1)
    assert "dwave-qpu-emulated" in out and "chosen by local search" in out


def test_an_answer_is_collected_after_the_chip_has_changed(leap):
    assert qburn.submit(GRAPH, **JOB).status == "submitted"
    del leap.solvers[0]
    assert qburn.resume("run").found_by == "dwave-qpu" and len(leap.jobs) == 1


@pytest.mark.parametrize("moment", ["before post", "after post", "answer", "answer stored"])
def test_a_killed_run_pays_once_and_loses_nothing(leap, moment):
    command = QBURN
    if moment == "answer stored":
        die = "import os, qburn.runs.journal as j; j.Journal.end = lambda *a: os._exit(9)"
        command = [sys.executable, "-c", f"{die}; from qburn.cli import main; main()"]
    leap.hooks[moment] = lambda: (process.kill(), process.wait(), "drop")[-1]
    words = ["solve", GRAPH, "--profile", "advantage", "--seed", "1", "--run-dir", "run"]
    process = subprocess.Popen([*command, *words])
    assert process.wait(240) in (-9, 9) and len(leap.jobs) == (moment != "before post")
    if moment == "answer stored":
        leap.status = "CANCELLED"
    result = qburn.resume("run")
    assert (result.found_by, result.jobs, len(leap.jobs)) == ("dwave-qpu", 1, 1)
    assert result.probes[0].reads == 500
    assert_no_token()


@pytest.mark.parametrize(
    ("trouble", "message"),
    [
        ("no token", "no D-Wave token"),
        ("bad token", "refused the token"),
        ("no solver", "no D-Wave solver"),
        ("no embedding", "no embedding found"),
        ("rejected", "rejected the job"),
        ("time-out", "timed out"),
        ("dropped", "dropped"),
        ("jobs", "raise --max-jobs"),
        ("seconds", "raise --max-qpu-seconds"),
    ],
)
def test_each_failure_is_one_message_and_keeps_the_best(leap, cli, monkeypatch, trouble, message):
    flags = {
        "no embedding": ["--no-reduce", "-O", "embedding=clique"],
        "time-out": ["-O", "timeout=0.2"],
        "jobs": ["--max-jobs", 2, "-O", "spin_reversals=3"],
        "seconds": ["--max-qpu-seconds", 0.01],
    }.get(trouble, [])
    monkeypatch.setenv(
        "DWAVE_API_TOKEN", {"no token": "", "bad token": "wrong"}.get(trouble, TOKEN)
    )
    leap.status = {"rejected": "FAILED", "time-out": "PENDING"}.get(trouble, "COMPLETED")
    leap.solvers = leap.solvers[1:] if trouble == "no solver" else leap.solvers
    for extra, expected in (([], 3), (["--fallback", "sa"], 0)):
        leap.hooks = {"after post": lambda: "drop"} if trouble == "dropped" else {}
        code, out, err = cli(
            "solve", GRAPH, "--profile", "advantage", "--seed", 1, "--json", *flags, *extra
        )
        result = json.loads(out)
        assert code == expected and err.count(message) == 1 and "Traceback" not in err
        assert result["length"] == 4 and result["found_by"] != "dwave-qpu"
        assert any(probe["backend"] == "sa" for probe in result["probes"]) == bool(extra)
        assert_no_token(out, err)
    assert bool(leap.jobs) == (trouble in ("rejected", "time-out", "dropped"))


@pytest.mark.parametrize(("status", "jobs"), [("FAILED", 2), ("PENDING", 1)])
def test_resume_posts_again_only_after_a_rejection(leap, status, jobs):
    leap.status = status
    with pytest.raises(qburn.BackendError):
        qburn.solve(GRAPH, timeout=0.3, **JOB)
    leap.status = "COMPLETED"
    assert qburn.resume("run", options={"timeout": 60}).found_by == "dwave-qpu"
    assert len(leap.jobs) == jobs


def test_a_spent_budget_can_be_raised(leap):
    with pytest.raises(qburn.BudgetError):
        qburn.solve(GRAPH, max_jobs=0, **JOB)
    assert qburn.resume("run", max_jobs=1).found_by == "dwave-qpu"


def test_no_job_is_spent_below_the_lower_bound(leap):
    assert qburn.solve(GRAPH, length=3, **JOB).sequence is None and not leap.jobs


def test_a_second_process_on_the_folder_is_refused(leap):
    qburn.submit(GRAPH, **JOB)
    with open_journal("run", new=False):
        second = subprocess.run([*QBURN, "resume", "run"], capture_output=True, text=True)
    assert second.returncode == 2 and "another process" in second.stderr


def test_the_hybrid_solver_buys_the_least_time_and_resumes(leap):
    assert qburn.submit(GRAPH, profile="hybrid", seed=1, run_dir="run").status == "submitted"
    result = qburn.resume("run")
    assert result.found_by == "dwave-hybrid" and result.jobs == len(leap.jobs)
    assert result.probes[0].hybrid_seconds == pytest.approx(1.0, abs=0.1)
    with pytest.raises(qburn.InputError, match="at least"):
        qburn.solve(GRAPH, profile="hybrid", options={"time_limit": 0.1})


@pytest.mark.parametrize("token", [TOKEN, ""])
def test_inspect_and_dry_run_submit_nothing(leap, cli, monkeypatch, token):
    monkeypatch.setenv("DWAVE_API_TOKEN", token)
    for command in (["inspect"], ["solve", "--dry-run"]):
        code, out, _ = cli(*command, GRAPH, "--profile", "advantage2", "--json")
        device = json.loads(out)["device"]
        assert code == 0 and device["fits"] and device["emulated"] == (not token)
        assert (
            device["physical_qubits"] >= device["longest_chain"]
            and 0.02 < device["estimated_qpu_seconds"] < 0.2
        )
    assert not qburn.inspect("grid:20x20", profile="advantage2", reduce=False)["device"]["fits"]
    assert not leap.jobs and not Path("qburn-runs").exists()


@pytest.mark.parametrize("method", ["clique", "minorminer"])
def test_the_emulated_chip_embeds_for_real_and_reuses(method):
    model = qburn.uqubo("path:6", 3)
    backend = open_backend(
        "dwave-qpu", {"device": "emulated", "size": 4, "embedding": method, "num_reads": 20}
    )
    first, second = (backend.solve(model, Request(seed=seed)).details for seed in (1, 2))
    assert verify_embedding(
        dict(enumerate(first["embedding"])),
        list(model.bqm.quadratic),
        dwave.graphs.pegasus_graph(4),
    )
    assert (first["embedding_method"], second["embedding_method"]) == (method, "reused")
    assert first["emulated"] and "emulated" in backend.name and "emulated" in first["solver"]


def test_weak_chains_break_on_the_emulated_chip():
    options = {"device": "emulated", "size": 4, "num_reads": 20}
    weak, usual = (
        open_backend("dwave-qpu", options | more).solve(qburn.uqubo("path:6", 3), Request()).details
        for more in ({"chain_strength": 0.01}, {})
    )
    assert weak["chain_break_rate"] > 0.2 > usual["chain_break_rate"]
