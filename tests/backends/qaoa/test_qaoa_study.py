"""What a study of QAOA rests on: its measures, its angles, its noise and its options."""

import itertools
import os
import signal
import threading
import time

import numpy as np
import oracle
import psutil
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import qaoa_ansatz
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2
from qiskit_optimization.optimizers import COBYLA
from scipy.optimize import minimize

import qburn
from qburn import qaoa
from qburn.backends.qaoa.optimizers import spsa

GRAPH = oracle.spider(2, 1)
GRAPH.add_edge(1, 3)
ANGLES = [0.9, -0.4, 0.3, 1.1]
ONE = {"length": 2, "reduce": False, "seed": 1, "depth": 1, "patience": 1}


def probe(**options):
    return qburn.solve("path:4", backend="qaoa", **ONE | options).probes[0]


def by_definition(model, chances):
    """The measures of a distribution over bit strings, with networkx as the judge of burning."""
    bits = np.arange(len(chances))[:, None] >> np.arange(model.num_variables) & 1
    energies = model.bqm.energies((bits, range(model.num_variables)))
    feasible = (bits[:, :8].reshape(-1, 2, 4).sum(axis=2) == 1).all(axis=1)
    burning = feasible.copy()
    for i in np.flatnonzero(feasible):
        lit = [v["vertex"] for v, bit in zip(model.variables(), bits[i, :8], strict=False) if bit]
        burning[i] = oracle.burns(GRAPH, lit[::-1])
    low, high = energies[feasible].min(), energies[feasible].max()
    return {
        "mean_energy": chances @ energies,
        "approximation_ratio": chances @ (feasible * (high - energies) / (high - low)),
        "ground_chance": chances @ (feasible & np.isclose(energies, low)),
        "feasible_chance": chances @ feasible,
        "burning_chance": chances @ burning,
        "burning_if_feasible": chances @ burning / (chances @ feasible)
        if chances @ feasible
        else None,
    }


@pytest.mark.parametrize("formulation", ["squbo", "uqubo"])
@pytest.mark.parametrize("ansatz", ["xy", "x"])
def test_the_measures_are_their_definitions(formulation, ansatz):
    model = qburn.build(GRAPH, 2, formulation=formulation, reduce=False)
    circuit = qaoa.circuit(model, ansatz=ansatz, depth=2)
    state = Statevector(circuit.assign_parameters(ANGLES))
    exact = by_definition(model, state.probabilities())
    assert vars(qaoa.evaluate(model, ANGLES, ansatz=ansatz)) == pytest.approx(exact)

    counts = np.random.default_rng(0).multinomial(500, state.probabilities())
    shots = {f"{i:0{model.num_variables}b}": n for i, n in enumerate(counts) if n}
    assert vars(qaoa.evaluate_counts(model, shots)) == pytest.approx(
        by_definition(model, counts / 500)
    )

    fixed = {"ansatz": ansatz, "depth": 2, "angles": ANGLES, "train": "none", "shots": 20_000}
    found = qburn.solve(GRAPH, formulation, "qaoa", **ONE | fixed).probes[0]
    assert found.burning_if_feasible == pytest.approx(found.burning_chance / found.feasible_chance)
    del exact["burning_if_feasible"]  # With `x` it rests on few shots.
    assert {key: found[key] for key in exact} == pytest.approx(exact, abs=0.015, rel=0.03)
    assert found.burning_chance == pytest.approx(found.strict_reads / found.reads)
    start = Statevector(circuit.assign_parameters([0] * 4)).probabilities()
    assert found.control == pytest.approx(by_definition(model, start))
    assert found.angles == ANGLES and 0 < found.two_qubit_depth < found.two_qubit_gates


