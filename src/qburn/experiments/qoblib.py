"""A group of runs, in the fields that QOBLIB asks of a submission.

QOBLIB is the Quantum Optimization Benchmarking Library. The fields and their order are those of
its CONTRIBUTING.md and its check of submissions, at github.com/ZIB-AOPT/QOBLIB. What a row does not
record is "N/A", and is never guessed.
"""

import statistics
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

from qburn.experiments.statistics import Line, Rows

__all__ = ["Authors", "submission"]

_UNKNOWN = "N/A"
_RUNS_REQUIRED = 5  # Of a stochastic algorithm.
_TALLIED = {
    "Found by": "found_by",
    "Sampler": "sampler",
    "Time to Solution is that of": "first_reached_by",
}


@dataclass(frozen=True)
class Authors:
    """The fields that only the user knows."""

    submitter: str = ""
    affiliation: str = ""
    reference: str = ""


def submission(runs: Rows, authors: Authors) -> dict[str, Any]:
    """QOBLIB's fields for rows that differ only in their seed. Times are means, in seconds."""
    first, feasible = runs[0], [run for run in runs if run["length"]]
    best = min((run["length"] for run in feasible), default=None)
    successful = [run for run in feasible if run["length"] == best]
    fields = {
        "Problem": first["graph"] + (f": {first['problem']}" if first["problem"] else ""),
        "Submitter": authors.submitter,
        "Affiliation": authors.affiliation,
        "Date": date.today().isoformat(),
        "Reference": authors.reference,
        "Best Objective Value": best,
        "Optimality Bound": max(_known(runs, "lower_bound"), default=None),
        **_model(max(successful or runs, key=lambda run: run["variables"] or 0)),
        "Workflow": _workflow(first),
        "Algorithm Type": "Stochastic",  # Even an exact solver is given seeded bounds and rows.
        "Paradigm": _paradigm(runs),
        "# Runs": len(runs),
        "# Feasible Runs": len(feasible),
        "# Successful Runs": len(successful),
        "Success Threshold": 0,
        "Hardware Specifications": _hardware(runs),
        **_times([run for run in runs if run["seconds"] is not None], successful),
        "Remarks": " ".join([*_credit_remarks(runs, best), *_method_remarks(runs)]),
    }
    return {name: _UNKNOWN if value is None else value for name, value in fields.items()}


def _known(runs: Rows, column: str) -> list[Any]:
    return [run[column] for run in runs if run[column] is not None]


def _model(run: Line) -> dict[str, Any]:
    """The size of the model that this run's backend was given."""
    approach = run["formulation"]
    if run["backend"] in ("auto", "greedy"):
        approach = "Covering the graph with balls of distinct radii; no single model"
    elif run["sub_model"]:
        approach = f"Decomposition into {run['sub_model']} sub-models; the sizes are of one"
    elif run["variables"] is not None:
        approach += "; the sizes are of the model as the backend got it, after any reduction"
    if run["qubo_encoding"]:
        approach += f"; {run['qubo_encoding']} encoding"
    integer, continuous = run["integer_variables"] or 0, run["continuous_variables"] or 0
    binary = run["variables"]
    if integer:
        approach, binary = "An integer for each source's vertex; unburned vertices are counted", 0
    counts = [binary, integer, continuous]
    sizes = [None] * 4 if binary is None else [sum(counts), *counts]
    names = (f"# {kind} Variables" for kind in ("Decision", "Binary", "Integer", "Continuous"))
    kind = span = None
    if run["lowest_coefficient"] is not None:
        kind = "integer" if run["integer_coefficients"] else "continuous"
        span = f"[{run['lowest_coefficient']:.6g}, {run['highest_coefficient']:.6g}]"
    return {
        "Modeling Approach": approach,
        **dict(zip(names, sizes, strict=True)),
        "# Non-Zero Coefficients": run["coefficients"],
        "Coefficients Type": kind,
        "Coefficients Range": span,
    }


