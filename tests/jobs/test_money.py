"""What a run is charged, what it is called, and what the dry run says of it beforehand."""

import math

import pytest
from ibm_cloud import FREE, PAID, IbmCloud
from leap_server import HYBRID_ACCESS

import qburn

GRAPH = "path:16"
JOB = {"profile": "advantage", "seed": 1, "run_dir": "run"}
CIRCUIT = {"profile": "ibm", "length": 2, "reduce": False, "seed": 1, "shots": 200}
CIRCUIT |= {"max_evaluations": 10}
TRAINED = CIRCUIT | {"train": "device", "max_evaluations": 1, "run_dir": "run"}


@pytest.fixture
def ibm(monkeypatch, tmp_path_factory):
    return IbmCloud(monkeypatch, tmp_path_factory.mktemp("account"))


@pytest.mark.parametrize("profile", ["hybrid", "cqm", "nl"])
def test_hybrid_time_is_not_called_qpu_time(leap, cli, profile):
    result = qburn.solve(GRAPH, **JOB | {"profile": profile})
    charged = sum(leap.bill().values())
    for report in (result, qburn.status("run"), result.probes[0]):
        assert report.qpu_seconds == pytest.approx(len(leap.jobs) * HYBRID_ACCESS / 1e6)
        assert report.hybrid_seconds == pytest.approx(charged) and charged >= 1
        assert report.quota_seconds == pytest.approx(charged / 20)
    assert "hybrid seconds" in cli("status", "run")[1]


@pytest.mark.parametrize("backend", ["dwave-hybrid", "dwave-cqm", "dwave-nl"])
def test_a_hybrid_solver_gets_the_whole_model_in_one_job_a_length(leap, backend):
    settings = {"backend": backend, "seed": 1, "bounds": False, "upper_bound": 6}
    price = qburn.dry_run("grid:6x6", **settings)["search"]
    result = qburn.solve("grid:6x6", **settings)
    lengths = [probe.length for probe in result.probes]
    assert len(set(lengths)) == len(lengths) == len(leap.jobs) > 1
    assert all(probe.variables == 36 * probe.length for probe in result.probes)
    assert price["jobs"][0] <= result.jobs <= price["jobs"][1] <= 3 and price["within_budget"]
    least, most = price["hybrid_seconds"]
    assert 0 < least <= result.hybrid_seconds <= most + 1e-9


def test_a_model_that_a_hybrid_solver_cannot_take_whole_is_reduced_and_says_so(leap):
    leap.solvers[2]["properties"]["maximum_number_of_variables"] = 40
    result = qburn.solve(GRAPH, **JOB | {"profile": "hybrid"})
    assert result.found_by == "dwave-hybrid" and not result.decomposition
    assert "reduced" in result.notices[0] and "64 variables" in result.notices[0]


def test_a_hybrid_solver_too_small_for_the_reduced_model_gets_sub_models(leap):
    leap.solvers[2]["properties"]["maximum_number_of_biases"] = 50
    report = qburn.dry_run("grid:10x10", profile="hybrid", length=6, seed=1)
    assert report["decomposed"] and report["device"]["fits"] and report["model"]["variables"] == 9


def test_a_search_of_steps_is_priced_up_to_its_budget(leap, cli):
    words = ["grid:8x8", "--profile", "advantage", "--decompose", "always", "--start", "random"]
    words += ["--seed", "1", "--max-jobs", "7", "--dry-run"]
    assert "1 to 7" in cli("solve", *words)[1] and not leap.jobs
    report = qburn.dry_run(
        "grid:8x8", profile="advantage", decompose="always", start="random", seed=1, max_jobs=7
    )
    step, price = report["device"]["estimated_qpu_seconds"], report["search"]
    assert price["qpu_seconds"] == pytest.approx([step, 7 * step]) and not price["within_budget"]


@pytest.mark.parametrize("profile", ["advantage", "hybrid"])
def test_a_job_that_leap_no_longer_keeps_is_sent_again(leap, profile):
    qburn.submit(GRAPH, **JOB | {"profile": profile})
    leap.gone.add("job-0")
    result = qburn.resume("run")
    assert result.status == "complete" and result.jobs == len(leap.jobs) == 2
    assert qburn.status("run").ledger[0]["state"] == "expired"


