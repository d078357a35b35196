"""Two-qubit gates of a whole uQUBO's circuit at depth 1, on a device's snapshot. Nothing is timed.

`qburn` is what a job would run. The other columns are Qiskit's router alone, and Qiskit's swap
strategy for a line. That one is for the cost layer only, and leaves the mixers still to be routed.
"""

import warnings
from itertools import product

from harness import Row, arguments, measure
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes.routing import commuting_2q_gate_routing as commuting

import qburn
from qburn import qaoa
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.circuits import cost_of
from qburn.backends.qaoa.devices import fake_device
from qburn.backends.qaoa.transpiling import sizes

args = arguments(__doc__, folder=False, graphs=["karate", "path:9"], device="FakeFez")
DEVICE = fake_device(args.device)
warnings.simplefilter("ignore")


def by_swap_strategy(model: qburn.Qubo) -> int:
    cost, size = cost_of(Ansatz(model)), model.num_variables
    terms = [("ZZ", *term) for term in zip(cost.pairs.tolist(), cost.couplings, strict=True)]
    circuit = QuantumCircuit(size)
    circuit.append(PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, size)), range(size))
    strategy = commuting.SwapStrategy.from_line(list(range(size)))
    colours = {(qubit, qubit + 1): (qubit + 1) % 2 for qubit in range(size - 1)}
    router = commuting.Commuting2qGateRouter(strategy, colours)
    routed = PassManager([commuting.FindCommutingPauliEvolutions(), router]).run(circuit)
    # With routing switched on, the transpiler would take the swaps out again.
    line = {"coupling_map": CouplingMap.from_line(size), "initial_layout": list(range(size))}
    plain = transpile(routed, basis_gates=["rz", "sx", "cz"], routing_method="none", **line)
    return sizes(plain)["two_qubit_gates"]


def row(case: tuple[str, str]) -> Row:
    graph, encoding = case
    tree = {"qubo_encoding": "tree", "backend": "qaoa"} if encoding == "tree" else {}
    model = qburn.build(graph, qburn.burning_number(graph), reduce=False, **tree)
    ours = qaoa.resources(model, depth=1, device=DEVICE)
    plain = transpile(qaoa.circuit(model, depth=1), DEVICE, seed_transpiler=0)
    return {"graph": graph, "encoding": encoding, "qubits": ours.qubits} | {
        "all pairs": qaoa.resources(model, depth=1).two_qubit_gates,
        "Qiskit's router": sizes(plain)["two_qubit_gates"],
        "Qiskit's line strategy": by_swap_strategy(model),
        "qburn": ours.two_qubit_gates,
        "two-qubit depth": ours.two_qubit_depth,
        "fidelity": ours.estimated_fidelity,
    }


measure(args, product(args.graphs, ("one-hot", "tree")), row)
