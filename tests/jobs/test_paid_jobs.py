"""Budgets, stranded runs and the controls of Leap's backends, against the loopback service."""

import json
import shutil
import signal
import subprocess
import threading
import time
from pathlib import Path

import dimod
import dwave.graphs
import minorminer
import networkx as nx
import numpy as np
import oracle
import pytest
from dwave.cloud.testing import mocks
from dwave.embedding import chain_breaks
from leap_server import TOKEN, encoded
from minorminer import busclique

import qburn
from qburn.runs.journal import open_journal

GRAPH = "path:16"
JOB = {"profile": "advantage", "seed": 1, "run_dir": "run"}
HYBRID = JOB | {"profile": "hybrid"}


def name(leap, index):
    return leap.solvers[index]["identity"]["name"]


def assert_is_the_bill(report, leap):
    bill = leap.bill()
    assert (report.jobs, report.pending) == (len(bill), [])
    assert (report.hybrid_seconds or report.qpu_seconds) == pytest.approx(sum(bill.values()))


def unsent(leap, **settings):
    """Leave a run whose first job is journalled and did not reach the service."""
    leap.hooks["before post"] = lambda: "drop"
    with pytest.raises(qburn.BackendError) as failure:
        qburn.solve(GRAPH, **settings)
    assert_is_the_bill(failure.value.result, leap)


def test_a_job_not_yet_sent_follows_new_options(leap):
    unsent(leap, options={"time_limit": 60}, max_qpu_seconds=100, **HYBRID)
    result = qburn.resume("run", options={"time_limit": 5}, max_qpu_seconds=10)
    assert list(leap.bill().values()) == [5] and result.hybrid_seconds == 5


def test_new_options_are_checked_against_their_own_estimate(leap):
    unsent(leap, max_qpu_seconds=0.2, **JOB)
    with pytest.raises(qburn.BudgetError):
        qburn.resume("run", options={"annealing_time": 1000})
    assert not leap.jobs
    assert qburn.resume("run", options={"num_reads": np.int64(50)}).probes[0].reads == 50


def test_a_job_that_was_sent_keeps_its_terms_beside_new_ones(leap):
    leap.hooks["after post"] = lambda: leap.hooks.update({"before post": lambda: 400})
    with pytest.raises(qburn.BackendError):
        qburn.solve(GRAPH, spin_reversals=3, num_reads=30, **JOB)
    leap.lose_qubit(next(iter(leap.jobs["job-0"]["h"])))
    result = qburn.resume("run", options={"spin_reversals": 2, "num_reads": 100})
    assert [job["params"]["num_reads"] for job in leap.jobs.values()] == [10, 50]
    assert result.probes[0].reads == 60 and result.probes[0].covering_reads > 15


@pytest.mark.parametrize(
    ("settings", "trouble"),
    [(JOB, 400), (HYBRID, 401), (JOB, 503), (HYBRID, "FAILED"), (JOB, "CANCELLED")],
)
def test_a_refused_job_is_not_reported_as_spent(leap, settings, trouble):
    leap.hooks["before post"] = lambda: trouble
    leap.status = trouble if isinstance(trouble, str) else "COMPLETED"
    with pytest.raises(qburn.BackendError) as failure:
        qburn.solve(GRAPH, max_jobs=1, **settings)
    assert failure.value.result.jobs == 0 and TOKEN not in str(failure.value)
    assert_is_the_bill(failure.value.result, leap)
    leap.status = "COMPLETED"
    assert_is_the_bill(qburn.resume("run"), leap)


def test_a_post_that_arrives_late_is_found_and_not_repeated(leap):
    qburn.submit(GRAPH, **JOB | {"run_dir": "other"})
    late = leap.jobs.pop("job-0")
    unsent(leap, **JOB)
    record = json.loads(Path("run/probes/0000/job-0.json").read_text())["value"]
    leap.jobs["job-0"] = late | {"label": record["label"]}
    assert qburn.resume("run").jobs == len(leap.jobs) == 1


