"""What the MIP solvers share: they take programs as they are, and QUBOs as secant programs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qburn._runtime.machine import Array
from qburn.backends.protocol import Answer, Backend, Request
from qburn.formulations.program import Program, ProgramModel
from qburn.formulations.secants import secant_program
from qburn.formulations.squares import QuboModel

__all__ = ["MipSolver", "Outcome"]


@dataclass(frozen=True)
class Outcome:
    """`bound` and `infeasible` are set only by a solve that ended normally or at a limit."""

    status: str
    values: Array | None = None
    bound: float | None = None
    infeasible: bool = False


class MipSolver(Backend):
    """`safe` names the options known to leave a solver's bounds true.

    Limits, logging and the order of the search are safe. Tolerances, cut-offs and relaxations are
    not, and a new version may add more of those, so every other option is distrusted.
    """

    programs = True
    exact = True
    couplers = False
    safe: frozenset[str] = frozenset()
    _trusted = True

    def distrust(self, options: Iterable[str]) -> list[str]:
        """Take no bound from the solver if any of these options is not safe, and say so."""
        if not (unsafe := sorted(set(options) - self.safe)):
            return []
        self._trusted = False
        return [f"with {', '.join(unsafe)} set, what {self.name} reports is not taken as a proof"]

    def optimise(self, program: Program, request: Request) -> Outcome:
        raise NotImplementedError

    def solve(self, model: ProgramModel | QuboModel, request: Request) -> Answer:
        if isinstance(model, ProgramModel):
            program = model.program
        else:
            program = secant_program(model.over_candidates(), clock=request.clock)
        outcome = self.optimise(program, request)
        samples = np.zeros((0, model.num_variables), np.int8)
        if outcome.values is not None:
            samples = (outcome.values[None] > 0.5).astype(np.int8)
            if not isinstance(model, ProgramModel):
                samples = model.with_slack(samples[:, : program.binaries])
        details = {"status": outcome.status}
        if not self._trusted:
            return Answer.of(samples, details=details)
        bound = outcome.bound if outcome.bound is not None and np.isfinite(outcome.bound) else None
        return Answer.of(samples, bound=bound, infeasible=outcome.infeasible, details=details)
