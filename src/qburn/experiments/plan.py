"""A sweep's plan, and the cells that it stands for."""

import glob
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from qburn._runtime.files import PathLike
from qburn._runtime.validation import Record, check_version, validated
from qburn.api.arguments import settings_of
from qburn.api.graphs import load_graph
from qburn.backends import BACKENDS, open_backend
from qburn.backends.local.uniform import Uniform
from qburn.backends.protocol import Backend
from qburn.errors import BackendError, InputError, unknown
from qburn.experiments.axes import as_json, grid, written
from qburn.experiments.contenders import Contender, contenders_of, instance_of
from qburn.formulations import FORMULATIONS, formulation
from qburn.graph import Graph
from qburn.graph.generators import is_built_in
from qburn.graph.ranges import names_in_range
from qburn.problem.variant import Variant
from qburn.runs.stored import read_toml
from qburn.search.settings import Settings
from qburn.strategies import choose_strategy

__all__ = ["Cell", "Plan", "Setup", "cells_of", "problem_name", "read_plan", "setting_columns"]

_AXES = ("backend", "formulation", "seed", "max_jobs", "max_qpu_seconds")
_DECOMPOSITION = ("decompose", "max_variables", "start")
# What decides the models that a backend is given, beside the settings.
_TRAITS = ("preferred_variables", "max_variables", "sub_models", "prefers_whole", "patience")


class Plan(Record):
    """docs/sweeps.md describes each key. In `parameters` and `options`, a list is an axis."""

    graphs: dict[str, Any] | list[Any] = Field(min_length=1)
    formulations: list[str] | None = Field(None, min_length=1)
    backends: dict[str, Any] | list[Any] = Field(["auto"], min_length=1)
    seeds: list[int] = Field([0], min_length=1)
    parameters: dict[str, Any] = Field(default_factory=dict)
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)
    control: bool | Literal["bits"] = True
    max_jobs: int = Field(20, ge=0)
    max_qpu_seconds: float = Field(30.0, ge=0)


class _Control(Uniform):
    """`trees` names the formulations that its sampler gets in the tree encoding unasked."""

    trees = ""

    def encoding_for(self, formulation: str) -> str:
        return "tree" if formulation in self.trees.split(",") else "one-hot"


@dataclass(frozen=True)
class Setup:
    """A backend with its settings. A control has the `traits` of the sampler that it mimics.

    `own` is the user's sampler, as an object or as a class to build for each cell. `notices` are
    the backend's, which hold for all its cells.
    """

    settings: Settings
    paid: bool
    columns: dict[str, Any]
    traits: dict[str, Any] = field(default_factory=dict)
    whole_by_default: bool = False
    own: Any = None
    notices: tuple[str, ...] = ()

    def arguments(self) -> dict[str, Any]:
        """The keywords for `solve`."""
        if self.own is not None:
            return dict(self.settings) | {"backend": instance_of(self.own)}
        if not self.traits:
            return dict(self.settings)
        control = _Control(self.settings.options)
        vars(control).update(self.traits)
        return dict(self.settings) | {"backend": control, "options": {}}


@dataclass(frozen=True)
class Cell:
    """One run. A graph that could not be read is its error. `key` changes if anything else does.

    `serves` has the keys of the cells whose control this is. It is None if the plan asks for it.
    """

    key: str
    graph: Graph | InputError
    setup: Setup
    serves: frozenset[str] | None = None


def read_plan(plan: PathLike | Mapping[str, Any]) -> tuple[Plan, Path]:
    """The checked plan, and the folder that its paths are relative to."""
    if isinstance(plan, Mapping):
        keys = {"format_version": 1} | dict(plan)
        check_version(keys, 1, "the plan")
        del keys["format_version"]
        return validated(Plan, keys, "key in the plan"), Path()
    if not isinstance(plan, str | os.PathLike):
        raise InputError(f"a plan is a dict or the path of a TOML file, not {type(plan).__name__}")
    return validated(Plan, read_toml(plan), f"key in {plan}"), Path(plan).parent


def cells_of(plan: Plan, folder: Path) -> list[Cell]:
    """Every cell, with all settings checked before any is run. Paths are relative to `folder`."""
    contenders = contenders_of(plan.backends, folder)
    _check_names(plan, [contender.name for contender in contenders])
    setups = list(_setups(plan, contenders))
    if not setups:
        raise InputError(
            "none of the sweep's backends takes any of its formulations and parameters"
        )
    cells: dict[str, Cell] = {}
    for name, source in _graphs(plan, folder):
        directions = {setup.settings.directed for setup, _ in setups}
        graphs = {directed: _loaded(source, directed) for directed in directions}
        for (setup, controls), seed in product(setups, plan.seeds):
            graph = graphs[setup.settings.directed]
            own, *others = (_cell(name, graph, each, seed) for each in (setup, *controls))
            _enter(cells, own, others)
    return list(cells.values())


