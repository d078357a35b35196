"""What the pictures of a sweep share: its summary, and the measures that can be drawn."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, TypeAlias

from qburn._runtime.files import PathLike
from qburn.errors import InputError, unknown
from qburn.experiments.rows import load_rows
from qburn.experiments.statistics import Line, Rows, summarise

__all__ = ["MEASURES", "Measure", "ends", "measure_of", "summary_of"]

Measure: TypeAlias = Literal[
    "strict_rate",
    "valid_rate",
    "read_success_rate",
    "read_tts",
    "reads_to_solution",
    "layers_to_solution",
    "run_success_rate",
    "run_tts",
    "approximation_ratio",
    "steps",
    "chain_break_rate",
    "success_rate",
    "tts",
]

MEASURES = {
    "strict_rate": "share of reads that burn the graph as they stand",
    "valid_rate": "share of reads that burn the graph once decoded",
    "run_success_rate": "share of runs that reach the shortest length",
    "run_tts": "seconds of whole runs to a solution with 99% confidence",
    "read_success_rate": "share of reads that are strict at the shortest length",
    "read_tts": "seconds of reads to a strict one with 99% confidence",
    "reads_to_solution": "reads to a strict one with 99% confidence",
    "layers_to_solution": "QAOA's layers to a strict read with 99% confidence",
    "approximation_ratio": "approximation ratio",
    "steps": "steps of decomposition",
    "chain_break_rate": "share of chains that are broken",
}
_ALIASES = {"success_rate": "run_success_rate", "tts": "run_tts"}


def summary_of(table: PathLike | Iterable[Line]) -> list[dict[str, Any]]:
    """The summary of a sweep's rows, or of the table at a path."""
    if isinstance(table, str | os.PathLike):
        if not Path(table).is_file():
            raise InputError(f"there is no table {table}")
        table = load_rows(Path(table))
    try:
        summary = summarise(table)
    except (AttributeError, KeyError, TypeError):
        raise InputError("these are not the rows of a sweep") from None
    if summary and all(line["failed"] == line["runs"] for line in summary):
        raise InputError("every run of the sweep failed, so there is nothing to draw")
    return summary


def measure_of(summary: Rows, wanted: str | None, default: str) -> str:
    """The column to draw: the `wanted` one, or else the `default` or the first that has values."""
    key = _ALIASES.get(wanted or "", wanted)
    if key is not None and key not in MEASURES:
        raise unknown("measure", key, MEASURES)
    for name in [key] if key else [default, *MEASURES]:
        # A time with no success has no value, but its interval has a lower end.
        if any(line[name] is not None or ends(line, name)[0] is not None for line in summary):
            return name
    raise InputError(f"the sweep has no {wanted or 'row'} to draw")


def ends(line: Line, measure: str) -> tuple[float | None, float | None]:
    """The measure's 95% interval."""
    stem = measure.removesuffix("_rate")
    return line[f"{stem}_low"], line[f"{stem}_high"]
