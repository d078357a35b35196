"""Sampler objects with a paid sampler inside, on Ocean's real classes and the loopback service."""

import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import dimod
import pytest
from dwave.cloud.api import Problems
from dwave.preprocessing import SpinReversalTransformComposite
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import (
    DWaveCliqueSampler,
    DWaveSampler,
    EmbeddingComposite,
    FixedEmbeddingComposite,
    LazyFixedEmbeddingComposite,
    LeapHybridCQMSampler,
    LeapHybridSampler,
    StrideHybridSolver,
)
from dwave.system.testing import MockDWaveSampler
from hybrid import HybridSampler, KerberosSampler, QPUSubproblemAutoEmbeddingSampler
from hybrid import IdentityDecomposer as Whole
from hybrid import SplatComposer as Back
from leap_server import TOKEN

import qburn
from qburn.backends import open_backend
from qburn.backends.protocol import Request

GRAPH = "path:16"
QUICK = {"max_iter": 3, "sa_sweeps": 10, "tabu_timeout": 1, "qpu_reads": 10}


class Wrapper:
    """A user's sampler that says nothing about what it holds."""

    def __init__(self, inner):
        self._parts = {"inner": [inner]}

    def sample(self, bqm):
        return self._parts["inner"][0].sample(bqm, num_reads=20)


SAMPLERS = {
    "clique": lambda new: (new(DWaveCliqueSampler), {}),
    "embedding": lambda new: (EmbeddingComposite(new(DWaveSampler)), {}),
    "reversals": lambda new: (
        SpinReversalTransformComposite(EmbeddingComposite(new(DWaveSampler)), seed=1),
        {"num_spin_reversal_transforms": 3},
    ),
    "hybrid": lambda new: (new(LeapHybridSampler), {}),
    "kerberos": lambda new: (KerberosSampler(), QUICK | {"qpu_sampler": new(DWaveSampler)}),
    "kerberos with its own": lambda new: (KerberosSampler(), QUICK),
    "workflow": lambda new: (
        HybridSampler(
            Whole() | QPUSubproblemAutoEmbeddingSampler(qpu_sampler=new(DWaveSampler)) | Back()
        ),
        {},
    ),
    "wrapper": lambda new: (Wrapper(new(DWaveCliqueSampler)), {}),
}


@pytest.fixture
def new(leap):
    """Opens one of Ocean's samplers on the loopback service."""
    with ExitStack() as stack:
        yield lambda kind: stack.enter_context(kind())


@pytest.mark.parametrize("kind", SAMPLERS)
def test_every_job_is_within_the_budget_and_reported(leap, new, kind):
    sampler, options = SAMPLERS[kind](new)
    with pytest.raises(qburn.BudgetError) as failure:
        qburn.solve(GRAPH, backend=sampler, options=options, max_jobs=0, seed=1)
    assert not leap.jobs and failure.value.result.run_dir
    result = qburn.solve(GRAPH, backend=sampler, options=options, seed=1, decompose="never")
    assert result.probes[0].backend == type(sampler).__name__ and not result.pending
    assert kind == "workflow" or result.found_by == type(sampler).__name__
    assert 0 < result.jobs == len(leap.jobs) == sum(probe.jobs for probe in result.probes)
    assert qburn.status(result.run_dir).paid_seconds == pytest.approx(sum(leap.bill().values()))


def test_a_clique_sampler_gets_sub_models_that_fit_its_chip(leap, new, monkeypatch):
    monkeypatch.setenv("DWAVE_API_SOLVER", leap.solvers[1]["identity"]["name"])
    settings = {"decompose": "always", "start": "random", "length": 7, "seed": 1, "max_jobs": 2}
    with pytest.raises(qburn.BudgetError) as failure:
        qburn.solve("grid:12x12", backend=new(DWaveCliqueSampler), **settings)
    result = failure.value.result
    assert result.jobs == len(leap.jobs) == 2 and 16 < result.probes[0].variables <= 24


def test_a_hybrid_time_limit_counts_before_it_is_spent(leap, new):
    with pytest.raises(qburn.BudgetError, match="600"):
        qburn.solve(GRAPH, backend=new(LeapHybridSampler), options={"time_limit": 600})
    assert not leap.jobs


