"""The devices that cost nothing: the exact simulation, Aer, and the user's own local sampler."""

import zlib
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2

from qburn._runtime.blocking import call_in_process
from qburn.backends.protocol import Request
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.devices import CompiledAnsatz, Device, Shots, Task, counts_of, fake_device
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.own_ansatz import BEST_SLACK
from qburn.backends.qaoa.resources import counted
from qburn.backends.qaoa.samplers import SamplerSite
from qburn.errors import BackendError, TooLargeError

if TYPE_CHECKING:
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel

__all__ = ["Aer", "ExactSimulation", "OwnSampler"]

# The widest circuits by default: 2²⁸ amplitudes take 2 GiB, and noise takes a run for each shot.
_IDEAL_QUBITS, _NOISY_QUBITS = 28, 16


def _seed(request: Request, name: str) -> int:
    """Each job has its own, or the last would repeat the luck of the best one in training."""
    return zlib.crc32(name.encode(), request.seed) >> 1


class ExactSimulation(Device):
    """Draws its shots from the ansatz's exact distribution. No circuit is built."""

    def __init__(self, options: QaoaOptions) -> None:
        super().__init__("exact simulation", options)

    def compile(self, ansatz: Ansatz, request: Request) -> CompiledAnsatz:
        model, facts = ansatz.model, self.heading(ansatz)
        if model.num_variables > self.width:
            raise TooLargeError(
                f"the model needs {model.num_variables:,} qubits and max_qubits is {self.width}: "
                + self.advice(model, "raise max_qubits")
            )
        ansatz.require_room(self.options.depth, self.advice(model))
        if ansatz.best_slack:
            facts |= {"slack": "best"} | ({} if self.options.slack else {"warning": BEST_SLACK})
        elif model.stay is None:  # Counting would take longer than a decomposition's whole step.
            facts |= counted(ansatz, self.options.depth)
        return CompiledAnsatz(ansatz, None, facts)

    def run(self, prepare: Callable[[], list[Task]], request: Request, name: str) -> list[Shots]:
        rng, shots = np.random.default_rng(_seed(request, name)), self.options.shots
        return [
            Shots(*task.program.ansatz.draw(np.array(task.angles), shots, rng), task.terms)
            for task in prepare()
        ]


class Aer(Device):
    """Aer holds the interpreter while it runs, so it runs in a process that can be killed."""

    def __init__(self, options: QaoaOptions) -> None:
        noise, noisy = options.noise_model, options.device == "aer-noisy"
        self._fake = (options.fake_device or "FakeGuadalupeV2") if noisy else None
        target = fake_device(self._fake) if self._fake else None
        name = "aer" if noise is None else "aer with your noise model"
        if target is not None:
            name += f" with the noise of {target.name}" if noise is None else f" on {target.name}"
        ideal = target is None and noise is None
        super().__init__(name, options, target, noise, _IDEAL_QUBITS if ideal else _NOISY_QUBITS)

    def run(self, prepare: Callable[[], list[Task]], request: Request, name: str) -> list[Shots]:
        tasks = prepare()
        work = [task.circuit for task in tasks], self.options.shots, _seed(request, name)
        counts = call_in_process(_on_aer, self._fake, self.noise, *work, clock=request.clock)
        return [Shots.of(read, task.terms) for read, task in zip(counts, tasks, strict=True)]


class OwnSampler(Device):
    """One of Qiskit's own local samplers. It keeps no state, so it runs as Aer does."""

    def __init__(self, options: QaoaOptions, site: SamplerSite) -> None:
        ideal = site.target is None and site.noise is None
        most = _IDEAL_QUBITS if ideal else None if site.target else _NOISY_QUBITS
        # The noise of a simulated device is in its target too, where the fidelity is read from.
        name, noise = type(options.sampler).__name__, site.noise
        if site.target is not None and site.noise is not None and _states_errors(site):
            noise = None
        super().__init__(name, options, site.target, noise, most)

    def run(self, prepare: Callable[[], list[Task]], request: Request, name: str) -> list[Shots]:
        tasks = prepare()
        work = self.options.sampler, [task.circuit for task in tasks], self.options.shots, self.name
        counts = call_in_process(_sample, *work, clock=request.clock)
        return [Shots.of(read, task.terms) for read, task in zip(counts, tasks, strict=True)]


def _states_errors(site: SamplerSite) -> bool:
    assert site.target is not None
    gates = site.target.target.values()
    return any(getattr(where, "error", None) for gate in gates for where in gate.values())


def _sample(
    sampler: BaseSamplerV2, circuits: list[QuantumCircuit], shots: int, name: str
) -> list[dict[str, int]]:
    try:
        return counts_of(sampler.run(circuits, shots=shots).result())
    except Exception as error:
        raise BackendError(f"{name} failed: {type(error).__name__}: {error}") from error


def _on_aer(
    fake: str | None,
    noise: "NoiseModel | None",
    circuits: list[QuantumCircuit],
    shots: int,
    seed: int,
) -> list[dict[str, int]]:
    from qiskit_aer import AerSimulator
    from qiskit_aer.primitives import SamplerV2

    if fake and noise is None:
        simulator = _noisy_simulator(fake)
    else:
        simulator = AerSimulator(precision="single", noise_model=noise)
    return _sample(SamplerV2.from_backend(simulator, seed=seed), circuits, shots, "aer")


@lru_cache(maxsize=1)
def _noisy_simulator(fake: str) -> "AerSimulator":
    """A large device's noise model takes seconds to build."""
    from qiskit_aer import AerSimulator

    return AerSimulator.from_backend(fake_device(fake))
