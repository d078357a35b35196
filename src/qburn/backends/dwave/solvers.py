"""Choosing a solver in Leap, as Ocean's samplers do."""

from typing import Any

from dwave.cloud.config import validate_config_v1
from dwave.cloud.exceptions import SolverNotFoundError

from qburn.backends.dwave.leap import Leap
from qburn.backends.protocol import Request
from qburn.errors import BackendError

__all__ = ["choose_solver"]


def choose_solver(
    leap: Leap,
    choice: str | dict[str, Any] | None,
    kind: str,
    request: Request,
    topology: str | None = None,
) -> Any:
    """The solver that `choice` names or describes, else the configured one, else the best.

    `kind` is the problem type: ising, bqm, cqm or nl. The best QPU has the most qubits, and the
    best hybrid solver is the newest. A solver that was asked for and is absent is never replaced.
    """
    required: dict[str, Any] = {"qpu" if kind == "ising" else "hybrid": True}
    required["supported_problem_types__contains"] = kind
    shaped = required | ({"topology__type": topology} if topology else {})
    order = "-num_active_qubits" if kind == "ising" else "-properties.version"

    def matching(filters: dict[str, Any]) -> Any:
        def ask() -> list[Any]:
            # Ocean's cached list may be an hour old, and a job names the working graph.
            try:
                return list(leap.client.get_solvers(refresh=True, **{"order_by": order} | filters))
            except SolverNotFoundError:
                return []

        return next(iter(leap.call(ask, request.clock)), None)

    config = leap.call(
        lambda: validate_config_v1({"solver": choice}) if choice else leap.client.config,
        request.clock,
    )
    wanted = dict(config.solver or {})
    if solver := matching(shaped | wanted | required):
        return solver
    if isinstance(choice, str) and topology and (solver := matching(wanted | required)):
        request.warn(f"{solver.name} is used as named, though its topology is not {topology}")
        return solver
    if wanted and not choice:
        if not (configured := matching(wanted)):
            raise BackendError(
                f"no D-Wave solver matches {wanted}, which Ocean's configuration asks for: it is "
                "absent or offline. Name another with the option solver"
            )
        if solver := matching(shaped):
            request.warn(
                f"the configured solver {configured.name} is not a {topology or kind} solver, so "
                f"{solver.name} is used"
            )
            return solver
        wanted = {}
    raise BackendError(
        f"no D-Wave solver matches {wanted | shaped}: `dwave solvers --list` shows yours, and the "
        "option solver names one"
    )