def _workflow(run: Line) -> str:
    solver = run["backend"] + (f" ({run['parameters']})" if run["parameters"] else "")
    return (
        f"qburn with {solver}. Bounds, reduction and decoding, where used, are classical. "
        "The sequence is checked on the whole graph."
    )


def _paradigm(runs: Rows) -> str:
    """By what ran, and not what was asked for. The emulated annealer is classical annealing."""
    if any(run["jobs"] for run in runs):
        return "Quantum Hardware"
    return "Quantum Simulator" if _known(runs, "qubits") else "Classical"


def _hardware(runs: Rows) -> str | None:
    devices = [
        run["device"] + ("" if run["jobs"] else " (simulated)") for run in runs if run["device"]
    ]
    return "; ".join(dict.fromkeys([*_known(runs, "machine"), *devices])) or None


def _times(runs: Rows, successful: Rows) -> dict[str, float | None]:
    """A run's wall time is its own work and its wait for the cloud, of which a part is billed."""
    local, qpu, hybrid = [], [], []
    for run in runs:
        qpu.append(run["qpu_seconds"])
        hybrid.append(run["hybrid_seconds"] or 0.0)
        away = run["waited_seconds"] or max(qpu[-1], hybrid[-1])
        local.append(max(0.0, run["seconds"] - away))
    # A hybrid solver's time includes what it spent on a QPU.
    other = [max(0.0, whole - part) for whole, part in zip(hybrid, qpu, strict=True)]
    return {
        "Total Runtime": _mean(map(sum, zip(local, qpu, other, strict=True))),
        "Time to Solution": _mean(_known(successful, "seconds_to_best")),
        "CPU Runtime": _mean(local),
        "GPU Runtime": None,
        "QPU Runtime": _mean(qpu),
        "Other HW Runtime": _mean(other),
    }


def _mean(seconds: Iterable[float]) -> float | None:
    values = list(seconds)
    return round(statistics.fmean(values), 6) if values else None


def _tally(runs: Rows, column: str) -> str:
    counts = Counter(_known(runs, column))
    return ", ".join(f"{value} ({count})" for value, count in counts.most_common())


def _credit_remarks(runs: Rows, best: int | None) -> list[str]:
    """QOBLIB counts the successes of the whole workflow, so the backend's own part is added."""
    remarks = []
    if best is not None:
        own = sum(run["backend_length"] == best and run["found_by"] != "reduction" for run in runs)
        remarks.append(f"The backend itself reached {best} in {own} of {len(runs)} runs.")
    for heading, column in _TALLIED.items():
        if tally := _tally(runs, column):
            remarks.append(f"{heading}: {tally}.")
    if unfinished := [run for run in runs if run["status"] != "complete"]:
        remarks.append(f"Not complete: {_tally(unfinished, 'status')}.")
    return remarks


def _method_remarks(runs: Rows) -> list[str]:
    remarks = ["Times are mean wall-clock seconds, and billed seconds in the cloud."]
    if paid := [run for run in runs if run["jobs"]]:
        untimed = any(run["waited_seconds"] is None for run in paid)
        queued = "Total Runtime, CPU Runtime and " if untimed else ""
        remarks.append(f"Queueing is included in {queued}Time to Solution.")
    if embedded := [run for run in runs if run["physical_qubits"] and run["longest_chain"]]:
        qubits, chain = (max(_known(embedded, key)) for key in ("physical_qubits", "longest_chain"))
        remarks.append(f"Embedded on up to {qubits} qubits, with chains of up to {chain}.")
    if broken := _known(runs, "chain_break_rate"):
        remarks.append(f"Broken chains: {statistics.fmean(broken):.2%}.")
    if len(runs) < _RUNS_REQUIRED:
        remarks.append(f"QOBLIB asks for at least {_RUNS_REQUIRED} runs.")
    remarks.append(f"Seeds: {', '.join(map(str, sorted(_known(runs, 'seed'))))}.")
    if versions := sorted(set(_known(runs, "qburn_version"))):
        remarks.append(f"Run with qburn {', '.join(versions)}.")
    return remarks
