"""The options of the D-Wave backends. docs/dwave.md describes each."""

import json
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from qburn._runtime.validation import Record, validated
from qburn.backends.dwave.parameters import BY_QUBIT
from qburn.errors import InputError, unknown

__all__ = ["QPU_PARAMETERS", "HybridOptions", "QpuOptions", "plain"]

_EMBEDDINGS = ("auto", "minorminer", "clique")
_CHAIN_STRENGTHS = ("uniform_torque_compensation", "scaled")
_CHAIN_BREAKS = ("majority_vote", "discard", "weighted_random", "minimize_energy")


QPU_PARAMETERS = (
    "anneal_offsets",
    "answer_mode",
    "auto_scale",
    "flux_biases",
    "flux_drift_compensation",
    "h_gain_schedule",
    "initial_state",
    "max_answers",
    "programming_thermalization",
    "readout_thermalization",
    "reduce_intersample_correlation",
    "reinitialize_state",
)


class LeapOptions(Record):
    """`parameters` go to the solver. The usual ones, and any `x_`, may stand among the options."""

    usual: ClassVar[tuple[str, ...]] = ()

    solver: str | dict[str, Any] | None = None
    ocean_profile: str | None = None
    timeout: float = Field(3600.0, gt=0)
    label: str | None = Field(None, min_length=1, max_length=200)
    parameters: dict[str, Any] = Field(default_factory=dict)

    def title(self, formulation: str, length: int) -> str:
        """How a job's label begins."""
        return self.label or f"qburn {formulation} length {length}"

    @classmethod
    def of(cls, options: Mapping[str, Any], backend: str) -> Self:
        """The checked options. A parameter that is None is left out, so `resume` can drop one."""
        own, given = dict(options), options.get("parameters") or {}
        if not isinstance(given, Mapping):
            raise InputError(f"{backend} option parameters must be a table of names and values")
        parameters = {str(name): value for name, value in given.items()}
        for name in sorted(parameters.keys() & cls.model_fields.keys()):
            own.setdefault(name, parameters.pop(name))
        for name in sorted(own.keys() - cls.model_fields.keys()):
            if name not in cls.usual and not name.startswith("x_"):
                raise unknown(f"{backend} option", name, (*cls.model_fields, *cls.usual))
            parameters[name] = own.pop(name)
        try:
            own["parameters"] = plain({k: v for k, v in parameters.items() if v is not None})
        except (AttributeError, TypeError, ValueError):
            raise InputError("a solver's parameters are numbers, text and lists") from None
        return validated(cls, own, f"{backend} option")


