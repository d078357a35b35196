"""The Gurobi MIP solver, with lazy constraints."""

from collections.abc import Mapping
from typing import Any

import gurobipy as gp
import numpy as np

from qburn._runtime.blocking import call_blocking
from qburn._runtime.machine import thread_limit
from qburn.backends.mip.solver import MipSolver, Outcome
from qburn.backends.protocol import Request
from qburn.errors import BackendError, InputError, unknown
from qburn.formulations.program import Program

__all__ = ["Gurobi"]

GRB = gp.GRB
_ORDERLY = {
    GRB.OPTIMAL: "optimal",
    GRB.USER_OBJ_LIMIT: "target for objective reached",
    GRB.TIME_LIMIT: "time limit reached",
    GRB.NODE_LIMIT: "node limit reached",
    GRB.WORK_LIMIT: "work limit reached",
    GRB.SOLUTION_LIMIT: "solution limit reached",
    GRB.ITERATION_LIMIT: "iteration limit reached",
    GRB.MEM_LIMIT: "memory limit reached",
    GRB.CUTOFF: "cut off",
    GRB.INTERRUPTED: "interrupted",
}
_PARAMETERS = [name for name in dir(GRB.Param) if not name.startswith("_")]
_SAFE = """
    TimeLimit NodeLimit WorkLimit SolutionLimit IterationLimit BarIterLimit SoftMemLimit MemLimit
    Threads Seed Method NodeMethod Presolve MIPFocus Heuristics Cuts Symmetry VarBranch BranchDir
    NumericFocus IntegralityFocus OutputFlag LogToConsole LogFile DisplayInterval NodefileStart
    NodefileDir LicenseID WLSTokenDuration WLSTokenRefresh ServerTimeout TSPort CSPriority
    CSQueueTimeout CSIdleTimeout CSTLSInsecure CSClientLog
"""


def _preset(solver: gp.Model) -> list[str]:
    """The numeric parameters that a gurobi.env file has changed."""
    facts = filter(None, map(solver.getParamInfo, _PARAMETERS))
    return [name for name, kind, value, *_, usual in facts if kind is not str and value != usual]


class Gurobi(MipSolver):
    """Options are Gurobi's own parameters, such as ``Threads``."""

    name = "gurobi"
    lazy = True
    safe = frozenset(_SAFE.split())

    def __init__(self, options: Mapping[str, Any]) -> None:
        for key in options:
            if key not in _PARAMETERS:
                raise unknown("gurobi option", key, _PARAMETERS)
        self._options, self.notices = dict(options), self.distrust(options)
        self._environment: gp.Env | None = None

    def optimise(self, program: Program, request: Request) -> Outcome:
        try:
            if self._environment is None:
                self._environment = gp.Env(params={"OutputFlag": 0})
                for notice in self.distrust(_preset(gp.Model(env=self._environment))):
                    request.warn(f"gurobi.env: {notice}")
            return self._optimise(gp.Model(env=self._environment), program, request)
        except gp.GurobiError as error:
            raise BackendError(f"gurobi failed: {error}") from error

    def _optimise(self, solver: gp.Model, program: Program, request: Request) -> Outcome:
        binary = np.arange(len(program.cost)) < program.binaries
        kinds = np.where(binary, GRB.BINARY, GRB.CONTINUOUS)
        x = solver.addMVar(
            len(binary), lb=np.where(binary, 0, -np.inf), obj=program.cost, vtype=kinds
        )
        solver.ModelSense = -1 if program.maximise else 1
        equal = program.lower == program.upper
        for sense, side, rows in (
            ("=", program.lower, equal),
            (">", program.lower, ~equal & np.isfinite(program.lower)),
            ("<", program.upper, ~equal & np.isfinite(program.upper)),
        ):
            request.clock.check()
            solver.addMConstr(program.matrix[rows], x, sense, side[rows])
        options = {"Seed": request.seed % 10**9, "MIPGap": 0, "TimeLimit": request.clock.left}
        if threads := thread_limit():
            options["Threads"] = threads
        # Without dual reductions, "infeasible" is never merged with "unbounded".
        options |= {"DualReductions": 0, "LazyConstraints": int(request.separate is not None)}
        if request.target is not None:
            options["BestObjStop"] = request.target + 0.01
        for key, value in (options | self._options).items():
            try:
                solver.setParam(key, value)
            except (TypeError, ValueError) as error:
                raise InputError(f"the gurobi option {key} cannot be {value!r}") from error
        variables = x.tolist()

        def add_violated(solver: gp.Model, where: int) -> None:
            if where == GRB.Callback.MIPSOL and request.separate:
                for row in request.separate(solver.cbGetSolution(x) > 0.5):
                    solver.cbLazy(gp.quicksum(variables[i] for i in np.flatnonzero(row)) >= 1)

        callback = add_violated if request.separate else None
        call_blocking(lambda: solver.optimize(callback), request.clock, solver.terminate)
        if solver.Status == GRB.INFEASIBLE:
            return Outcome("infeasible", infeasible=True)
        if solver.Status not in _ORDERLY:
            raise BackendError(f"gurobi ended with status {solver.Status}, which proves nothing")
        if solver.SolCount == 0:
            return Outcome(_ORDERLY[solver.Status])
        return Outcome(_ORDERLY[solver.Status], np.array(x.X), solver.ObjBound)