@pytest.mark.parametrize("event", ["before post", "after post", "poll", "answer"])
def test_a_busy_service_is_asked_again(leap, event):
    leap.hooks[event] = lambda: 429
    assert qburn.solve(GRAPH, **JOB).found_by == "dwave-qpu" and len(leap.jobs) == 1
    assert not leap.hooks


def test_a_queued_job_holds_up_neither_submit_nor_the_time_limit_nor_ctrl_c(leap):
    leap.status = "PENDING"
    began = time.monotonic()
    assert "job-0 was queued" in qburn.submit(GRAPH, **JOB).pending[0]
    assert qburn.resume("run", time_limit=0.3).status == "time-limit"
    assert time.monotonic() - began < 25  # Ocean's own poll would be held for 30 s, twice.
    polled = threading.Event()
    leap.hooks["poll"] = polled.set
    process = subprocess.Popen([*oracle.QBURN, "resume", "run", "--json"], stdout=subprocess.PIPE)
    assert polled.wait(120)
    process.send_signal(signal.SIGINT)
    assert json.loads(process.communicate(timeout=10)[0])["pending"] and process.returncode == 130


def test_a_hybrid_answer_is_collected_while_its_solver_is_offline(leap):
    qburn.submit(GRAPH, **HYBRID)
    leap.solvers[2]["status"] = "OFFLINE"
    assert qburn.resume("run").found_by == "dwave-hybrid" and len(leap.jobs) == 1


def test_resume_embeds_anew_after_the_chip_loses_a_used_qubit(leap):
    unsent(leap, **JOB)
    record = json.loads(Path("run/probes/0000/job-0.json").read_text())["value"]
    leap.lose_qubit(lost := record["terms"]["embeddings"][0][0][0])
    assert qburn.resume("run").found_by == "dwave-qpu" and lost not in leap.jobs["job-0"]["h"]


def test_resume_takes_another_solver_when_the_named_one_is_offline(leap):
    unsent(leap, solver=name(leap, 0), **JOB)
    leap.solvers[0]["status"] = "OFFLINE"
    with pytest.raises(qburn.BackendError, match="no D-Wave solver"):
        qburn.resume("run")
    result = qburn.resume("run", options={"solver": name(leap, 1)})
    assert result.probes[0].solver == name(leap, 1) and "used as named" in result.notices[0]


def test_an_expired_job_stays_booked_and_is_sent_again(leap):
    qburn.submit(GRAPH, max_jobs=1, **JOB)
    leap.expired.add("job-0")
    with pytest.raises(qburn.BudgetError):
        qburn.resume("run")
    result = qburn.resume("run", max_jobs=2)
    assert result.found_by == "dwave-qpu" and result.jobs == len(leap.jobs) == 2
    assert "no longer knows job job-0" in result.notices[0]


def test_solvers_are_chosen_as_ocean_chooses_them(leap, monkeypatch):
    from dwave.system import DWaveSampler, LeapHybridSampler

    def chosen(backend="dwave-qpu", **options):
        return qburn.dry_run(GRAPH, backend=backend, **options)["device"]["solver"]

    leap.add_chip("small", 3)["avg_load"] = 0
    leap.solvers.append(mocks.hybrid_bqm_solver_data(name="newer", version="2.0"))
    with DWaveSampler() as qpu, LeapHybridSampler() as hybrid:
        assert (chosen(), chosen("dwave-hybrid")) == (qpu.solver.name, hybrid.solver.name)
        assert chosen(solver=str(qpu.solver.identity)) == qpu.solver.name
    with pytest.raises(qburn.BackendError, match="no D-Wave solver"):
        chosen(solver=f"{name(leap, 0)};graph_id=old")
    monkeypatch.setenv("DWAVE_API_SOLVER", "retired")
    for backend in ("dwave-qpu", "dwave-hybrid"):
        with pytest.raises(qburn.BackendError, match="retired"):
            qburn.solve(GRAPH, backend=backend)
    assert not leap.jobs
    monkeypatch.setenv("DWAVE_API_SOLVER", "small")
    assert "configured solver small" in qburn.solve(GRAPH, **HYBRID).notices[0]


