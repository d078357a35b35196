"""What every device does: say whether a circuit suits it, compile it, and take shots."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit import QiskitError, QuantumCircuit
from qiskit.primitives import PrimitiveResult
from qiskit.providers import BackendV2

from qburn._runtime.blocking import call_in_process
from qburn._runtime.machine import Array
from qburn.backends.protocol import Request
from qburn.backends.qaoa import swap_network, transpiling
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.own_ansatz import build_circuit, pieces
from qburn.errors import BudgetError, InputError, TooLargeError, unknown
from qburn.formulations.qubo import Qubo

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel

__all__ = [
    "LOADING_SECONDS",
    "AllowanceSpent",
    "CompiledAnsatz",
    "Device",
    "Shots",
    "Task",
    "counts_of",
    "fake_device",
    "samples_of",
]

_DROWNED = 0.05  # With a smaller share of error-free shots, the counts are mostly noise.
LOADING_SECONDS = 2.0
"""What IBM charges for any job, before its shots."""
# A circuit with more gates takes so long to transpile that it must be possible to stop it.
_QUICK_GATES = 2000


class AllowanceSpent(BudgetError):
    """The account has too little time left at its provider."""


@dataclass(frozen=True)
class CompiledAnsatz:
    """An ansatz as one device runs it. `circuit` is None if the device needs none."""

    ansatz: Ansatz
    circuit: QuantumCircuit | None
    facts: dict[str, Any]


@dataclass(frozen=True)
class Task:
    """A program at some angles. `terms` come back with its shots, also in a later process."""

    program: CompiledAnsatz
    angles: list[float]
    terms: dict[str, Any] = field(default_factory=dict)

    @property
    def circuit(self) -> QuantumCircuit:
        circuit, depth = self.program.circuit, len(self.angles) // 2
        assert circuit is not None
        # By name, as transpiling drops a parameter that has no effect.
        names = [f"{letter}[{layer}]" for letter in "βγ" for layer in range(depth)]
        values = dict(zip(names, self.angles, strict=True))
        return circuit.assign_parameters({p: values[p.name] for p in circuit.parameters})


@dataclass(frozen=True)
class Shots:
    """The distinct samples of one task, how often each came, and its terms with any bill."""

    samples: Array
    counts: Array
    terms: dict[str, Any]

    @classmethod
    def of(cls, counts: Mapping[str, int], terms: dict[str, Any]) -> "Shots":
        return cls(*samples_of(counts, len(next(iter(counts), ""))), terms)


def samples_of(counts: Mapping[str, int], size: int) -> tuple[Array, Array]:
    """Qiskit's counts, whose rightmost bit is variable 0, as samples and how often each came."""
    for bits, count in counts.items():
        if not isinstance(bits, str) or len(bits) != size or bits.strip("01"):
            raise InputError(f"the count key {bits!r} is not {size} bits")
        if not (isinstance(count, int | float | np.number) and count >= 0 and count % 1 == 0):
            raise InputError(f"the count of {bits!r} is {count!r}, and not a number of shots")
    letters = np.frombuffer("".join(counts).encode(), np.int8).reshape(len(counts), size)
    return letters[:, ::-1] - np.int8(ord("0")), np.array(list(counts.values()), np.int64)


def counts_of(result: PrimitiveResult) -> list[dict[str, int]]:
    """Each circuit's counts, with variable 0 rightmost."""
    return [{b: int(n) for b, n in pub.join_data().get_counts().items()} for pub in result]


def fake_device(name: str) -> BackendV2:
    from qiskit_ibm_runtime import fake_provider

    known = [n for n in dir(fake_provider) if n.startswith("Fake") and "Provider" not in n]
    if name not in known:
        raise unknown("fake_device", name, known)
    return getattr(fake_provider, name)()


