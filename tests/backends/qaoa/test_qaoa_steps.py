"""QAOA on the sub-models of a decomposition."""

import numpy as np
import pytest
from ibm_cloud import IbmCloud
from qiskit.quantum_info import Statevector
from scipy.linalg import expm

import qburn
from qburn._runtime.clock import Clock
from qburn.backends.protocol import Request
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.backend import Qaoa
from qburn.cover import Cover, whole_cover
from qburn.formulations.definition import Penalties
from qburn.formulations.moves import moves
from qburn.problem import Problem

ANGLES = [0.9, -0.4, 0.3, 1.1]


def moves_model(sizes, seed=0, penalty=None):
    """Random shortlists on a grid, with this many moves for each radius."""
    whole = whole_cover(Problem(qburn.load_graph("grid:5x6")), len(sizes))
    rng = np.random.default_rng(seed)
    groups = {radius: rng.permutation(30)[: size + 1] for radius, size in enumerate(sizes)}
    parts = whole.rows, whole.centres, whole.distances, groups
    cover = Cover(whole.problem, len(sizes), "restriction", *parts)
    return moves(cover, Penalties(penalty=penalty), Clock())


@pytest.mark.parametrize("sizes", [(1, 2, 4), (3, 1, 1, 3), (5,)])
@pytest.mark.parametrize("expected", [0.5, 2.0, 100.0])
def test_circuit_and_simulation_are_the_same_textbook_state(sizes, expected):
    model, size = moves_model(sizes), sum(sizes)
    ansatz = Ansatz(model, "xy", expected)
    # On the whole space, from the definition: the state, and a projector for each radius.
    bits = np.arange(2**size)[:, None] >> np.arange(size) & 1
    parts = []
    for register, k in zip(ansatz.registers, sizes, strict=True):
        part = np.zeros(2**k)
        part[0], part[2 ** np.arange(k)] = register.empty, (1 - register.empty) / k
        parts.append(np.sqrt(part))
    state = np.ones(1)
    for part in parts:
        state = np.kron(part, state)
    mean = min(expected, sum(k / (k + 1) for k in sizes))
    assert state**2 @ bits.sum(axis=1) == pytest.approx(mean)
    for beta, gamma in zip(ANGLES[:2], ANGLES[2:], strict=True):
        mixer = np.ones((1, 1))
        for part in parts:
            mixer = np.kron(expm(1j * beta * np.outer(part, part)), mixer)
        state = mixer @ (state * np.exp(-1j * gamma * model.energies(bits) / ansatz.scale))

    circuit = qburn.qaoa.circuit(model, depth=2, expected_moves=expected)
    assert circuit.num_qubits == size
    assert abs(Statevector(circuit.assign_parameters(ANGLES)).inner(state)) == pytest.approx(1)
    samples = ansatz.samples_at(np.arange(ansatz.states))
    inside = np.abs(state[samples @ 2 ** np.arange(size)]) ** 2
    assert inside.sum() == pytest.approx(1) and model.feasible(samples).all()
    assert np.allclose(ansatz.probabilities(ANGLES), inside, atol=1e-9)


def test_the_penalty_leaves_the_circuit():
    low, high = (qburn.qaoa.circuit(moves_model((3, 3), penalty=p), depth=2) for p in (1.0, 900.0))
    assert Statevector(low.assign_parameters(ANGLES)).equiv(high.assign_parameters(ANGLES))


@pytest.mark.parametrize(("device", "name"), [("auto", "exact simulation"), ("aer", "aer")])
def test_a_steps_shots_follow_the_exact_distribution(device, name):
    models = [moves_model((2, 3), 1), moves_model((1, 2, 2), 2)]
    fixed = {"depth": 2, "angles": ANGLES, "train": "none", "expected_moves": 1}
    backend = Qaoa({"device": device, "shots": 8000} | fixed)
    for model, answer in zip(models, backend.solve_many(models, Request(1)), strict=True):
        ansatz = Ansatz(model, "xy", 1.0)
        places = np.ndindex(*ansatz.shape)
        seen = dict(zip(map(tuple, model.choices_of(answer.samples)), answer.counts, strict=True))
        exact = ansatz.probabilities(ANGLES).reshape(ansatz.shape)
        assert max(abs(seen.get(place, 0) / 8000 - exact[place]) for place in places) < 0.02
        assert answer.details["device"] == name and answer.details["feasible_chance"] == 1
        assert len(str(answer.details)) < 600


