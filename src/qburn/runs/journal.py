"""Run folders: a journal from which a search goes on in another process.

Each file is replaced atomically. The state is saved before each probe, and everything about the
probe goes into its own folder, so a resumed search repeats at most that probe, from what is stored.
"""

import json
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from itertools import chain
from pathlib import Path
from typing import Any, cast

import numpy as np
from pydantic import Field

from qburn._runtime.files import PathLike, exclusive, write_json
from qburn._runtime.validation import Record, validated
from qburn.backends.protocol import Answer
from qburn.errors import InputError
from qburn.formulations.model import Model
from qburn.formulations.program import ProgramModel
from qburn.formulations.qubo import Qubo
from qburn.formulations.squares import QuboModel
from qburn.jobs.ledger import JsonStore
from qburn.problem import Problem
from qburn.runs import archives, migrations
from qburn.runs.case_logs import CaseFile
from qburn.runs.model_files import write_model_file
from qburn.runs.stored import read_json
from qburn.search.settings import Settings
from qburn.search.state import CaseLog, Recorder, State

__all__ = ["FolderStore", "Journal", "new_run_dir", "open_journal", "records_in"]

_PACKAGES = (
    "qburn numpy numba scipy dimod dwave-samplers highspy gurobipy dwave-system "
    "dwave-cloud-client dwave-optimization minorminer qiskit qiskit-aer qiskit-ibm-runtime"
)
_RECORD_KEY = re.compile(r".+-\d+")


class Source(Record):
    """A graph file, and the keywords that it was read with."""

    path: str
    reading: dict[str, str]


class Manifest(Record):
    """`source` is None if the folder holds the graph. `unstored` options were Python objects."""

    format_version: int = migrations.FOLDER_VERSION
    fingerprint: str
    source: Source | None
    settings: Settings
    unstored: list[str] = Field(default_factory=list)
    packages: dict[str, str]


def _plain(value: object) -> Any:
    if not isinstance(value, np.ndarray | np.generic):
        raise TypeError
    return value.tolist()


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from None
    return folder


def new_run_dir() -> Path:
    return Path("qburn-runs") / f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:6]}"


class FolderStore(JsonStore):
    """A file for each note. Ledgers and job records are read in today's format, however old."""

    durable = True

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, name: str) -> Any:
        path = self.folder / f"{name}.json"
        if not path.exists():
            return None
        stored = read_json(path)
        if "value" not in stored:
            raise InputError(f"{path} is damaged: it has no value")
        value = stored["value"]
        if name == "ledger":
            return migrations.ledger(
                value,
                lambda: (record for _, _, record in records_in(self.folder)),
                cache(lambda: dict(Journal(self.folder).manifest().settings)),
            )
        if _RECORD_KEY.fullmatch(name) and isinstance(value, dict) and "label" in value:
            return migrations.job_record(value, name, self.get)
        return value

    def put(self, name: str, value: Any) -> None:
        write_json(self.folder / f"{name}.json", {"format_version": 1, "value": value})


def records_in(folder: Path) -> Iterator[tuple[FolderStore, str, dict[str, Any]]]:
    """Each job record under a folder, with the notes that hold it and its key there."""
    for path in sorted(folder.rglob("[!.]*-[0-9]*.json"), key=lambda p: (len(str(p)), p)):
        notes = FolderStore(path.parent)
        try:
            record = notes.get(path.stem)
        except InputError:  # It is the user's own file, or a running search has just removed it.
            continue
        if isinstance(record, dict) and "label" in record:
            yield notes, path.stem, record


@contextmanager
def open_journal(folder: PathLike, *, new: bool) -> Iterator["Journal"]:
    """Hold a run folder, which must be empty if `new` and begun if not."""
    folder = Path(folder)
    begun = (folder / "run.json").is_file()
    if not new and not begun:
        raise InputError(f"{folder} is not a run folder: it has no run.json")
    with exclusive(folder / ".lock", folder):
        if new and any(not path.name.startswith((".", "graph.npz")) for path in folder.iterdir()):
            advice = f"go on with `qburn resume {folder}`, or " if begun else ""
            raise InputError(f"{folder} is not empty: {advice}choose another run folder")
        yield Journal(folder)