def plain(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """With NumPy's numbers and arrays as Python's."""
    return dict(json.loads(json.dumps(parameters, default=lambda array: array.tolist())))


def _in_order(mapping: Mapping[Any, Any]) -> list[Any]:
    """The values for the variables 0, 1, …, which JSON and TOML have turned into text."""
    by_variable = {int(variable): value for variable, value in mapping.items()}
    return [by_variable[variable] for variable in range(len(by_variable))]


class HybridOptions(LeapOptions):
    time_limit: float | None = Field(None, gt=0)


class QpuOptions(LeapOptions):
    usual = QPU_PARAMETERS

    device: Literal["leap", "emulated"] = "leap"
    topology: Literal["pegasus", "zephyr"] | None = None
    num_reads: int | None = Field(None, ge=1, le=10**6)
    annealing_time: float | None = Field(None, gt=0)
    anneal_schedule: list[tuple[float, float]] | None = Field(None, min_length=2)
    fast_anneal: bool = False
    reverse_anneal: bool = False
    reversal_point: float = Field(0.3, gt=0, lt=1)
    chain_strength: float | str | list[float] | Callable[..., Any] | None = None
    chain_break_method: str | Callable[..., Any] = "majority_vote"
    spin_reversals: int = Field(0, ge=0, le=1000)
    embedding: str | list[list[int]] | Callable[..., Any] = "auto"
    embedding_timeout: float = Field(30.0, gt=0)
    sub_models: int = Field(6, ge=1, le=1000)
    size: int | None = Field(None, ge=2, le=32)
    num_sweeps: int = Field(1000, ge=1, le=10**7)
    control_error: float = Field(0.01, ge=0, le=1)

    @property
    def speak_of_bits(self) -> bool:
        """Whether any is tied to a model's variables or qubits, and so to its encoding."""
        by_qubit = not self.parameters.keys().isdisjoint(BY_QUBIT)
        return by_qubit or self.embedding != "auto" or self.chain_strength is not None

    @field_validator("embedding", mode="before")
    @classmethod
    def _chains(cls, given: Any) -> Any:
        if callable(given) or (isinstance(given, str) and given in _EMBEDDINGS):
            return given
        try:
            if hasattr(given, "items"):
                given = _in_order(given)
            chains = [[qubit.__index__() for qubit in chain] for chain in given]
        except (AttributeError, KeyError, TypeError, ValueError):
            chains = []
        qubits = [qubit for chain in chains for qubit in chain]
        if not chains or not all(chains):
            raise ValueError(
                f"it must be {', '.join(_EMBEDDINGS)}, a function, or a list of qubits for each "
                "variable from 0 up"
            )
        if len(set(qubits)) < len(qubits):
            raise ValueError("its chains share a qubit")
        return chains

    @field_validator("chain_strength", mode="before")
    @classmethod
    def _strength(cls, given: Any) -> Any:
        if getattr(given, "__module__", None) == "dwave.embedding.chain_strength":
            given = given.__name__
        if (
            given is None
            or callable(given)
            or (isinstance(given, str) and given in _CHAIN_STRENGTHS)
        ):
            return given
        try:
            if hasattr(given, "items"):
                given = _in_order(given)
            strengths = np.array(given, float)
        except (KeyError, TypeError, ValueError):
            strengths = np.zeros(0)
        usable = np.isfinite(strengths).all() and (strengths >= 0).all() and strengths.any()
        if strengths.ndim > 1 or not usable:
            raise ValueError(
                f"it must be {', '.join(_CHAIN_STRENGTHS)}, a function, a number greater than 0, "
                "or one for each variable from 0 up"
            )
        return strengths.tolist()

    @field_validator("chain_break_method", mode="before")
    @classmethod
    def _method(cls, given: Any) -> Any:
        if getattr(given, "__module__", None) == "dwave.embedding.chain_breaks":
            return getattr(given, "__name__", "").replace("MinimizeEnergy", "") or "minimize_energy"
        if not callable(given) and given not in _CHAIN_BREAKS:
            raise ValueError(f"it must be {', '.join(_CHAIN_BREAKS)} or a function")
        return given

    @model_validator(mode="after")
    def _one_schedule(self) -> "QpuOptions":
        points = self.anneal_schedule
        if not points:
            return self
        if self.annealing_time:
            raise ValueError("give annealing_time or anneal_schedule, not both")
        times = [time for time, _ in points]
        reverse = self.reverse_anneal or "initial_state" in self.parameters
        if points[0] != (0, int(reverse)) or points[-1][1] != 1 or times != sorted(set(times)):
            raise ValueError(
                "anneal_schedule runs from [0, 0] to [time, 1], with rising times; "
                "from [0, 1] with reverse_anneal"
            )
        return self

    @model_validator(mode="after")
    def _one_protocol(self) -> "QpuOptions":
        own_start, points = "initial_state" in self.parameters, self.anneal_schedule
        if own_start and (self.reverse_anneal or not points):
            raise ValueError("initial_state needs an anneal_schedule, and no reverse_anneal")
        if "reversal_point" in self.model_fields_set and (points or not self.reverse_anneal):
            raise ValueError("reversal_point needs reverse_anneal, and no anneal_schedule")
        if self.fast_anneal and (self.reverse_anneal or own_start):
            raise ValueError("a fast anneal cannot be a reverse one")
        if self.fast_anneal and "h_gain_schedule" in self.parameters:
            raise ValueError("a fast anneal has no fields for h_gain_schedule to act on")
        return self
