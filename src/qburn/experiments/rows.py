"""A sweep's table: one row for each cell, in CSV or JSON Lines."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from qburn._runtime.files import write_text
from qburn._runtime.validation import Record, check_version, validated
from qburn.errors import InputError
from qburn.experiments.migrations import upgraded
from qburn.formats.decoding.source import load
from qburn.formats.decoding.text import to_utf8
from qburn.runs.stored import parse_json
from qburn.tables import csv_text

__all__ = ["TABLE_SUFFIXES", "Row", "load_rows", "require_distinct_names", "save_rows"]

TABLE_SUFFIXES = (".csv", ".jsonl", ".ndjson")
_VERSION = 4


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
    sampler: str | None = None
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
    hybrid_seconds: float | None = None
    quota_seconds: float | None = None
    error: str | None = None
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
    read_seconds: float | None = None
    read_success_rate: float | None = None
    read_success_low: float | None = None
    read_success_high: float | None = None
    read_tts: float | None = None
    read_tts_low: float | None = None
    read_tts_high: float | None = None
    variables: int | None = None
    couplers: int | None = None
    integer_variables: int | None = None
    continuous_variables: int | None = None
    constraints: int | None = None
    coefficients: int | None = None
    lowest_coefficient: float | None = None
    highest_coefficient: float | None = None
    integer_coefficients: bool | None = None
    seconds_to_best: float | None = None
    first_reached_by: str | None = None
    waited_seconds: float | None = None
    machine: str | None = None
    qburn_version: str | None = None
    sampler_class: str | None = None
    qubo_encoding: str | None = None
    dropped_reads: int | None = None
    exact_uniform_rate: float | None = None
    chain_break_rate: float | None = None
    physical_qubits: int | None = None
    longest_chain: int | None = None


def require_distinct_names(rows: Iterable[Mapping[str, Any]]) -> None:
    """Refuse rows in which one name stands for two classes of sampler, which would be pooled."""
    classes: dict[str, str] = {}
    for row in rows:
        if (kind := row.get("sampler_class")) and classes.setdefault(row["backend"], kind) != kind:
            raise InputError(
                f"{row['backend']} is the name of both a {classes[row['backend']]} and a {kind}, "
                "whose rows would be pooled: give one of them another name"
            )


def _is_csv(path: Path) -> bool:
    if path.suffix.lower() not in TABLE_SUFFIXES:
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
    name, data, _ = load(path)
    text = str(to_utf8(name, data, None)[0], "utf-8")  # A quoted cell keeps its own line ends.
    try:
        if as_csv:
            stored = [
                _from_csv(row)
                for row in csv.DictReader(io.StringIO(text, newline=""), restkey="surplus")
            ]
        else:
            stored = [parse_json(line, path) for line in text.splitlines() if line.strip()]
    except csv.Error as error:
        raise InputError(f"{path}: not a sweep's table: {error}") from None
    if not stored:
        raise InputError(f"{path} is not a sweep's table, and will not be overwritten")
    for row in stored:
        check_version(row, _VERSION, f"a row of {path}")
    return [upgraded(validated(Row, row, f"{path}: the column").model_dump()) for row in stored]


def _from_csv(row: dict[str, Any]) -> dict[str, Any]:
    """The cells that are not empty. `Row` gives each its type, except a parameter's."""
    values: dict[str, Any] = {}
    for key, text in row.items():
        if not isinstance(text, str) or not text:
            continue
        guarded = text[0] == "'" and text[1:2] in tuple("=+-@\t\r")
        values[key] = text[1:] if guarded else text
        if key == "format_version" or key.startswith("set_"):
            with suppress(ValueError):
                values[key] = _literal(text)
    return values


def _literal(text: str) -> float:
    if text in ("True", "False"):
        return text == "True"
    return int(text) if text.isdecimal() else float(text)