@pytest.mark.parametrize(("retrain", "trained"), [(True, [1, 2, 2, 4, 4]), (False, [1] * 5)])
def test_angles_are_carried_in_the_runs_memory(retrain, trained):
    request, options = Request(), {"depth": 1, "retrain": retrain, "max_evaluations": 20}
    # A backend for each step, as if each were in another process.
    steps = [Qaoa(options).solve_many([moves_model((3, 3, 3), i)], request)[0] for i in range(5)]
    assert [step.details["trained_at_step"] for step in steps] == trained
    assert steps[3].details["angles"] == steps[4].details["angles"]
    deeper = Qaoa(options | {"depth": 2}).solve_many([moves_model((3, 3))], request)[0]
    assert len(deeper.details["angles"]) == 4


def test_carried_angles_beat_their_initial_state_on_other_models():
    angles = qburn.qaoa.train(moves_model((4, 4, 4, 4)))
    others = [moves_model((4, 4, 4, 4), seed) for seed in range(1, 9)]
    gains = [
        qburn.qaoa.evaluate(m, angles).ground_chance / qburn.qaoa.evaluate(m, []).ground_chance
        for m in others
    ]
    assert np.median(gains) > 3


def test_after_training_a_step_is_one_job_however_many_sub_models(monkeypatch, tmp_path):
    ibm, first = IbmCloud(monkeypatch, tmp_path), Request()
    backend = Qaoa({"device": "ibm", "depth": 1, "train": "device", "max_evaluations": 2})
    models, jobs = [moves_model((2, 2)), moves_model((1, 3), 1)], []
    for _ in range(3):
        answers = backend.solve_many(models, Request(budget=first.budget, memory=first.memory))
        jobs.append(len(ibm.jobs))
    assert jobs == [3, 4, 5] and [answer.counts.sum() for answer in answers] == [1024, 1024]


WALK = {"decompose": "always", "start": "random", "length": 6, "seed": 3, "bounds": False}


def test_qaoa_burns_a_graph_that_no_circuit_holds_and_beats_uniform_draws():
    result = qburn.solve("grid:10x10", backend="qaoa", shots=16, max_evaluations=40, **WALK)
    [probe], course = result.probes, result.decomposition
    assert (result.found_by, probe.formulation, probe.device) == (
        "qaoa",
        "moves",
        "exact simulation",
    )
    assert probe.qubits <= 20 and course.ahead_of_uniform > 2 * course.behind_uniform


def test_a_decomposition_on_ibm_is_submitted_and_resumed_step_by_step(monkeypatch, tmp_path):
    ibm = IbmCloud(monkeypatch, tmp_path)
    settings = WALK | {"max_variables": 6, "max_jobs": 3, "max_evaluations": 10, "shots": 50}
    plan = qburn.dry_run("grid:10x10", profile="ibm", **settings)["device"]
    assert plan["fits"] and plan["jobs"] == 1 and plan["qubits"] <= 6 and not ibm.jobs
    qburn.submit("grid:10x10", profile="ibm", run_dir="run", **settings)
    for sent in (2, 3):
        assert qburn.resume("run", wait=False).jobs == len(ibm.jobs) == sent
    with pytest.raises(qburn.BudgetError) as spent:
        qburn.resume("run")
    result = spent.value.result
    assert (result.probes[-1].decomposition.total_steps, result.qpu_seconds) == (3, ibm.bill)


def test_noise_and_hardware_get_smaller_sub_models():
    options = [{}, {"device": "aer-noisy"}, {"device": "ibm"}, {"max_qubits": 6}]
    assert [Qaoa(given).max_variables for given in options] == [20, 10, 12, 6]
