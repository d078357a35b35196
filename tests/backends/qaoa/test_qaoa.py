import numpy as np
import oracle
import pytest
from qiskit import transpile
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2
from scipy.linalg import expm

import qburn
from qburn.backends.protocol import Request
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.devices import Device, Task, samples_of
from qburn.backends.qaoa.objectives import cvar
from qburn.backends.qaoa.options import QaoaOptions

LOPSIDED = oracle.spider(2, 1)
LOPSIDED.add_edge(1, 3)
ANGLES = [0.9, -0.4, 0.3, 1.1]


def basis(size):
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(np.int8)


def on_aer(circuit):
    circuit = transpile(circuit, AerSimulator(), optimization_level=0)
    circuit.save_statevector()
    return AerSimulator().run(circuit).result().get_statevector().data


@pytest.fixture(params=["squbo", "uqubo"])
def model(request):
    return qburn.build(LOPSIDED, 2, formulation=request.param, reduce=False)


def test_the_operators_diagonal_is_the_energies(model):
    operator, offset = qburn.qaoa.ising(model)
    expected = model.bqm.energies((basis(model.num_variables), range(model.num_variables)))
    assert np.allclose(operator.to_matrix(sparse=True).diagonal() + offset, expected)


@pytest.mark.parametrize("kind", ["xy", "x"])
def test_the_fast_simulation_is_aers_and_xy_never_leaks(model, kind):
    ansatz = Ansatz(model, kind)
    state = on_aer(qburn.qaoa.circuit(model, ansatz=kind, depth=2).assign_parameters(ANGLES))
    samples = ansatz.samples(np.array(np.unravel_index(range(ansatz.states), ansatz.shape)).T)
    inside = np.abs(state[samples @ 2 ** np.arange(model.num_variables)]) ** 2
    assert np.allclose(
        inside, ansatz.probabilities(ANGLES), atol=1e-6
    ) and inside.sum() == pytest.approx(1)
    assert np.allclose(ansatz.diagonal.values(slice(0, ansatz.states)), model.energies(samples))
    assert kind == "x" or (samples[:, :8].reshape(-1, 2, 4).sum(axis=2) == 1).all()


