"""The HiGHS MIP solver."""

import threading
from collections.abc import Mapping
from typing import Any

import highspy

from qburn._runtime.blocking import call_blocking, call_in_process
from qburn._runtime.machine import thread_limit
from qburn.backends.mip.highs_call import arrays_of, run
from qburn.backends.mip.solver import MipSolver, Outcome
from qburn.backends.protocol import Request
from qburn.errors import InputError, unknown
from qburn.formulations.program import Program

__all__ = ["Highs"]

# With more nonzeros than this, HiGHS can go for seconds without looking at the clock.
_RESPONSIVE = 50_000
_SAFE = """
    time_limit threads parallel random_seed presolve output_flag log_to_console log_file
    mip_max_nodes mip_max_leaves mip_max_stall_nodes mip_max_improving_sols mip_detect_symmetry
    mip_allow_restart mip_heuristic_effort mip_heuristic_run_feasibility_jump
    mip_heuristic_run_rins mip_heuristic_run_rens mip_report_level mip_min_logging_interval
"""


class Highs(MipSolver):
    """Options are HiGHS's own, such as ``mip_max_nodes``."""

    name = "highs"
    safe = frozenset(_SAFE.split())

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = dict(options)
        for key, value in options.items():
            trial = highspy.Highs()
            trial.silent()
            if trial.getOptionType(key)[0] != highspy.HighsStatus.kOk:
                known = [name for name in dir(trial.getOptions()) if name[0] != "_"]
                raise unknown("highs option", key, known)
            if not isinstance(value, int | float | str) or (
                trial.setOptionValue(key, value) != highspy.HighsStatus.kOk
            ):
                raise InputError(f"the highs option {key} cannot be {value!r}")
        self.notices = self.distrust(options)

    def optimise(self, program: Program, request: Request) -> Outcome:
        clock, arrays = request.clock, arrays_of(program)
        options = {"random_seed": request.seed, "mip_rel_gap": 0.0, "threads": thread_limit() or 0}
        if request.target is not None:
            options["objective_target"] = request.target + 0.01
        options |= self._options
        options["time_limit"] = min(clock.left, float(options.get("time_limit", "inf")))
        if program.matrix.nnz > _RESPONSIVE:
            return Outcome(*call_in_process(run, arrays, options, clock=clock))
        stop = threading.Event()
        return Outcome(*call_blocking(lambda: run(arrays, options, stop.is_set), clock, stop.set))