@pytest.mark.parametrize("limit", [{"max_jobs": 2}, {"max_jobs": 10**4, "time_limit": 2}])
def test_kerberos_posts_nothing_after_the_return(leap, new, limit):
    options = QUICK | {"qpu_sampler": new(DWaveSampler), "max_iter": 10**4, "convergence": 10**4}
    try:
        result = qburn.solve(GRAPH, backend=KerberosSampler(), options=options, seed=1, **limit)
    except qburn.BudgetError as error:
        result = error.result
    time.sleep(0.6)
    assert len(leap.jobs) <= result.jobs <= limit["max_jobs"]
    assert qburn.status(result.run_dir).jobs == len(leap.jobs)
    before = len(leap.jobs)
    options["qpu_sampler"].sample_ising({30: 1}, {}).resolve()  # The user's object is untouched.
    assert len(leap.jobs) == before + 1


@pytest.mark.parametrize("kind", ["clique", "embedding", "hybrid"])
def test_a_job_in_flight_is_collected_by_resume(leap, new, kind):
    sampler, _ = SAMPLERS[kind](new)
    leap.hooks["after post"] = lambda: "drop"
    with pytest.raises(qburn.BackendError, match="dropped"):
        qburn.solve(GRAPH, backend=sampler, seed=1, run_dir="run")
    assert qburn.status("run").ledger[0]["state"] == "ready"
    result = qburn.resume("run", backend=sampler)
    assert result.jobs == len(leap.jobs) == len(result.probes) and not result.pending


class Secretive:
    """Says nothing of itself, and makes three calls of a function that pays."""

    def __init__(self, pay):
        self._pay = pay

    def sample(self, bqm):
        for _ in range(3):
            self._pay(bqm)
        return SimulatedAnnealingSampler().sample(bqm, num_reads=20, seed=1)


def renamed(bqm):
    from dwave.system import DWaveSampler as Chip

    with Chip() as chip:
        chip.sample_ising({30: 1}, {}).resolve()


def constrained(bqm):
    with LeapHybridCQMSampler() as solver:
        cqm = dimod.CQM.from_bqm(dimod.BQM({"a": 1, "b": -1}, {"ab": 1}, 0, "BINARY"))
        assert solver.sample_cqm(cqm).first.sample == {"a": 0, "b": 1}


def nonlinear(bqm):
    with StrideHybridSolver() as solver:
        model = qburn.to_nl(qburn.squbo("path:4", 2))
        solver.sample(model).result()
        with model.lock():
            assert model.objective.state(0) == 0


def workflow(bqm):
    sampler = HybridSampler(Whole() | QPUSubproblemAutoEmbeddingSampler() | Back())
    sampler.sample(dimod.BQM.from_qubo({(0, 1): 1})).resolve()


def swallowed(bqm):
    with suppress(Exception):
        renamed(bqm)


def in_an_older_thread(bqm, pool=ThreadPoolExecutor(1)):  # noqa: B008
    pool.submit(renamed, bqm).result()


PAYERS = [renamed, constrained, nonlinear, workflow, swallowed, in_an_older_thread]
PAYERS += [lambda bqm: KerberosSampler().sample(bqm, max_subproblem_size=4, **QUICK)]


@pytest.mark.parametrize("pay", PAYERS)
def test_a_solver_opened_inside_sample_is_counted_and_stopped(leap, pay):
    with pytest.raises(qburn.BudgetError) as failure:
        qburn.solve("path:9", backend=Secretive(pay), max_jobs=2, seed=1)
    result = failure.value.result
    assert result.jobs == len(leap.jobs) == 2 and "no effect" not in str(result.notices)
    assert qburn.status(result.run_dir).paid_seconds == pytest.approx(sum(leap.bill().values()))
    for job in leap.jobs if pay is not nonlinear else ():
        assert len(qburn.load_sampleset(result.run_dir, job=job))


