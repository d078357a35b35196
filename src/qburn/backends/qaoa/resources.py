"""What a circuit would take on a device, for a model of any size. Nothing is simulated."""

from statistics import median
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from qburn._runtime.kernels import light_kernel
from qburn._runtime.machine import Array
from qburn._runtime.validation import Lookup
from qburn.backends.protocol import Request
from qburn.backends.qaoa import transpiling
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.circuits import cost_of
from qburn.backends.qaoa.devices import Device
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.own_ansatz import pieces

__all__ = ["Resources", "counted", "resources_of"]


class Resources(Lookup):
    """The size of a circuit. Its fields can be read by key too.

    Attributes:
        qubits: one for each variable.
        two_qubit_gates, two_qubit_depth: after routing on the device. With none, or one that is too
            narrow, they are in CX gates with all pairs coupled, which routing would only add to.
        estimated_fidelity: the share of shots in which no gate or measurement has an error. On a
            device that is too narrow it is from the median errors. None without a device.
        routed: whether the circuit was fitted to the device's couplers.
    """

    qubits: int
    two_qubit_gates: int
    two_qubit_depth: int
    estimated_fidelity: float | None = None
    routed: bool = False


def resources_of(
    ansatz: Ansatz, options: QaoaOptions, target: BackendV2 | None, request: Request
) -> Resources:
    """On this device, whatever `max_qubits` says."""
    qubits = ansatz.model.num_variables
    if target is not None and qubits <= (target.num_qubits or qubits):
        device = Device(target.name, options.model_copy(update={"max_qubits": None}), target)
        facts = device.compile(ansatz, request).facts
        return Resources(
            **{key: facts[key] for key in Resources.model_fields if key in facts}, routed=True
        )
    sizes = counted(ansatz, options.depth)
    if target is not None:
        gate, reading = (_median_error(target, width) for width in (2, 1))
        sizes["estimated_fidelity"] = (1 - gate) ** sizes["two_qubit_gates"] * (
            1 - reading
        ) ** qubits
    return Resources(qubits=qubits, **sizes)


def counted(ansatz: Ansatz, depth: int) -> dict[str, Any]:
    """CX gates and their depth with all pairs coupled, without building the layers."""
    start, mixing = map(_pairs, pieces(ansatz))
    layer = np.concatenate([cost_of(ansatz).pairs.repeat(2, axis=0), mixing])
    ends = np.zeros(ansatz.model.num_variables, np.int64)
    for pairs in [start, *[layer] * depth]:
        ansatz.clock.check()
        _advance(ends, pairs)
    return {"two_qubit_gates": len(start) + depth * len(layer), "two_qubit_depth": int(ends.max())}


def _pairs(piece: QuantumCircuit) -> Array:
    plain = transpiling.fitted(piece, None, None, 1, 0)
    on = ([plain.find_bit(qubit).index for qubit in gate.qubits] for gate in plain.data)
    return np.array([qubits for qubits in on if len(qubits) == 2], np.int64).reshape(-1, 2)


@light_kernel
def _advance(ends: Array, pairs: Array) -> None:
    """`ends` has the step at which each qubit's last gate ends."""
    for k in range(len(pairs)):
        u, v = pairs[k, 0], pairs[k, 1]
        ends[u] = ends[v] = max(ends[u], ends[v]) + 1


def _median_error(target: BackendV2, width: int) -> float:
    """Of the two-qubit gates, or for a `width` of 1, of the measurements."""
    errors = [
        getattr(properties, "error", None) or 0.0
        for name, gate in target.target.items()
        for qubits, properties in gate.items()
        if qubits and len(qubits) == width and (width == 2 or name == "measure")
    ]
    return float(median(errors or [0.0]))
