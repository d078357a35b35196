"""A probe's reads in a run folder, as a dimod SampleSet."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qburn._runtime.machine import Array
from qburn.backends.dwave.reads import unembedded, unpacked
from qburn.backends.protocol import Answer
from qburn.errors import InputError
from qburn.formulations.qubo import Qubo
from qburn.problem import Problem
from qburn.runs.journal import Journal, records_in

if TYPE_CHECKING:
    import dimod

__all__ = ["probe_sampleset"]


def probe_sampleset(
    journal: Journal, probe: int | None, problem: Callable[[], Problem], *, physical: bool
) -> "dimod.SampleSet":
    """The reads of a probe, or of the last that has any. `problem` is called only if need be."""
    import dimod

    folders = {int(path.name): path for path in journal.folder.glob("probes/[0-9]*")}
    read = [
        n for n in sorted(folders) if (folders[n] / "samples.npz").exists() or _jobs(folders[n])
    ]
    number = read[-1] if probe is None and read else probe
    if number is None or number not in read:
        raise InputError(
            f"{journal.folder} has no reads of {'any probe' if probe is None else f'probe {probe}'}"
            f" (it has those of: {', '.join(map(str, read)) or 'none'}). "
            "`qburn status --collect` fetches an answer that is waiting"
        )
    folder, jobs = folders[number], _jobs(folders[number])
    if physical:
        return _on_qubits(jobs, number)
    energies, bqm = _energies(journal, number, folder, problem)
    answer, vectors = journal.answer(number), {}
    if bqm is not None and jobs and "embeddings" in (jobs[0]["terms"] or {}):
        found = unembedded(jobs, 0, bqm, "majority_vote", np.random.default_rng(0))
        answer = answer or Answer(found.samples, found.counts)
        if len(found.broken) == len(answer.samples):
            vectors["chain_break_fraction"] = found.broken
    answer = answer or _as_returned(jobs, number)
    return dimod.SampleSet.from_samples(
        (answer.samples, range(answer.samples.shape[1])),
        "BINARY",
        energies(answer.samples),
        info={"probe": number} | _job_facts(jobs) | answer.details,
        num_occurrences=answer.counts,
        **vectors,
    )


def _jobs(folder: Path) -> list[dict[str, Any]]:
    """The answers of a probe's jobs, without those that trained it."""
    return [
        record["answer"] | {"label": record["label"], "terms": record.get("terms")}
        for _, key, record in records_in(folder)
        if key.startswith("job-") and "answer" in record
    ]


def _job_facts(jobs: list[dict[str, Any]]) -> dict[str, Any]:
    if not jobs:
        return {}
    return {"problem_label": jobs[0]["label"], "timing": jobs[0].get("timing", {})}


def _energies(
    journal: Journal, number: int, folder: Path, problem: Callable[[], Problem]
) -> tuple[Callable[[Array], Array], Any]:
    """What gives the energies, and the dimod model if the folder has one."""
    import dimod
    import highspy

    if (path := folder / "model.bqm").exists():
        try:
            with path.open("rb") as file:
                bqm = dimod.BQM.from_file(file)
        except Exception as error:  # dimod's reader raises many kinds.
            raise InputError(f"{path} is damaged: {error}") from None
        return lambda samples: bqm.energies((samples, range(samples.shape[1]))), bqm
    if (folder / "model.npz").exists() and isinstance(
        model := journal.model(number, problem()), Qubo
    ):
        return model.energies, None
    reader = highspy.Highs()
    reader.silent()
    if reader.readModel(str(folder / "model.mps")) == highspy.HighsStatus.kError:
        raise InputError(f"the model in {folder} is missing or damaged")
    program = reader.getLp()
    if highspy.HighsVarType.kContinuous in program.integrality_:  # Only bits are kept.
        return lambda samples: np.full(len(samples), np.nan), None
    sign = -1 if program.sense_ == highspy.ObjSense.kMaximize else 1
    return lambda samples: sign * samples @ np.array(program.col_cost_), None


def _as_returned(jobs: list[dict[str, Any]], number: int) -> Answer:
    """The reads of a job that no search has used: a hybrid solver's, or a circuit's counts."""
    job = jobs[0]
    counts = job["counts"]
    if "bits" not in job:
        counts = counts if isinstance(counts, dict) else counts[0]
        bits = np.array([[bit == "1" for bit in key[::-1]] for key in counts], np.int8)
        return Answer(bits, np.array(list(counts.values())))
    if not job["terms"]:
        raise InputError(
            f"the reads of probe {number} are known only on qubits: pass physical=True"
        )
    return Answer(unpacked(job, range(len(job["variables"]))), np.array(counts))


def _on_qubits(jobs: list[dict[str, Any]], number: int) -> "dimod.SampleSet":
    import dimod

    if not jobs or any(job.get("variables") != jobs[0].get("variables", 0) for job in jobs):
        raise InputError(f"probe {number} has no reads from one set of qubits in Leap")
    qubits = jobs[0]["variables"]
    flips = [np.isin(qubits, (job["terms"] or {}).get("flipped", [])) for job in jobs]
    bits = np.vstack([unpacked(job, qubits) ^ flip for job, flip in zip(jobs, flips, strict=True)])
    return dimod.SampleSet.from_samples(
        (2 * bits - 1, qubits),
        "SPIN",
        np.full(len(bits), np.nan),
        info={"probe": number} | _job_facts(jobs),
        num_occurrences=np.concatenate([job["counts"] for job in jobs]),
    )