def test_the_mixer_is_the_xy_hamiltonian_and_the_penalty_leaves_the_circuit():
    model, beta, gamma = qburn.uqubo(LOPSIDED, 2), 0.7, 0.4
    pairs = [(u, v) for v in range(8) for u in range(v) if u // 4 == v // 4]
    xy = SparsePauliOp.from_sparse_list(
        [(p, pair, 1 / 8) for pair in pairs for p in ("XX", "YY")], 8
    )
    w_states = (basis(8).reshape(-1, 2, 4).sum(axis=2) == 1).all(axis=1) / 4
    phases = np.exp(-1j * gamma * model.energies(basis(8)) / Ansatz(model).scale)
    expected = expm(1j * beta * xy.to_matrix()) @ (phases * w_states)
    for penalty in (None, 500):
        circuit = qburn.qaoa.circuit(qburn.uqubo(LOPSIDED, 2, penalty=penalty), depth=1)
        assert abs(
            np.vdot(expected, on_aer(circuit.assign_parameters([beta, gamma])))
        ) == pytest.approx(1)


def test_transpiled_circuits_fit_the_device_and_keep_the_bit_order():
    model, target = qburn.uqubo(LOPSIDED, 2), FakeGuadalupeV2()
    program = Device("fake", QaoaOptions(depth=2), target).compile(Ansatz(model), Request(1))
    circuit = Task(program, ANGLES).circuit
    assert circuit.layout.final_index_layout() != list(range(8))
    for gate in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        assert gate.name == "barrier" or target.target.instruction_supported(gate.name, qubits)
    shots = AerSimulator().run(circuit, shots=20_000, seed_simulator=1).result().get_counts()
    samples, counts = samples_of(shots, 8)
    seen = np.bincount(model.cover.choices_of(samples) @ [4, 1], counts, 16) / counts.sum()
    assert np.allclose(seen, Ansatz(model).probabilities(ANGLES), atol=0.015)


def test_cvar_is_the_mean_of_the_lowest_share():
    energies, counts = np.array([5.0, 1.0, 3.0]), np.array([6, 1, 3])
    assert [cvar(energies, counts, alpha) for alpha in (0.1, 0.2, 1)] == pytest.approx([1, 2, 4])


@pytest.mark.parametrize(
    "options", [{}, {"objective": "cvar", "optimizer": "Nelder-Mead"}, {"optimizer": "Powell"}]
)
def test_training_beats_a_uniform_draw_and_counts_decode(options):
    model = qburn.uqubo("path:4", 2)
    training = qburn.qaoa.train(model, max_evaluations=60, **options)
    circuit = qburn.qaoa.circuit(model).measure_all(inplace=False)
    counts = (
        StatevectorSampler(seed=1)
        .run([(circuit, training.angles)])
        .result()[0]
        .data.meas.get_counts()
    )
    rows = qburn.qaoa.decode_counts(model, counts)
    assert {tuple(row["sequence"]) for row in rows if row["valid"]} == {(1, 3), (2, 0)}
    assert (
        len(training.history) <= 60
        and sum(r["count"] for r in rows if r["valid"]) > 2 * 1024 * 2 / 16
    )


def test_minimum_eigen_optimizer_solves_the_quadratic_program():
    from qiskit_aer.primitives import SamplerV2
    from qiskit_optimization.algorithms import MinimumEigenOptimizer
    from qiskit_optimization.minimum_eigensolvers import QAOA
    from qiskit_optimization.optimizers import COBYLA

    model = qburn.uqubo("path:4", 2)
    passes = generate_preset_pass_manager(1, AerSimulator())
    qaoa = QAOA(
        SamplerV2(seed=1, default_shots=4096),
        COBYLA(maxiter=8),
        initial_point=[0.3, 0.1],
        pass_manager=passes,
    )
    solution = MinimumEigenOptimizer(qaoa).solve(qburn.qaoa.quadratic_program(model))
    assert solution.fval == pytest.approx(model.bqm.energy(dict(enumerate(solution.x))))
    assert qburn.is_burning_sequence("path:4", model.decode(solution))


@pytest.mark.parametrize(
    "options",
    [
        {"profile": "aer-noisy"},
        {"sampler": StatevectorSampler(seed=1)},
        {"ansatz": "x", "train": "device", "max_evaluations": 5},
    ],
)
def test_other_devices_and_ways_to_train(options):
    result = qburn.solve("karate", backend="qaoa", seed=1, **options)
    assert result.found_by == "qaoa" and result.optimal and result.probes[0].training["history"]


def test_too_wide_is_refused_or_gets_fixed_angles():
    with pytest.raises(qburn.TooLargeError, match="102 qubits and aer takes 28"):
        qburn.solve("karate", backend="qaoa", device="aer", reduce=False)
    with pytest.warns(UserWarning, match="not trained"):
        assert "too wide" in qburn.qaoa.train(qburn.uqubo("karate", 3), ansatz="x").how


def test_a_length_that_does_not_fit_does_not_keep_longer_ones_from_being_asked():
    settings = {"backend": "qaoa", "max_qubits": 12, "upper_bound": 6, "seed": 1}
    settings["decompose"] = "never"
    with pytest.raises(qburn.TooLargeError) as failure:
        qburn.solve("path:25", **settings)
    probes = failure.value.result.probes
    assert [(p.length, p.outcome) for p in (probes[0], probes[-1])] == [
        (5, "failed"),
        (6, "burned"),
    ]
    assert qburn.solve("path:25", fallback="swap", **settings).probes[-1].length == 5


def test_inspect_warns_when_noise_will_drown_the_signal():
    device = qburn.inspect("path:5", profile="aer-noisy", reduce=False, depth=3)["device"]
    assert (
        device["qubits"] == 15 and device["two_qubit_gates"] > 300 and "drown" in device["warning"]
    )
    assert "warning" not in qburn.dry_run("karate", profile="aer-noisy")["device"]
