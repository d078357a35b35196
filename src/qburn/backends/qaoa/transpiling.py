"""Fitting a circuit to a device or to a noise model, and what can then be said of it."""

import math
from typing import TYPE_CHECKING, Any

from qiskit import QiskitError, QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, Target, TranspilerError

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel

__all__ = ["fidelity", "fitted", "misfit", "placement", "shot_seconds", "sizes", "untouched"]

_PLAIN_GATES = ["x", "h", "p", "rx", "ry", "rz", "cx"]
_DELAY = 250e-6  # IBM's default pause between two shots, in seconds.


def fitted(
    circuit: QuantumCircuit,
    target: Target | None,
    noise: "NoiseModel | None",
    level: int,
    seed: int,
    layout: list[int] | None = None,
) -> QuantumCircuit:
    """In the target's gates, or else in those that the noise acts on, or else in CX.

    A `layout` says where on the target the circuit's qubits start.
    """
    if target is not None:
        return transpile(
            circuit,
            target=target,
            initial_layout=layout,
            optimization_level=level,
            seed_transpiler=seed,
        )
    if noise is None:
        return transpile(circuit, basis_gates=_PLAIN_GATES, optimization_level=1)
    # An error acts only on the gates that it names, so the others are used as little as can be.
    gates = get_standard_gate_name_mapping()
    noisy = [name for name in _noisy_gates(noise) if name in gates]
    singles, pairs = ([g for g in noisy if gates[g].num_qubits == size] for size in (1, 2))
    bases = [
        ones + twos
        for twos in ([pairs] if pairs else []) + [[*pairs, "cx"]]
        for ones in ([*singles, "rz"], [*singles, "rz", "sx"])
    ]
    coupling = _coupling(noise, pairs, circuit.num_qubits)
    settings = {"coupling_map": coupling, "optimization_level": 1, "seed_transpiler": seed}
    for basis in bases[:-1]:
        try:
            return transpile(circuit, basis_gates=sorted(set(basis)), **settings)
        except TranspilerError:  # Those gates are not universal.
            continue
    return transpile(circuit, basis_gates=sorted(set(bases[-1])), **settings)


def _noisy_gates(noise: "NoiseModel") -> list[str]:
    return sorted(set(noise.noise_instructions) - {"measure", "reset", "delay", "id"})


def _coupling(noise: "NoiseModel", gates: list[str], qubits: int) -> CouplingMap | None:
    """A device's noise model has errors only on its couplers. Any other pair would be perfect."""
    if any(gate in noise._default_quantum_errors for gate in gates):
        return None
    pairs = {pair for gate in gates for pair in noise._local_quantum_errors.get(gate, ())}
    coupling = CouplingMap(sorted(map(list, pairs)))
    fits = pairs and max(part.size() for part in coupling.connected_components()) >= qubits
    return coupling if fits else None


def untouched(circuit: QuantumCircuit, noise: "NoiseModel") -> list[str]:
    """The gates with errors, if the circuit has none of them."""
    gates = _noisy_gates(noise)
    return [] if circuit.count_ops().keys() & set(gates) else gates


def _gates(circuit: QuantumCircuit) -> list[tuple[str, tuple[int, ...]]]:
    index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    return [
        (gate.name, tuple(index[qubit] for qubit in gate.qubits))
        for gate in circuit.data
        if gate.name != "barrier"
    ]


def sizes(circuit: QuantumCircuit) -> dict[str, int]:
    def on_two(gate: CircuitInstruction) -> bool:
        return len(gate.qubits) == 2 and gate.name != "barrier"

    return {
        "circuit_depth": circuit.depth(),
        "two_qubit_gates": sum(map(on_two, circuit.data)),
        "two_qubit_depth": circuit.depth(on_two),
    }


def placement(circuit: QuantumCircuit, device: BackendV2) -> dict[str, Any]:
    """Where a transpiled circuit lies. `layout` is the qubit that each variable is read from."""
    read = {
        circuit.find_bit(gate.clbits[0]).index: circuit.find_bit(gate.qubits[0]).index
        for gate in circuit.data
        if gate.name == "measure"
    }
    calibration = device.properties() if callable(getattr(device, "properties", None)) else None
    date = getattr(calibration, "last_update_date", None)
    return {
        "layout": [read[bit] for bit in sorted(read)],
        "physical_qubits": len({qubit for _, qubits in _gates(circuit) for qubit in qubits}),
        "gate_counts": {name: n for name, n in circuit.count_ops().items() if name != "barrier"},
        "calibration_date": date and date.isoformat(),
    }


def misfit(circuit: QuantumCircuit, target: Target) -> str | None:
    """The first gate that the device cannot run."""
    for name, qubits in dict.fromkeys(_gates(circuit)):
        if not target.instruction_supported(name, qubits):
            return f"{name} on qubits {list(qubits)}"
    return None


def fidelity(circuit: QuantumCircuit, target: Target) -> float:
    """The share of shots in which no gate or measurement has an error."""
    errors = (getattr(target[name].get(on), "error", None) for name, on in _gates(circuit))
    return float(math.prod(1 - (error or 0) for error in errors))


def shot_seconds(circuit: QuantumCircuit, target: Target | None) -> float:
    """On hardware: the circuit, then a delay."""
    try:
        return _DELAY + (0.0 if target is None else float(circuit.estimate_duration(target)))
    except QiskitError:  # The target states no gate times.
        return _DELAY