class Journal(Recorder):
    """A run folder: its manifest, the search's state, and a folder for each probe."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.notes = folder, FolderStore(folder)

    def create(self, problem: Problem, settings: Settings) -> None:
        graph = problem.original
        origin, source, packages = graph.origin, None, {}
        if origin.path:
            source = Source(path=origin.path, reading=dict(origin.reading))
        else:
            archives.save_graph(self.folder / "graph.npz", graph)
        for name in _PACKAGES.split():
            with suppress(metadata.PackageNotFoundError):
                packages[name] = metadata.version(name)
        manifest = Manifest(
            fingerprint=graph.fingerprint, source=source, settings=settings, packages=packages
        )
        self.update(manifest, settings.in_plain_labels(problem))

    def update(self, manifest: Manifest, settings: Settings) -> None:
        """Store the manifest with these settings, as far as JSON can hold them."""
        options = {}
        for key, value in settings.options.items():
            with suppress(TypeError, ValueError):
                options[key] = json.loads(json.dumps(value, default=_plain))
        manifest.settings = settings.model_copy(update={"options": options})
        manifest.unstored = sorted(settings.options.keys() - options.keys())
        write_json(self.folder / "run.json", manifest.model_dump(mode="json"))

    def manifest(self) -> Manifest:
        path = self.folder / "run.json"
        stored = migrations.manifest(read_json(path, migrations.FOLDER_VERSION))
        return validated(Manifest, stored, f"{path}: the field")

    def state(self, problem: Problem) -> State | None:
        if not (path := self.folder / "state.json").exists():
            return None
        stored = migrations.state(read_json(path, migrations.FOLDER_VERSION), path)
        state = validated(State, stored, f"{path}: the field")
        sequences = [found.sequence for found in (state.best, state.answered) if found]
        if any(not 0 <= v < problem.graph.n for v in chain(*sequences, state.vertices())):
            raise InputError(f"{path} is damaged: it names a vertex that the graph does not have")
        if not all(problem.burns(np.array(sequence)) for sequence in sequences):
            raise InputError(f"{path} is damaged: its sequence does not burn the graph")
        return state

    def save(self, state: State) -> None:
        stored = {
            "format_version": migrations.FOLDER_VERSION,
            "value": state.model_dump(mode="json"),
        }
        write_json(self.folder / "state.json", stored)

    def case_log(self, problem: Problem, length: int) -> CaseLog:
        return CaseFile(self.folder, problem, length)

    def begin(self, number: int, model: Model, couplers: bool) -> JsonStore:
        folder = _made(self._probe(number))
        if isinstance(model, ProgramModel):
            write_model_file(model, folder / "model.mps", "mps")
        elif not (folder / "model.npz").exists():
            if couplers:
                write_model_file(model, folder / "model.bqm", "bqm")
            archives.save_qubo(folder / "model.npz", cast(QuboModel, model))
        return FolderStore(folder)

    def model(self, number: int, problem: Problem) -> Model | None:
        path = self._probe(number) / "model.npz"
        return archives.load_qubo(path, problem) if path.exists() else None

    def answer(self, number: int) -> Answer | None:
        path = self._probe(number) / "samples.npz"
        return archives.load_answer(path) if path.exists() else None

    def end(self, number: int, answer: Answer) -> None:
        archives.save_answer(self._probe(number) / "samples.npz", answer)

    def step(self, number: int, step: int) -> JsonStore:
        """Every step that sent a job is kept."""
        before = self._probe(number) / f"step-{step - 1}"
        if not any(before.glob("job-*")) and not any(before.glob("reads.json")):
            shutil.rmtree(before, ignore_errors=True)
        return FolderStore(_made(self._probe(number) / f"step-{step}"))

    def keep(self, number: int, model: Qubo, answer: Answer) -> None:
        write_model_file(model, _made(self._probe(number)) / "model.bqm", "bqm")
        self.end(number, answer)

    def _probe(self, number: int) -> Path:
        return self.folder / "probes" / f"{number:04}"
