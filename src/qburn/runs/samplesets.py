"""The reads in a run folder, as dimod SampleSets: a probe's, a sub-model's, or one job's."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qburn._runtime.machine import Array
from qburn.backends.dwave.reads import Unembedded, unembedded
from qburn.backends.protocol import Answer
from qburn.backends.stored_reads import unpacked
from qburn.errors import InputError
from qburn.formulations.qubo import Qubo
from qburn.jobs.ledger import Budget
from qburn.problem import Problem
from qburn.runs.journal import FolderStore, Journal, records_in

if TYPE_CHECKING:
    import dimod

__all__ = ["job_sampleset", "probe_sampleset"]

Jobs = list[dict[str, Any]]
"""Jobs' stored answers, each with its `terms`, and unless it was emulated its `id` and `label`."""


@dataclass
class _Stored:
    """What a folder holds of one model. `answer` is None if no search has used its jobs."""

    answer: Answer | None
    energies: Callable[[Array], Array]
    bqm: Any = None
    qubo: Qubo | None = None


def probe_sampleset(
    journal: Journal,
    probe: int | None,
    step: int | None,
    part: int,
    problem: Callable[[], Problem],
    *,
    physical: bool,
) -> "dimod.SampleSet":
    """The reads of a probe, or of the sub-model `part` of one of its steps.

    A probe or step that is None is the last that has reads. `problem` is called only if need be.
    """
    probes = _numbered(journal.folder / "probes", "")
    number = _chosen(probe, probes, "probe", str(journal.folder))
    folder, info = probes[number], dict[str, Any](probe=number)
    steps = _numbered(folder, "step-")
    if steps or step is not None:
        info["step"] = _chosen(step, steps, "step", f"probe {number}")
        folder = steps[info["step"]]
    jobs = [job for key, job in _answered(journal, folder) if key.startswith("job-")]
    jobs = jobs or FolderStore(folder).get("emulated") or []
    models = FolderStore(folder).get("models") or []
    if not 0 <= part < max(1, len(models)):
        raise InputError(f"there is no sub-model {part}: the reads are of {max(1, len(models))}")
    info |= _job_facts(jobs, part)
    if physical:
        return _on_qubits(jobs, info, part)
    if models:
        stored = _sub_model(folder, models[part], part)
        info |= {"sub_model": part, "sub_models": len(models)}
        info["variables"] = models[part]["variables"]
    elif step not in (None, max(steps, default=None)):
        raise InputError(f"step {step} was stored without its sub-models: pass physical=True")
    else:
        stored = _probe_model(journal, number, probes[number], problem)
    return _on_variables(stored, jobs, part, info)


def _on_variables(
    stored: _Stored, jobs: Jobs, part: int, info: dict[str, Any]
) -> "dimod.SampleSet":
    import dimod

    answer, vectors = stored.answer, {}
    if stored.bqm is not None and jobs and "embeddings" in jobs[0]["terms"]:
        discarding = answer and answer.details.get("chain_break_method") == "discard"
        found = _unembedded(jobs, part, stored.bqm, "discard" if discarding else "majority_vote")
        answer = answer or Answer(found.samples, found.counts, details=found.details)
        info["chain_break_rate"] = found.break_rate
        if len(found.broken) == len(answer.samples):
            vectors = _of_chains(found)
    answer = answer or _as_returned(jobs[0], part, stored.qubo)
    return dimod.SampleSet.from_samples(
        (answer.samples, range(answer.samples.shape[1])),
        "BINARY",
        stored.energies(answer.samples),
        info=answer.details | info | {"dropped_reads": answer.dropped},
        num_occurrences=answer.counts,
        **vectors,
    )


def _unembedded(jobs: Jobs, part: int, bqm: Any, method: str) -> Unembedded:
    return unembedded(jobs, part, bqm, method, np.random.default_rng(0))


def _of_chains(found: Unembedded) -> dict[str, Array]:
    """A sample set's vectors on each read's chains and gauge."""
    chains = {"chain_break_fraction": found.broken, "broken_chains": found.broken_chains}
    return chains | {"gauge": found.gauges}