@pytest.mark.parametrize(
    ("size", "length", "variant"),
    [(5, 1, {"sources_per_round": 2, "targets": [0, 3]}), (4, 2, {"speed": 2, "targets": [0, 3]})],
)
def test_the_measures_hold_for_other_problems(size, length, variant):
    model = qburn.uqubo(f"path:{size}", length, **variant)
    radii = (0, 0) if length == 1 else (2, 0)
    burning = [
        all(any(abs(u - t) <= r for u, r in zip(pair, radii, strict=True)) for t in (0, 3))
        for pair in itertools.product(range(size), repeat=2)
    ]
    assert qaoa.evaluate(model, []).burning_chance == pytest.approx(np.mean(burning))
    settings = ONE | {"length": length, "shots": 4000} | variant
    found = qburn.solve(f"path:{size}", backend="qaoa", **settings).probes[0]
    exact = qaoa.evaluate(model, found.angles).burning_chance
    assert (
        found.strict_reads / found.reads == found.burning_chance == pytest.approx(exact, abs=0.03)
    )


def test_the_decoder_gets_no_credit():
    [empty] = qaoa.decode_counts(qburn.uqubo("path:9", 3), {"0" * 27: 1})
    assert not empty["valid"] and not empty["strict"]
    model, rng = qburn.uqubo("path:5", 3), np.random.default_rng(0)
    noise = {f"{bits:015b}": 1 for bits in rng.integers(2**15, size=100)}
    rows = qaoa.decode_counts(model, noise)
    assert any(row["valid"] for row in rows) and not any(row["strict"] for row in rows)


def test_angles_convert_to_and_from_qiskits_ansatz():
    model = qburn.uqubo(GRAPH, 2)
    operator, offset = qaoa.ising(model)

    def stock_energy(angles):
        state = Statevector(qaoa_ansatz(operator, reps=2).assign_parameters(angles))
        return pytest.approx(state.expectation_value(operator).real + offset)

    ours = qaoa.evaluate(model, ANGLES, ansatz="x").mean_energy
    assert ours == stock_energy(qaoa.to_qiskit_angles(model, ANGLES))
    back = qaoa.evaluate(model, qaoa.from_qiskit_angles(model, ANGLES), ansatz="x")
    assert back.mean_energy == stock_energy(ANGLES)
    with pytest.raises(qburn.InputError, match="ansatz='x'"):
        qaoa.to_qiskit_angles(model, qaoa.train(model, train="none"))


def ring_mixer(model):
    pairs = [[a + i, a + (i + 1) % 4] for a in (0, 4) for i in range(4)]
    terms = [(pauli, pair, 0.5) for pair in pairs for pauli in ("XX", "YY")]
    return SparsePauliOp.from_sparse_list(terms, model.num_variables)


def test_your_own_mixer_and_initial_state():
    model, start, beta = qburn.uqubo(GRAPH, 2), QuantumCircuit(8), Parameter("b")
    start.x([0, 6])
    stock = qaoa_ansatz(qaoa.ising(model)[0], 2, start, ring_mixer(model))
    own = {"initial_state": start, "mixer": ring_mixer}
    # γ is in units of the built-in ansatz's spread, which its 1,024 draws estimate.
    scale = qburn.backends.qaoa.ansatz.Ansatz(model).scale
    state = Statevector(stock.assign_parameters([*ANGLES[:2], *np.divide(ANGLES[2:], scale)]))
    assert state.equiv(qaoa.circuit(model, depth=2, **own).assign_parameters(ANGLES))
    exact = by_definition(model, state.probabilities())
    assert vars(qaoa.evaluate(model, ANGLES, **own)) == pytest.approx(exact)

    turn = QuantumCircuit(8)
    turn.rx(-beta, range(8))
    assert vars(qaoa.evaluate(model, ANGLES, ansatz="x", mixer=turn)) == pytest.approx(
        vars(qaoa.evaluate(model, ANGLES, ansatz="x"))
    )
    found = probe(mixer=ring_mixer, max_evaluations=20)
    assert found.ansatz == "own" and found.feasible_chance == 1
    assert found.mean_energy < found.control["mean_energy"]
    for bad, message in [(QuantumCircuit(3), "3 qubits"), (start, "one parameter"), (4, "mixer")]:
        with pytest.raises(qburn.InputError, match=message):
            qaoa.circuit(model, mixer=bad)