class Device:
    """Where circuits run.

    Attributes:
        target: the Qiskit backend that circuits must fit, or None if any gate will do.
        noise: a noise model that takes the place of the target's own errors.
        metered: it runs a user's code, and becomes `paid` if that posts a job.
        most_qubits: what it can simulate, unless `max_qubits` says otherwise. None for hardware.
    """

    paid = False
    metered = False

    def __init__(
        self,
        name: str,
        options: QaoaOptions,
        target: BackendV2 | None = None,
        noise: "NoiseModel | None" = None,
        most_qubits: int | None = None,
    ) -> None:
        self.name, self.options, self.target, self.noise = name, options, target, noise
        self.most_qubits = most_qubits
        self._warned: set[str] = set()

    @property
    def width(self) -> int:
        limit = self.options.max_qubits or self.most_qubits or 10**6
        return min(limit, getattr(self.target, "num_qubits", None) or limit)

    def run(self, prepare: Callable[[], list[Task]], request: Request, name: str) -> list[Shots]:
        """The shots of one job. `name` tells a probe's jobs apart.

        `prepare` is not called if the job was sent before.
        """
        raise NotImplementedError

    def connect(self, qubits: int, request: Request) -> None:
        """Settle on the hardware for a circuit of this width."""

    def allowance(self, seconds: float, request: Request) -> dict[str, Any]:
        """What the provider has left to give. Raises `AllowanceSpent` if that is not this much."""
        return {}

    def unbounded(self) -> str | None:
        """Why the budget cannot hold here, if it cannot."""
        return None

    def close(self) -> None:
        """Let go of connections."""

    def compile(self, ansatz: Ansatz, request: Request) -> CompiledAnsatz:
        """Measured and transpiled. Classical bit i holds variable i, whatever the layout."""
        size = ansatz.model.num_variables
        if size > self.width:
            limit = self.most_qubits and not (self.target and size > self.target.num_qubits)
            raise TooLargeError(
                f"the model needs {size:,} qubits and {self.name} takes {self.width}: "
                + self.advice(ansatz.model, "raise max_qubits" if limit else "try a wider device")
            )
        circuit = self._transpiled(ansatz, request)
        facts = self.heading(ansatz) | transpiling.sizes(circuit)
        if self.target is not None or self.paid:
            facts["estimated_qpu_seconds"] = self.seconds([circuit])
        if self.target is not None:
            facts |= transpiling.placement(circuit, self.target)
        if self.noise is not None:
            if gates := transpiling.untouched(circuit, self.noise):
                facts["warning"] = (
                    f"the noise model's errors on {', '.join(gates)} do nothing: the transpiled "
                    "circuit has no such gate"
                )
        elif self.target is not None:
            facts["estimated_fidelity"] = share = transpiling.fidelity(circuit, self.target.target)
            if share < _DROWNED:
                facts["warning"] = f"noise will drown the signal: {self._drowned(ansatz, share)}"
        return CompiledAnsatz(ansatz, circuit, facts)

    def heading(self, ansatz: Ansatz) -> dict[str, Any]:
        facts = {"device": self.name, "qubits": ansatz.model.num_variables}
        mixer = ansatz.mixer if isinstance(self.options.mixer, str | None) else "own"
        return facts | {"ansatz": ansatz.name, "mixer": mixer, "depth": self.options.depth}

    def admit(self, program: CompiledAnsatz) -> None:
        """Refuse a program that would waste a job."""
        if (reason := self.unbounded()) and not self.options.allow_unbounded:
            raise BudgetError(f"{reason}. To go on all the same, set allow_unbounded=True")
        least, share = self.options.min_fidelity, program.facts.get("estimated_fidelity", 1)
        if least and share < least:
            raise TooLargeError(
                f"the circuit is below min_fidelity={least:g} on {self.name}: "
                f"{self._drowned(program.ansatz, share)}"
            )
        configuration = getattr(self.target, "configuration", None)
        most = getattr(configuration(), "max_shots", None) if callable(configuration) else None
        if self.paid and most and self.options.shots > most:
            raise InputError(
                f"{self.name} takes at most {most:,} shots, and the option shots is "
                f"{self.options.shots:,}"
            )

    def warn(self, text: str, request: Request) -> None:
        """Once for each kind of warning, which is its text up to the colon."""
        if (kind := text.partition(":")[0]) not in self._warned:
            self._warned.add(kind)
            request.warn(text)

    def seconds(self, circuits: list[QuantumCircuit]) -> float:
        """An estimate for one job on hardware."""
        target = self.target and self.target.target
        each = sum(transpiling.shot_seconds(circuit, target) for circuit in circuits)
        return LOADING_SECONDS + self.options.shots * each

    def advice(self, model: Qubo, *more: str) -> str:
        """The ways to a smaller circuit that have not been taken yet."""
        ways = []
        if model.cover.whole:
            ways.append("use the reduced model (leave out --no-reduce)")
        if model.num_variables > model.offsets[-1]:
            ways.append("use uqubo, which has no slack bits")
        if model.stay is None:
            ways.append("send it in pieces (--decompose always)")
        else:
            ways.append("lower --max-variables")
        return ", or ".join([*ways, *more])

    def _drowned(self, ansatz: Ansatz, share: float) -> str:
        shallower = ["try depth 1"] * (self.options.depth > 1)
        advice = self.advice(ansatz.model, *shallower)
        return f"the share of shots that run without an error is about {share:.2g}; {advice}"

    def _routed(self, ansatz: Ansatz, circuit: QuantumCircuit, request: Request) -> QuantumCircuit:
        """Gate by gate, or by the swap network on a line if that takes fewer two-qubit gates."""
        target, depth = self.target and self.target.target, self.options.depth

        def fitted(circuit: QuantumCircuit, line: list[int] | None) -> QuantumCircuit:
            work = circuit, target, self.noise, self.options.optimization_level, request.seed, line
            if circuit.size() <= _QUICK_GATES:
                return transpiling.fitted(*work)
            return call_in_process(transpiling.fitted, *work, clock=request.clock)

        def gates(circuit: QuantumCircuit) -> int:
            return transpiling.sizes(circuit)["two_qubit_gates"]

        line = None if target is None else swap_network.best_line(target, circuit.num_qubits)
        if line is None:
            return fitted(circuit, None)
        large = circuit.size() > _QUICK_GATES * depth
        found = (
            [] if large and swap_network.surely_better(ansatz, target) else [fitted(circuit, None)]
        )
        if not found or gates(found[0]) > swap_network.fewest_gates(ansatz, depth):
            found.append(fitted(swap_network.on_line(ansatz, *pieces(ansatz), depth), line))
        return min(found, key=gates)

    def _transpiled(self, ansatz: Ansatz, request: Request) -> QuantumCircuit:
        circuit = build_circuit(ansatz, self.options.depth).measure_all(inplace=False)
        target, passes = self.target and self.target.target, self.options.pass_manager
        if passes is None:
            return self._routed(ansatz, circuit, request)
        try:
            done = (passes if hasattr(passes, "run") else passes(self.target)).run(circuit)
        except (QiskitError, AttributeError, TypeError) as error:
            raise InputError(f"your pass_manager failed: {type(error).__name__}: {error}") from None
        if done.count_ops().get("measure") != circuit.num_qubits:
            raise InputError("your pass_manager must keep the circuit's measurements")
        if target is not None and (gate := transpiling.misfit(done, target)):
            raise InputError(f"your pass_manager left {gate}, which {self.name} cannot run")
        return done
