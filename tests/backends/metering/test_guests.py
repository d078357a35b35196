"""Whose posts are the sampler's and whose are the host's, on any thread and after any ending."""

import queue
import sys
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.pool import ThreadPool

import dimod
import hybrid
import pytest
from dwave.cloud import Client
from dwave.cloud.computation import Future
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import DWaveSampler, EmbeddingComposite, StrideHybridSolver
from dwave.system.testing import MockDWaveSampler

import qburn
from qburn._runtime import threads

# One model, which is answered in one call.
ONCE = {"length": 2, "reduce": False, "seed": 1}


class Doing:
    """A sampler that first does something, and then anneals locally."""

    def __init__(self, action):
        self.action = action

    def sample(self, bqm):
        self.action()
        return SimulatedAnnealingSampler().sample(bqm, num_reads=50, seed=1)


def post(chip):
    return chip.sample_ising({30: 1}, {}).first


def solve(action, **settings):
    sampler = action if hasattr(action, "sample") else Doing(action)
    try:
        return qburn.solve("path:4", backend=sampler, **ONCE | settings)
    except qburn.BudgetError as error:
        return error.result


@pytest.fixture
def qpu(leap):
    with DWaveSampler() as chip:
        yield chip


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(threads, "_URGENT_PATIENCE", 0.4)


@pytest.mark.parametrize("paid", [False, True])
def test_the_hosts_own_jobs_are_neither_refused_nor_booked(leap, qpu, paid):
    asked, done = threading.Event(), threading.Event()

    def wait():
        asked.set()
        done.wait(20)
        if paid:
            with DWaveSampler() as own:
                post(own)

    with ThreadPoolExecutor(2) as shared:
        theirs = shared.submit(lambda: (asked.wait(20), post(qpu), post(qpu), done.set()))
        result = solve(lambda: shared.submit(wait).result(), max_jobs=int(paid))
        theirs.result()
    assert (result.found_by, result.jobs, len(leap.jobs)) == ("Doing", paid, 2 + paid)
    assert bool(result.run_dir) == paid and all("no seed" in each for each in result.notices)


def test_a_progress_callback_posts_as_the_host(leap, qpu):
    steps = []
    result = solve(lambda: post(qpu), run_dir="run", progress=lambda _: steps.append(post(qpu)))
    assert result.jobs == 1 and len(leap.jobs) == 1 + len(steps) > 1


@pytest.mark.parametrize("budget", [0, 5])
@pytest.mark.parametrize("kind", [ThreadPool, ThreadPoolExecutor])
def test_an_older_pool_stays_within_the_budget_with_tasks_still_queued(leap, qpu, kind, budget):
    def late(_):
        time.sleep(0.01)
        return post(qpu)

    with kind(2) as pool:
        send = getattr(pool, "submit", None) or (lambda f, i: pool.apply_async(f, [i]))

        def twelve():
            for task in [send(late, i) for i in range(12)]:
                task.get() if kind is ThreadPool else task.result()

        result = solve(twelve, max_jobs=budget)
        time.sleep(0.1)
    assert result.jobs == len(leap.jobs) == budget


def test_a_client_is_reached_through_a_module_or_a_thread_and_on_the_calling_thread(
    leap, qpu, monkeypatch
):
    monkeypatch.setitem(sys.modules, "lab", types.ModuleType("lab"))
    monkeypatch.setattr(sys.modules["lab"], "chip", qpu, raising=False)
    monkeypatch.setattr(sys, "hidden_chip", qpu, raising=False)  # No search looks there.

    def imported():
        import lab

        post(lab.chip)

    def hidden():
        with suppress(Exception):
            post(sys.hidden_chip)

    def joined():
        (thread := threading.Thread(target=hidden)).start()
        thread.join()

    with ThreadPoolExecutor(1) as pool:
        for action in (lambda: pool.submit(imported).result(), hidden, joined):
            assert solve(action, max_jobs=0).status == "failed" and not leap.jobs


def serve(orders, replies):
    with DWaveSampler() as chip:
        while orders.get():
            try:
                replies.put(post(chip))
            except Exception as error:
                replies.put(error)