@pytest.mark.parametrize(
    ("profile", "options", "reason"),
    [
        ("advantage", {"annealing_time": 0.1}, "takes 1 to 2000"),
        ("advantage", {"annealing_time": 0.001, "fast_anneal": True}, "takes 0.005 to"),
        ("advantage", {"anneal_schedule": [[0, 0], [3000, 1]]}, "length of anneal_schedule"),
        ("advantage", {"anneal_schedule": [[0, 0], [0.1, 0.5], [9, 1]]}, "slope"),
        ("advantage", {"anneal_schedule": [[0, 0], [5, 0.6], [7, 0.4], [9, 1]]}, "not fall"),
        ("advantage", {"anneal_schedule": [[t, t / 20] for t in range(21)]}, "number of points"),
        ("advantage", {"readout_thermalization": 1e5}, "takes 0 to 10000"),
        ("advantage", {"h_gain_schedule": [[0, 0], [20, 9]]}, "gain"),
        ("advantage", {"flux_biases": [0.0]}, "each of the 288 qubits"),
        ("advantage", {"answer_mode": "all"}, "raw or histogram"),
        ("advantage", {"auto_scale": False, "chain_strength": 9}, "too large"),
        ("advantage", {"parameters": {"a_new_on": 1}}, "did you mean 'a_new_one'"),
        ("advantage", {"max_answers": 1}, "parameter 'max_answers'"),
        ("hybrid", {"time_limit": 0.1}, "at least"),
        ("hybrid", {"time_limit": 4000}, "to 3600"),
        ("cqm", {"time_limit": 0.1}, "at least"),
    ],
)
def test_what_the_solver_would_reject_neither_fits_nor_is_sent(leap, profile, options, reason):
    device = qburn.dry_run(GRAPH, profile=profile, options=options)["device"]
    assert (
        device["fits"] is False and reason in device["reason"] and device["cause"] == "parameters"
    )
    with pytest.raises(qburn.InputError, match=reason):
        qburn.solve(GRAPH, profile=profile, options=options, max_qpu_seconds=5000)
    assert not leap.jobs


def test_listed_parameters_are_passed_through_under_a_readable_label(leap):
    given = {"readout_thermalization": np.float64(100), "answer_mode": "raw", "x_trial": [1]}
    result = qburn.solve(GRAPH, parameters={"a_new_one": 2}, num_reads=20, **given, **JOB)
    job = leap.jobs["job-0"]
    assert job["params"] == given | {"a_new_one": 2, "num_reads": 20}
    assert job["label"].startswith("qburn uqubo length 4-")
    assert result.probes[0].estimated_qpu_seconds == pytest.approx(job["cost"], rel=0.1)
    qburn.solve(GRAPH, profile="hybrid", label="Zoë's run & more")
    assert leap.jobs["job-1"]["label"].startswith("Zoë's run & more-")


def test_a_fast_anneal_carries_its_fields_on_pinned_qubits(leap):
    result = qburn.solve(GRAPH, fast_anneal=True, annealing_time=0.007, **JOB)
    job, probe = leap.jobs["job-0"], result.probes[0]
    assert job["params"]["fast_anneal"] and job["params"]["auto_scale"] is False
    assert probe.covering_reads > 0.3 * probe.reads and result.found_by == "dwave-qpu"


