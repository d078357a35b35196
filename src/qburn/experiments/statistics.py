"""Success rates and times to solution, with their uncertainty."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from qburn.tables import Table

__all__ = ["rates", "summarise", "time_to_solution", "wilson"]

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
    """A sweep's rows over their seeds: here a trial is a whole run, and not a read.

    A run succeeds if its backend reached the shortest length that any row has for that graph.
    """
    groups, best = defaultdict(list), dict[str, int]()
    for row in rows:
        groups[tuple(row[key] for key in ("graph", "formulation", "backend", "parameters"))].append(
            row
        )
        if row["length"]:
            best[row["graph"]] = min(row["length"], best.get(row["graph"], row["length"]))
    table = Table()
    for (graph, formulation, backend, parameters), runs in sorted(groups.items(), key=str):
        wins = sum(run["backend_length"] == best.get(graph, 0) for run in runs)
        names = {
            "graph": graph,
            "formulation": formulation,
            "backend": backend,
            "parameters": parameters,
        }
        counts = {"best": best.get(graph), "runs": len(runs)}
        table.append(
            names | counts | rates(wins, len(runs), sum(run["seconds"] or 0 for run in runs))
        )
    return table
