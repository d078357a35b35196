"""Success rates and times to solution, with their uncertainty, and a sweep's summary of them.

A trial is either one read or one whole run, and a measure's name says which: `read_tts`, `run_tts`.
"""

import json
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
    "NAMES",
    "SIZES",
    "Line",
    "Rows",
    "groups_of",
    "in_numeric_order",
    "rates",
    "share",
    "simulated",
    "summarise",
    "time_to_solution",
    "wilson",
]

Line = Mapping[str, Any]
Rows = Sequence[Line]

SIZES = ("vertices", "edges", "variables", "couplers", "physical_qubits", "longest_chain")
_VERSION = 4
NAMES = ("graph", "problem", "formulation", "backend", "parameters")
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


def rates(
    successes: int, trials: int, seconds: float | None, prefix: str = ""
) -> dict[str, float | None]:
    """The success rate and time to solution of trials that took `seconds` in all.

    The columns are success_rate, success_low, success_high, tts, tts_low and tts_high, each after
    the `prefix`. They are empty if there was no trial, and the times are if there are no `seconds`.
    """
    columns = share(f"{prefix}success", successes, trials)
    chance, low, high = columns.values()
    for name, value in (("tts", chance), ("tts_low", high), ("tts_high", low)):
        columns[prefix + name] = (
            time_to_solution(seconds / trials, value) if value and seconds is not None else None
        )
    return columns


def simulated(row: Line) -> bool:
    """Whether a run was QAOA on a simulator, whose clock says nothing of what a device takes."""
    return row["backend"] == "qaoa" and not row.get("jobs")


def in_numeric_order(names: Iterable[object]) -> list[list[str | float]]:
    """A sort key under which path:9 comes before path:16, and penalty=2 before penalty=10."""
    split = (_NUMBER.split(str(name or "")) for name in names)
    return [[float(part) if i % 2 else part for i, part in enumerate(parts)] for parts in split]