def test_a_client_that_a_worker_opened_before_the_run_had_a_folder_is_still_metered(leap):
    orders, replies, begun = queue.Queue(), queue.Queue(), []

    def order():
        if not begun:
            begun.append(threading.Thread(target=serve, args=[orders, replies]).start())
        for _ in range(3):
            orders.put(True)
            replies.get()

    result = solve(order, max_jobs=2)
    orders.put(False)
    assert result.jobs == len(leap.jobs) == 2


def test_a_worker_begun_in_a_call_that_met_its_time_limit_serves_later_runs(leap, qpu):
    solve(bool)  # Loads the compiled code.
    with ThreadPoolExecutor(1) as pool:
        slow = lambda: pool.submit(lambda: (time.sleep(1.4), post(qpu))).result()  # noqa: E731
        assert solve(slow, time_limit=0.5, run_dir="run").status == "time-limit"
        pool.submit(bool).result()
        assert not leap.jobs
        later = solve(lambda: pool.submit(post, qpu).result())
        pool.submit(post, qpu).result()
    assert (later.found_by, later.jobs, len(leap.jobs)) == ("Doing", 1, 2)


def test_a_thread_that_would_open_a_client_after_the_call_is_awaited(leap, monkeypatch):
    monkeypatch.setattr(threads, "_PATIENCE", 0.0)

    def late():
        with suppress(Exception), DWaveSampler() as chip:
            post(chip)

    timer = threading.Timer(0.3, late)
    assert solve(timer.start).found_by == "Doing"
    timer.join()
    assert not leap.jobs


def test_a_thread_that_keeps_posting_is_ended_and_a_slow_one_is_named(leap, qpu, impatient):
    release, began = threading.Event(), []

    def insist():
        with suppress(SystemExit):
            while True:
                with suppress(Exception):
                    post(qpu)
                time.sleep(0.02)

    def dawdle():
        while not release.is_set():
            time.sleep(0.02)

    def begin(target):
        began.append(threading.Thread(target=target, daemon=True))
        began[-1].start()

    result = solve(lambda: begin(insist), max_jobs=1, run_dir="run")
    began[0].join(5)
    assert not began[0].is_alive() and len(leap.jobs) <= result.jobs <= 1
    notices = solve(lambda: begin(dawdle) or qpu).notices
    release.set()
    assert "qburn.metered" in notices[0]


def test_a_workflow_that_is_slow_to_post_is_ended_with_the_run(leap, qpu, impatient):
    class Slow(hybrid.Runnable):
        def next(self, state, **_):
            for _ in range(90):
                time.sleep(0.02)
            post(qpu)
            return state

    solve(bool)
    result = solve(hybrid.HybridSampler(hybrid.Loop(Slow(), max_iter=1)), time_limit=0.3)
    time.sleep(0.8)
    assert result.status == "time-limit" and not leap.jobs


def test_two_runs_at_once_each_book_their_own_jobs(leap, qpu):
    both = threading.Barrier(2)

    def run(chip, count):
        def action():
            both.wait(20)
            with ThreadPool(2) as pool:
                pool.map(post, [chip] * count)

        return solve(action, run_dir=f"run-{count}").jobs

    with DWaveSampler() as other, ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, [qpu, other], [2, 3])) == [2, 3] and len(leap.jobs) == 5


@pytest.mark.parametrize("change", ["renamed", "another argument", "another future"])
def test_a_client_that_has_changed_is_refused_and_a_free_sampler_runs(leap, monkeypatch, change):
    def opening():
        with DWaveSampler() as chip:
            use(chip)

    def use(chip):
        chip.client._submit(1, 2, 3) if change == "another argument" else post(chip)

    if change == "renamed":
        monkeypatch.delattr(Client, "_submit")
    elif change == "another future":
        monkeypatch.delattr(Future, "_set_message")
    assert solve(bool).found_by == "Doing"
    with DWaveSampler() as held:
        for action in (opening, lambda: use(held)):
            with pytest.raises(qburn.BackendError, match="does not post jobs as qburn expects"):
                solve(action)
    assert not leap.jobs


