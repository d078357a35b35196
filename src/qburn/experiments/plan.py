"""A sweep's TOML file, and the cells that it stands for."""

import glob
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import Field

from qburn.api.arguments import settings_of
from qburn.api.graphs import load_graph
from qburn.backends import BACKENDS
from qburn.errors import InputError, unknown
from qburn.formulations import formulation
from qburn.graph import Graph
from qburn.graph.generators import is_built_in
from qburn.runs.profiles import built_in_profiles
from qburn.search.settings import Settings
from qburn.strategies import choose_strategy
from qburn.validation import Record

__all__ = ["Cell", "Plan", "cells_of"]

_AXES = ("backend", "formulation", "seed", "max_jobs", "max_qpu_seconds")


class Plan(Record):
    """docs/sweeps.md describes each key. In `parameters` and `options`, a list is an axis."""

    graphs: list[str] = Field(min_length=1)
    formulations: list[str] = Field(["uqubo"], min_length=1)
    backends: list[str] = Field(["auto"], min_length=1)
    seeds: list[int] = Field([0], min_length=1)
    parameters: dict[str, Any] = Field(default_factory=dict)
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)
    control: bool = True
    max_jobs: int = Field(20, ge=0)
    max_qpu_seconds: float = Field(30.0, ge=0)


@dataclass(frozen=True)
class Cell:
    """One run. A graph that could not be read is its error. `key` changes if anything else does."""

    key: str
    graph: Graph | InputError
    settings: Settings
    paid: bool
    columns: dict[str, Any]


def cells_of(plan: Plan, folder: Path) -> list[Cell]:
    """Every cell, with all settings checked before any is run. Paths are relative to `folder`."""
    for key in plan.parameters:
        if key in _AXES or key == "options":
            raise InputError(f"{key} is set at the top of a sweep, not among its parameters")
        if key not in Settings.model_fields:
            raise unknown("parameter", key, Settings.model_fields.keys() - set(_AXES))
    for name in plan.options.keys() - {*plan.backends, "random"}:
        raise unknown("backend in [options]", name, plan.backends)
    runs = list(_runs(plan, folder))
    if not runs:
        raise InputError("none of the sweep's backends takes any of its formulations")
    cells = {}
    for name, graph in _graphs(plan, folder):
        for (settings, paid, columns), seed in product(runs, plan.seeds):
            seeded = settings_of(None, dict(settings) | {"seed": seed})[0]
            chosen = seeded.model_dump(
                exclude={"max_jobs", "max_qpu_seconds"}, exclude_defaults=True
            )
            if chosen.get("formulation") == "uqubo":  # As the keys of stored tables have it.
                del chosen["formulation"]
            identity = [name, getattr(graph, "fingerprint", None), columns["backend"], chosen]
            key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]
            cells[key] = Cell(key, graph, seeded, paid, {"graph": name, "seed": seed} | columns)
    return list(cells.values())


def _graphs(plan: Plan, folder: Path) -> Iterator[tuple[str, Graph | InputError]]:
    for pattern in plan.graphs:
        matches = [pattern] if (folder / pattern).is_file() else glob.glob(pattern, root_dir=folder)  # noqa: PTH207
        if not matches and not is_built_in(pattern):
            raise InputError(f"no graph file matches {pattern!r} in {folder}")
        for name in sorted(matches) or [pattern]:
            try:
                yield name, load_graph(folder / name if matches else name)
            except InputError as error:
                yield name, error


def _grid(axes: dict[str, Any]) -> list[dict[str, Any]]:
    values = [value if isinstance(value, list) else [value] for value in axes.values()]
    return [dict(zip(axes, point, strict=True)) for point in product(*values)]


def _runs(plan: Plan, folder: Path) -> Iterator[tuple[Settings, bool, dict[str, Any]]]:
    for name, kind, parameters in product(plan.backends, plan.formulations, _grid(plan.parameters)):
        profile = (
            None if name in BACKENDS else name if name in built_in_profiles() else folder / name
        )
        if isinstance(profile, Path) and not profile.is_file():
            raise unknown("backend or profile", name, [*BACKENDS, *built_in_profiles()])
        for options in _grid(plan.options.get(name, {})):
            given = parameters | {"formulation": kind, "options": options}
            settings = settings_of(profile, given | ({} if profile else {"backend": name}))[0]
            if not formulation(kind).qubo and settings.backend not in ("auto", "highs", "gurobi"):
                continue
            backend = choose_strategy(settings).backend
            yield (
                settings,
                bool(backend and backend.paid),
                _columns(kind, name, parameters | options),
            )
            if plan.control and backend and not backend.exact and name != "random":
                # The control gets the same models and as many reads.
                reads = {"num_reads": backend.reads}
                local = (
                    {"grow_locally": True}
                    if backend.hardware and settings.grow_locally is None
                    else {}
                )
                control = settings.model_copy(
                    update={"backend": "random", "options": reads, "fallback": None} | local
                )
                yield control, False, _columns(kind, "random", parameters | reads | local)


def _columns(kind: str, backend: str, varied: dict[str, Any]) -> dict[str, Any]:
    plain = {k: json.dumps(v) if isinstance(v, list | dict) else v for k, v in varied.items()}
    text = " ".join(f"{key}={value}" for key, value in plain.items())
    return {"formulation": kind, "backend": backend, "parameters": text} | {
        f"set_{k}": v for k, v in plain.items()
    }
