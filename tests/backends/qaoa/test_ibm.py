"""Paid Qiskit jobs: the budget, the journal and the options, against a strict service."""

import json
import math
import random
import time
from contextlib import suppress
from pathlib import Path

import pytest
import qiskit_ibm_runtime as runtime
from ibm_cloud import FREE, PAID, TOKEN, IbmCloud, Killed, http
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import PassManager, generate_preset_pass_manager

import qburn

# One model of 8 qubits, of whose 16 choices 2 burn the path: one job answers it.
ONE = {"length": 2, "reduce": False, "seed": 1, "shots": 200, "max_evaluations": 10}


@pytest.fixture
def ibm(monkeypatch, tmp_path_factory):
    return IbmCloud(monkeypatch, tmp_path_factory.mktemp("account"))


def solve(**settings):
    return qburn.solve("path:4", profile="ibm", **ONE | {"run_dir": "run"} | settings)


def own(sampler, **settings):
    settings = ONE | {"depth": 1, "run_dir": "run"} | settings
    return qburn.solve("path:4", backend="qaoa", sampler=sampler, **settings)


def failure(call, match, kind=qburn.BackendError):
    with pytest.raises(kind, match=match) as caught:
        call()
    stored = "".join(path.read_text() for path in Path().rglob("*.json"))
    assert TOKEN not in str(caught.value) + stored
    return caught.value.result


@pytest.mark.parametrize("mode", ["job", "batch"])
def test_submit_and_resume_pay_for_one_job(ibm, mode):
    ibm.held = True
    submitted = solve(mode=mode, wait=False)
    assert submitted.status == "submitted" and "job0" in submitted.pending[0]
    ibm.release()
    ibm.offline = {"ibm_one", "ibm_two"}
    result = qburn.resume("run", options={"depth": 2})
    [job], [probe] = ibm.jobs, result.probes
    assert (result.found_by, result.jobs, result.qpu_seconds, result.pending) == ("qaoa", 1, 3, [])
    assert (probe.job_id, probe.device, probe.depth, probe.reads) == (job.id, "ibm_one", 1, 200)
    assert probe.feasible_chance == 1 and job.cap == 10
    assert ibm.sessions == [{"mode": "batch", "open": False}] * (mode == "batch")


@pytest.mark.parametrize("fault", [http(-1), http(504), Killed()])
def test_a_lost_reply_is_not_paid_twice_when_its_job_is_in_another_instance(ibm, fault):
    ibm.faults["after program_run"], ibm.faults["jobs_get"] = [fault], [http(500)]
    with pytest.raises((qburn.BackendError, Killed)):
        solve(ibm_backend="ibm_two")
    ibm.faults["jobs_get"] = []
    assert qburn.resume("run", options={"ibm_backend": None}).found_by == "qaoa"
    assert [job.instance for job in ibm.jobs] == [PAID]


def test_a_job_that_the_release_left_with_only_a_label_is_found_in_any_instance(ibm):
    ibm.held = True
    solve(wait=False, ibm_backend="ibm_one")
    label, record = ibm.jobs[0].tags[0], next(Path("run").rglob("job-0.json"))
    for path, value in ((record, {"label": label}), (Path("run/ledger.json"), {label: 2.1})):
        path.write_text(json.dumps({"format_version": 1, "value": value}))
    ibm.release()
    result = qburn.resume("run")
    assert (result.found_by, result.qpu_seconds, len(ibm.jobs)) == ("qaoa", 3, 1)


def test_a_job_stopped_for_running_too_long_is_booked_at_its_bill_and_never_overspends(ibm):
    ibm.cost, ibm.asks_until_billed = 100, 3
    assert failure(solve, "running too long").qpu_seconds == 10
    assert failure(lambda: qburn.resume("run"), "running too long").qpu_seconds == 30
    assert failure(lambda: qburn.resume("run"), "max-qpu-seconds", qburn.BudgetError).jobs == 2
    assert [job.cap for job in ibm.jobs] == [10, 20] and ibm.bill == 30
    result = qburn.resume("run", max_qpu_seconds=200, options={"max_execution_time": 120})
    assert result.found_by == "qaoa" and qburn.status("run").qpu_seconds == ibm.bill == 130


