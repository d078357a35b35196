"""What a run remembers about its spending."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qburn.errors import BudgetError

__all__ = ["Budget", "Notes"]


class Notes:
    """JSON values by name. A run folder keeps them on disk instead."""

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}

    def get(self, name: str) -> Any:
        return self._values.get(name)

    def put(self, name: str, value: Any) -> None:
        self._values[name] = value


@dataclass(frozen=True)
class Budget:
    """The most that a run may spend, and the ledger of seconds by job label."""

    max_jobs: int = 20
    max_seconds: float = 30.0
    notes: Notes = field(default_factory=Notes)

    @property
    def ledger(self) -> dict[str, float]:
        return self.notes.get("ledger") or {}

    def reserve(self, estimates: Mapping[str, float]) -> None:
        """Enter these jobs, unless that passes a limit. A label counts only once."""
        ledger = {**estimates, **self.ledger}
        if len(ledger) > self.max_jobs:
            raise BudgetError(
                f"the budget of {self.max_jobs} jobs is spent ({len(self.ledger)} used, "
                f"{len(ledger) - len(self.ledger)} more needed): raise --max-jobs"
            )
        if sum(ledger.values()) > self.max_seconds:
            raise BudgetError(
                f"going on would take {sum(ledger.values()):.3g} QPU seconds, over the budget of "
                f"{self.max_seconds:.3g}: raise --max-qpu-seconds"
            )
        self.notes.put("ledger", ledger)

    def settle(self, label: str, seconds: float) -> None:
        self.notes.put("ledger", self.ledger | {label: seconds})