def test_a_running_job_is_watched_until_its_cancellation_takes_effect(leap):
    leap.status, leap.polls_to_stop = "IN_PROGRESS", 2
    qburn.submit(GRAPH, **JOB)
    report = qburn.cancel("run")
    assert (report.ledger[0]["state"], report.problems, report.jobs) == ("cancelled", [], 0)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"fast_anneal": True, "anneal_schedule": [[0, 0], [1, 0.3], [2, 0.6], [3, 1]]}, "two"),
        ({"h_gain_schedule": [[0, 1], [5, 1]], "annealing_time": 20}, "ends at 5"),
        ({"h_gain_schedule": [[0, 1], [50, 1]], "anneal_schedule": [[0, 0], [9, 1]]}, "ends at 50"),
        ({"h_gain_schedule": [[0, 1], [5, 1]]}, "ends at 5"),
        ({"h_gain_schedule": [[0, 1], [20, 1]]}, None),
        ({"fast_anneal": True, "anneal_schedule": [[0, 0], [0.01, 1]]}, None),
        ({"anneal_schedule": [[t, t / 12] for t in range(13)]}, "number of points"),
        ({"reverse": 13}, None),
        ({"reverse": 14}, "number of points"),
    ],
)
def test_the_dry_run_knows_each_schedules_rules(leap, options, reason):
    settings = {}
    if points := options.get("reverse"):
        schedule = [[0, 1], *([t, 0.5] for t in range(1, points - 1)), [points, 1]]
        options = {"reverse_anneal": True, "anneal_schedule": schedule, "sub_models": 1}
        settings = {"decompose": "always", "start": "random", "max_variables": 8}
    report = qburn.dry_run(GRAPH, profile="advantage", seed=1, options=options, **settings)
    device = report["device"]
    assert device["jobs"] == 1 if reason is None else reason in device["reason"]


def test_the_least_busy_device_is_sought_in_one_instance(ibm):
    ibm.queues["ibm_one"] = 9
    device = qburn.dry_run("path:4", **CIRCUIT)["device"]
    assert (device["device"], device["instance"], device["plan"]) == ("ibm_one", "free", "free")
    qburn.solve("path:4", **CIRCUIT)
    ibm.offline.add("ibm_one")
    with pytest.raises(qburn.BackendError, match="instance free"):
        qburn.solve("path:4", **CIRCUIT)
    assert [job.instance for job in ibm.jobs] == [FREE]
    named = qburn.solve("path:4", ibm_backend="ibm_two", **CIRCUIT)
    assert ibm.jobs[1].instance == PAID and "instance paid" in named.notices[0]


@pytest.mark.parametrize(
    "usage",
    [{"usage_limit_reached": True}, {"usage_limit_seconds": 600, "usage_consumed_seconds": 599}],
)
def test_a_spent_allowance_fails_the_dry_run_and_gets_no_job(ibm, usage):
    ibm.usage[FREE] = usage
    device = qburn.dry_run("path:4", **CIRCUIT)["device"]
    assert (device["fits"], device["cause"]) == (False, "allowance")
    with pytest.raises(qburn.BudgetError, match="allowance"):
        qburn.solve("path:4", **CIRCUIT)
    assert not ibm.jobs


@pytest.mark.parametrize("moment", ["job_results", "after session_details"])
def test_a_batch_that_has_closed_is_replaced(ibm, moment):
    ibm.faults[moment] = [lambda: ibm.sessions[0].update(open=False)]
    result = qburn.solve("path:4", mode="batch", **TRAINED)
    assert [job.session for job in ibm.jobs] == ["1", "2"] and result.jobs == 2


def test_a_pending_bill_does_not_shrink_the_next_jobs_cap(ibm):
    ibm.asks_until_billed = 11
    qburn.solve("path:4", max_qpu_seconds=30, **TRAINED | {"max_evaluations": 2, "max_jobs": 9})
    assert [job.cap for job in ibm.jobs] == [10, 10, 10]


def test_a_bill_that_does_not_come_stops_the_run_where_it_can_go_on(ibm):
    ibm.asks_until_billed, settings = math.inf, CIRCUIT | {"max_qpu_seconds": 13, "timeout": 0.3}
    ibm.held = True
    qburn.submit("path:4", run_dir="run", **settings)
    ibm.jobs[0].run(fail=True)
    ibm.held = False
    with pytest.raises(qburn.BackendError, match="failed"):
        qburn.resume("run")
    with pytest.raises(qburn.BudgetError, match="bill"):
        qburn.resume("run")
    ibm.account()
    assert qburn.resume("run").found_by == "qaoa" and [job.cap for job in ibm.jobs] == [10, 10]


def test_a_queue_longer_than_the_timeout_ends_in_a_run_that_can_be_resumed(ibm):
    ibm.held = True
    with pytest.raises(qburn.BackendError, match="qburn resume") as failure:
        qburn.solve("path:4", timeout=0.1, **CIRCUIT)
    folder = failure.value.result.run_dir
    with pytest.raises(qburn.BackendError, match="qburn resume"):
        qburn.resume(folder)
    ibm.release()
    assert qburn.resume(folder).found_by == "qaoa" and len(ibm.jobs) == 1
