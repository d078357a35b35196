"""The qaoa backend's options, and which of them have an effect. docs/qaoa.md describes each."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from qburn._runtime.validation import Record
from qburn.backends.qaoa.mixers import MIXERS
from qburn.backends.qaoa.optimizers import NAMES, WITH_GRADIENT, Minimizer
from qburn.backends.qaoa.schedules import SCHEDULES
from qburn.errors import InputError

__all__ = ["QaoaOptions", "Where"]

Where = Literal["exact", "aer", "aer-noisy", "ibm", "own", "own-ibm", "wrapped-ibm", "own-remote"]
"""What runs the circuits. The last four are the user's sampler: free as far as is known, Runtime's
own, a wrapper of that, or another provider's."""

# Programs in use set these where they do nothing, so they get a notice and not an error.
_TOLERATED = {"optimizer", "max_evaluations", "objective", "alpha", "optimization_level", "mode"}
_TOLERATED |= {"device", "fake_device", "ibm_backend", "ibm_account", "timeout", "shots"}
_TOLERATED |= {"max_qubits", "sampler"}


class QaoaOptions(Record):
    """The fields typed `Any` hold Python objects, which are checked by what they can do."""

    device: Literal["auto", "exact", "aer", "aer-noisy", "ibm"] = "auto"
    sampler: Any = None
    shots: int = Field(1024, ge=1, le=10**6)
    max_qubits: int | None = Field(None, ge=1)

    ansatz: Literal["xy", "x"] = "xy"
    depth: int = Field(3, ge=1, le=1000)
    expected_moves: float | None = Field(None, gt=0)
    initial_state: Any = None
    mixer: Any = None
    slack: Literal["qubits", "best"] | None = None

    train: Literal["local", "device", "none"] = "local"
    schedule: str = "free"
    optimizer: Any = None
    max_evaluations: int = Field(150, ge=1)
    objective: Literal["cvar", "mean"] = "mean"
    alpha: float | None = Field(None, gt=0, le=1)
    angles: list[float] | None = None
    restarts: int = Field(0, ge=0)
    grow: bool = False
    retrain: bool = True

    noise_model: Any = None
    fake_device: str | None = None
    optimization_level: int = Field(2, ge=0, le=3)
    pass_manager: Any = None
    min_fidelity: float | None = Field(None, ge=0, le=1)

    ibm_backend: str | None = None
    ibm_account: str | None = None
    ibm_instance: str | None = None
    mode: Literal["job", "batch"] = "job"
    dynamical_decoupling: bool | Literal["XX", "XpXm", "XY4"] | None = None
    twirling: bool | Literal["gates", "measure"] | None = None
    max_execution_time: int | None = Field(None, ge=1)
    timeout: float = Field(3600.0, gt=0)
    paid: bool | None = None
    allow_unbounded: bool = False

    @property
    def share(self) -> float:
        """The share of the lowest energies whose mean is the objective."""
        return (self.alpha or 0.5) if self.objective == "cvar" else 1.0

    @property
    def evaluations(self) -> int:
        """The most that training makes."""
        first = len(self.angles) // 2 if self.angles else 1 if self.grow else self.depth
        return self.max_evaluations * (1 + self.restarts + self.depth - first)

    @property
    def plain(self) -> bool:
        """Whether no object of the user's asks for a circuit to be run."""
        return all(each is None for each in (self.sampler, self.noise_model, self.pass_manager))

    @property
    def mixer_name(self) -> str:
        """The named mixer, or the one that a circuit takes the place of."""
        return self.mixer if isinstance(self.mixer, str) else "complete"

    @property
    def own_circuits(self) -> bool:
        """Whether the user gave an initial state or a mixer of their own."""
        return self.initial_state is not None or not isinstance(self.mixer, str | None)

    @model_validator(mode="before")
    @classmethod
    def _depth_of_angles(cls, given: Any) -> Any:
        """Angles that come without a depth give it, unless they are to be grown."""
        angles = given.get("angles") if isinstance(given, Mapping) else None
        if isinstance(angles, list | tuple | np.ndarray):
            given = {**given, "angles": list(angles)}
            return given if given.get("grow") else {"depth": max(1, len(angles) // 2)} | given
        return given

    @field_validator("schedule")
    @classmethod
    def _is_schedule(cls, schedule: str) -> str:
        if schedule not in SCHEDULES:
            raise ValueError(f"it must be one of {', '.join(SCHEDULES)}")
        return schedule

    @field_validator("optimizer")
    @classmethod
    def _can_minimise(cls, optimizer: object) -> object:
        if isinstance(optimizer, type):
            raise ValueError("it must be an optimiser, and not its class")
        named = isinstance(optimizer, str) and optimizer in NAMES
        if not (
            named or optimizer is None or isinstance(optimizer, Minimizer) or callable(optimizer)
        ):
            raise ValueError(
                f"it must be one of {', '.join(NAMES)}, a Qiskit optimiser, or a function of "
                "the objective and the first angles"
            )
        return optimizer

    @model_validator(mode="after")
    def _consistent(self) -> "QaoaOptions":
        from qiskit import QuantumCircuit
        from qiskit.quantum_info import SparsePauliOp

        sizes = range(2 if self.grow else 2 * self.depth, 2 * self.depth + 1, 2)
        if self.angles is not None and len(self.angles) not in sizes:
            raise ValueError(
                f"depth {self.depth} needs {2 * self.depth} angles: every β, then every γ "
                "(with grow, those of a smaller depth will do)"
            )
        if self.sampler is not None and not callable(getattr(self.sampler, "run", None)):
            raise ValueError("sampler must be a Qiskit V2 sampler")
        if self.noise_model is not None and not hasattr(self.noise_model, "noise_instructions"):
            raise ValueError("noise_model must be a qiskit_aer.noise.NoiseModel")
        for name, fits, kinds in (
            ("initial_state", isinstance(self.initial_state, QuantumCircuit), "a QuantumCircuit"),
            (
                "mixer",
                isinstance(self.mixer, QuantumCircuit | SparsePauliOp)
                or (isinstance(self.mixer, str) and self.mixer in MIXERS),
                f"{', '.join(MIXERS)}, a QuantumCircuit or a SparsePauliOp",
            ),
            ("pass_manager", hasattr(self.pass_manager, "run"), "a PassManager"),
        ):
            value = getattr(self, name)
            if not (fits or value is None or callable(value)):
                raise ValueError(f"{name} must be {kinds}, or a function that gives one")
        if self.ansatz == "x" and self.mixer_name != "complete":
            raise ValueError(f"the mixer {self.mixer!r} moves a source, so it needs ansatz='xy'")
        if self.slack == "best" and (self.ansatz == "x" or self.own_circuits):
            raise ValueError("slack='best' needs ansatz='xy', and no circuit of your own")
        if self.train == "device" and self.optimizer == WITH_GRADIENT:
            raise ValueError(f"{WITH_GRADIENT} needs a gradient, which shots do not give: use SPSA")
        return self

    def notices(self, where: Where, *, modelled: bool) -> list[str]:
        """A line for each option that has no effect there. `modelled`: the device has a target."""
        ibm, own = where in ("ibm", "own-ibm"), self.sampler is not None
        metered, trained = where == "ibm" or own, self.train != "none"
        simulated = self.plain and self.device == "auto"
        needs = (
            ("device", not own, "with your own sampler"),
            ("optimizer max_evaluations objective restarts", trained, "with train='none'"),
            ("grow", self.schedule == "free", "unless schedule='free'"),
            (
                "slack",
                where == "exact" or simulated or self.slack != "best",
                "on a circuit, which has the slack bits: use device='exact'",
            ),
            ("retrain", self.train == "local", "unless train='local'"),
            ("grow", trained or bool(self.angles), "with train='none' and no angles"),
            ("alpha", trained and self.objective == "cvar", "unless objective='cvar' is trained"),
            ("expected_moves", self.ansatz == "xy", "unless ansatz='xy'"),
            ("noise_model", where in ("aer", "aer-noisy"), "unless device is 'aer' or 'aer-noisy'"),
            ("fake_device", where in ("aer-noisy", "ibm"), "unless device='aer-noisy'"),
            ("optimization_level", self.pass_manager is None, "with your own pass_manager"),
            ("optimization_level", modelled, "on a simulator that takes any gate"),
            ("pass_manager", where != "exact", "with device='exact', which runs no circuit"),
            (
                "min_fidelity",
                modelled and self.noise_model is None,
                "unless the device states its error rates, as 'aer-noisy' and 'ibm' do",
            ),
            ("ibm_backend ibm_account ibm_instance mode", not own, "with your own sampler"),
            ("ibm_backend ibm_account ibm_instance mode", ibm, "unless device='ibm'"),
            ("dynamical_decoupling twirling", where != "wrapped-ibm", "inside your own wrapper"),
            ("dynamical_decoupling twirling", ibm, "except on IBM hardware"),
            ("max_execution_time", ibm or where == "wrapped-ibm", "except on IBM hardware"),
            ("timeout allow_unbounded", metered, "on a device that is not paid for"),
            ("paid", where in ("own", "own-remote"), "except with a sampler that is not IBM's"),
        )
        idle = {
            name: reason
            for names, used, reason in needs[::-1]
            if not used
            for name in names.split()
        }
        return [line for name, reason in idle.items() for line in self.unused([name], reason)]

    def unused(self, names: Iterable[str], reason: str) -> list[str]:
        """A notice for each of these options that was set, or an error."""
        lines = []
        for name in self.changed(sorted(names)):
            lines.append(f"the qaoa option {name} has no effect {reason}")
            if name not in _TOLERATED:
                raise InputError(lines[-1])
        return lines

    def only(self, names: Iterable[str]) -> "QaoaOptions":
        """With every other option at its default."""
        return QaoaOptions(**{name: getattr(self, name) for name in names})

    def changed(self, names: list[str]) -> list[str]:
        """Those of these options that do not have their default."""

        def differs(name: str) -> bool:
            value, default = getattr(self, name), type(self).model_fields[name].default
            return value is not default and (default is None or value != default)

        return list(filter(differs, names))
