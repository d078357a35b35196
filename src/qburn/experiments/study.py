"""Run folders, result files and sweeps' tables, as one set of rows."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qburn.errors import InputError
from qburn.experiments.measures import measures
from qburn.experiments.migrations import upgraded
from qburn.experiments.plan import problem_name, setting_columns
from qburn.experiments.rows import TABLE_SUFFIXES, Row, load_rows, require_distinct_names
from qburn.experiments.statistics import Rows
from qburn.problem.variant import Variant
from qburn.records.result import Result
from qburn.runs.journal import Journal
from qburn.runs.stored import load_result

__all__ = ["Study", "open_study"]

# Settings that have columns of their own, or that change nothing which is measured.
_NOT_PARAMETERS = {"backend", "formulation", "options", "max_jobs", "max_qpu_seconds", "scheduler"}
# What a probe records of how its backend was set.
_PROBE_SETTINGS = ("qubo_encoding", "chain_strength", "chain_break_method", "ansatz", "depth")


@dataclass(frozen=True)
class Study:
    """What is reported: `rows`, and the `result` if they are the one row of a single run."""

    paths: Sequence[Path]
    rows: Rows
    result: Result | None = None
    notes: Sequence[str] = ()


def open_study(paths: Sequence[Path]) -> Study:
    """Read run folders, result files and sweeps' tables, of this release or an earlier one."""
    parts = [_opened(path) for path in paths]
    if len(parts) == 1:
        return parts[0]
    rows: dict[str, dict[str, Any]] = {}
    sizes: dict[str, tuple[int, int]] = {}
    for part in parts:
        for row in part.rows:
            size, name = (row["vertices"], row["edges"]), row["graph"]
            if row["vertices"] and sizes.setdefault(name, size) != size:
                name = f"{name} ({size[0]:,} vertices, {size[1]:,} edges)"
            # A cell that two tables have is one trial, since it had one seed.
            if row["cell"] not in rows or rows[row["cell"]]["error"]:
                rows[row["cell"]] = {**row, "graph": name}
    require_distinct_names(rows.values())
    notes = []
    if repeats := sum(len(part.rows) for part in parts) - len(rows):
        notes.append(f"Runs that several of the files have are counted once: {repeats:,}.")
    if any(part.result and part.paths[0].is_file() for part in parts):
        notes.append(
            "A result file holds only some of its settings, and those that agree in them are "
            "pooled. A run folder or a sweep's table holds them all."
        )
    return Study(paths, list(rows.values()), notes=notes)


def _opened(path: Path) -> Study:
    if not path.exists():
        raise InputError(f"there is no run folder, result or table {path}")
    begun = (path / "run.json").exists()
    if path.is_dir() and not (path / "result.json").exists():
        raise InputError(
            f"{path} has no result yet: go on with `qburn resume {path}`"
            if begun
            else f"{path} is not a run folder"
        )
    if path.is_file() and path.suffix.lower() in TABLE_SUFFIXES:
        if not (rows := load_rows(path)):
            raise InputError(f"{path} has no rows")
        return Study([path], rows)
    result = load_result(path / "result.json" if path.is_dir() else path)
    settings = _stored_settings(path) if begun else _evident_settings(result)
    names = setting_columns(result.formulation or "", result.backend, settings) | {
        "format_version": result.format_version,
        "cell": hashlib.sha256(result.to_json().encode()).hexdigest()[:16],
        "graph": result.graph.name,
        "problem": problem_name(result.problem),
        "seed": result.seed,
    }
    row = Row.model_validate(names | measures(result)).model_dump()
    return Study([path], [upgraded(row)], result)


def _stored_settings(folder: Path) -> dict[str, Any]:
    """The settings and options that a run was given, besides its problem and seed."""
    settings = Journal(folder).manifest().settings
    left_out = _NOT_PARAMETERS | {"seed", *Variant.model_fields}
    return settings.model_dump(exclude=left_out, exclude_defaults=True) | settings.options


def _evident_settings(result: Result) -> dict[str, Any]:
    """Those that the last probe of the result's backend shows."""
    own = [probe for probe in result.probes if probe.backend == result.backend and probe.reads]
    if not own:
        return {}
    facts = dict(own[-1])
    settings: dict[str, Any] = {"reduce": not own[-1].whole}
    if own[-1].decomposition:
        settings = {"decompose": "always"}
    settings |= {key: facts[key] for key in _PROBE_SETTINGS if facts.get(key) is not None}
    return settings | (facts.get("parameters") or {})