@pytest.mark.parametrize(
    "optimizer", ["SPSA", COBYLA(maxiter=40), lambda f, x0: minimize(f, x0, method="BFGS")]
)
def test_other_optimisers_descend(optimizer):
    model, start = qburn.uqubo("path:5", 3), [0.3, 0.3]
    found = qaoa.train(model, depth=1, angles=start, optimizer=optimizer, max_evaluations=80)
    best = min(qaoa.train(model, depth=1).history)
    assert len(found.history) <= 80
    assert qaoa.evaluate(model, found).mean_energy == pytest.approx(best, abs=0.05)
    assert best < qaoa.evaluate(model, start).mean_energy - 0.3


def test_spsa_finds_a_bowls_bottom_through_noise():
    rng, bottom = np.random.default_rng(0), np.array([0.5, -0.8, 0.3, 1.0])
    end = spsa(lambda x: ((x - bottom) ** 2).sum() + rng.normal(0, 0.02), np.zeros(4), 300, rng)
    assert np.abs(end - bottom).max() < 0.1


def test_restarts_are_seeded_and_leave_a_bad_start():
    model, stuck = qburn.uqubo("path:4", 2), {"depth": 1, "angles": [0, 0], "max_evaluations": 4}
    stuck["optimizer"] = "COBYLA"
    runs = [qaoa.train(model, restarts=6, seed=seed, **stuck) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2] and len(runs[0].history) == 7 * 4
    with pytest.warns(UserWarning, match="gained nothing"):
        assert min(runs[0].history) < min(qaoa.train(model, **stuck).history)


def test_a_grown_depth_is_never_worse_than_the_one_before():
    model = qburn.uqubo("path:5", 3)
    found = qaoa.train(model, depth=4, grow=True, max_evaluations=25)
    history, depths = np.array(found.history), np.array(found.depths)
    best = [history[depths == depth].min() for depth in (1, 2, 3, 4)]
    assert all(b <= a + 1e-5 for a, b in itertools.pairwise(best)) and best[3] < best[0]
    assert qaoa.evaluate(model, found).mean_energy == pytest.approx(best[3], abs=1e-4)
    assert found.uniform == pytest.approx(qaoa.evaluate(model, []).mean_energy)
    more = qaoa.train(model, depth=5, grow=True, angles=found, max_evaluations=5)
    assert set(more.depths) == {4, 5} and len(more.angles) == 10


def noise_on(gate, qubits=2):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.5, qubits), gate)
    return noise


@pytest.mark.parametrize(
    "options",
    [
        lambda: {"noise_model": noise_on("cx")},
        lambda: {"noise_model": noise_on("cz")},
        lambda: {"noise_model": noise_on("rzz")},
        lambda: {"noise_model": noise_on("u", 1)},
        lambda: {"noise_model": noise_on("cx"), "device": "aer-noisy"},
        lambda: {
            "sampler": SamplerV2(options={"backend_options": {"noise_model": noise_on("cx")}})
        },
        lambda: {"sampler": SamplerV2(options={"run_options": {"noise_model": noise_on("cz")}})},
        lambda: {"sampler": SamplerV2.from_backend(AerSimulator(noise_model=noise_on("ecr")))},
    ],
)
def test_your_own_noise_acts(options):
    # Without noise every shot is feasible, and of random bits one in 16.
    assert probe(shots=100, train="none", **options()).feasible_chance < 0.3


@pytest.mark.parametrize(
    "options",
    [
        lambda: {"sampler": SamplerV2.from_backend(FakeGuadalupeV2(), seed=1)},
        lambda: {"noise_model": NoiseModel.from_backend(FakeGuadalupeV2())},
    ],
)
def test_a_devices_noise_comes_with_its_couplers(options):
    found = probe(shots=100, train="none", **options())
    assert 0.1 < found.feasible_chance < 0.8
    assert found.two_qubit_gates > probe(train="none").two_qubit_gates


def test_noise_that_no_gate_meets_is_reported():
    given = {"device": "aer-noisy", "noise_model": noise_on("cz"), "shots": 20, "train": "none"}
    assert "cz do nothing" in qburn.solve("path:4", backend="qaoa", **ONE | given).notices[0]


