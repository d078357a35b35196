"""QAOA at depth: mixers, schedules, the simulator, and the way to a device."""

import tracemalloc
import warnings

import numpy as np
import oracle
import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeFez
from scipy.linalg import expm

import qburn
from qburn import qaoa
from qburn._runtime.clock import Clock, OutOfTime
from qburn.backends.qaoa import statevector, swap_network
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.mixers import MIXERS
from qburn.backends.qaoa.objectives import cvar, exact_gradient
from qburn.backends.qaoa.own_ansatz import pieces
from qburn.experiments.statistics import summarise

GRAPH = oracle.spider(2, 1, 1)
ANGLES = np.array([0.9, -0.4, 0.3, 1.1])
WHOLE = {"backend": "qaoa", "reduce": False, "patience": 1, "seed": 1}
each_mixer = pytest.mark.parametrize("mixer", list(MIXERS))


def states_of(ansatz):
    return ansatz.samples_at(np.arange(ansatz.states))


def plainly(ansatz, angles, energies=None):
    """The chances, by the definition, in double precision."""
    if energies is None:
        energies = ansatz.model.energies(states_of(ansatz))
    state = np.full(ansatz.shape, ansatz.states**-0.5, complex)
    for beta, gamma in np.reshape(angles, (2, -1)).T:
        state = state * np.exp(-1j * gamma * energies / ansatz.scale).reshape(ansatz.shape)
        for axis, mixer in enumerate(ansatz.mixers):
            [matrix] = mixer.matrices(np.array([beta]))
            state = np.moveaxis(np.tensordot(matrix, state, (1, axis)), 0, axis)
    return np.abs(state.ravel()) ** 2


@each_mixer
@pytest.mark.parametrize("encoding", ["one-hot", "tree"])
@pytest.mark.parametrize("how", [{"reduce": False}, {"formulation": "moves", "max_variables": 7}])
def test_a_mixers_circuit_on_aer_is_its_matrix(mixer, encoding, how):
    model = qburn.build(GRAPH if "reduce" in how else "path:7", 2, qubo_encoding=encoding, **how)
    circuit = qaoa.circuit(model, depth=2, mixer=mixer).assign_parameters(ANGLES)
    circuit = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    circuit.save_statevector()
    state = AerSimulator().run(circuit).result().get_statevector().data
    ansatz = Ansatz(model, mixer=mixer)
    inside = state[states_of(ansatz) @ 2 ** np.arange(model.num_variables)]
    real, imaginary = ansatz.state(ANGLES)
    assert abs(np.vdot(inside, real + 1j * imaginary)) == pytest.approx(1)


def test_the_walk_is_on_the_graph_and_no_mixer_depends_on_the_encoding():
    import networkx as nx

    laplacian = nx.laplacian_matrix(GRAPH).toarray() * len(GRAPH) / (2 * GRAPH.size())
    walk = Ansatz(qburn.uqubo(GRAPH, 2), mixer="walk").mixers[0]
    assert np.allclose(walk.matrices(np.array([0.7]))[0], expm(-0.7j * laplacian))
    for mixer in MIXERS:
        chances = []
        for encoding in ("one-hot", "tree"):
            ansatz = Ansatz(qburn.uqubo(GRAPH, 2, qubo_encoding=encoding), mixer=mixer)
            order = np.argsort(ansatz.model.choices_of(states_of(ansatz)) @ [5, 1])
            chances.append(ansatz.probabilities(ANGLES * np.repeat([1, ansatz.scale], 2))[order])
        assert np.allclose(*chances)


@each_mixer
@pytest.mark.parametrize("alpha", [1, 0.3])
def test_blocks_threads_and_gradients_follow_the_definition(mixer, alpha, monkeypatch):
    for name, value in (("_BLOCK", 800), ("_PIECE", 1024)):
        monkeypatch.setattr(statevector, name, value)
    ansatz = Ansatz(qburn.uqubo("path:7", 4), mixer=mixer)
    energies = ansatz.model.energies(states_of(ansatz))
    assert np.allclose(ansatz.probabilities(ANGLES), plainly(ansatz, ANGLES), atol=1e-12)

    def objective(angles):
        return cvar(energies, plainly(ansatz, angles, energies), alpha)

    value, slopes = exact_gradient(ansatz, ANGLES, alpha)
    steps = 1e-6 * np.eye(4)
    assert value == pytest.approx(objective(ANGLES))
    expected = [(objective(ANGLES + step) - objective(ANGLES - step)) / 2e-6 for step in steps]
    assert slopes == pytest.approx(expected, abs=1e-5)