def _check_names(plan: Plan, backends: list[str]) -> None:
    for key in plan.parameters:
        if key in _AXES or key == "options":
            raise InputError(f"{key} is set at the top of a sweep, not among its parameters")
        if key not in Settings.model_fields:
            raise unknown("parameter", key, Settings.model_fields.keys() - set(_AXES))
    for name in plan.options.keys() - {*backends, "random"}:
        raise unknown("backend in [options]", name, backends)


def _enter(cells: dict[str, Cell], own: Cell, controls: list[Cell]) -> None:
    """Add a cell and its controls. Samplers that need the same control share one."""
    if controls:
        own.setup.columns["control_cell"] = controls[-1].key
    cells[own.key] = own
    for control in controls:
        known = cells.setdefault(control.key, replace(control, serves=frozenset()))
        if known.serves is not None:
            cells[control.key] = replace(known, serves=known.serves | {own.key})


def _cell(name: str, graph: Graph | InputError, setup: Setup, seed: int) -> Cell:
    seeded = settings_of(None, dict(setup.settings) | {"seed": seed})[0]
    chosen = seeded.model_dump(exclude={"max_jobs", "max_qpu_seconds"}, exclude_defaults=True)
    backend = setup.columns["backend"]
    # The keys of stored tables leave these out. A key that changed would run its cell again.
    if chosen.get("formulation") == "uqubo":
        del chosen["formulation"]
    if chosen.get("reduce") and not setup.whole_by_default:
        del chosen["reduce"]
    identity = [name, getattr(graph, "fingerprint", None), backend, chosen | setup.traits]
    text = json.dumps(identity, sort_keys=True, default=as_json)
    key = hashlib.sha256(text.encode()).hexdigest()[:16]
    columns = {"graph": name, "problem": problem_name(seeded), "seed": seed} | setup.columns
    return Cell(key, graph, replace(setup, settings=seeded, columns=columns))


def _graphs(plan: Plan, folder: Path) -> Iterator[tuple[str, Any]]:
    """Each graph's name, and what to load."""
    if isinstance(plan.graphs, dict):
        for name, source in plan.graphs.items():
            is_file = isinstance(source, str | os.PathLike) and (folder / source).is_file()
            yield name, folder / source if is_file else source
        return
    for entry in plan.graphs:
        if not isinstance(entry, str | os.PathLike):
            raise InputError(
                f"a {type(entry).__name__} among the graphs needs a name for its rows: give "
                "graphs as a dict, such as {'mine': graph, 'karate': 'karate'}"
            )
        pattern = os.fspath(entry)
        matches = [pattern] if (folder / pattern).is_file() else glob.glob(pattern, root_dir=folder)  # noqa: PTH207
        if not matches and not is_built_in(pattern):
            raise InputError(f"no graph file matches {pattern!r} in {folder}")
        for name in sorted(matches) or names_in_range(pattern):
            yield name, folder / name if matches else name


def _loaded(source: Any, directed: bool) -> Graph | InputError:
    try:
        return load_graph(source, directed=directed or None)
    except InputError as error:
        return error


def problem_name(settings: Variant) -> str | None:
    """A name that tells any two problems apart, or None for the classical one."""
    variant = Variant(**{key: settings[key] for key in Variant.model_fields})
    if variant.targets or variant.given or variant.exclude:
        named: list[Any] = sorted(set(map(str, variant.targets or ())))
        if variant.given or variant.exclude:
            given, excluded = (
                list(map(str, each or ())) for each in (variant.given, variant.exclude)
            )
            named = [named, given, sorted(set(excluded))]
        labels = json.dumps(named)
        return f"{variant} (#{hashlib.sha256(labels.encode()).hexdigest()[:6]})"
    return None if variant == Variant() else str(variant)


def _setups(plan: Plan, contenders: list[Contender]) -> Iterator[tuple[Setup, list[Setup]]]:
    """Each combination that can go together, with its controls."""
    kinds: list[Any] = plan.formulations or [None]
    for contender, kind, point in product(contenders, kinds, grid(plan.parameters)):
        parameters = dict(point)
        if parameters.get("directed") is True and parameters.get("burn") in ("edges", "total"):
            continue
        for options in grid(plan.options.get(contender.name, {})):
            given = parameters | {"formulation": kind, "options": options}
            given["backend"] = contender.backend
            pieces = {key: given.pop(key) for key in _DECOMPOSITION if key in given}
            given.pop("qubo_encoding", None)
            encoding = point.get("qubo_encoding")
            if not _compatible(*settings_of(contender.profile, given), pieces):
                continue
            given |= pieces
            if encoding and _sees_bits(*settings_of(contender.profile, given)):
                given["qubo_encoding"] = encoding
            else:  # It is run once, whatever encodings the others get.
                parameters.pop("qubo_encoding", None)
            settings, sampler = settings_of(contender.profile, given)
            if kind is None and settings.model.qubo:  # The plan decides, and not the profile.
                settings = settings.model_copy(update={"formulation": None})
            backend = choose_strategy(settings, sampler).backend
            columns = setting_columns(
                kind or settings.model.name, contender.name, parameters | options
            )
            if sampler is not None:
                columns["sampler_class"] = type(sampler).__name__
            controls = []
            if backend and not backend.exact and settings.backend != "random":
                controls = _controls(plan, backend, settings, parameters)
            paid, whole = (backend.paid, backend.prefers_whole) if backend else (False, False)
            notices = (*backend.notices, *backend.caveats) if backend else ()
            yield Setup(settings, paid, columns, {}, whole, contender.own, notices), controls


