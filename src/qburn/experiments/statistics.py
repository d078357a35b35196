"""Success rates and times to solution, with their uncertainty, and a sweep's summary of them.

A trial is either one read or one whole run, and a measure's name says which: `read_tts`, `run_tts`.
"""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from scipy.special import stdtrit

from qburn.runs.credit import MATTERED
from qburn.tables import Table

__all__ = [
    "LEGEND",
    "SIZES",
    "Line",
    "Rows",
    "abridged",
    "groups_of",
    "in_numeric_order",
    "rates",
    "readable",
    "share",
    "summarise",
    "time_to_solution",
    "wilson",
]

Line = Mapping[str, Any]
Rows = Sequence[Line]

SIZES = ("vertices", "edges", "variables", "couplers")
_VERSION = 3
_NAMES = ("graph", "problem", "formulation", "backend", "parameters")
_Z = 1.959963984540054  # The normal quantile that leaves 2.5% in each tail.
_CONFIDENCE = 0.99  # The field's convention for a time to solution.
_NUMBER = re.compile(r"((?:(?<==)-)?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?)")


def wilson(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for a chance of success."""
    centre = successes + _Z**2 / 2
    half = _Z * math.sqrt(successes * (trials - successes) / trials + _Z**2 / 4)
    low, high = ((centre + sign * half) / (trials + _Z**2) for sign in (-1, 1))
    return (low if successes else 0.0), (high if successes < trials else 1.0)


def time_to_solution(seconds: float, chance: float) -> float | None:
    """How long such tries take to succeed with 99% confidence; None if never."""
    if chance == 0:
        return None
    if chance >= _CONFIDENCE:
        return seconds
    return seconds * math.log1p(-_CONFIDENCE) / math.log1p(-chance)


def share(name: str, successes: int, trials: int) -> dict[str, float | None]:
    """The columns NAME_rate, NAME_low and NAME_high. They are empty if there was no trial."""
    values = (successes / trials, *wilson(successes, trials)) if trials else (None,) * 3
    return dict(zip((f"{name}_rate", f"{name}_low", f"{name}_high"), values, strict=True))


def rates(successes: int, trials: int, seconds: float, prefix: str = "") -> dict[str, float | None]:
    """The success rate and time to solution of trials that took `seconds` in all.

    The columns are success_rate, success_low, success_high, tts, tts_low and tts_high, each after
    the `prefix`. They are empty if there was no trial.
    """
    columns = share(f"{prefix}success", successes, trials)
    chance, low, high = columns.values()
    for name, value in (("tts", chance), ("tts_low", high), ("tts_high", low)):
        columns[prefix + name] = time_to_solution(seconds / trials, value) if value else None
    return columns


def in_numeric_order(names: Iterable[object]) -> list[list[str | float]]:
    """A sort key under which path:9 comes before path:16, and penalty=2 before penalty=10."""
    split = (_NUMBER.split(str(name or "")) for name in names)
    return [[float(part) if i % 2 else part for i, part in enumerate(parts)] for parts in split]


def groups_of(rows: Iterable[Line]) -> list[list[Line]]:
    """A sweep's rows, gathered so that those of a group differ only in their seed."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.get(key) if key == "problem" else row[key] for key in _NAMES)].append(row)
    return [groups[names] for names in sorted(groups, key=in_numeric_order)]


def summarise(rows: Iterable[Line]) -> Table:
    """A line for each group of rows, pooled over its seeds. docs/sweeps.md has the columns.

    Lines can be compared because all are held to `best`, the shortest length that any row has for
    that graph and problem.
    """
    rows, lengths = list(rows), defaultdict(list)
    for row in rows:
        if row["length"]:
            lengths[row["graph"], row.get("problem")].append(row["length"])
    by_cell, table = {row["cell"]: row for row in rows if "cell" in row}, Table()
    for runs in groups_of(rows):
        best = min(lengths[runs[0]["graph"], runs[0].get("problem")], default=None)
        keys = [run.get("control_cell") for run in runs]
        table.append(_line(runs, [by_cell[key] for key in keys if key in by_cell], best))
    return table


def _line(runs: Rows, controls: Rows, best: int | None) -> dict[str, Any]:
    line: dict[str, Any] = {"format_version": _VERSION} | {key: runs[0].get(key) for key in _NAMES}
    line |= {"best": best, "runs": len(runs)}
    wins = sum(best is not None and run["backend_length"] == best for run in runs)
    seconds = sum(run["seconds"] or 0 for run in runs)
    line |= rates(wins, len(runs), seconds)  # The plain names of the `run_` columns.
    length = line["length"] = min((run["length"] for run in runs if run["length"]), default=None)
    for kind in ("strict", "valid"):
        line |= _pooled(kind, runs, length)
        line[f"control_{kind}_rate"] = _pooled(kind, controls, length)[f"{kind}_rate"]
    line |= _mean("approximation_ratio", runs) | _mean("steps", runs)
    control = "control_approximation_ratio"
    line[control] = _mean(control, runs)[control]

    line |= rates(wins, len(runs), seconds, "run_")
    line |= _per_read(runs, best)
    of_controls = _per_read(controls, best)
    line |= {f"control_{key}": of_controls[key] for key in ("read_success_rate", "read_tts")}
    verdicts = [run["sampler"] for run in runs if run.get("sampler")]
    line["mattered"] = verdicts.count(MATTERED) if verdicts else None
    for size in SIZES:
        known = [run[size] for run in runs if run.get(size) is not None]
        line[size] = statistics.median_low(known) if known else None
    return line | {key: value for key, value in runs[0].items() if key.startswith("set_")}


def _per_read(runs: Rows, best: int | None) -> dict[str, float | None]:
    """A read succeeds if it is strict at the `best` length, or at the one that the plan fixed."""
    runs = [run for run in runs if run.get("strict_reads") is not None and run.get("read_seconds")]
    good = sum(r["strict_reads"] for r in runs if r["length"] == (r.get("set_length") or best))
    reads, seconds = (sum(run[key] for run in runs) for key in ("reads", "read_seconds"))
    return rates(good, reads, seconds, "read_")


def _pooled(kind: str, runs: Rows, length: int | None) -> dict[str, float | None]:
    """A run that stopped at a greater length had an easier model, so its reads count as misses."""
    runs = [run for run in runs if run.get(f"{kind}_reads") is not None]
    good = sum(run[f"{kind}_reads"] for run in runs if run["length"] == length)
    return share(kind, good, sum(run["reads"] for run in runs))


def _mean(key: str, runs: Rows) -> dict[str, float | None]:
    """With Student's 95% interval, if there are several runs."""
    values = [run[key] for run in runs if run.get(key) is not None]
    mean, low, high = statistics.fmean(values) if values else None, None, None
    if mean is not None and len(values) > 1:
        half = stdtrit(len(values) - 1, 0.975) * statistics.stdev(values) / len(values) ** 0.5
        low, high = mean - float(half), mean + float(half)
    return {key: mean, f"{key}_low": low, f"{key}_high": high}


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


LEGEND = (
    "Strict reads burn the graph as they stand, and valid ones once decoded (95% intervals).",
    "Read tts: seconds of reads for 99% confidence in a strict one at the best length. Run tts: "
    "the same for whole runs.",
    "Mattered: the runs in which the sampler clearly beat uniform draws.",
)
"""What the columns of `readable` mean."""


def readable(summary: Rows) -> list[dict[str, Any]]:
    """A summary for printing, with no column that is empty throughout."""
    lines = [_readable(line) for line in summary]
    used = {key for line in lines for key, value in line.items() if value is not None}
    return [{key: value for key, value in line.items() if key in used} for line in lines]


def _readable(line: Line) -> dict[str, Any]:
    def interval(name: str) -> str | None:
        stem = name.removesuffix("_rate")
        value, low, high = line[name], line[f"{stem}_low"], line[f"{stem}_high"]
        if value is None:  # With no success, a time has only a lower end.
            return None if low is None else f"over {low:.3g}"
        return f"{value:.3g} ({low:.3g}–{high:.3g})"

    runs, mattered = line["runs"], line["mattered"]
    return {key: line[key] or None for key in (*_NAMES, "length")} | {
        "reached": f"{round(line['run_success_rate'] * runs)} of {runs}",
        "mattered": None if mattered is None else f"{mattered} of {runs}",
        "strict reads": interval("strict_rate"),
        "valid reads": interval("valid_rate"),
        "ratio": line["approximation_ratio"],
        "steps": line["steps"],
        "read tts": interval("read_tts"),
        "run tts": line["run_tts"],
    }