def test_a_job_is_not_sent_again_under_a_cap_that_it_has_passed(ibm):
    ibm.cost = 5
    failure(lambda: solve(max_execution_time=4), "running too long")
    failure(lambda: qburn.resume("run"), "raise max_execution_time")
    assert len(ibm.jobs) == 1


def test_a_pending_bill_is_reserved_in_full_and_asked_for_again(ibm):
    ibm.asks_until_billed = math.inf
    result = solve()
    assert result.qpu_seconds == 10 and "bill" in result.pending[0]
    ibm.account()
    assert (qburn.status("run").qpu_seconds, qburn.status("run").pending) == (3, [])


@pytest.mark.parametrize("code", [400, 403, 404, 429])
def test_a_refused_job_costs_nothing(ibm, code):
    ibm.faults["program_run"] = [http(code)]
    result = failure(solve, "refused the job.*<token>")
    assert (result.jobs, result.qpu_seconds, result.pending) == (0, 0, [])
    assert qburn.resume("run", options={"shots": 50}).probes[-1].reads == 50


def test_passing_faults_while_waiting_do_not_end_the_run(ibm):
    ibm.faults["job_get"] = [http(429), http(-1)]
    ibm.faults["job_results"], ibm.faults["job_metadata"] = [http(502)], [http(500)]
    assert solve().qpu_seconds == ibm.bill == 3


def test_a_job_that_timed_out_is_reported_and_can_be_cancelled(ibm):
    ibm.held = True
    result = solve(timeout=0.2, fallback="sa")
    assert result.found_by == "sa" and "job0" in result.pending[0]
    assert qburn.status("run").pending
    after = qburn.cancel("run")
    assert ibm.jobs[0].state["status"] == "Cancelled"
    assert (after.qpu_seconds, after.pending) == (0, [])


def test_an_expired_job_is_sent_again_and_both_count(ibm):
    solve(wait=False)
    ibm.forgotten.add("job0")
    result = qburn.resume("run")
    assert (result.found_by, result.jobs) == ("qaoa", 2)
    assert any("no longer knows" in notice for notice in result.notices)


def test_nothing_is_posted_after_the_time_limit(ibm):
    waited = []

    def hang():
        waited.append(True)
        time.sleep(limit - (time.monotonic() - begun) + 1)

    solve(max_jobs=0, fallback="sa", run_dir=None)  # Loads the compiled code.
    ibm.faults["cloud_usage"], limit, begun = [hang], 3, time.monotonic()
    assert solve(time_limit=limit).status == "time-limit" and waited
    time.sleep(1)
    assert not ibm.jobs


def test_training_on_the_device_leaves_the_budget_for_an_answer(ibm):
    settings = {"train": "device", "max_evaluations": 150, "max_jobs": 6}
    plan = qburn.dry_run("path:4", profile="ibm", **ONE | settings)["device"]
    assert (plan["jobs"], plan["training_jobs"]) == (4, 3) and not ibm.jobs
    assert plan["estimated_qpu_seconds"] > 8
    ibm.asks_until_billed = 3
    result = solve(wait=False, **settings)
    assert any("about 3 jobs" in notice for notice in result.notices)
    while result.status == "submitted":
        result = qburn.resume("run", wait=False)
    assert (result.found_by, result.jobs, len(ibm.jobs)) == ("qaoa", 4, 4)
    assert len(result.probes[0].training["history"]) == 3


def test_a_budget_of_one_job_goes_to_the_answer(ibm):
    result = solve(train="device", max_jobs=1)
    assert result.found_by == "qaoa" and any("not trained" in line for line in result.notices)


def test_shots_paid_for_under_other_options_are_not_taken_for_the_new_angles(ibm):
    solve(train="device", max_evaluations=1, wait=False)
    result = qburn.resume("run", options={"angles": [0.0, 0.0]})
    assert len(ibm.jobs) == result.jobs == 3 and result.probes[0].angles == [0, 0]


def test_the_users_sampler_keeps_its_cap_and_tags(ibm):
    device = runtime.QiskitRuntimeService(instance=PAID).backend("ibm_two")
    given = {"max_execution_time": 7, "environment": {"job_tags": ["mine"]}}
    sampler = runtime.SamplerV2(device, options=given)
    assert own(sampler, twirling="measure").qpu_seconds == 3
    [job] = ibm.jobs
    assert job.cap == 7 and job.tags[0] == "mine" and len(job.tags) == 2
    assert sampler.options == runtime.SamplerOptions(**given)
    own(sampler, max_qpu_seconds=5, run_dir="other")
    assert ibm.jobs[1].cap == 5