@pytest.mark.parametrize("pay", [renamed, constrained])
def test_a_resumed_sampler_gets_the_answers_that_were_paid_for(leap, pay):
    settings = {"length": 3, "decompose": "always", "start": [0, 0, 0], "seed": 1}
    with pytest.raises(qburn.BudgetError):
        qburn.solve("path:9", backend=Secretive(pay), max_jobs=2, run_dir="run", **settings)
    result = qburn.resume("run", backend=Secretive(pay), max_jobs=99, max_qpu_seconds=999)
    assert result.jobs == len(leap.jobs) == 3 * result.decomposition.total_steps


def test_posts_that_the_budget_could_not_follow_are_refused(leap):
    def low_level(bqm):
        with Problems(endpoint=leap.url, token=TOKEN) as api:
            api.submit_problems([])

    with pytest.raises(qburn.InputError, match="cannot bound"):
        qburn.solve("path:9", backend=Secretive(low_level))

    def forked(bqm):
        child = multiprocessing.get_context("fork").Process(target=renamed, args=[bqm])
        child.start()
        child.join(60)
        child.kill()
        raise RuntimeError(f"exit code {child.exitcode}")

    with pytest.raises(qburn.BackendError, match="exit code 1"):
        qburn.solve("path:9", backend=Secretive(forked))
    assert not leap.jobs


def test_a_client_that_is_first_imported_inside_sample_is_metered(leap):
    program = """
import sys, qburn
class Late:
    def sample(self, bqm):
        from dwave.cloud import Client
        with Client.from_config() as client:
            while True:
                client.get_solver(qpu=True).sample_ising({30: 1}, {}).result()
qburn.solve("path:4", backend="sa")
assert "dwave.cloud" not in sys.modules
try:
    qburn.solve("path:9", backend=Late(), max_jobs=1)
except qburn.BudgetError as error:
    print(error.result.jobs)
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=200
    )
    assert (done.stdout, len(leap.jobs)) == ("1\n", 1), done.stderr


def test_a_sampler_that_opens_its_qpu_once_is_waited_for(leap):
    class Owner:
        def __init__(self):
            self.qpu = DWaveCliqueSampler()

        def sample(self, bqm):
            return self.qpu.sample(bqm, num_reads=20)

    owner = Owner()
    result = qburn.submit(GRAPH, backend=owner, seed=1)
    owner.qpu.close()
    assert result.jobs == len(leap.jobs) > 0 and "qburn waits" in result.notices[0]


def test_another_providers_qpu_is_counted_by_the_call():
    calls = []

    class Counting(MockDWaveSampler):
        def sample(self, bqm, **options):
            calls.append(options)
            return super().sample(bqm, **options)

    inner = EmbeddingComposite(Counting(topology_type="pegasus", topology_shape=[3]))
    sampler, three = SpinReversalTransformComposite(inner), {"num_spin_reversal_transforms": 3}
    with pytest.raises(qburn.BudgetError) as failure:
        qburn.solve(GRAPH, backend=sampler, max_jobs=2, seed=1, **three)
    assert failure.value.result.jobs == len(calls) == 2


def test_a_sampler_with_nothing_paid_is_left_alone():
    result = qburn.solve(GRAPH, backend=Wrapper(SimulatedAnnealingSampler()), max_jobs=0)
    assert (result.run_dir, result.jobs) == (None, 0)
    for sampler in (Wrapper(SimulatedAnnealingSampler()), dimod.ExactSolver()):
        assert not open_backend(sampler, {}).paid
    assert not open_backend(KerberosSampler(), {"qpu_sampler": SimulatedAnnealingSampler()}).paid


def test_a_lazy_embedding_is_found_again_and_a_fixed_one_says_why_it_fails(leap, new):
    small, large = qburn.uqubo("path:3", 2), qburn.uqubo("path:5", 3)
    qpu = new(DWaveSampler)
    lazy = open_backend(LazyFixedEmbeddingComposite(qpu), {})
    for model in (small, large):
        assert lazy.solve(model, Request()).samples.shape[1] == model.num_variables
    fixed = open_backend(FixedEmbeddingComposite(qpu, {0: [30]}), {})
    with pytest.raises(qburn.BackendError, match="fixed for another model"):
        fixed.solve(small, Request())
    assert len(leap.jobs) == 2
