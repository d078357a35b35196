"""A sweep's table: one row for each cell, in CSV or JSON Lines."""

import csv
import io
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from qburn._runtime.files import write_text
from qburn._runtime.validation import Record, check_version, validated
from qburn.errors import InputError
from qburn.experiments.statistics import rates, share
from qburn.formats import read_text
from qburn.records.result import Probe, Result
from qburn.runs.stored import parse_json
from qburn.tables import csv_text

__all__ = ["Row", "load_rows", "measures", "save_rows"]

_VERSION = 2
_MEASURES = ("approximation_ratio", "ground_chance", "feasible_chance", "burning_chance")
_CIRCUIT = ("device", "qubits", "two_qubit_gates", "two_qubit_depth")


class Row(Record):
    """docs/sweeps.md describes each column. Each varied parameter adds a column `set_NAME`."""

    model_config = ConfigDict(extra="allow")

    format_version: int = _VERSION
    cell: str
    graph: str
    formulation: str
    backend: str
    parameters: str = ""
    seed: int
    vertices: int | None = None
    edges: int | None = None
    length: int | None = None
    lower_bound: int | None = None
    optimal: bool | None = None
    found_by: str | None = None
    backend_length: int | None = None
    sequence: str | None = None
    status: str = "failed"
    seconds: float | None = None
    probes: int | None = None
    reads: int | None = None
    valid_reads: int | None = None
    success_rate: float | None = None
    success_low: float | None = None
    success_high: float | None = None
    tts: float | None = None
    tts_low: float | None = None
    tts_high: float | None = None
    jobs: int = 0
    qpu_seconds: float = 0.0
    error: str | None = None
    # Since version 2. A row of version 1 keeps its number, and has nothing in these.
    problem: str | None = None
    notices: str | None = None
    control_cell: str | None = None
    strict_reads: int | None = None
    strict_rate: float | None = None
    strict_low: float | None = None
    strict_high: float | None = None
    uniform_chance: float | None = None
    sub_model: str | None = None
    start_unburned: int | None = None
    steps: int | None = None
    moves: int | None = None
    approximation_ratio: float | None = None
    ground_chance: float | None = None
    feasible_chance: float | None = None
    burning_chance: float | None = None
    control_approximation_ratio: float | None = None
    control_ground_chance: float | None = None
    control_feasible_chance: float | None = None
    control_burning_chance: float | None = None
    device: str | None = None
    qubits: int | None = None
    two_qubit_gates: int | None = None
    two_qubit_depth: int | None = None
    angles: str | None = None


def measures(result: Result) -> dict[str, Any]:
    """A result's columns. The reads are all those spent at the best length that it knows."""
    copied = ("length", "lower_bound", "optimal", "found_by", "backend_length", "status", "seconds")
    row = {key: result[key] for key in (*copied, "jobs", "qpu_seconds", "error")}
    row |= {
        "vertices": result.graph.vertices,
        "edges": result.graph.edges,
        "probes": len(result.probes),
    }
    row["sequence"] = json.dumps(result.to_dict()["sequence"])
    row["notices"] = "; ".join(result.notices) or None
    if result.backend == "auto":
        return row | {"backend_length": result.length}
    probes = [
        p
        for p in result.probes
        if p.backend == result.backend and p.length == (result.length or p.length)
    ]
    if reads := sum(probe.reads for probe in probes):
        valid, seconds = sum(p.valid_reads for p in probes), sum(p.seconds for p in probes)
        row |= {"reads": reads, "valid_reads": valid} | rates(valid, reads, seconds)
        strict = sum(probe.strict_reads or 0 for probe in probes)
        row |= {"strict_reads": strict} | share("strict", strict, reads)
        row |= _sampling([probe for probe in probes if probe.reads])
    return row


def _sampling(probes: list[Probe]) -> dict[str, Any]:
    """Chances are means over the reads. The circuit and the course are those of the last probe."""
    facts, last = [dict(probe) for probe in probes], probes[-1]
    for each in facts:
        each |= {f"control_{key}": value for key, value in each.get("control", {}).items()}
    row = {key: facts[-1].get(key) for key in _CIRCUIT}
    for key in ("uniform_chance", *_MEASURES, *(f"control_{key}" for key in _MEASURES)):
        if known := [(f[key], f["reads"]) for f in facts if f.get(key) is not None]:
            row[key] = sum(value * reads for value, reads in known) / sum(n for _, n in known)
    if "angles" in facts[-1]:
        row["angles"] = json.dumps(last["angles"])
    if course := last.decomposition:
        row |= {"sub_model": last.formulation, "start_unburned": course.start_unburned}
        row |= {"steps": course.total_steps, "moves": course.moves}
    return row


def _is_csv(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".jsonl", ".ndjson"):
        raise InputError(f"{path}: a sweep's table is a .csv or a .jsonl file")
    return path.suffix.lower() == ".csv"


def save_rows(path: Path, rows: list[dict[str, Any]]) -> None:
    write_text(
        path, csv_text(rows) if _is_csv(path) else "".join(json.dumps(row) + "\n" for row in rows)
    )


def load_rows(path: Path) -> list[dict[str, Any]]:
    """The rows that an earlier run saved, if there was one."""
    as_csv = _is_csv(path)
    if not path.exists() or path.stat().st_size == 0:
        return []
    text = read_text(path)
    try:
        if as_csv:
            stored = [
                _from_csv(row) for row in csv.DictReader(io.StringIO(text), restkey="surplus")
            ]
        else:
            stored = [parse_json(line, path) for line in text.splitlines() if line.strip()]
    except csv.Error as error:
        raise InputError(f"{path}: not a sweep's table: {error}") from None
    if not stored:
        raise InputError(f"{path} is not a sweep's table, and will not be overwritten")
    for row in stored:
        check_version(row, _VERSION, f"a row of {path}")
    return [validated(Row, row, f"{path}: the column").model_dump() for row in stored]


def _from_csv(row: dict[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, text in row.items():
        if isinstance(text, str) and text:
            values[key] = text[1:] if text[0] == "'" and text[1:2] in tuple("=+-@\t\r") else text
            if key == "format_version" or key.startswith("set_"):
                with suppress(ValueError):
                    values[key] = (
                        {"True": True, "False": False}[text]
                        if text in ("True", "False")
                        else _number(text)
                    )
    return values


def _number(text: str) -> float:
    return int(text) if text.isdecimal() else float(text)
