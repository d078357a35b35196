"""A QUBO through QAOA: train, transpile, sample."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import count
from typing import Any

import numpy as np

from qburn.backends.protocol import Answer, Backend, Request
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.circuits import build_circuit
from qburn.backends.qaoa.devices import Device, fake_device, local_device
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.training import train
from qburn.errors import InputError, TooLargeError
from qburn.formulations.squares import QuboModel
from qburn.machine import Array
from qburn.validation import validated

__all__ = ["Qaoa", "samples_of"]

_NOISY_VARIABLES = 8


def samples_of(counts: Mapping[str, int], size: int) -> tuple[Array, Array]:
    """Qiskit's counts, whose rightmost bit is variable 0, as samples and how often each came."""
    for bits in counts:
        if len(bits) != size or set(bits) - {"0", "1"}:
            raise InputError(f"the count key {bits!r} is not {size} bits")
    samples = np.array([[bit == "1" for bit in bits[::-1]] for bits in counts], np.int8)
    return samples.reshape(-1, size), np.array(list(counts.values()), np.int64)


class Qaoa(Backend):
    name = "qaoa"
    hardware = True

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = validated(QaoaOptions, options, "qaoa option")
        sampler, self.reads = self._options.sampler, self._options.shots
        if sampler is None:
            self.paid = self._options.device == "ibm"
        else:  # Only a real IBM backend has a service.
            target = getattr(sampler, "backend", None)
            self.paid = callable(target) and hasattr(target(), "service")
        self._device: Device | None = None if self.paid else local_device(self._options)
        noisy = self._device is None or self._device.target is not None
        width = (
            self._device.width
            if self._device
            else self._options.max_qubits or self.preferred_variables
        )
        self.preferred_variables = min(
            _NOISY_VARIABLES if noisy else self.preferred_variables, width
        )

    def solve(self, model: QuboModel, request: Request) -> Answer:
        options, size = self._options, model.num_variables
        facts = request.notes.get("circuit")
        device = self._connect(size, facts and facts["device"])
        device.require_width(size)
        ansatz = Ansatz(model, options.ansatz)
        circuit = build_circuit(ansatz, options.depth)
        names = [parameter.name for parameter in circuit.parameters]
        compiled, evaluations = device.compile(circuit, request.seed), count()

        def run(angles: Any, name: str) -> dict[str, Any]:
            values = dict(zip(names, angles, strict=True))
            bound = compiled.assign_parameters({p: values[p.name] for p in compiled.parameters})
            return device.sample(bound, request, name)

        def measure(angles: Array) -> tuple[Array, Array]:
            samples, counts = samples_of(
                run(angles, f"training-{next(evaluations)}")["counts"], size
            )
            return model.energies(samples), counts

        if facts is None:
            facts = device.describe(compiled) | {"ansatz": options.ansatz, "depth": options.depth}
            request.notes.put("circuit", facts)
        if (training := request.notes.get("training")) is None:
            on_device = measure if options.train == "device" else None
            training = asdict(train(ansatz, options, request.clock, on_device))
            request.notes.put("training", training)
        answer = run(training["angles"], "job")
        details = facts | {"training": training}
        if self.paid:
            details |= {"job_id": answer["id"], "qpu_seconds": answer["seconds"]}
        return Answer(*samples_of(answer["counts"], size), details=details)

    def plan(self, model: QuboModel, request: Request) -> dict[str, Any]:
        from qburn.backends.qaoa.ibm import NoAccount

        options, facts = self._options, dict[str, Any](fits=True)
        try:
            device = self._connect(model.num_variables, None)
        except NoAccount:
            target = fake_device(options.fake_device or "FakeFez")
            device = Device(target.name, options, target, None)
            facts["notice"] = f"no IBM Quantum account, so this is for {target.name}, a snapshot"
        try:
            device.require_width(model.num_variables)
        except TooLargeError as error:
            return facts | {"fits": False, "qubits": model.num_variables, "reason": str(error)}
        circuit = build_circuit(Ansatz(model, options.ansatz), options.depth)
        return facts | device.describe(device.compile(circuit, request.seed))

    def close(self) -> None:
        if self._device:
            self._device.close()

    def _connect(self, qubits: int, name: str | None) -> Device:
        if self._device is None:
            from qburn.backends.qaoa.ibm import Ibm

            self._device = Ibm(self._options, qubits, name)
        return self._device