def test_single_precision_is_accurate_at_depth_and_shots_need_no_second_state():
    ansatz, angles = Ansatz(qburn.uqubo("path:17", 4)), np.array(qaoa.ramp(100, 1, 2))
    single, double = ansatz.state(angles), ansatz.state(angles, precise=True)
    assert single.dtype == np.float32 and np.linalg.norm(single - double) < 1e-4

    large = Ansatz(qburn.uqubo("path:21", 5))
    tracemalloc.start()
    samples, counts = large.draw(ANGLES[1:3], 4000, np.random.default_rng(0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * large.states
    exact = qaoa.evaluate(large.model, ANGLES[1:3]).mean_energy
    assert counts @ large.model.energies(samples) / 4000 == pytest.approx(
        exact, abs=large.scale / 10
    )


def test_too_many_amplitudes_are_refused_with_the_size_and_a_clock_stops_the_rest():
    with pytest.raises(qburn.TooLargeError, match=r"678,223,072,849.* GiB"):
        qaoa.evaluate(qburn.uqubo("path:49", 7), ANGLES)
    ansatz = Ansatz(qburn.uqubo("path:21", 5), clock=Clock(0.2))
    with pytest.raises(OutOfTime):
        ansatz.state(np.array(qaoa.ramp(250, 1, 2)))
    assert ansatz.clock.elapsed < 2


@pytest.mark.parametrize("variant", [{}, {"fraction": 0.8}, {"targets": [0, 4, 9, 15]}])
@pytest.mark.parametrize("how", [{"reduce": False}, {}, {"qubo_encoding": "tree"}])
def test_burning_states_are_those_that_burn_the_graph(variant, how):
    ansatz = Ansatz(qburn.build("grid:3x6", 3 if variant else 4, seed=1, **variant | how))
    if ansatz.states < 10**4:
        chance = ansatz.probabilities(ANGLES) @ ansatz.model.burns(states_of(ansatz))
        assert qaoa.evaluate(ansatz.model, ANGLES).burning_chance == pytest.approx(chance)
    else:
        samples, counts = ansatz.draw(ANGLES, 20_000, np.random.default_rng(0))
        chance = counts @ ansatz.model.burns(samples) / 20_000
        assert qaoa.evaluate(ansatz.model, ANGLES).burning_chance == pytest.approx(chance, abs=0.01)


def test_a_ramp_is_its_formula_and_trains_by_two_slopes():
    assert qaoa.ramp(4, 2, 8) == [2, 1.5, 1, 0.5, 2, 4, 6, 8]
    model = qburn.uqubo("path:9", 3)
    slopes, free = (
        qaoa.train(model, depth=12, schedule=s, max_evaluations=40) for s in ("ramp", "free")
    )
    assert slopes.angles == pytest.approx(qaoa.ramp(12, slopes.angles[0], slopes.angles[-1]))
    fixed = qaoa.train(model, depth=12, train="none")
    chances = [qaoa.evaluate(model, found).burning_chance for found in (fixed, slopes, free)]
    assert chances[0] > 0.2 and chances[2] > 0.7 and min(free.history) < min(slopes.history)


def test_training_that_cannot_have_worked_says_so():
    model, few = qburn.uqubo("path:4", 2), {"optimizer": "COBYLA", "max_evaluations": 10}
    with pytest.warns(UserWarning, match="one step on 20 angles takes 22 evaluations"):
        qaoa.train(model, depth=10, **few)
    with pytest.warns(UserWarning, match="gained nothing"):
        qaoa.train(model, angles=[0, 0])
    result = qburn.solve("path:4", device="exact", depth=10, **WHOLE | few)
    assert "cannot have worked" in result.notices[0]
    with warnings.catch_warnings(action="error"):
        assert qaoa.train(model, depth=10, schedule="ramp", **few).warning is None


def ring_terms(model, order):
    pairs = [[a + i, a + (i + 1) % 9] for a in (0, 9, 18) for i in range(9)]
    terms = [(pauli, pair, -0.25) for pair in pairs for pauli in ("XX", "YY")]
    return SparsePauliOp.from_sparse_list(order(terms), model.num_variables)


def test_your_own_mixer_is_simulated_among_the_choices_if_it_keeps_them():
    model = qburn.uqubo("path:9", 3)
    named = qaoa.circuit(model, depth=1, mixer="ring")
    own = pieces(Ansatz(model, mixer="ring"))[1]
    assert named.num_qubits == own.num_qubits == 27
    assert vars(qaoa.evaluate(model, ANGLES, mixer=own)) == pytest.approx(
        vars(qaoa.evaluate(model, ANGLES, mixer="ring"))
    )
    kept = {"mixer": ring_terms(model, list)}
    found = qaoa.train(model, depth=2, max_evaluations=8, **kept)
    assert qaoa.evaluate(model, found, **kept).mean_energy < found.uniform
    with pytest.raises(qburn.TooLargeError, match="leaves one's constraint"):
        qaoa.evaluate(model, ANGLES, mixer=ring_terms(model, sorted))


def test_a_mixer_that_joins_two_sources_is_simulated_gate_by_gate():
    model, mixer = qburn.uqubo("path:3", 2), QuantumCircuit(6)
    mixer.rxx(Parameter("b"), 0, 4)
    chances = Statevector(qaoa.circuit(model, depth=2, mixer=mixer).assign_parameters(ANGLES))
    bits = (np.arange(64)[:, None] >> np.arange(6) & 1).astype(np.int8)
    expected = chances.probabilities() @ model.energies(bits)
    assert qaoa.evaluate(model, ANGLES, mixer=mixer).mean_energy == pytest.approx(expected)


def test_squbos_slack_is_taken_at_its_best_and_never_silently():
    model = qburn.squbo("path:9", 3)
    ansatz, graph = Ansatz(model, best_slack=True), oracle.spider(8)
    choices = np.array(list(np.ndindex(9, 9, 9)))
    unburned = (np.abs(choices[:, :, None] - np.arange(9)) > np.arange(3)[:, None]).all(1).sum(1)
    chances = plainly(ansatz, ANGLES, unburned)
    with pytest.warns(UserWarning, match="slack bits are left out"):
        found = qaoa.evaluate(model, ANGLES)
    assert found.mean_energy == pytest.approx(chances @ unburned)
    assert found.burning_chance == found.ground_chance == pytest.approx(chances @ (unburned == 0))
    result = qburn.solve(graph, "squbo", length=3, **WHOLE)
    assert result.probes[0].slack == "best" and "slack" in result.notices[0]
    assert result.probes[0].burning_chance > 0.3


def test_a_whole_model_of_a_hundred_qubits_is_solved_by_default_and_costed_in_layers():
    [probe] = qburn.solve("karate", length=3, **WHOLE).probes
    assert (probe.qubits, probe.depth, probe.device) == (102, 30, "exact simulation")
    assert probe.burning_chance > 0.4 and probe.control["burning_chance"] == pytest.approx(
        0.0046, 0.02
    )
    assert probe.layers == 30 * 1024
    assert (1 - probe.burning_chance) ** (probe.layers_to_solution / 30) == pytest.approx(0.01)


@pytest.mark.parametrize("kind", ["xy", "x"])
@pytest.mark.parametrize("formulation", ["uqubo", "squbo"])
def test_the_swap_network_makes_the_same_state_with_gates_between_neighbours(kind, formulation):
    ansatz = Ansatz(
        qburn.build(
            "path:3", 3 if formulation == "uqubo" else 2, formulation=formulation, reduce=False
        ),
        kind,
    )
    angles = [0.9, -0.4, 0.2, 0.3, 1.1, 0.6]
    lined = swap_network.on_line(ansatz, *pieces(ansatz), 3).assign_parameters(angles)
    on = [[lined.find_bit(q).index for q in gate.qubits] for gate in lined.data]
    assert all(abs(qubits[0] - qubits[1]) == 1 for qubits in on if len(qubits) == 2)
    read = [qubits[0] for qubits in on[-lined.num_qubits :]]
    chances = Statevector(lined.remove_final_measurements(inplace=False)).probabilities(read)
    inside = chances[states_of(ansatz) @ 2 ** np.arange(lined.num_qubits)]
    assert np.allclose(inside, ansatz.probabilities(angles))


def test_resources_are_counted_at_any_size():
    small = qburn.uqubo("path:5", 3, qubo_encoding="tree")
    plain = transpile(qaoa.circuit(small, depth=2), basis_gates=["u", "cx"], optimization_level=0)
    found = qaoa.resources(small, depth=2)
    assert found.two_qubit_gates == plain.count_ops()["cx"] and found.estimated_fidelity is None
    assert found["two_qubit_depth"] == plain.depth(lambda gate: len(gate.qubits) == 2)
    with pytest.warns(UserWarning, match="343 qubits and fake_guadalupe has 16"):
        wide = qaoa.resources(qburn.uqubo("path:49", 7), depth=1, device="FakeGuadalupeV2")
    assert wide.two_qubit_gates > 10_000 and wide.estimated_fidelity < 1e-9 and not wide.routed
    plan = qburn.dry_run("path:49", profile="aer-noisy", reduce=False, length=7)["device"]
    assert not plan["fits"] and plan["two_qubit_gates"] == wide.two_qubit_gates


def test_karate_fits_fez_in_under_9000_gates():
    found = qaoa.resources(
        qburn.uqubo("karate", 3), depth=1, device=FakeFez(), optimization_level=1
    )
    assert found.routed and 4402 < found.two_qubit_gates < 9000 and found.estimated_fidelity > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mixer": "rings"}, "complete, walk, ring"),
        ({"mixer": "walk", "ansatz": "x"}, "needs ansatz='xy'"),
        ({"schedule": "linear"}, "free, ramp"),
        ({"schedule": "ramp", "grow": True}, "grow has no effect"),
        ({"slack": "best"}, "except on sQUBO"),
        ({"optimizer": "L-BFGS", "train": "device"}, "needs a gradient"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(qburn.InputError, match=message):
        qaoa.train(qburn.uqubo("path:4", 2), **options)


@pytest.mark.parametrize("suffix", ["qasm", "qpy"])
def test_build_writes_the_circuit(suffix, tmp_path, cli):
    path, model = tmp_path / f"model.{suffix}", qburn.uqubo("path:3", 2)

    def written(*options):
        assert cli("build", "path:3", "--no-reduce", "--length", 2, "-o", path, *options)[0] == 0
        with path.open("rb") as file:
            circuit = qasm3.load(str(path)) if suffix == "qasm" else qpy.load(file)[0]
        assert circuit.count_ops()["measure"] == 6
        return circuit.remove_final_measurements(inplace=False)

    expected = Statevector(qaoa.circuit(model, depth=2, mixer="ring").assign_parameters(ANGLES))
    assert expected.equiv(written("-O", "depth=2", "-O", "mixer=ring").assign_parameters(ANGLES))
    assert expected.equiv(written("-O", f"angles={ANGLES.tolist()}", "-O", "mixer=ring"))
    for name, option in ((path, {"shots": 5}), (tmp_path / "model.coo", {"depth": 2})):
        with pytest.raises(qburn.InputError, match="has no effect"):
            qburn.save_model(model, name, **option)


def test_a_sweep_costs_a_simulation_in_layers_and_not_in_seconds(tmp_path):
    plan = {"graphs": ["path:9"], "backends": ["qaoa"], "seeds": [1]}
    plan["parameters"] = {"reduce": [False], "length": [3]}
    plan["options"] = {"qaoa": {"device": "exact"}}
    rows = qburn.sweep(plan, tmp_path / "study.csv")
    ours, control = sorted(summarise(rows), key=lambda line: line["backend"])
    assert ours["read_tts"] is ours["run_tts"] is None and control["read_tts"] > 0
    shots = np.log(0.01) / np.log(1 - ours["read_success_rate"])
    assert ours["layers_to_solution"] == pytest.approx(30 * shots)
    assert control["reads_to_solution"] == pytest.approx(np.log(0.01) / np.log(1 - 6 / 729))
    assert all(row["read_tts"] is None for row in rows if row["backend"] == "qaoa")


def test_a_reduced_model_is_a_tree_unless_an_option_speaks_of_bits():
    def encoding(**options):
        result = qburn.solve("karate", backend="qaoa", device="exact", seed=1, **options)
        return result.probes[0].qubo_encoding

    assert encoding() == encoding(mixer="walk") == "tree"
    assert encoding(angles=[1, 1]) == encoding(ansatz="x") == "one-hot"


def test_the_summary_gives_the_chance_among_feasible_shots(cli):
    how = ["--no-reduce", "--length", 2, "--seed", 1, "-O", "ansatz=x", "-O", "device=exact"]
    printed = cli("solve", "path:4", "--backend", "qaoa", *how)[1]
    assert "of the shots, of which" in printed and "against 12.5% of the control's" in printed


def test_schedule_is_a_keyword_of_solve_and_not_a_misspelt_scheduler():
    [probe] = qburn.solve("path:9", length=3, depth=5, schedule="ramp", **WHOLE).probes
    assert probe.angles == pytest.approx(qaoa.ramp(5, probe.angles[0], probe.angles[-1]))