def test_the_users_embedding_and_chain_break_method_are_used(leap):
    chains = busclique.find_clique_embedding(20, dwave.graphs.pegasus_graph(4), use_cache=False)
    qburn.submit(GRAPH, embedding=chains, chain_break_method="discard", **JOB)
    probe = qburn.resume("run").probes[0]
    assert probe.embedding == [list(chains[v]) for v in range(probe.variables)]
    assert (probe.embedding_method, probe.chain_break_method) == ("given", "discard")
    own = {
        "embedding": minorminer.find_embedding,
        "chain_break_method": chain_breaks.MinimizeEnergy,
    }
    probe = qburn.solve(GRAPH, profile="advantage", seed=1, **own).probes[0]
    assert (probe.embedding_method, probe.chain_break_method) == ("given", "minimize_energy")


@pytest.mark.parametrize(
    ("embedding", "message"),
    [
        ({0: [30], 1: [30]}, "share a qubit"),
        ({1: [30]}, "from 0 up"),
        ([[30], [31]], "has 2 chains"),
        ([[10**6 + v] for v in range(40)], "which the chip lacks"),
        ([[v, v + 150] for v in range(30, 70)], "not connected"),
        ([[v] for v in range(30, 70)], "no coupler"),
    ],
)
def test_an_embedding_that_cannot_work_says_why(leap, embedding, message):
    with pytest.raises(qburn.QburnError, match=message):
        qburn.solve(GRAPH, embedding=embedding, decompose="never", **JOB)
    assert not leap.jobs


def test_an_option_for_the_other_device_is_not_passed_over(leap):
    assert "num_sweeps has no effect" in qburn.solve(GRAPH, num_sweeps=5, **JOB).notices[0]
    with pytest.raises(qburn.InputError, match="does not model fast_anneal"):
        qburn.solve(GRAPH, profile="emulated", fast_anneal=True)


@pytest.mark.parametrize("formulation", ["prop-milp", "cov-csp", "cov-ilp", "gbp-ilp", "uqubo"])
def test_the_cqm_solver_takes_the_programs_and_proves_nothing(leap, formulation):
    settings = {"profile": "cqm", "seed": 1, "run_dir": "run", "bounds": False, "reduce": False}
    qburn.submit("path:7", formulation, **settings)
    result = qburn.resume("run")
    assert result.found_by == "dwave-cqm" and result.length == 3
    assert oracle.burns(nx.path_graph(7), result.sequence) and not result.optimal
    assert {job["type"] for job in leap.jobs.values()} == {"cqm"}
    assert formulation == "uqubo" or result.probes[0].infeasible_reads > 0
    assert_is_the_bill(result, leap)


def timed_out(leap, **settings):
    leap.status = "PENDING"
    result = qburn.solve(GRAPH, timeout=0.1, fallback="sa", **settings)
    assert result.status == "complete" and "job-0 was queued" in result.pending[0]


def test_a_job_left_behind_by_a_fallback_can_be_cancelled(leap, cli):
    timed_out(leap, **JOB)
    code, out, _ = cli("status", "run")
    assert code == 0 and "job-0" in out and "queued" in out
    leap.status = "IN_PROGRESS"
    code, _, err = cli("cancel", "run")
    assert code == 3 and "has not stopped" in err
    leap.status = "PENDING"
    code, out, _ = cli("cancel", "run", "--json")
    assert code == 0 and json.loads(out)["ledger"][0]["state"] == "cancelled"
    leap.status = "COMPLETED"
    assert not leap.bill()
    assert_is_the_bill(qburn.load_result("run/result.json"), leap)


@pytest.mark.parametrize("settings", [JOB, HYBRID | {"reduce": True}])
def test_a_job_left_behind_by_a_fallback_can_be_collected(leap, settings):
    timed_out(leap, **settings)
    leap.status = "COMPLETED"
    assert "has not been collected" in qburn.resume("run").pending[0]
    with pytest.raises(qburn.InputError, match="--collect"):
        qburn.load_sampleset("run", 0)
    assert_is_the_bill(qburn.status("run", collect=True), leap)
    reads = qburn.load_sampleset("run", 0)
    with Path("run/probes/0000/model.bqm").open("rb") as file:
        lowest = dimod.ExactSolver().sample(dimod.BQM.from_file(file)).first.energy
    assert reads.first.energy == pytest.approx(lowest)


