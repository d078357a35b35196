"""Solving, now or over several processes."""

from typing import Any

from qburn.api.arguments import settings_of
from qburn.api.graphs import load_graph
from qburn.files import PathLike
from qburn.problem import Problem
from qburn.result import Result
from qburn.runs.journal import new_run_dir, open_journal
from qburn.runs.run import Run
from qburn.search.bounds import Progress

__all__ = ["solve", "submit"]


def solve(
    graph: Any,
    formulation: str | None = None,
    backend: Any = None,
    *,
    profile: PathLike | None = None,
    run_dir: PathLike | None = None,
    progress: Progress | None = None,
    wait: bool = True,
    **settings: Any,
) -> Result:
    """Find a shortest burning sequence: the fewest u₁ … u_g with every vertex within g − i of a uᵢ.

    Args:
        graph: a networkx graph, a scipy sparse matrix, a path or a built-in name.
        formulation: `uqubo` unless given.
        backend: a name or any dimod sampler; `auto` unless given.
        profile: a profile's name or path. The other arguments override it.
        run_dir: where to keep a journal. A cloud run always keeps one.
        progress: called with a `Step` as the search moves.
        wait: if false, return as soon as a cloud job has been accepted.
        settings: `seed`, `time_limit`, `length`, `reduce`, `bounds`, `prove` and the others in
            docs/api.md. Any other keyword is an option of the backend, such as `num_reads`.

    At the time limit or on Ctrl-C it returns the best so far. If the backend fails, the error's
    `result` holds that.

    >>> result = solve("path:9", backend="sa", seed=1)
    >>> result.length, result.optimal, result.found_by
    (3, True, 'sa')
    """
    checked, sampler = settings_of(
        profile, settings | {"formulation": formulation, "backend": backend}
    )
    run = Run(Problem(load_graph(graph)), checked, sampler, progress=progress)
    if run_dir is None and not run.paid:
        return run.finish()
    with open_journal(new_run_dir() if run_dir is None else run_dir, new=True) as journal:
        journal.create(run.search.problem.graph, checked)
        return run.finish(journal, wait=wait)


def submit(graph: Any, formulation: str | None = None, backend: Any = None, **rest: Any) -> Result:
    """Like `solve`, but return once the first cloud job is accepted. `resume` collects it.

    The result's `status` is then "submitted" and its `run_dir` says where to resume. A local
    backend has no job to wait for, and runs to the end.
    """
    rest["run_dir"] = rest.get("run_dir") or new_run_dir()
    return solve(graph, formulation, backend, wait=False, **rest)
