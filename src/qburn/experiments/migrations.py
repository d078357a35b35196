"""Sweep tables in older formats. A row keeps the version that it was measured in."""

from collections.abc import Mapping
from typing import Any

from qburn.experiments.plan import Cell
from qburn.experiments.statistics import Line, Rows, rates, time_to_solution

__all__ = ["caveats", "still_wanted", "upgraded"]


_HYBRID = {"dwave-hybrid", "dwave-cqm", "hybrid"}  # The backends and the profile of version 2.


def upgraded(row: dict[str, Any]) -> dict[str, Any]:
    """The row, with those of today's columns that follow from its own. The others stay empty."""
    if row["format_version"] < 3:
        row = row | _per_read(row) | _hybrid_time(row)
    if row["format_version"] < 4:
        row = row | _encoding(row)
    return row


def caveats(rows: Rows) -> list[str]:
    """What a reader must know of rows whose figures cannot be brought up to date."""
    flattered = [
        row
        for row in rows
        if row["format_version"] < 4 and row.get("set_chain_break_method") == "discard"
    ]
    if not flattered:
        return []
    return [
        f"{len(flattered):,} rows of format 3 or older leave discarded reads out of `reads`, so "
        "their shares are too high: delete those rows and run the sweep again."
    ]


def _encoding(row: Line) -> dict[str, Any]:
    """Before version 4, a QUBO had no other encoding."""
    sampled = row["reads"] and row["formulation"] in ("squbo", "uqubo", "moves")
    return {"qubo_encoding": "one-hot"} if sampled else {}


def _per_read(row: Line) -> dict[str, Any]:
    """The reads' time is not stored, but `tts_low` is one read's, times the tries that are needed
    at the chance `success_high`. Version 1 has no strict reads."""
    if not all(row[key] for key in ("reads", "tts_low", "success_high")):
        return {}
    seconds = row["reads"] * row["tts_low"] / time_to_solution(1.0, row["success_high"])
    if row["strict_reads"] is None:
        return {"read_seconds": seconds}
    return {"read_seconds": seconds} | rates(row["strict_reads"], row["reads"], seconds, "read_")


def _hybrid_time(row: Line) -> dict[str, Any]:
    """A hybrid solver's charge time is stored as `qpu_seconds`, which it is not."""
    if row["hybrid_seconds"] or not _HYBRID & {row["backend"], row["found_by"]}:
        return {}
    return {"hybrid_seconds": row["qpu_seconds"], "qpu_seconds": 0.0}


def still_wanted(cells: list[Cell], rows: Mapping[str, Line]) -> list[Cell]:
    """The cells, without new controls for rows of version 1, which already have their own."""
    old = {key for key, row in rows.items() if row["format_version"] == 1 and not row["error"]}
    return [c for c in cells if c.key in rows or c.serves is None or not c.serves <= old]