def test_status_and_cancel_work_beside_a_running_search_and_without_the_service(leap, monkeypatch):
    leap.status = "PENDING"
    qburn.submit(GRAPH, **JOB)
    before = Path("run/ledger.json").read_bytes()
    with monkeypatch.context() as patch:
        patch.setenv("DWAVE_API_TOKEN", "wrong")
        report = qburn.status("run")
    assert report.status == "submitted" and report.pending and "token" in report.problems[0]
    with open_journal("run", new=False):
        assert qburn.cancel("run").status == "running" and leap.ended == {"job-0": "CANCELLED"}
    assert Path("run/ledger.json").read_bytes() == before
    leap.status = "COMPLETED"
    with pytest.raises(qburn.BackendError, match="was cancelled"):
        qburn.resume("run")
    assert_is_the_bill(qburn.resume("run"), leap)


def test_a_queued_job_of_version_1_is_seen_and_collected(leap):
    shutil.copytree(Path(__file__).parents[1] / "stored/v1/run", "run")
    path = Path("run/probes/0000/job-0.json")
    stored = json.loads(path.read_text())
    answer = stored["value"].pop("answer")
    path.write_text(json.dumps(stored))
    qubits = answer["variables"]
    chip = leap.solvers[0]["properties"]
    leap.jobs["job-0"] = {"type": "ising", "label": stored["value"]["label"], "cost": 0.017}
    leap.jobs["job-0"]["answer"] = {
        "format": "qp",
        "num_variables": chip["num_qubits"],
        "active_variables": encoded(qubits, "<i4"),
        "solutions": answer["bits"],
        "energies": encoded([0] * 5, "<f8"),
        "num_occurrences": encoded(answer["counts"], "<i4"),
        "timing": {"qpu_access_time": 17_000},
    }
    leap.status = "PENDING"
    assert "job-0 was queued" in qburn.status("run").pending[0]
    leap.status = "COMPLETED"
    result = qburn.resume("run")
    assert result.found_by == "dwave-qpu" and len(leap.jobs) == 1
    assert_is_the_bill(result, leap)


def test_a_probes_sampleset_is_loaded_from_its_folder(leap):
    probe = qburn.solve(GRAPH, spin_reversals=2, **JOB).probes[0]
    reads, raw = (
        qburn.load_sampleset("run"),
        qburn.load_sampleset("run", 0, physical=True),
    )
    record = reads.record
    assert record.num_occurrences.sum() == probe.reads and reads.info["problem_id"] == "job-0"
    assert reads.first.energy == pytest.approx(probe.energies[0][0], abs=0.5)
    rate = np.average(record.chain_break_fraction, weights=record.num_occurrences)
    assert rate == pytest.approx(probe.chain_break_rate)
    firsts = [raw.variables.index(chain[0]) for chain in probe.embedding]
    whole = record.chain_break_fraction == 0
    assert ((raw.record.sample[:, firsts] > 0) == record.sample)[whole].all() and whole.any()
    with pytest.raises(qburn.InputError, match="no reads of probe 7"):
        qburn.load_sampleset("run", 7)


@pytest.mark.parametrize(("formulation", "backend"), [("gbp-ilp", "highs"), ("uqubo", "swap")])
def test_a_local_probes_sampleset_has_its_energies(formulation, backend):
    qburn.solve("path:9", formulation, backend, length=3, reduce=False, seed=1, run_dir="run")
    reads = qburn.load_sampleset("run")
    if backend == "highs":
        assert reads.first.energy == sum(reads.first.sample.values()) == 3
    else:
        assert reads.record.energy == pytest.approx(qburn.uqubo("path:9", 3).bqm.energies(reads))


@pytest.mark.parametrize("call", ["status", "cancel", "load_sampleset"])
def test_a_folder_that_is_no_run_is_refused(call):
    with pytest.raises(qburn.InputError, match="not a run folder"):
        getattr(qburn, call)(".")
