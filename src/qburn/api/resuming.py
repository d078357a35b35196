"""Going on with a run from its folder."""

from typing import Any

from qburn._runtime.files import PathLike
from qburn._runtime.validation import validated
from qburn.api.graphs import GraphLike
from qburn.api.runs import stored_problem
from qburn.errors import InputError
from qburn.records.result import Result
from qburn.runs.journal import open_journal
from qburn.runs.recheck import audit_stored_probes, recheck_result, recheck_state
from qburn.runs.run import Run
from qburn.runs.spending import NO_GRAPH, review_held
from qburn.runs.stored import load_result
from qburn.search.bounds import Progress
from qburn.search.settings import Settings

__all__ = ["resume"]


def resume(
    run_dir: PathLike,
    graph: "GraphLike | None" = None,
    *,
    backend: object = None,
    options: dict[str, Any] | None = None,
    time_limit: float | None = None,
    max_jobs: int | None = None,
    max_qpu_seconds: float | None = None,
    fallback: str | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    wait: bool = True,
) -> Result:
    """Collect any job that a run is waiting for, and go on with its search.

    Every sequence and bound in the folder is checked again first, as `verify` would.

    Args:
        run_dir: the run's folder. A finished run gives its result again, with its latest bills.
        graph: needed only if its file has moved, or to get labels back that JSON cannot hold.
        backend: needed only if it was a sampler object.
        options: replace the stored options of those names, for each job not yet sent.
        time_limit: replaces the stored one. It counts afresh.
        max_jobs, max_qpu_seconds: replace the stored budget. What was spent still counts.
        fallback: replaces the stored one.
        scheduler: a Dask scheduler for a long proof. The stored one is not used, since clusters
            come and go.
        progress: called with a `Step` as the search moves.
        wait: if false, return once the next job is accepted.

    Returns:
        The result, as from `solve`.

    Raises:
        InputError: the folder is damaged or in use, or the graph has changed.
        BackendError: the backend failed or the budget is spent. Its `result` is the best so far.

    >>> import qburn, tempfile
    >>> folder = qburn.solve("path:9", backend="sa", run_dir=tempfile.mkdtemp()).run_dir
    >>> qburn.resume(folder).length
    3
    """
    limits = {"time_limit": time_limit, "max_jobs": max_jobs, "max_qpu_seconds": max_qpu_seconds}
    changes = {k: v for k, v in (limits | {"fallback": fallback}).items() if v is not None}
    with open_journal(run_dir, new=False) as journal:
        manifest = journal.manifest()
        if manifest.fingerprint == NO_GRAPH:
            raise InputError(
                f"{run_dir} is a metered sampler's folder, and has no search to go on with: "
                "`qburn status --collect` fetches its answers"
            )
        problem = stored_problem(journal, graph)
        stored = journal.folder / "result.json"
        result = load_result(stored) if stored.exists() else None
        if result and result.status == "complete":
            if result.pending:
                review_held(journal)
                result = load_result(stored)
            recheck_result(problem, result, stored)
            return result.in_labels_of(problem.graph)

        values: dict[str, Any] = dict(manifest.settings) | changes | {"scheduler": scheduler}
        values["options"] = values["options"] | (options or {})
        needed = [key for key in manifest.unstored if key not in values["options"]]
        if values["backend"].startswith("object:") == (backend is None):
            needed.append("backend")
        if needed:
            raise InputError(
                f"resume takes the Python objects that the run began with, and no others: "
                f"check {', '.join(needed)}"
            )
        settings = validated(Settings, values, "setting")
        state = journal.state(problem)
        if state:
            recheck_state(problem, settings, state, journal.folder / "state.json")
        run = Run(problem, settings, backend, state, progress)
        audit_stored_probes(run.search.bounds, journal.folder)
        journal.update(manifest, settings)
        return run.finish(journal, wait=wait)
