"""What the MIP solvers share: they take programs as they are, and QUBOs as secant programs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qburn.backends.protocol import Answer, Backend, Request
from qburn.formulations.program import Program, ProgramModel
from qburn.formulations.qubo import QuboModel
from qburn.formulations.secants import secant_program
from qburn.machine import Array

__all__ = ["MipSolver", "Outcome"]


@dataclass(frozen=True)
class Outcome:
    """`bound` and `infeasible` are set only by a solve that ended normally or at a limit."""

    status: str
    values: Array | None = None
    bound: float | None = None
    infeasible: bool = False


class MipSolver(Backend):
    programs = True
    exact = True
    couplers = False

    def optimise(self, program: Program, request: Request) -> Outcome:
        raise NotImplementedError

    def solve(self, model: ProgramModel | QuboModel, request: Request) -> Answer:
        program = secant_program(model) if isinstance(model, QuboModel) else model.program
        outcome = self.optimise(program, request)
        samples: Any = np.zeros((0, model.num_variables), np.int8)
        if outcome.values is not None:
            samples = (outcome.values[None] > 0.5).astype(np.int8)
            if isinstance(model, QuboModel):
                samples = model.with_slack(samples[:, : program.binaries])
        bound = outcome.bound if outcome.bound is not None and np.isfinite(outcome.bound) else None
        details = {"status": outcome.status}
        return Answer.of(samples, bound=bound, infeasible=outcome.infeasible, details=details)
