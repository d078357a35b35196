"""The HiGHS MIP solver."""

import threading
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from qburn.backends.blocking import call_blocking
from qburn.backends.mip import MipSolver, Outcome
from qburn.backends.protocol import Request
from qburn.errors import BackendError, InputError, unknown
from qburn.formulations.program import Program

__all__ = ["Highs", "loaded"]

_Status = highspy.HighsModelStatus
_ORDERLY = (
    _Status.kOptimal,
    _Status.kObjectiveTarget,
    _Status.kTimeLimit,
    _Status.kIterationLimit,
    _Status.kSolutionLimit,
    _Status.kInterrupt,
)
# With these HiGHS calls a program infeasible that only has no solution good enough.
_CUT_OFFS = ("objective_bound",)


def loaded(program: Program) -> highspy.Highs:
    """A silent solver that holds the program."""
    lp, columns = highspy.HighsLp(), len(program.cost)
    binary = np.arange(columns) < program.binaries
    lp.num_col_, lp.num_row_ = columns, len(program.lower)
    lp.col_cost_ = program.cost
    lp.col_lower_, lp.col_upper_ = np.where(binary, 0, -np.inf), np.where(binary, 1, np.inf)
    lp.row_lower_, lp.row_upper_ = program.lower, program.upper
    kinds = highspy.HighsVarType
    lp.integrality_ = [kinds.kInteger if flag else kinds.kContinuous for flag in binary]
    lp.sense_ = highspy.ObjSense.kMaximize if program.maximise else highspy.ObjSense.kMinimize
    matrix = lp.a_matrix_
    matrix.format_, matrix.start_ = highspy.MatrixFormat.kRowwise, program.matrix.indptr
    matrix.index_, matrix.value_ = program.matrix.indices, program.matrix.data
    solver = highspy.Highs()
    solver.silent()
    if solver.passModel(lp) == highspy.HighsStatus.kError:
        raise BackendError("highs refused the program")
    return solver


class Highs(MipSolver):
    """Options are HiGHS's own, such as ``mip_max_nodes``."""

    name = "highs"

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = dict(options)
        for key, value in options.items():
            trial = highspy.Highs()
            trial.silent()
            if key in _CUT_OFFS:
                raise InputError(f"the highs option {key} would make its proofs unsound")
            if trial.getOptionType(key)[0] != highspy.HighsStatus.kOk:
                raise unknown(
                    "highs option", key, [k for k in dir(trial.getOptions()) if k[0] != "_"]
                )
            if not isinstance(value, int | float | str) or (
                trial.setOptionValue(key, value) != highspy.HighsStatus.kOk
            ):
                raise InputError(f"the highs option {key} cannot be {value!r}")

    def optimise(self, program: Program, request: Request) -> Outcome:
        solver, stop = loaded(program), threading.Event()
        options = {
            "random_seed": request.seed,
            "mip_rel_gap": 0.0,
            "time_limit": request.clock.left,
        }
        if request.target is not None:
            options["objective_target"] = request.target + 0.01
        for key, value in (options | self._options).items():
            solver.setOptionValue(key, value)
        solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
        call_blocking(solver.run, request.clock, stop.set)

        status, info = solver.getModelStatus(), solver.getInfo()
        name = solver.modelStatusToString(status).lower()
        if status == _Status.kInfeasible:
            return Outcome(name, infeasible=True)
        if status not in _ORDERLY:
            raise BackendError(f"highs ended with the status {name!r}, which proves nothing")
        solved = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = np.array(solver.getSolution().col_value) if solved else None
        # Without a solution, a stopped solver's bound may be a placeholder.
        return Outcome(name, values, info.mip_dual_bound if solved else None)
