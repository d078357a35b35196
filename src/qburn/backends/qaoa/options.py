"""The options of the qaoa backend. docs/qaoa.md describes each."""

from typing import Any, Literal

from pydantic import Field, model_validator

from qburn.validation import Record

__all__ = ["QaoaOptions"]


class QaoaOptions(Record):
    device: Literal["aer", "aer-noisy", "ibm"] = "aer"
    ansatz: Literal["xy", "x"] = "xy"
    depth: int = Field(3, ge=1, le=100)
    shots: int = Field(1024, ge=1, le=10**6)
    train: Literal["local", "device", "none"] = "local"
    optimizer: Literal["COBYLA", "Nelder-Mead", "Powell"] = "COBYLA"
    max_evaluations: int = Field(150, ge=1)
    objective: Literal["cvar", "mean"] = "mean"
    alpha: float = Field(0.5, gt=0, le=1)
    angles: list[float] | None = None
    max_qubits: int | None = Field(None, ge=1)
    optimization_level: int = Field(2, ge=0, le=3)
    fake_device: str | None = None
    ibm_backend: str | None = None
    ibm_account: str | None = None
    mode: Literal["job", "batch"] = "job"
    timeout: float = Field(3600.0, gt=0)
    sampler: Any = None

    @model_validator(mode="after")
    def _consistent(self) -> "QaoaOptions":
        if self.angles is not None and len(self.angles) != 2 * self.depth:
            raise ValueError(
                f"depth {self.depth} needs {2 * self.depth} angles: every β, then every γ"
            )
        if self.sampler is not None and not callable(getattr(self.sampler, "run", None)):
            raise ValueError("sampler must be a Qiskit V2 sampler")
        return self