def groups_of(rows: Iterable[Line]) -> list[list[Line]]:
    """A sweep's rows, gathered so that those of a group differ only in their seed."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.get(key) if key == "problem" else row[key] for key in NAMES)].append(row)
    return [groups[names] for names in sorted(groups, key=in_numeric_order)]


def summarise(rows: Iterable[Line]) -> Table:
    """A line for each group of rows, pooled over its seeds. docs/sweeps.md has the columns.

    Lines can be compared because all are held to `best`, the shortest length that any row has for
    that graph and problem. `lower_bound` is the highest that any row has proved for them.
    """
    rows, rivals = list(rows), defaultdict(list)
    for row in rows:
        rivals[row["graph"], row.get("problem")].append(row)
    by_cell, table = {row["cell"]: row for row in rows if "cell" in row}, Table()
    for runs in groups_of(rows):
        alike = rivals[runs[0]["graph"], runs[0].get("problem")]
        best = min((row["length"] for row in alike if row["length"]), default=None)
        lower = max(filter(None, (row.get("lower_bound") for row in alike)), default=None)
        keys = [run.get("control_cell") for run in runs]
        table.append(_line(runs, [by_cell[key] for key in keys if key in by_cell], lower, best))
    return table


def _line(runs: Rows, controls: Rows, lower: int | None, best: int | None) -> dict[str, Any]:
    line: dict[str, Any] = {"format_version": _VERSION} | {key: runs[0].get(key) for key in NAMES}
    line |= {"best": best, "runs": len(runs)}
    wins = sum(best is not None and run["backend_length"] == best for run in runs)
    seconds = None if simulated(runs[0]) else sum(run["seconds"] or 0 for run in runs)
    line |= rates(wins, len(runs), seconds)  # The plain names of the `run_` columns.
    length = line["length"] = min((run["length"] for run in runs if run["length"]), default=None)
    line |= {"lower_bound": lower, "optimal": None if length is None else length == lower}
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
    line["failed"] = sum(bool(run.get("error")) for run in runs)
    line |= _mean("chain_break_rate", runs, limits=(0, 1))
    line["exact_uniform_rate"] = _exact_rate(runs, length)
    encodings = sorted(set(filter(None, (run.get("qubo_encoding") for run in runs))))
    line["qubo_encoding"] = ", ".join(encodings) or None
    for size in SIZES:
        known = [run[size] for run in runs if run.get(size) is not None]
        line[size] = statistics.median_low(known) if known else None
    line |= _counted_costs(line, runs)
    return line | {key: value for key, value in runs[0].items() if key.startswith("set_")}


def _per_read(runs: Rows, best: int | None) -> dict[str, float | None]:
    """A read succeeds if it is strict at the `best` length, or at the one that the plan fixed."""
    runs = [run for run in runs if run.get("strict_reads") is not None and run.get("read_seconds")]
    good = sum(r["strict_reads"] for r in runs if r["length"] == (r.get("set_length") or best))
    reads, seconds = (sum(run[key] for run in runs) for key in ("reads", "read_seconds"))
    exact = _exact_rate(runs, best) if _draw_uniformly(runs) else None
    if exact is None:
        timed = None if any(map(simulated, runs)) else seconds
        return rates(good, reads, timed, "read_")
    time = time_to_solution(seconds / reads, exact)
    return _exactly("read_success_rate", exact) | _exactly("read_tts", time)


def _counted_costs(line: Line, runs: Rows) -> dict[str, float | None]:
    """The reads that a solution takes, and for QAOA their layers. No clock has a part in them."""
    depths = [len(json.loads(run["angles"])) // 2 for run in runs if run.get("angles")]
    units = {"reads": 1.0, "layers": statistics.fmean(depths) if depths else None}
    ends = {"": "rate", "_low": "high", "_high": "low"}
    return {
        f"{name}_to_solution{end}": time_to_solution(unit, line[f"read_success_{of}"] or 0)
        if unit
        else None
        for name, unit in units.items()
        for end, of in ends.items()
    }


def _pooled(kind: str, runs: Rows, length: int | None) -> dict[str, float | None]:
    """A run that stopped at a greater length had an easier model, so its reads count as misses."""
    runs = [run for run in runs if run.get(f"{kind}_reads") is not None]
    good = sum(run[f"{kind}_reads"] for run in runs if run["length"] == length)
    exact = _exact_rate(runs, length) if _draw_uniformly(runs) else None
    if exact is None:
        return share(kind, good, sum(run["reads"] for run in runs))
    return _exactly(f"{kind}_rate", exact)  # A choice leaves nothing for decoding to fill in.


def _draw_uniformly(runs: Rows) -> bool:
    """Whether these are runs of the control that takes a uniform candidate for each source."""
    return all(run["backend"] == "random" and run.get("set_space") != "bits" for run in runs)


def _exact_rate(runs: Rows, length: int | None) -> float | None:
    """How often a uniform choice burns the graph at this length, if one of the runs counted it.

    A length that the plan fixed takes the place of `length`.
    """
    for run in runs:
        if run.get("exact_uniform_rate") is not None and (
            run.get("set_length") or run["length"] == length
        ):
            return float(run["exact_uniform_rate"])
    return None


def _exactly(name: str, value: float | None) -> dict[str, float | None]:
    """A measure that is known, so that its interval has no width."""
    stem = name.removesuffix("_rate")
    return dict.fromkeys((name, f"{stem}_low", f"{stem}_high"), value)


def _mean(
    key: str, runs: Rows, limits: tuple[float, float] = (-math.inf, math.inf)
) -> dict[str, float | None]:
    """With Student's 95% interval within the `limits`, if there are several runs."""
    values = [run[key] for run in runs if run.get(key) is not None]
    mean, low, high = statistics.fmean(values) if values else None, None, None
    if mean is not None and len(values) > 1:
        half = stdtrit(len(values) - 1, 0.975) * statistics.stdev(values) / len(values) ** 0.5
        low, high = max(limits[0], mean - float(half)), min(limits[1], mean + float(half))
    stem = key.removesuffix("_rate")
    return {key: mean, f"{stem}_low": low, f"{stem}_high": high}