def job_sampleset(journal: Journal, name: str) -> "dimod.SampleSet":
    """The reads of the job with this id or label, on the variables that it was sent with."""
    import dimod

    jobs = [
        job for _, job in _answered(journal, journal.folder) if name in (job["id"], job["label"])
    ]
    if not jobs:
        raise InputError(
            f"{journal.folder} has no reads of a job {name!r}. `qburn status --collect` lists the "
            "jobs, and fetches an answer that is waiting"
        )
    job, info = jobs[0], _job_facts(jobs, 0)
    sent = job.get("message", {}).get("answer", {})
    if sent.get("format") == "bq":
        reads = dimod.SampleSet.from_serializable(sent["data"])
        reads.info.update(info)
        return reads
    if sent.get("format") == "qp" or "embeddings" in job["terms"]:
        return _on_qubits(jobs, info, 0)
    if "sizes" in job["terms"]:
        from qburn.backends.dwave.nonlinear import choices_in

        answer, kind = Answer.of(choices_in(job)), "INTEGER"
    else:
        answer, kind = _as_returned(job, 0, None), "BINARY"
    return dimod.SampleSet.from_samples(
        (answer.samples, range(answer.samples.shape[1])),
        kind,
        np.full(len(answer.samples), np.nan),
        info=info,
        num_occurrences=answer.counts,
    )


def _numbered(folder: Path, prefix: str) -> dict[int, Path]:
    """The probes or steps in a folder that have reads, by their numbers."""
    return {
        int(path.name.removeprefix(prefix)): path
        for path in folder.glob(f"{prefix}[0-9]*")
        if (path / "samples.npz").exists()
        or (path / "reads.json").exists()
        or any(key.startswith("job-") and "answer" in job for _, key, job in records_in(path))
    }


def _chosen(wanted: int | None, known: dict[int, Path], kind: str, holder: str) -> int:
    if wanted is None and known:
        return max(known)
    if wanted is None or wanted not in known:
        numbers = sorted(known)
        listed = f"{numbers[0]} to {numbers[-1]}" if numbers[9:] else ", ".join(map(str, numbers))
        raise InputError(
            f"{holder} has no reads of {f'any {kind}' if wanted is None else f'{kind} {wanted}'} "
            f"(it has those of: {listed or 'none'}). "
            "`qburn status --collect` fetches an answer that is waiting"
        )
    return wanted


def _answered(journal: Journal, folder: Path) -> list[tuple[str, dict[str, Any]]]:
    """Each answered job under a folder, after its key."""
    ids = {label: job.id for label, job in Budget(notes=journal.notes).entries.items()}
    found = []
    for _, key, record in records_in(folder):
        if "answer" in record:
            names = {"id": ids.get(record["label"]), "label": record["label"]}
            found.append((key, record["answer"] | names | {"terms": record["terms"]}))
    return found


def _job_facts(jobs: Jobs, part: int) -> dict[str, Any]:
    """What a methods section needs: the first job's terms for one sub-model, then every job's."""
    if not jobs:
        return {}
    first, terms = jobs[0], jobs[0]["terms"]
    facts = {"problem_label": first.get("label"), "timing": first.get("timing", {})}
    facts |= terms.get("facts", {})
    own = {"embedding": "embeddings", "chain_strength": "chain_strengths", "circuit": "circuits"}
    facts |= {name: terms[key][part] for name, key in own.items() if part < len(terms.get(key, ()))}
    if part < len(terms.get("tasks", ())):
        facts |= terms["tasks"][part]
    shown = ("id", "label", "terms", "timing", "seconds")
    return facts | {"job_records": [{key: job.get(key) for key in shown} for job in jobs]}


def _sub_model(folder: Path, model: dict[str, Any], part: int) -> _Stored:
    import dimod

    bqm, reads = dimod.BQM.from_serializable(model["bqm"]), FolderStore(folder).get("reads")
    variables, answer = range(bqm.num_variables), None
    if reads:
        samples, counts = (
            unpacked(reads[part], variables),
            np.array(reads[part]["counts"], np.int64),
        )
        shared = reads[0]["details"] | {"dropped_reads": 0}  # The first speaks for the whole job.
        answer = Answer(samples, counts, details=shared | reads[part]["details"])
    return _Stored(answer, lambda samples: bqm.energies((samples, variables)), bqm)