def _compatible(settings: Settings, sampler: object, pieces: dict[str, Any]) -> bool:
    """Whether the backend takes the formulation, and the settings of decomposition in `pieces`."""
    mode = pieces.get("decompose")
    may_decompose_always = mode in (None, "always")
    moves = settings.sub_model.sub_model_only and settings.formulation is not None
    decomposed = moves or bool(pieces.keys() - {"decompose"}) or mode not in (None, "never")
    if (decomposed and not settings.model.qubo) or (moves and not may_decompose_always):
        return False
    if sampler is None and BACKENDS[settings.backend].where is None:
        return not decomposed and (settings.model.qubo or settings.backend == "auto")
    try:
        backend = open_backend(settings.backend if sampler is None else sampler, settings.options)
    except BackendError:  # A missing extra, which its cells will report.
        return True
    if (moves and not backend.moves) or not (backend.whole_models or may_decompose_always):
        return False
    return not decomposed if backend.programs else settings.model.qubo


def _sees_bits(settings: Settings, sampler: object) -> bool:
    """Whether the backend is given a QUBO with its penalties, so that an encoding applies."""
    backend = choose_strategy(settings, sampler).backend
    named = settings.backend not in ("auto", "greedy")
    return named and settings.model.qubo and (backend is None or backend.penalties)


def _controls(
    plan: Plan, sampler: Backend, settings: Settings, parameters: dict[str, Any]
) -> list[Setup]:
    """Uniform draws on the same models, with as many reads. The last is from the sampler's space.

    Random bits show what decoding does by itself, but are too weak to be the only control. A local
    sampler ends in a local minimum, where the penalty has left one source for each radius.
    """
    if not (plan.control and settings.model.qubo):
        return []
    space = getattr(sampler, "space", "bits" if sampler.hardware else "choices")
    local: dict[str, Any] = {}
    if sampler.hardware and settings.grow_locally is None:
        local["grow_locally"] = True
    traits = {k: getattr(sampler, k) for k in _TRAITS if getattr(sampler, k) != getattr(Uniform, k)}
    if type(sampler).takes_whole is not Backend.takes_whole and not sampler.max_variables:
        # It is a hybrid solver.
        traits["prefers_whole"] = True
    if not sampler.whole_models:
        local |= {"decompose": "always"}
    controls, kind = [], settings.formulation or "uqubo"
    spaces: list[dict[str, str]] = [{}]  # Uniform choices, which is the default.
    if "bits" in (space, plan.control):
        spaces.append({"space": "bits"})
    for drawn in spaces:
        options = {"num_reads": sampler.reads} | drawn
        changes = {"backend": "random", "options": options, "fallback": None} | local
        if drawn:  # Only coins depend on the encoding.
            traits = traits | _encoding_traits(sampler, settings)
        columns = setting_columns(kind, "random", traits | parameters | options | local)
        own = settings.model_copy(update=changes)
        controls.append(Setup(own, False, columns, traits, sampler.prefers_whole))
    return controls


def _encoding_traits(sampler: Backend, settings: Settings) -> dict[str, Any]:
    """What gives a control the very bits that its sampler gets."""
    traits: dict[str, Any] = {}
    trees = [k for k in FORMULATIONS if sampler.encoding_for(k) == "tree" and formulation(k).qubo]
    if trees and settings.qubo_encoding is None:
        traits["trees"] = ",".join(trees)
    if sampler.sparse and (traits or settings.qubo_encoding == "tree"):
        traits["sparse"] = True
    return traits


def setting_columns(kind: str, backend: str, varied: dict[str, Any]) -> dict[str, Any]:
    """The columns that say how a run was set up."""
    plain = {key: written(value) for key, value in varied.items()}
    text = " ".join(f"{key}={value}" for key, value in plain.items())
    return {"formulation": kind, "backend": backend, "parameters": text} | {
        f"set_{k}": v for k, v in plain.items() if v is not None
    }