@pytest.mark.parametrize("how", ["time-limit", "interrupted"])
def test_aer_stops_and_leaves_nothing_running(how):
    probe(train="none")  # Starts Aer's process.
    slow = {"length": 3, "reduce": False, "train": "none", "depth": 30, "seed": 1}
    timer = threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT))
    if how == "interrupted":
        slow["device"] = "aer"
        timer.start()
    else:
        slow |= {"time_limit": 2, "sampler": SamplerV2()}
    begun = time.monotonic()
    assert qburn.solve("path:5", "squbo", "qaoa", **slow).status == how
    assert time.monotonic() - begun < 15  # Left alone it takes many minutes.
    assert not any(child.cpu_percent(0.2) > 20 for child in psutil.Process().children())


@pytest.mark.parametrize(
    "options",
    [
        {"fake_device": "FakeFez"},
        {"ibm_backend": "ibm_fez"},
        {"alpha": 0.5},
        {"mode": "batch"},
        {"timeout": 5},
        {"optimization_level": 3},
        {"optimizer": "Powell", "train": "none"},
    ],
)
def test_an_option_with_no_effect_gets_a_notice(options):
    options = ONE | {"device": "exact"} | options
    [notice] = qburn.solve("path:4", backend="qaoa", **options).notices
    assert f"{list(options)[len(ONE) + 1]} has no effect" in notice


@pytest.mark.parametrize(
    "options",
    [
        {"twirling": True},
        {"ibm_instance": "mine"},
        {"min_fidelity": 0.5},
        {"restarts": 2, "train": "none"},
        {"expected_moves": 1, "ansatz": "x"},
        {"noise_model": NoiseModel(), "device": "exact"},
        {"paid": True},
    ],
)
def test_a_new_option_with_no_effect_is_an_error(options):
    with pytest.raises(qburn.InputError, match=f"{next(iter(options))} has no effect"):
        probe(**options)


def test_train_uses_a_device_or_says_why_not():
    model, short = qburn.uqubo("path:4", 2), {"depth": 1, "max_evaluations": 4}
    found = qaoa.train(model, train="device", shots=1, **short)
    assert found.how == "on the device"
    assert np.isin(
        np.round(found.history, 6), model.energies(np.array(oracle_choices())).round(6)
    ).all()
    for options, message in [
        ({"train": "device", "device": "ibm"}, "no budget"),
        ({"shots": 5}, "shots has no effect"),
        ({"alpha": 0.1}, "alpha has no effect"),
    ]:
        with pytest.warns(UserWarning, match=message):
            assert qaoa.train(model, **short | options).how == "exact simulation"


def oracle_choices():
    return [np.concatenate(pair) for pair in itertools.product(np.eye(4, dtype=np.int8), repeat=2)]


def test_advice_names_only_what_has_not_been_done():
    def reason(**settings):
        given = {"backend": "qaoa", "max_qubits": 3, "decompose": "never"} | settings
        return qburn.inspect("path:16", **given)["device"]["reason"]

    assert "reduced" not in reason() and "uqubo" not in reason()
    assert "reduced model" in reason(reduce=False) and "uqubo" in reason(formulation="squbo")


@pytest.mark.parametrize(
    "call",
    [
        lambda model: qaoa.evaluate(model, [1.0]),
        lambda model: qaoa.evaluate(model, [1.0, float("nan")]),
        lambda model: qaoa.evaluate(model.bqm, ANGLES),
        lambda model: qaoa.evaluate(model, qaoa.train(model, train="none"), ansatz="x"),
        lambda model: qaoa.evaluate_counts(model, {}),
        lambda model: qaoa.decode_counts(model, {"01": 1}),
        lambda model: qaoa.decode_counts(model, {"0" * 8: 0.5}),
        lambda model: qaoa.train(model, optimizer="Adam"),
        lambda model: qaoa.train(model, optimizer=lambda f, x0: None),
        lambda model: qaoa.circuit(model, expected_moves=1),
    ],
)
def test_bad_input_is_named(call):
    with pytest.raises(qburn.InputError):
        call(qburn.uqubo("path:4", 2))
