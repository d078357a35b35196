"""Solving, now or over several processes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qburn.api.arguments import load_graph, settings_of
from qburn.errors import InputError, QburnError
from qburn.files import PathLike
from qburn.runs import archives
from qburn.runs.journal import Journal, new_run_dir, open_journal
from qburn.runs.stored import load_result
from qburn.search.result import Result, Step
from qburn.search.run import Run
from qburn.search.settings import Settings
from qburn.validation import validated

__all__ = ["resume", "solve", "submit"]

Progress = Callable[[Step], Any] | None


def solve(
    graph: Any,
    formulation: str | None = None,
    backend: Any = None,
    *,
    profile: PathLike | None = None,
    run_dir: PathLike | None = None,
    progress: Progress = None,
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
    run = Run(load_graph(graph), checked, sampler, report=progress)
    if run_dir is None and not run.paid:
        return _finish(run, None, wait)
    with open_journal(new_run_dir() if run_dir is None else run_dir, new=True) as journal:
        journal.create(run.graph, checked)
        return _finish(run, journal, wait)


def submit(graph: Any, formulation: str | None = None, backend: Any = None, **rest: Any) -> Result:
    """Like `solve`, but return once the first cloud job is accepted. `resume` collects it.

    The result's `status` is then "submitted" and its `run_dir` says where to resume. A local
    backend has no job to wait for, and runs to the end.
    """
    rest["run_dir"] = rest.get("run_dir") or new_run_dir()
    return solve(graph, formulation, backend, wait=False, **rest)


def resume(
    run_dir: PathLike,
    graph: Any = None,
    *,
    backend: Any = None,
    options: dict[str, Any] | None = None,
    time_limit: float | None = None,
    max_jobs: int | None = None,
    max_qpu_seconds: float | None = None,
    fallback: str | None = None,
    progress: Progress = None,
    wait: bool = True,
) -> Result:
    """Collect any job that a run is waiting for, and go on with its search.

    `graph` is needed only if its file has moved, or to get labels back that JSON cannot hold.
    `backend` is needed only if it was a sampler object. The limits, the fallback and `options`
    replace the stored ones; the time limit counts afresh. With `wait` false, it returns once the
    next job is accepted. A finished run gives its result again.
    """
    limits = {"time_limit": time_limit, "max_jobs": max_jobs, "max_qpu_seconds": max_qpu_seconds}
    changes = {k: v for k, v in (limits | {"fallback": fallback}).items() if v is not None}
    with open_journal(run_dir, new=False) as journal:
        manifest = journal.manifest()
        source = manifest.source
        if graph is None and source is None:
            graph = archives.load_graph(journal.folder / "graph.npz")
        graph = load_graph(
            source.path if graph is None and source else graph, **(source.reading if source else {})
        )
        if graph.fingerprint != manifest.fingerprint:
            raise InputError(f"{graph.origin.name} has changed since the run in {run_dir} began")
        if (stored := journal.folder / "result.json").exists():
            result = load_result(stored)
            if result.status == "complete":
                sequence = result.sequence and graph.labels_of(graph.vertices_of(result.sequence))
                return result.model_copy(update={"sequence": sequence})

        values: dict[str, Any] = dict(manifest.settings) | changes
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
        run = Run(graph, settings, backend, journal.state(graph), progress)
        journal.update(manifest, settings)
        return _finish(run, journal, wait)


def _finish(run: Run, journal: Journal | None, wait: bool) -> Result:
    if journal:
        run.recorder = journal
    result, failure = run.finish(wait=wait)
    if journal:
        result.run_dir = str(journal.folder)
        try:
            result.save(Path(journal.folder, "result.json"))
        except QburnError as error:
            failure = failure or error
    if failure:
        failure.result = result
        raise failure
    return result
