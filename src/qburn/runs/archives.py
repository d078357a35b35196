"""Graphs, models and raw samples as NumPy archives, for run folders. Nothing is pickled."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from qburn._runtime.files import replacing
from qburn._runtime.machine import Array
from qburn._runtime.validation import check_version
from qburn.backends.protocol import Answer
from qburn.cover import Cover, whole_cover
from qburn.errors import InputError
from qburn.formulations.encodings import OneHot, stored_encoding
from qburn.formulations.squares import QuboModel
from qburn.graph import Graph
from qburn.graph.labels import labels_from_json
from qburn.problem import Problem

__all__ = ["load_answer", "load_graph", "load_qubo", "save_answer", "save_graph", "save_qubo"]

_VERSION = 3  # A model's. A graph is at 2, and samples at 1.
_MODEL_ARRAYS = ("slopes", "curvatures", "slack_bits")
_COVER_ARRAYS = ("rows", "centres", "distances")


def _save(path: Path, facts: dict[str, Any], arrays: dict[str, Any]) -> None:
    text = json.dumps({"format_version": 1} | facts).encode()
    with replacing(path) as scratch:
        np.savez_compressed(scratch, facts=np.frombuffer(text, np.uint8), **arrays)


def _load(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        facts = json.loads(arrays.pop("facts").tobytes())
    except Exception as error:  # zipfile, zlib, numpy and json each have their own.
        raise InputError(f"{path} is missing or damaged: {error}") from None
    check_version(facts, _VERSION, str(path))
    return facts, arrays


def save_graph(path: Path, graph: Graph) -> None:
    facts: dict[str, Any] = {
        "name": graph.origin.name,
        "labels": graph.plain_labels(range(graph.n)),
    }
    facts |= {"format_version": 2, "directed": graph.directed}
    _save(path, facts, {"edges": graph.edges().astype(np.int32)})


def load_graph(path: Path) -> Graph:
    facts, arrays = _load(path)
    tails, heads = arrays["edges"].T
    return Graph.from_edges(
        labels_from_json(facts["labels"]),
        tails,
        heads,
        name=facts["name"],
        format="stored",
        directed=facts.get("directed", False),
    )


def save_qubo(path: Path, model: QuboModel) -> None:
    """All that decoding needs, so that it does not depend on a later release's reduction."""
    cover = model.cover
    facts = {"formulation": model.formulation, "penalty": model.penalty, "length": cover.length}
    facts |= {"fixed": list(cover.fixed.items()), "spare": cover.spare, "whole": cover.whole}
    facts["encoding"] = model.encoding.stored()
    arrays = {name: getattr(model, name) for name in _MODEL_ARRAYS}
    if not cover.whole:  # The whole cover follows from the graph, and may take gigabytes.
        arrays |= {name: getattr(cover, name) for name in (*_COVER_ARRAYS, "offsets", "members")}
        arrays["radii"] = np.array(list(cover.groups))  # The number of each group's source.
    _save(path, facts | {"format_version": _VERSION}, arrays)


def load_qubo(path: Path, problem: Problem) -> QuboModel:
    facts, arrays = _load(path)
    cover: Cover
    if facts["whole"]:
        cover = whole_cover(problem, facts["length"])
    else:
        groups = np.split(arrays["members"], arrays["offsets"][1:-1])
        cover = Cover(
            problem=problem,
            length=facts["length"],
            groups=dict(zip(arrays["radii"].tolist(), groups, strict=True)),
            fixed=dict(facts["fixed"]),
            spare=tuple(facts["spare"]),
            role="relaxation",
            **{name: arrays[name] for name in _COVER_ARRAYS},
        )
    coefficients = (arrays[name] for name in _MODEL_ARRAYS)
    try:
        encoding = stored_encoding(facts.get("encoding") or OneHot(cover.sizes).stored())
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    head = facts["formulation"], cover, facts["penalty"]
    return QuboModel(*head, *coefficients, encoding=encoding)


def save_answer(path: Path, answer: Answer) -> None:
    facts = {"bound": answer.bound, "infeasible": answer.infeasible, "details": answer.details}
    _save(path, facts, {"samples": answer.samples, "counts": answer.counts})


def load_answer(path: Path) -> Answer:
    facts, arrays = _load(path)
    del facts["format_version"]
    return Answer(arrays["samples"], arrays["counts"], **facts)