def test_stride_is_reserved_at_its_least_time_and_its_warnings_are_passed_on(leap):
    model = qburn.to_nl(qburn.squbo("path:4", 2))
    with StrideHybridSolver() as stride:
        brief = lambda: stride.sample(model, time_limit=1).result()  # noqa: E731
        assert solve(brief, max_qpu_seconds=1).status == "failed" and not leap.jobs
        with pytest.warns(match="raised"):
            result = solve(brief)
        assert result.hybrid_seconds == 5 and "raised to 5" in result.notices[0]
        stride.solver.properties["num_nodes_multiplier"] = 1.0
        assert solve(brief, max_qpu_seconds=model.num_nodes() - 1).jobs == 0


def test_a_metered_sampler_keeps_its_budget_on_every_thread_and_the_original_has_none(leap, qpu):
    bounded = qburn.metered(qpu, max_jobs=3)

    def attempt(_):
        with suppress(qburn.BudgetError):
            return EmbeddingComposite(bounded).sample_qubo({(0, 1): -1}).first.energy

    with ThreadPool(4) as pool:
        assert sorted(pool.map(attempt, range(8)), key=bool) == [None] * 5 + [-1] * 3
    assert isinstance(bounded, DWaveSampler) and post(qpu) and len(leap.jobs) == 4
    report = qburn.status(bounded.run_dir)
    assert (report.status, report.jobs, report.max_jobs, report.pending) == ("metered", 3, 3, [])
    assert report.paid_seconds == pytest.approx(sum(list(leap.bill().values())[:3]))
    assert len(qburn.load_sampleset(bounded.run_dir, job="job-0"))
    with pytest.raises(qburn.InputError, match="no search"):
        qburn.resume(bounded.run_dir)

    again = qburn.metered(qpu, max_jobs=4, run_dir=bounded.run_dir)
    assert post(again)
    with pytest.raises(qburn.BudgetError):
        post(again)
    assert len(leap.jobs) == 5


def test_two_metered_samplers_in_one_folder_share_its_budget(leap, qpu):
    first, made = qburn.metered(qpu, max_jobs=5, run_dir="both"), queue.Queue()
    leap.hooks["before post"] = lambda: made.put(qburn.metered(qpu, max_jobs=5, run_dir="both"))

    def spend(find):
        chip = find()
        with pytest.raises(qburn.BudgetError):
            while True:
                post(chip)

    with ThreadPool(2) as pool:
        pool.map(spend, [lambda: first, lambda: made.get(timeout=20)])
    assert len(leap.jobs) == qburn.status("both").jobs == 5


def test_a_metered_samplers_lost_reply_is_booked_and_collected(leap, qpu):
    bounded, leap.hooks["after post"] = qburn.metered(qpu, max_jobs=2), lambda: "drop"
    with pytest.raises(qburn.BackendError, match="dropped"):
        post(bounded)
    assert post(bounded)
    assert [job["state"] for job in qburn.status(bounded.run_dir, collect=True).ledger] == [
        "done"
    ] * 2


@pytest.mark.parametrize("foreign", [False, True])
@pytest.mark.parametrize(("own", "runs"), [(2, 9), (9, 2)])
def test_within_a_run_a_job_must_fit_both_budgets(leap, qpu, foreign, own, runs):
    chip = MockDWaveSampler(nodelist=[30, 31], edgelist=[(30, 31)]) if foreign else qpu
    bounded = qburn.metered(chip, max_jobs=own)
    result = solve(lambda: [post(bounded) for _ in range(5)], max_jobs=runs)
    assert result.jobs == qburn.status(bounded.run_dir).jobs == 2
    assert len(leap.jobs) == 2 * (not foreign) and not qburn.status(bounded.run_dir).pending


def test_what_cannot_be_metered_is_refused(leap, qpu):
    searched = qburn.solve("path:4", run_dir="search").run_dir
    for sampler, more, reason in [
        (hybrid.KerberosSampler(), {}, "cannot be metered"),
        (Doing(lambda: post(qpu)), {}, "cannot be metered"),
        (qburn.metered(qpu), {}, "has a budget already"),
        (DWaveSampler, {}, "sampler object"),
        (qpu, {"max_jobs": -1}, "max_jobs"),
        (qpu, {"run_dir": searched}, "search's run folder"),
    ]:
        with pytest.raises(qburn.InputError, match=reason):
            qburn.metered(sampler, **more)
    with pytest.warns(match="no effect"):
        assert qburn.metered(local := dimod.ExactSolver()) is local
