"""No false proof, no wrong model, no borrowed credit, and no work past the limit."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import dimod
import highspy
import networkx as nx
import oracle
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qburn
from qburn._runtime.blocking import THREAD_NAME, call_in_process
from qburn._runtime.clock import Clock, OutOfTime
from qburn.cover.reduce import reduced_cover, row_cover, shrunk_cover
from qburn.cover.witnesses import Witnesses
from qburn.problem import Problem

UNSAFE = [
    ("highs", {"solve_relaxation": True}),
    ("highs", {"objective_bound": -100.0}),
    ("highs", {"mip_feasibility_tolerance": 0.4}),
    ("highs", {"mip_rel_gap": 0.9}),
    ("gurobi", {"Cutoff": 0.5}),
    ("gurobi", {"IntFeasTol": 0.1}),
]


@pytest.mark.parametrize("formulation", ["cov-ilp", "gbp-ilp", "squbo"])
@pytest.mark.parametrize(("backend", "options"), UNSAFE)
def test_an_option_that_is_not_known_to_be_safe_proves_nothing(backend, options, formulation):
    for limit in ({"length": 4}, {"upper_bound": 4}):
        result = qburn.solve("path:13", formulation, backend, bounds=False, **limit, **options)
        assert result.lower_bound == 1 and not result.optimal
        assert "not taken as a proof" in result.notices[0]


def test_nor_does_a_parameter_in_gurobis_own_file():
    Path("gurobi.env").write_text("Cutoff 0.5\n")
    result = qburn.solve("path:13", "gbp-ilp", "gurobi", bounds=False)
    assert result.lower_bound == 1 and "gurobi.env: with Cutoff" in result.notices[0]


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("highs", {"mip_max_nodes": 0, "presolve": "off"}),
        ("gurobi", {"IterationLimit": 0, "Presolve": 0, "Heuristics": 0}),
        ("gurobi", {"SoftMemLimit": 1e-9}),
    ],
)
def test_a_solvers_own_limit_is_no_error_and_no_false_bound(backend, options):
    result = qburn.solve("grid:6x6", "gbp-ilp", backend, bounds=False, reduce=False, **options)
    assert result.status == "complete" and result.lower_bound <= 5
    assert "limit" in result.probes[0].status


def test_qburn_threads_reaches_the_mip_solvers(monkeypatch):
    import gurobipy

    seen = []
    for owner, name in ((highspy.Highs, "setOptionValue"), (gurobipy.Model, "setParam")):

        def spy(solver, key, value, real=getattr(owner, name)):  # noqa: B008
            seen.append((key, value))
            return real(solver, key, value)

        monkeypatch.setattr(owner, name, spy)
    for threads, backend in ((3, "highs"), (1, "highs"), (3, "gurobi")):
        monkeypatch.setenv("QBURN_THREADS", str(threads))
        assert qburn.solve("path:9", "cov-csp", backend).found_by == backend
    assert {("threads", 3), ("threads", 1), ("Threads", 3)} <= set(seen)


@pytest.mark.parametrize("reduction", [row_cover, reduced_cover, shrunk_cover])
@given(oracle.graphs(14), st.integers(1, 3), st.integers(1, 6))
def test_a_cover_has_true_distances_whatever_its_witnesses_were_made_for(
    reduction, graph, short, g
):
    witnesses = Witnesses(Problem(qburn.load_graph(graph)), short, range(0, len(graph), 2))
    cover = reduction(witnesses, g)
    for source, group in cover.groups.items():
        for column, centre in zip(cover.reach(source).T, cover.centres[group], strict=True):
            assert set(cover.rows[column]) == oracle.ball(graph, centre, source) & set(cover.rows)


def test_a_model_is_built_within_the_upper_bound():
    model = qburn.build("grid:12x12", upper_bound=7, grow_locally=False)
    assert model.length == 7
    assert model.bqm == qburn.build("grid:12x12", 7, grow_locally=False).bqm


class Faulty(dimod.Sampler):
    """Anneals at first, and then raises; or gives only zeros."""

    parameters = properties = None

    def __init__(self, good_calls=0, zeros=False):
        self.good_calls, self.zeros = good_calls, zeros

    def sample(self, bqm):
        if self.zeros:
            return dimod.SampleSet.from_samples_bqm(dict.fromkeys(bqm.variables, 0), bqm)
        if (left := self.good_calls) == 0:
            raise RuntimeError("gone")
        self.good_calls = left - 1
        return dimod.RandomSampler().sample(bqm, num_reads=50, seed=1)


@pytest.mark.parametrize("repair", [False, True])
def test_the_backend_is_credited_with_its_own_reads_and_no_others(repair):
    given = {"repair": repair, "reduce": False, "seed": 1, "upper_bound": 9}
    failed = qburn.solve("path:9", backend=Faulty(), fallback="sa", **given)
    assert failed.backend_length is None and failed.provenance.role == "fallback"
    zeros = qburn.solve("path:9", backend=Faulty(zeros=True), **given)
    assert zeros.backend_length is None and "Faulty" not in zeros.found_by
    partly = qburn.solve("path:9", backend=Faulty(good_calls=1), fallback="sa", **given)
    assert (partly.backend_length, partly.length) == (6, 3) and partly.found_by.startswith("sa")


def test_a_fallback_of_the_same_name_is_not_the_backend():
    broken = Faulty()
    backend = qburn.backends.open_backend(broken, {})
    backend.name = "sa"
    result = qburn.solve("karate", backend=backend, fallback="sa", seed=1)
    assert (result.found_by, result.backend_length) == ("sa", None)


def test_one_choice_is_the_reductions_and_costs_a_device_nothing():
    class Device(qburn.Backend):
        hardware = True

    assert qburn.solve("lesmis", backend="sa").found_by == "reduction"
    result = qburn.solve("lesmis", backend=Device())
    assert (result.found_by, result.length, result.backend_length) == ("reduction", 3, None)


def test_notices_say_what_happened():
    result = qburn.solve("path:9", "gbp-ilp", length=5)
    assert result.notices == ["length 5 was asked for, but 3 is enough"]
    result = qburn.solve("path:25", backend=Faulty(zeros=True), upper_bound=5, bounds=False)
    assert result.length > 5 and "within the upper bound 5" in "; ".join(result.notices)
    with pytest.raises(qburn.InputError, match="takes no option 'num_raeds'"):
        qburn.solve("karate", backend=qburn.Backend(), num_raeds=3)


@pytest.mark.parametrize(
    ("given", "idle"),
    [
        ({"repair": True, "patience": 2}, ["patience", "repair"]),
        ({"backend": "greedy", "formulation": "squbo"}, ["formulation"]),
        ({"backend": "sa", "formulation": "squbo", "lambda1": 2, "penalty": 3}, ["lambda1"]),
        (
            {"backend": "sa", "max_jobs": 1, "reduce": False, "grow_locally": True},
            ["grow_locally", "max_jobs"],
        ),
        ({"formulation": "cov-csp", "guide": "uniform"}, ["guide"]),
    ],
)
def test_a_setting_with_no_effect_gets_a_notice(given, idle):
    notices = qburn.solve("path:9", seed=1, **given).notices
    assert [notice.split()[2] for notice in notices if "has no effect" in notice] == idle


def test_build_warns_of_what_does_not_shape_its_model():
    with pytest.warns(UserWarning, match="lambda1, num_reads, repair"):
        qburn.build("path:9", formulation="squbo", lambda1=2, repair=True, num_reads=3)


@pytest.mark.parametrize(
    "edit",
    [{"length": 2}, {"sequence": [2, 6, "nobody"]}, {"optimal": False}, {"backend_length": 2}],
)
def test_a_report_with_a_problem_is_never_optimal(edit):
    report = qburn.verify("path:9", qburn.solve("path:9").to_dict() | edit)
    assert not report and not report.optimal and len(report.problems) == 1


def test_a_true_result_holds_when_vertices_print_alike():
    class Twin:
        def __str__(self):
            return "twin"

    for labels in ([Twin() for _ in range(9)], [1, "1", (1, 2), "[1, 2]", None, "None", 7, 8, 9]):
        graph = nx.empty_graph(0)
        nx.add_path(graph, [label if label is not None else frozenset() for label in labels])
        result = qburn.solve(graph, seed=1)
        result.save("result.json")
        assert qburn.verify(graph, result).optimal and qburn.verify(graph, "result.json").optimal


def computing():
    """Solver threads that are alive, and child processes that are using the processor."""

    def used():
        return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())

    before = used()
    time.sleep(0.3)
    return [t for t in threading.enumerate() if t.name == THREAD_NAME], used() - before > 0.05


class Endless(dimod.Sampler):
    parameters = properties = None

    def sample(self, bqm):
        while True:
            pass


@pytest.mark.parametrize(
    "given",
    [
        {"backend": "tabu"},
        {"backend": "sa", "num_sweeps": 10**7},
        {"backend": Endless()},
        {"formulation": "squbo", "backend": "highs"},
    ],
)
def test_nothing_computes_after_the_time_limit(given):
    result = qburn.solve("grid:16x16", reduce=False, length=9, time_limit=1, **given)
    assert result.status == "time-limit" and computing() == ([], False)


def test_a_worker_process_passes_errors_on_and_is_replaced_if_it_dies():
    assert (
        call_in_process(os.getpid, clock=Clock())
        == call_in_process(os.getpid, clock=Clock())
        != os.getpid()
    )
    with pytest.raises(ValueError, match="invalid literal"):
        call_in_process(int, "x", clock=Clock())
    with pytest.raises(qburn.BackendError, match="process died"):
        call_in_process(os._exit, 1, clock=Clock())
    with pytest.raises(OutOfTime):
        call_in_process(time.sleep, 1000, clock=Clock(0.1))
    assert call_in_process(print, "noise", clock=Clock()) is None


def test_a_worker_process_ends_with_a_killed_parent():
    script = """
import os, time
from qburn._runtime.blocking import call_in_process
from qburn._runtime.clock import Clock
print(call_in_process(os.getpid, clock=Clock()), flush=True)
call_in_process(time.sleep, 1000, clock=Clock())
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()

    def alive():
        with suppress(psutil.NoSuchProcess):
            return worker.status() != psutil.STATUS_ZOMBIE

    patience = Clock(60)
    while alive() and patience.left:
        time.sleep(0.05)
    assert not alive()
