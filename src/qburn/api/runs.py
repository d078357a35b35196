"""Going on with a run that has a folder."""

from typing import Any

from qburn.api.graphs import load_graph
from qburn.errors import InputError
from qburn.files import PathLike
from qburn.problem import Problem
from qburn.result import Result
from qburn.runs import archives
from qburn.runs.journal import open_journal
from qburn.runs.run import Run
from qburn.runs.stored import load_result
from qburn.search.bounds import Progress
from qburn.search.settings import Settings
from qburn.validation import validated

__all__ = ["resume"]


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
    progress: Progress | None = None,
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
        problem = Problem(graph)
        run = Run(problem, settings, backend, journal.state(problem), progress)
        journal.update(manifest, settings)
        return run.finish(journal, wait=wait)
