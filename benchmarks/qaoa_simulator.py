"""The exact simulator's speed, beside this computer's memory, Aer and QOKit.

The peers hold all 2ⁿ amplitudes, so they get the largest whole model that QOKit's 24 bytes for each
leave room for. There the ansatz `x` is the same work for all three, and each must give the same
mean energy. QOKit needs an older Qiskit: give the Python of its own environment as --qokit. It
runs the first simulator that it lists, which should be the one in C: the other takes minutes.
"""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from harness import Row, arguments, measure, memory, timed
from qiskit import transpile
from qiskit_aer import AerSimulator

import qburn
from qburn import qaoa
from qburn._runtime.machine import cores
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.objectives import exact_cvar, exact_gradient

args = arguments(
    __doc__, folder=False, graph="path:25", length=5, peer_graph="path:7", peer_length=4, qokit=""
)
ONE_LAYER, DEPTH, save = np.array([0.8, 0.6]), 5, args.save
QOKIT = """
import json, sys, time
import numpy as np
from qokit.fur import get_available_simulators
qubits, terms, (beta, gamma) = json.load(sys.stdin)
bias, costs = {tuple(sorted(on)): c for c, on in terms}, np.zeros(1)
for k in range(qubits):  # The diagonal, which is not timed.
    field = np.full(1, bias.get((k,), 0.0))
    for j in range(k):
        field = np.concatenate([field + bias.get((j, k), 0.0), field - bias.get((j, k), 0.0)])
    costs = np.concatenate([costs + field, costs - field])
del field
kind = get_available_simulators()[0]
simulator = kind(qubits, costs=costs)
start = time.perf_counter()
state = simulator.simulate_qaoa([gamma], [beta])
seconds = time.perf_counter() - start
print(json.dumps([seconds, kind.__name__, float(simulator.get_expectation(state))]))
"""


def bandwidth() -> float:
    """GB/s read and written, when each core scales 512 MiB in place."""
    arrays = [np.ones(2**27, np.float32) for _ in range(cores())]
    with ThreadPoolExecutor(cores()) as pool:
        runs = (
            timed(lambda: list(pool.map(lambda a: np.negative(a, a), arrays))) for _ in range(5)
        )
        return 2 * sum(a.nbytes for a in arrays) / min(seconds for seconds, _ in runs) / 1e9


def speed(mixer: str) -> Row:
    ansatz = Ansatz(qburn.uqubo(args.graph, args.length), mixer=mixer)
    angles, work = np.array(qaoa.ramp(DEPTH, 1.5, 2.5)), DEPTH * ansatz.states
    exact_gradient(ansatz, ONE_LAYER, 1)  # It compiles the kernels.
    forward = min(timed(lambda: ansatz.state(angles))[0] for _ in range(3))
    gradient = timed(lambda: exact_gradient(ansatz, angles, 1))[0]
    row = {"mixer": mixer, "amplitudes": ansatz.states, "threads": cores()}
    return row | {"ns an amplitude and layer": 1e9 * forward / work, "gradient": gradient / forward}


def peer(case: tuple[str, str]) -> Row | None:
    """Seconds for one layer. No diagonal's precomputation is counted, and no transpiling."""
    (name, kind), model = case, qburn.uqubo(args.peer_graph, args.peer_length)
    energy = None
    if name == "qburn":
        ansatz = Ansatz(model, kind)
        ansatz.state(ONE_LAYER)
        seconds, state = timed(lambda: ansatz.state(ONE_LAYER))
        energy = exact_cvar(ansatz, state, 1)
        print(f"peak memory after {ansatz.states:,} amplitudes: {memory('VmHWM'):,.0f} MiB")
    elif name == "Aer":
        circuit = qaoa.circuit(model, ansatz=kind, depth=1).assign_parameters(ONE_LAYER)
        simulator = AerSimulator(method="statevector", precision="single")
        circuit = transpile(circuit.measure_all(inplace=False), simulator)
        seconds, result = timed(lambda: simulator.run(circuit, shots=20_000).result())
        energy = qaoa.evaluate_counts(model, result.get_counts()).mean_energy
    elif args.qokit:
        operator, offset = qaoa.ising(model)
        terms = [(c.real, on) for _, on, c in operator.to_sparse_list()]
        beta, gamma = qaoa.to_qiskit_angles(model, ONE_LAYER)
        given = json.dumps([model.num_variables, terms, (beta, 2 * gamma)])  # It halves γ.
        run = subprocess.run(
            [args.qokit, "-c", QOKIT], input=given, text=True, stdout=subprocess.PIPE, check=True
        )
        seconds, name, energy = json.loads(run.stdout.splitlines()[-1])
        energy += offset
    else:
        return None
    row = {"simulator": name, "ansatz": kind, "qubits": model.num_variables}
    return row | {"seconds": seconds, "mean energy": energy}


args.save = save and f"{save}-peers"
pairs = [("qburn", "x"), ("qburn", "xy"), ("Aer", "x"), ("QOKit", "x")]
measure(args, pairs, peer)
args.save, rate = save, bandwidth()
measure(args, ["complete", "walk", "ring"], lambda mixer: speed(mixer) | {"memory GB/s": rate})
print(f"memory: {rate:.1f} GB/s, so one pass over the state takes {16 / rate:.2f} ns an amplitude")
