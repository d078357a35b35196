"""Where a circuit runs locally: Aer, Aer with a device's noise, or the user's own sampler."""

import math
from typing import Any

from qiskit import QiskitError, QuantumCircuit, transpile
from qiskit.transpiler import generate_preset_pass_manager

from qburn.backends.blocking import call_blocking
from qburn.backends.protocol import Request
from qburn.backends.qaoa.options import QaoaOptions
from qburn.errors import BackendError, TooLargeError, unknown

__all__ = ["Device", "counts_of", "fake_device", "local_device"]

_SIMULATOR_GATES = ["x", "h", "p", "rx", "ry", "rz", "rzz", "rxx", "ryy", "cx"]
_DROWNED = 0.05


def fake_device(name: str) -> Any:
    from qiskit_ibm_runtime import fake_provider

    known = [n for n in dir(fake_provider) if n.startswith("Fake") and "Provider" not in n]
    if name not in known:
        raise unknown("fake_device", name, known)
    return getattr(fake_provider, name)()


def counts_of(result: Any) -> dict[str, int]:
    """A V2 result's counts, with variable 0 rightmost."""
    return {bits: int(count) for bits, count in result[0].join_data().get_counts().items()}


class Device:
    """`target` is the Qiskit backend that circuits must fit, or None if any gate will do."""

    def __init__(self, name: str, options: QaoaOptions, target: Any, width: int | None) -> None:
        self.name, self.options, self.target = name, options, target
        self.width = min(
            options.max_qubits or width or 10**6, target.num_qubits if target else 10**6
        )

    def require_width(self, qubits: int) -> None:
        if qubits > self.width:
            raise TooLargeError(
                f"the model needs {qubits:,} qubits and {self.name} takes {self.width}: "
                "try the reduced uqubo, another device, or the option max_qubits on a simulator"
            )

    def compile(self, circuit: QuantumCircuit, seed: int) -> QuantumCircuit:
        """Measured and transpiled. Classical bit i holds variable i, whatever the layout."""
        circuit = circuit.measure_all(inplace=False)
        if self.target is None:
            return transpile(circuit, basis_gates=_SIMULATOR_GATES, optimization_level=1)
        level = self.options.optimization_level
        return generate_preset_pass_manager(level, self.target, seed_transpiler=seed).run(circuit)

    def describe(self, circuit: QuantumCircuit) -> dict[str, Any]:
        gates = [gate for gate in circuit.data if gate.operation.name != "barrier"]
        facts = {
            "device": self.name,
            "qubits": circuit.num_clbits,
            "circuit_depth": circuit.depth(),
            "two_qubit_gates": sum(len(gate.qubits) == 2 for gate in gates),
        }
        if self.target is None:
            return facts
        facts["estimated_qpu_seconds"] = self.seconds(circuit)
        errors = []
        for gate in gates:
            where = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
            errors.append(
                getattr(self.target.target[gate.operation.name].get(where), "error", None) or 0
            )
        facts["estimated_fidelity"] = fidelity = math.prod(1 - error for error in errors)
        if fidelity < _DROWNED:
            facts["warning"] = (
                f"noise will drown the signal: about {fidelity:.1%} of shots run without an error; "
                "try depth 1"
            )
        return facts

    def seconds(self, circuit: QuantumCircuit) -> float:
        """On hardware: loading the job, then for each shot the circuit and a delay."""
        try:
            duration = circuit.estimate_duration(self.target.target)
        except QiskitError:  # The target states no gate times.
            duration = 0.0
        return 2 + self.options.shots * (duration + 250e-6)

    def sample(self, circuit: QuantumCircuit, request: Request, name: str) -> dict[str, Any]:
        """The `counts` of a bound circuit. `name` tells a probe's jobs apart."""
        sampler = self.options.sampler or self._aer(request.seed)

        def run() -> dict[str, Any]:
            try:
                return {
                    "counts": counts_of(sampler.run([circuit], shots=self.options.shots).result())
                }
            except Exception as error:
                raise BackendError(
                    f"{self.name} failed: {type(error).__name__}: {error}"
                ) from error

        return call_blocking(run, request.clock)

    def close(self) -> None:
        pass

    def _aer(self, seed: int) -> Any:
        from qiskit_aer.primitives import SamplerV2

        if self.target is None:
            return SamplerV2(seed=seed, options={"backend_options": {"precision": "single"}})
        return SamplerV2.from_backend(self.target, seed=seed)


def local_device(options: QaoaOptions) -> Device:
    if options.sampler is not None:
        target = getattr(options.sampler, "backend", None)
        target = target() if callable(target) else target
        return Device(type(options.sampler).__name__, options, target, None if target else 28)
    if options.device == "aer":
        return Device("aer", options, None, 28)
    target = fake_device(options.fake_device or "FakeGuadalupeV2")
    return Device(f"aer with the noise of {target.name}", options, target, 16)
