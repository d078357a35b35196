"""Success rates and times to solution, with their uncertainty."""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from scipy.special import stdtrit

from qburn.tables import Table

__all__ = ["abridged", "rates", "readable", "share", "summarise", "time_to_solution", "wilson"]

Rows = Sequence[Mapping[str, Any]]
_NAMES = ("graph", "problem", "formulation", "backend", "parameters")
_Z = 1.959963984540054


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
    return seconds * (1.0 if chance >= 0.99 else math.log(0.01) / math.log1p(-chance))


def share(name: str, successes: int, trials: int) -> dict[str, float | None]:
    """The columns NAME_rate, NAME_low and NAME_high. They are empty if there was no trial."""
    values = (successes / trials, *wilson(successes, trials)) if trials else (None,) * 3
    return dict(zip((f"{name}_rate", f"{name}_low", f"{name}_high"), values, strict=True))


def rates(successes: int, trials: int, seconds: float) -> dict[str, float | None]:
    """The success rate and time to solution of trials that took `seconds` in all."""
    chance, (low, high), each = successes / trials, wilson(successes, trials), seconds / trials
    return {
        "success_rate": chance,
        "success_low": low,
        "success_high": high,
        "tts": time_to_solution(each, chance),
        "tts_low": time_to_solution(each, high),
        "tts_high": time_to_solution(each, low),
    }


def summarise(rows: Iterable[Mapping[str, Any]]) -> Table:
    """A sweep's rows over their seeds.

    For `success` and `tts` a trial is a whole run, which succeeds if its backend reached the
    shortest length that any row has for that graph and problem. With enough reads a uniform draw
    does that too, so `strict` and `valid` are shares of the reads at the runs' own shortest
    `length`, beside those of its control.
    """
    rows, groups, best = list(rows), defaultdict(list), dict[tuple[object, ...], int]()
    for row in rows:
        names = tuple(row.get(key) if key == "problem" else row[key] for key in _NAMES)
        groups[names].append(row)
        if row["length"]:
            best[names[:2]] = min(row["length"], best.get(names[:2], row["length"]))
    by_cell, table = {row["cell"]: row for row in rows if "cell" in row}, Table()
    for names, runs in sorted(groups.items(), key=lambda group: str(group[0])):
        length = best.get(names[:2])
        wins = sum(length is not None and run["backend_length"] == length for run in runs)
        line: dict[str, Any] = {"format_version": 2} | dict(zip(_NAMES, names, strict=True))
        line |= {"best": length, "runs": len(runs)}
        line |= rates(wins, len(runs), sum(run["seconds"] or 0 for run in runs))
        controls = [by_cell[key] for run in runs if (key := run.get("control_cell")) in by_cell]
        line["length"] = length = min(
            (run["length"] for run in runs if run["length"]), default=None
        )
        for kind in ("strict", "valid"):
            line |= _pooled(kind, runs, length)
            line[f"control_{kind}_rate"] = _pooled(kind, controls, length)[f"{kind}_rate"]
        line |= _mean("approximation_ratio", runs) | _mean("steps", runs)
        control = "control_approximation_ratio"
        table.append(line | {control: _mean(control, runs)[control]})
    return table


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


def readable(summary: Rows) -> list[dict[str, Any]]:
    """A summary for printing, with no column that is empty throughout."""

    def interval(line: Mapping[str, Any], name: str) -> str | None:
        rate, low, high = (line[f"{name}_{end}"] for end in ("rate", "low", "high"))
        return None if rate is None else f"{rate:.3g} ({low:.3g}–{high:.3g})"

    lines = [
        {key: line[key] or None for key in (*_NAMES, "length")}
        | {
            "reached": f"{round(line['success_rate'] * line['runs'])} of {line['runs']}",
            "strict reads": interval(line, "strict"),
            "valid reads": interval(line, "valid"),
            "ratio": line["approximation_ratio"],
            "steps": line["steps"],
            "tts": line["tts"],
        }
        for line in summary
    ]
    used = {key for line in lines for key, value in line.items() if value is not None}
    return [{key: value for key, value in line.items() if key in used} for line in lines]
