"""A model's QAOA circuit as a file for other tools."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qiskit import qasm3, qpy
from qiskit.circuit import Parameter

from qburn._runtime.clock import Clock
from qburn._runtime.validation import validated
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.own_ansatz import ansatz_of, build_circuit
from qburn.errors import InputError
from qburn.formulations.qubo import Qubo

__all__ = ["write_circuit"]

_SHAPING = {"ansatz", "depth", "expected_moves", "initial_state", "mixer", "angles"}


def write_circuit(model: Qubo, path: Path, kind: str, given: Mapping[str, Any]) -> None:
    """As OpenQASM 3 or as QPY, measured, and for all pairs coupled.

    The angles are inputs, unless the qaoa options that are `given` have some.
    """
    options = validated(QaoaOptions, given, "qaoa option")
    if idle := sorted(set(given) - _SHAPING):
        raise InputError(f"the qaoa option {idle[0]} has no effect on a circuit's file")
    circuit = build_circuit(ansatz_of(model, options, Clock()), options.depth)
    if options.angles is not None:
        circuit.assign_parameters(options.angles, inplace=True)
    elif kind == "qasm":  # Its names are plain, and a reader sorts them as text.
        digits, layers = len(str(options.depth - 1)), range(options.depth)
        names = [f"{letter}_{k:0{digits}}" for letter in ("beta", "gamma") for k in layers]
        circuit.assign_parameters(list(map(Parameter, names)), inplace=True)
    circuit.measure_all()
    if kind == "qasm":
        path.write_text(qasm3.dumps(circuit), encoding="utf-8")
    else:
        with path.open("wb") as file:
            qpy.dump(circuit, file)