def _probe_model(
    journal: Journal, number: int, folder: Path, problem: Callable[[], Problem]
) -> _Stored:
    import dimod

    answer, path = journal.answer(number), folder / "model.bqm"
    if path.exists():
        try:
            with path.open("rb") as file:
                bqm = dimod.BQM.from_file(file)
        except Exception as error:  # dimod's reader raises many kinds.
            raise InputError(f"{path} is damaged: {error}") from None
        return _Stored(answer, lambda bits: bqm.energies((bits, range(bits.shape[1]))), bqm)
    model = journal.model(number, problem()) if (folder / "model.npz").exists() else None
    if isinstance(model, Qubo):
        return _Stored(answer, model.energies, qubo=model)
    return _Stored(answer, _objective(folder))


def _objective(folder: Path) -> Callable[[Array], Array]:
    """A stored program's objective, to be minimised."""
    import highspy

    reader = highspy.Highs()
    reader.silent()
    if reader.readModel(str(folder / "model.mps")) == highspy.HighsStatus.kError:
        raise InputError(f"the model in {folder} is missing or damaged")
    program = reader.getLp()
    if highspy.HighsVarType.kContinuous in program.integrality_:  # Only bits are kept.
        return lambda samples: np.full(len(samples), np.nan)
    sign = -1 if program.sense_ == highspy.ObjSense.kMaximize else 1
    return lambda samples: sign * samples @ np.array(program.col_cost_)


def _as_returned(job: dict[str, Any], part: int, qubo: Qubo | None) -> Answer:
    """The reads of a job that no search has used: a hybrid solver's, or a circuit's counts."""
    if qubo and "sizes" in job["terms"]:
        from qburn.backends.dwave.nonlinear import choices_in

        return Answer.of(qubo.samples(choices_in(job)))
    if "bits" in job and "solver" in job["terms"]:
        return Answer(unpacked(job, range(len(job["variables"]))), np.array(job["counts"]))
    if "bits" not in job and job.get("counts"):
        counts = job["counts"][part]
        bits = np.array([[bit == "1" for bit in key[::-1]] for key in counts], np.int8)
        return Answer(bits, np.array(list(counts.values())))
    raise InputError(
        f"job {job['id']} has no reads on the model's variables: pass job={job['id']!r} for its own"
    )


def _on_qubits(jobs: Jobs, info: dict[str, Any], part: int) -> "dimod.SampleSet":
    import dimod

    if not jobs or any(job.get("variables") != jobs[0].get("variables", 0) for job in jobs):
        raise InputError(
            "these reads are not from one set of an annealer's qubits: pass job= for one job's"
        )
    qubits = jobs[0]["variables"]
    flips = [np.isin(qubits, job["terms"].get("flipped", [])) for job in jobs]
    bits = np.vstack([unpacked(job, qubits) ^ flip for job, flip in zip(jobs, flips, strict=True)])
    vectors = {"gauge": np.repeat(np.arange(len(jobs)), [len(job["counts"]) for job in jobs])}
    if chains := info.get("embedding"):
        found = _unembedded(jobs, part, dimod.BQM(len(chains), "BINARY"), "majority_vote")
        vectors = _of_chains(found) if len(found.broken) == len(bits) else vectors
    if "problem" in jobs[0]["terms"]:
        info = info | {"physical_problems": [_ising(job["terms"]["problem"]) for job in jobs]}
    return dimod.SampleSet.from_samples(
        (2 * bits - 1, qubits),
        "SPIN",
        np.concatenate([_physical_energies(job) for job in jobs]),
        info=info,
        num_occurrences=np.concatenate([job["counts"] for job in jobs]),
        **vectors,
    )


def _ising(problem: dict[str, Any]) -> "dimod.BinaryQuadraticModel":
    import dimod

    pairs = zip(problem["tails"], problem["heads"], strict=True)
    fields = dict(zip(problem["qubits"], problem["h"], strict=True))
    return dimod.BQM.from_ising(fields, dict(zip(pairs, problem["J"], strict=True)))


def _physical_energies(job: dict[str, Any]) -> Array:
    """Of a job's reads in the problem that it was sent with; NaN if that was not stored."""
    if "problem" not in job["terms"]:
        return np.full(len(job["counts"]), np.nan)
    problem = job["terms"]["problem"]
    spins = 2 * unpacked(job, problem["qubits"]) - 1
    return np.asarray(_ising(problem).energies((spins, problem["qubits"])))