def test_a_wrapped_sampler_is_capped_and_booked_and_a_session_needs_the_opt_in(ibm):
    class Wrapper:
        def __init__(self, inner):
            self.held = {"samplers": [inner]}

        def run(self, pubs, shots):
            return self.held["samplers"][0].run(pubs, shots=shots)

    device = runtime.QiskitRuntimeService(instance=FREE).backend("ibm_one")
    service = device.service

    class Closure:
        def run(self, pubs, shots):
            return runtime.SamplerV2(device).run(pubs, shots=shots)

    class Chooser:
        def run(self, pubs, shots):
            target = service.least_busy()
            fitted = generate_preset_pass_manager(1, target).run(pubs)
            return runtime.SamplerV2(target).run(fitted, shots=shots)

    for i, sampler in enumerate([Wrapper(runtime.SamplerV2(device)), Closure(), Chooser()]):
        failure(lambda s=sampler: own(s, max_jobs=0, run_dir=None), "--max-jobs")
        result = own(sampler, run_dir=None)
        assert (result.jobs, result.qpu_seconds, len(ibm.jobs), ibm.jobs[i].cap) == (
            1,
            3,
            i + 1,
            10,
        )
    inner = runtime.SamplerV2(runtime.Session(device))
    for sampler in (inner, Wrapper(inner)):
        before = len(ibm.jobs)
        failure(lambda s=sampler: own(s, run_dir=None), "allow_unbounded", qburn.BudgetError)
        assert own(sampler, allow_unbounded=True, run_dir=None).jobs == len(ibm.jobs) - before == 1


@pytest.mark.parametrize("subclass", [False, True])
def test_a_wrapper_that_shares_its_samplers_options_has_every_job_booked(ibm, subclass):
    device = runtime.QiskitRuntimeService(instance=FREE).backend("ibm_one")
    inner = runtime.SamplerV2(device)

    class Thrice(runtime.SamplerV2 if subclass else object):
        def run(self, pubs, shots):
            return [inner.run(pubs, shots=shots) for _ in range(3)][-1]

    sampler = Thrice(device) if subclass else Thrice()
    sampler.options = inner.options
    assert failure(lambda: own(sampler, max_jobs=2), "--max-jobs").jobs == len(ibm.jobs) == 2
    result = qburn.resume("run", options={"sampler": sampler}, max_jobs=3)
    assert (result.jobs, result.qpu_seconds) == (len(ibm.jobs), ibm.bill) == (3, 9)


class Elsewhere(GenericBackendV2):
    def __init__(self):
        super().__init__(8, seed=1)
        self.bought, self.fault = 0, None

    def run(self, *args, **options):
        self.bought += 1
        if self.fault:
            raise self.fault
        return super().run(*args, **options)


def test_another_providers_jobs_are_refused_and_then_counted():
    sampler = BackendSamplerV2(backend=(device := Elsewhere()))
    failure(lambda: own(sampler), "allow_unbounded=True", qburn.BudgetError)
    allowed = {"sampler": sampler, "allow_unbounded": True}
    failure(lambda: qburn.resume("run", options=allowed, max_jobs=0), "--max-jobs")
    assert device.bought == 0
    device.fault = ConnectionError(TOKEN)
    assert failure(lambda: qburn.resume("run", options=allowed, max_jobs=5), "failed").pending
    device.fault = None
    result = qburn.resume("run", options=allowed)
    assert (result.found_by, result.jobs, device.bought) == ("qaoa", 2, 2)
    assert own(sampler, paid=False, max_jobs=0, run_dir=None).jobs == 0


def test_a_sampler_of_unknown_origin_is_called_free_unless_the_user_says_otherwise():
    class Opaque:
        def run(self, pubs, shots):
            return StatevectorSampler(seed=1).run(pubs, shots=shots)

    assert "paid=True" in own(Opaque(), run_dir=None).notices[0]
    assert own(Opaque(), paid=True, allow_unbounded=True).jobs == 1


