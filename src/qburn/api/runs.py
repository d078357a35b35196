"""A run that has a folder: looking at it, and stopping its jobs."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qburn._runtime.files import PathLike
from qburn.api.graphs import GraphLike, load_graph, reread
from qburn.errors import InputError
from qburn.problem import Problem
from qburn.runs import archives
from qburn.runs.journal import Journal
from qburn.runs.samplesets import job_sampleset, probe_sampleset
from qburn.runs.spending import RunStatus, review

if TYPE_CHECKING:
    import dimod

__all__ = ["cancel", "load_sampleset", "status", "stored_problem"]


def status(run_dir: PathLike, *, collect: bool = False) -> RunStatus:
    """Ask the service about each of a run's open jobs, and bring its ledger up to date.

    It sends no job and needs no graph. A run that is under way is only read.

    Args:
        run_dir: a run folder.
        collect: also store each answer that is ready, for `resume` or `load_sampleset`.

    Returns:
        The spending, each job, and what is pending. A service that cannot be reached is among its
        `problems`, and its jobs stand as they were last seen.

    Raises:
        InputError: the folder is not a run's, or is damaged.

    >>> import qburn, tempfile
    >>> folder = qburn.solve("path:9", backend="sa", run_dir=tempfile.mkdtemp()).run_dir
    >>> report = qburn.status(folder)
    >>> report.status, report.jobs, report.pending
    ('complete', 0, [])
    """
    return review(run_dir, collect=collect)


def cancel(run_dir: PathLike) -> RunStatus:
    """Cancel each of a run's jobs that is still queued. `resume` would send it anew.

    Args:
        run_dir: a run folder. A search that is waiting for the job then ends with an error.

    Returns:
        The status afterwards. A job that could not be stopped is among its `problems`.

    Raises:
        InputError: the folder is not a run's, or is damaged.

    >>> import qburn, tempfile
    >>> folder = qburn.solve("path:9", backend="sa", run_dir=tempfile.mkdtemp()).run_dir
    >>> qburn.cancel(folder).problems
    []
    """
    return review(run_dir, cancel=True)


def load_sampleset(
    run_dir: PathLike,
    probe: int | None = None,
    *,
    step: int | None = None,
    sub_model: int = 0,
    job: str | None = None,
    physical: bool = False,
    graph: "GraphLike | None" = None,
) -> "dimod.SampleSet":
    """A probe's reads, as its backend gave them. Every read that was paid for is kept.

    Args:
        run_dir: a run folder.
        probe: an index into the result's `probes`; by default the last that has reads.
        step: a step of a paid or emulated decomposition, from 0; by default the last. Any other
            keeps only the first sub-model of its last step.
        sub_model: which of that step's sub-models.
        job: in place of those three, the id or label of any job, such as one that trained angles.
            Its reads are on the qubits or variables that it was sent with. Only those of
            `dwave-qpu` have energies.
        physical: give the spins of an annealer's qubits, real or emulated, with each gauge undone
            and no read discarded. `info["physical_problems"]` has each gauge's Ising model as it
            was sent, which the energies are of.
        graph: needed only if its file has moved, and the backend built no couplers.

    Returns:
        Binary samples on the model's variables, with their energies or a program's objective, to
        be minimised (NaN for prop-milp). `info` holds the solver, its parameters, the embedding or
        the circuit, the timing, and how many `dropped_reads` are missing. An annealer's reads
        have the vectors `gauge`, `broken_chains` and `chain_break_fraction`.

    Raises:
        InputError: the folder is not a run's, or holds no reads of that probe.

    >>> import qburn, tempfile
    >>> result = qburn.solve("path:16", backend="sa", seed=1, run_dir=tempfile.mkdtemp())
    >>> reads = qburn.load_sampleset(result.run_dir)
    >>> int(reads.record.num_occurrences.sum()) == result.probes[reads.info["probe"]].reads
    True
    """
    if not (Path(run_dir) / "run.json").is_file():
        raise InputError(f"{run_dir} is not a run folder: it has no run.json")
    journal = Journal(Path(run_dir))
    if job is not None:
        if (probe, step, sub_model) != (None, None, 0):
            raise InputError("a job names its own reads: give no probe, step or sub_model with it")
        return job_sampleset(journal, job)
    problem = partial(stored_problem, journal, graph)
    return probe_sampleset(journal, probe, step, sub_model, problem, physical=physical)


def stored_problem(journal: Journal, given: "GraphLike | None") -> Problem:
    """The run's problem, on its own graph or on a copy of that."""
    manifest = journal.manifest()
    source = manifest.source
    if given is None:
        given = source.path if source else archives.load_graph(journal.folder / "graph.npz")
    reading: dict[str, Any] = dict(source.reading if source else {})
    reading["directed"] = manifest.settings.directed
    if source and isinstance(given, str | os.PathLike):
        graph = reread(given, reading, manifest.fingerprint)
    else:
        graph = load_graph(given, **reading)
    if graph.fingerprint != manifest.fingerprint:
        raise InputError(f"{graph.origin.name} has changed since the run in {journal.folder} began")
    return Problem.of(graph, manifest.settings)
