"""A sweep's summary as people read it, in a terminal or on a page."""

import re
from typing import Any

from qburn.experiments.migrations import caveats
from qburn.experiments.statistics import NAMES, Line, Rows, summarise

__all__ = ["abridged", "digest", "filled", "readable", "unproved"]

# What a column means. It is said only if the table has that column.
_LEGEND = {
    "length": "Length: the shortest sequence of these runs. It is the burning number only if it "
    "is optimal, which means that it meets the proved lower bound.",
    "reached": "Reached: the runs in which the backend itself had the table's shortest length.",
    "mattered": "Mattered: the runs in which the sampler clearly beat uniform draws.",
    "strict reads": "Strict reads burn the graph as they stand, and valid ones once decoded (95% "
    "intervals). Discarded reads count as misses.",
    "uniform": "Uniform: the exact share of uniform choices that are strict.",
    "read tts": "Read tts: seconds of reads for 99% confidence in a strict one at the best length. "
    "Run tts: the same for whole runs.",
    "layers": "Shots and layers: what a strict read at the best length takes, with 99% confidence, "
    "leaving out training. A simulator's clock says nothing of a device, so it gives no tts.",
}


def digest(rows: Rows) -> tuple[list[dict[str, Any]], list[str]]:
    """The table to show for a sweep's rows, and the notes that go under it."""
    summary, notes = abridged(summarise(rows))
    lines = readable(summary)
    legend = [text for column, text in _LEGEND.items() if column in lines[0]]
    return lines, [*notes, *legend, *unproved(summary), *caveats(rows)]


def abridged(summary: Rows) -> tuple[list[dict[str, Any]], list[str]]:
    """Each line with only the parameters that vary within its backend, and the rest as notes."""
    words = [re.split(r" (?=\w+=)", line["parameters"]) for line in summary]
    shared: dict[str, list[str]] = {}
    for line, own in zip(summary, words, strict=True):
        shared[line["backend"]] = [w for w in shared.get(line["backend"], own) if w and w in own]
    lines = [
        {**line, "parameters": " ".join(w for w in own if w not in shared[line["backend"]])}
        for line, own in zip(summary, words, strict=True)
    ]
    return lines, [f"{backend}: {' '.join(rest)}" for backend, rest in shared.items() if rest]


def unproved(summary: Rows) -> list[str]:
    """A note on the graphs whose successes are at a length that may not be the shortest."""
    gaps = {
        f"{line['graph']} ({line['lower_bound']} ≤ b ≤ {line['best']})": None
        for line in summary
        if line["best"] and line["lower_bound"] and line["lower_bound"] < line["best"]
    }
    if not gaps:
        return []
    first, *others = gaps
    more = f", nor for {len(others):,} more" if others else ""
    return [f"The shortest length is not proved optimal for {first}{more}."]


def filled(lines: Rows) -> list[dict[str, Any]]:
    """The lines without any column that is empty throughout."""
    used = {key for line in lines for key, value in line.items() if value is not None}
    return [{key: value for key, value in line.items() if key in used} for line in lines]


def readable(summary: Rows) -> list[dict[str, Any]]:
    """A summary for printing. Beside QAOA, every line also counts its cost in shots."""
    layered = any(line["layers_to_solution_low"] for line in summary)
    return filled([_readable(line, layered) for line in summary])


def _readable(line: Line, layered: bool) -> dict[str, Any]:
    def interval(name: str) -> str | None:
        stem = name.removesuffix("_rate")
        value, low, high = line[name], line[f"{stem}_low"], line[f"{stem}_high"]
        if value is None:  # With no success, a time has only a lower end.
            return None if low is None else f"over {low:.3g}"
        if low == high:
            return f"{value:.3g}" + " (exact)" * name.endswith("_rate")
        return f"{value:.3g} ({low:.3g}–{high:.3g})"

    runs, mattered = line["runs"], line["mattered"]
    return {key: line[key] or None for key in NAMES} | {
        "encoding": None if "qubo_encoding=" in line["parameters"] else line["qubo_encoding"],
        "lower bound": line["lower_bound"],
        "length": line["length"],
        "optimal": line["optimal"],
        "reached": f"{round(line['run_success_rate'] * runs)} of {runs}",
        "failed": f"{line['failed']} of {runs}" if line["failed"] else None,
        "mattered": None if mattered is None else f"{mattered} of {runs}",
        "strict reads": interval("strict_rate"),
        "uniform": line["exact_uniform_rate"],
        "valid reads": interval("valid_rate"),
        "ratio": line["approximation_ratio"],
        "steps": line["steps"],
        "qubits": line["physical_qubits"],
        "longest chain": line["longest_chain"],
        "chain breaks": line["chain_break_rate"],
        "shots": interval("reads_to_solution") if layered else None,
        "layers": interval("layers_to_solution"),
        "read tts": interval("read_tts"),
        "run tts": line["run_tts"],
    }