def test_a_drowned_circuit_is_warned_of_before_it_is_sent_and_min_fidelity_refuses_it(ibm):
    ibm.faults["program_run"] = [http(400)]
    warned = failure(lambda: solve(depth=6, train="none", max_evaluations=150), "refused")
    assert any("drown" in notice for notice in warned.notices)
    least = {"min_fidelity": 0.2}
    failure(lambda: qburn.resume("run", options=least), "min_fidelity", qburn.TooLargeError)
    plan = qburn.dry_run("path:4", profile="ibm", depth=6, **ONE | least)["device"]
    assert not plan["fits"] and plan["estimated_fidelity"] < 0.05 and not ibm.jobs


def test_shots_are_checked_against_the_device(ibm):
    plan = qburn.dry_run("path:4", profile="ibm", **ONE | {"shots": 9000})["device"]
    assert not plan["fits"] and "8,192 shots" in plan["reason"]
    failure(lambda: solve(shots=9000), "8,192 shots", qburn.InputError)
    assert not ibm.jobs


def test_instance_decoupling_and_twirling_reach_the_service(ibm):
    result = solve(ibm_instance="paid", dynamical_decoupling="XY4", twirling=True, shots=128)
    [job] = ibm.jobs
    sent = job.program.passthrough_data["post_processor"]["options"]
    assert job.instance == PAID and sent["dynamical_decoupling"]["sequence_type"] == "XY4"
    assert sent["twirling"]["enable_gates"] and sent["twirling"]["enable_measure"]
    assert "delay" in job.program.items[0].circuit.count_ops()
    assert result.found_by == "qaoa" and result.probes[0].feasible_chance == 1


def test_your_own_pass_manager_is_used_and_checked(ibm):
    failure(lambda: solve(pass_manager=PassManager()), "cannot run", qburn.InputError)
    layout = [1, 2, 3, 5, 8, 11, 14, 13]

    def passes(device):
        return generate_preset_pass_manager(1, device, initial_layout=layout, seed_transpiler=1)

    assert qburn.resume("run", options={"pass_manager": passes}).found_by == "qaoa"
    circuit = ibm.jobs[0].program.items[0].circuit
    used = {circuit.find_bit(g.qubits[0]).index for g in circuit.data if g.name == "measure"}
    assert used == set(layout) and len(ibm.jobs) == 1


def test_resume_leaves_a_device_that_went_offline(ibm):
    ibm.offline.add("ibm_one")
    failure(lambda: solve(ibm_backend="ibm_one"), "ibm_one is offline")
    assert qburn.resume("run", options={"ibm_backend": "ibm_two"}).probes[-1].device == "ibm_two"


@pytest.mark.parametrize(
    ("token", "settings", "message"),
    [
        ("", {}, "no IBM Quantum account"),
        (TOKEN, {"ibm_instance": "other"}, "not a valid instance"),
        (TOKEN, {"ibm_backend": "ibm_three"}, "no IBM device"),
        (TOKEN, {"max_qpu_seconds": 1}, "raise --max-qpu-seconds"),
    ],
)
def test_account_and_budget_errors(ibm, monkeypatch, token, settings, message):
    monkeypatch.setenv("QISKIT_IBM_TOKEN", token)
    result = solve(fallback="sa", **settings)
    assert message in " ".join(result.notices) and result.found_by == "sa" and not ibm.jobs


def test_a_sweep_frees_what_was_reserved_once_a_bill_is_in(ibm):
    ibm.asks_until_billed = 2
    Path("plan.toml").write_text(
        "graphs = ['path:4']\nbackends = ['ibm']\nseeds = [1, 2, 3]\ncontrol = false\n"
        "max_qpu_seconds = 12\nparameters.reduce = false\noptions.ibm.max_evaluations = 5"
    )
    assert [row["found_by"] for row in qburn.sweep("plan.toml", "out.csv")] == ["qaoa"] * 3
    assert [job.cap for job in ibm.jobs[1:]] == [9, 6]


