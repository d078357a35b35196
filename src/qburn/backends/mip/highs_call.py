"""One run of HiGHS. It imports little, so that a process of its own starts quickly."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np

from qburn.errors import BackendError

if TYPE_CHECKING:
    from qburn._runtime.machine import Array
    from qburn.formulations.program import Program

__all__ = ["arrays_of", "loaded", "run"]

_Status = highspy.HighsModelStatus
_ORDERLY = (
    _Status.kOptimal,
    _Status.kObjectiveBound,
    _Status.kObjectiveTarget,
    _Status.kTimeLimit,
    _Status.kIterationLimit,
    _Status.kSolutionLimit,
    _Status.kMemoryLimit,
    _Status.kInterrupt,
)


def arrays_of(program: "Program") -> tuple[Any, ...]:
    """The arguments of `Highs.passModel`, with the matrix by rows."""
    matrix, binary = program.matrix, np.arange(len(program.cost)) < program.binaries
    sense = highspy.ObjSense.kMaximize if program.maximise else highspy.ObjSense.kMinimize
    return (
        *(*matrix.shape[::-1], matrix.nnz, int(highspy.MatrixFormat.kRowwise), int(sense), 0.0),
        *(program.cost, np.where(binary, 0, -np.inf), np.where(binary, 1, np.inf)),
        *(program.lower, program.upper, matrix.indptr, matrix.indices, matrix.data),
        binary.astype(np.int32),
    )


def loaded(arrays: tuple[Any, ...]) -> highspy.Highs:
    """A silent solver that holds the program."""
    solver = highspy.Highs()
    solver.silent()
    if solver.passModel(*arrays) == highspy.HighsStatus.kError:
        raise BackendError("highs refused the program")
    return solver


def run(
    arrays: tuple[Any, ...], options: Mapping[str, Any], stopped: Callable[[], bool] = bool
) -> tuple[str, "Array | None", float | None, bool]:
    """The fields of an `Outcome`."""
    solver = loaded(arrays)
    for key, value in options.items():
        solver.setOptionValue(key, value)
    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(stopped()))
    solver.run()
    solver.resetGlobalScheduler(True)  # Or the next run could not choose its number of threads.
    status, info = solver.getModelStatus(), solver.getInfo()
    name = solver.modelStatusToString(status).lower()
    if status == _Status.kInfeasible:
        return name, None, None, True
    if status not in _ORDERLY:
        raise BackendError(f"highs ended with the status {name!r}, which proves nothing")
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return name, None, None, False  # A stopped solver's bound may then be a placeholder.
    return name, np.array(solver.getSolution().col_value), info.mip_dual_bound, False