def test_a_dry_run_needs_no_account(ibm, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    device = qburn.dry_run("path:4", profile="ibm", fake_device="FakeGuadalupeV2", **ONE)["device"]
    assert device["fits"] and "snapshot" in device["notice"] and device["jobs"] == 1


@pytest.mark.parametrize("seed", [1, 2, 3, 9])
def test_no_order_of_events_breaks_the_budget_or_pays_twice(ibm, seed):
    rng, budget = random.Random(seed), {"max_jobs": 9, "max_qpu_seconds": 45}
    ibm.held = True
    solve(wait=False, train="device", max_evaluations=3, timeout=0.1, **budget)

    def resume():
        choices = {"shots": [100, 300], "depth": [1, 2], "ibm_backend": [None, "ibm_two"]}
        options = {key: rng.choice(values) for key, values in choices.items() if rng.random() < 0.3}
        qburn.resume("run", options=options, wait=rng.random() < 0.4)

    def fault():
        moment = rng.choice(["program_run", "after program_run", "job_results", "jobs_get"])
        faults = [Killed(), http(-1), http(500)] + [http(400)] * (moment == "program_run")
        ibm.faults[moment].append(rng.choice(faults))
        ibm.release()
        ibm.held = rng.random() < 0.5
        resume()

    def weather():
        ibm.cost, ibm.asks_until_billed = rng.choice([2, 3, 12]), rng.choice([0, 2, math.inf])
        ibm.queues["ibm_one"] = rng.choice([0, 9])
        for job in ibm.jobs:
            if job.queued:
                job.run(fail=rng.random() < 0.3)

    events = [resume, fault, fault, weather, lambda: qburn.cancel("run")]
    for _ in range(14):
        with suppress(qburn.BackendError, Killed):
            rng.choice([*events, lambda: qburn.status("run")])()
        assert sum(job.cap if job.queued else job.bill for job in ibm.jobs) <= 45
        assert sum(job.queued or job.bill > 0 for job in ibm.jobs) <= 9
        assert sum(job.queued for job in ibm.jobs) <= 1

    ibm.faults.clear()
    ibm.release()
    ibm.account()
    ibm.cost = 2
    for _ in range(2):  # The first may only learn that its job has failed.
        with suppress(qburn.BackendError):
            result = qburn.resume("run", max_jobs=20, max_qpu_seconds=200)
    final = qburn.status("run")
    assert result.found_by == "qaoa" and final.pending == []
    assert (final.qpu_seconds, final.jobs) == (ibm.bill, sum(job.bill > 0 for job in ibm.jobs))
    # Every answer that was paid for has a place of its own in the journal.
    records = [json.loads(path.read_text())["value"] for path in Path("run").rglob("*-0.json")]
    kept = [record["label"] for record in records if "answer" in record]
    assert sorted(kept) == sorted(j.tags[0] for j in ibm.jobs if j.state["status"] == "Completed")


class Around:
    """A wrapper, which makes its sampler when it is run."""

    def __init__(self, make):
        self.make = make

    def run(self, pubs, shots):
        return self.make().run(pubs, shots=shots)


@pytest.mark.parametrize(
    ("misses", "settings"), [(1, {}), (1, {"ibm_backend": "ibm_one"}), (3, {})]
)
def test_a_fault_in_listing_the_free_instance_moves_no_job_to_the_paid_one(ibm, misses, settings):
    ibm.faults["list_backends"] = [http(429), bool, *[http(429), bool] * (misses - 1)]
    result = solve(**settings)
    assert [job.instance for job in ibm.jobs] == [FREE] and result.probes[0].instance == "free"
    assert not any("instance" in notice for notice in result.notices)


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_users_sampler_stays_on_its_instance_and_a_lost_reply_is_paid_once(ibm, wrapped):
    device = runtime.QiskitRuntimeService().backend("ibm_one", instance=PAID)
    inner = runtime.SamplerV2(device)
    sampler = Around(lambda: inner) if wrapped else inner
    ibm.faults["after program_run"] = [http(-1)]
    failure(lambda: own(sampler, max_jobs=1), "failed")
    assert qburn.resume("run", options={"sampler": sampler}).found_by == "qaoa"
    assert [job.instance for job in ibm.jobs] == [PAID]
    assert qburn.load_sampleset("run", job="job0").info["instance"] == "paid"


@pytest.mark.parametrize("state", ["posting", "queued"])
def test_a_job_that_was_recorded_under_the_wrong_instance_is_found(ibm, state):
    solve(wait=False)
    ibm.jobs[0].instance, ledger = PAID, json.loads(Path("run/ledger.json").read_text())
    if state == "posting":
        ledger["value"]["jobs"][0] |= {"state": state, "id": None}
    Path("run/ledger.json").write_text(json.dumps(ledger))
    assert (qburn.resume("run").jobs, len(ibm.jobs)) == (1, 1)


@pytest.mark.parametrize("pricing", ["unknown", "paygo"])
def test_an_instance_that_qburn_chose_gets_a_notice_unless_it_is_known_to_be_free(ibm, pricing):
    for instance in ibm.instances:
        instance["pricing_type"] = pricing
    assert any("not known to be free" in notice for notice in solve().notices)
    assert "not known to be free" in str(qburn.dry_run("path:4", profile="ibm", **ONE))
    assert "known to be free" not in str(solve(ibm_instance="free", run_dir=None).notices)


def test_an_allowance_in_resource_units_is_heeded(ibm):
    ibm.usage[FREE] = {"usage_limit_ru": 50, "usage_consumed_ru": 20}
    assert qburn.dry_run("path:4", profile="ibm", **ONE)["device"]["allowance_resource_units"] == 30
    ibm.usage[FREE]["usage_consumed_ru"] = 50
    failure(solve, "no resource units", qburn.BudgetError)
    assert not ibm.jobs


def test_a_private_result_is_read_once_and_reaches_the_wrapper_also_after_a_resume(ibm):
    device = runtime.QiskitRuntimeService(instance=FREE).backend("ibm_one")
    sampler = Around(lambda: runtime.SamplerV2(device, {"environment": {"private": True}}))
    assert own(sampler, run_dir=None).found_by == "qaoa"
    ibm.held = True
    failure(lambda: own(sampler, timeout=0.1), "timed out")
    ibm.release()
    assert qburn.status("run", collect=True).pending == [] and ibm.jobs[1].read
    assert qburn.resume("run", options={"sampler": sampler}).found_by == "qaoa"
    assert [job.private for job in ibm.jobs] == [True, True]


def test_a_wrapper_runs_in_the_users_batch_and_its_failure_says_why(ibm):
    device = runtime.QiskitRuntimeService(instance=FREE).backend("ibm_one")
    sampler = Around(runtime.SamplerV2)
    sampler.device = device
    with runtime.Batch(device):
        assert own(sampler).found_by == "qaoa" and ibm.jobs[0].session == "1"
    failure(lambda: own(sampler, run_dir=None), "ValueError: A backend or session must be")
    with runtime.Session(device):
        failure(lambda: own(sampler, run_dir=None), "allow_unbounded", qburn.BudgetError)


def test_a_metered_runtime_sampler_is_capped_by_its_shots_alone_and_in_a_run(ibm):
    device = runtime.QiskitRuntimeService().backend("ibm_one", instance=PAID)
    bounded = qburn.metered(runtime.SamplerV2(device), max_jobs=3, max_qpu_seconds=60)
    circuit = QuantumCircuit(1)
    circuit.rz(Parameter("a"), 0)
    circuit.measure_all()
    assert bounded.run([(circuit, [0])], shots=10).result()[0].data.meas.get_counts() == {"0": 10}
    bounded.run([(circuit, [[0], [1], [2]])], shots=2000)
    assert own(bounded).jobs == 1
    with pytest.raises(qburn.BudgetError):
        bounded.run([(circuit, [0])], shots=10)
    assert [(job.instance, job.cap) for job in ibm.jobs] == [(PAID, 10), (PAID, 17), (PAID, 10)]
    assert qburn.status(bounded.run_dir).qpu_seconds == ibm.bill
    assert runtime.SamplerV2(device).run([(circuit, [0])], shots=10) and ibm.jobs[3].cap is None


def test_a_service_that_has_changed_is_refused_only_where_it_would_be_paid(ibm, monkeypatch):
    device = runtime.QiskitRuntimeService(instance=FREE).backend("ibm_one")
    monkeypatch.delattr(runtime.QiskitRuntimeService, "_run")
    failure(lambda: own(Around(lambda: runtime.SamplerV2(device))), "as qburn expects")
    with pytest.raises(qburn.BackendError, match="as qburn expects"):
        qburn.metered(runtime.SamplerV2(device))
    assert own(Around(StatevectorSampler), run_dir=None).found_by == "qaoa" and not ibm.jobs
