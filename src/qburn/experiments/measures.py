"""From one result to the columns of its row."""

import json
from typing import Any

from qburn.experiments.statistics import rates, share, simulated
from qburn.records.result import Probe, Result

__all__ = ["measures"]

_COPIED = (
    *("length", "lower_bound", "optimal", "found_by", "sampler", "backend_length", "status"),
    *("seconds", "jobs", "qpu_seconds", "hybrid_seconds", "quota_seconds", "error"),
    *("machine", "qburn_version"),
)
_MODEL = (
    *("variables", "integer_variables", "continuous_variables", "constraints", "coefficients"),
    *("lowest_coefficient", "highest_coefficient", "integer_coefficients"),
)
_CHANCES = ("approximation_ratio", "ground_chance", "feasible_chance", "burning_chance")
_CIRCUIT = ("qubits", "two_qubit_gates", "two_qubit_depth")
_CHIP = ("physical_qubits", "longest_chain")
_MEANS = ("uniform_chance", "chain_break_rate", *_CHANCES, *(f"control_{k}" for k in _CHANCES))


def measures(result: Result) -> dict[str, Any]:
    """A result's columns. The reads are all those spent at the best length that it knows."""
    row = {key: result[key] for key in _COPIED} | {
        "vertices": result.graph.vertices,
        "edges": result.graph.edges,
        "probes": len(result.probes),
        "sequence": json.dumps(result.to_dict()["sequence"]),
        "notices": "; ".join(result.notices) or None,
    }
    row |= _first_reached(result)
    waits = [getattr(probe, "waited_seconds", None) for probe in result.probes]
    row["waited_seconds"] = sum(filter(None, waits)) or None
    if result.backend == "auto":
        return row | {"backend_length": result.length}
    own = [probe for probe in result.probes if probe.backend == result.backend]
    at_length = [probe for probe in own if probe.length == (result.length or probe.length)]
    if own:
        row |= _model((at_length or own)[-1])
    if any(probe.reads for probe in at_length):
        timed = not simulated({"backend": result.backend, "jobs": result.jobs})
        row |= _reads(at_length, timed) | _sampling([probe for probe in at_length if probe.reads])
    return row


def _first_reached(result: Result) -> dict[str, Any]:
    """When, and by which part of the search, the returned length was first reached."""
    for step in result.history:
        if step.upper and result.length and step.upper <= result.length:
            return {"seconds_to_best": step.seconds, "first_reached_by": step.by}
    return {}


def _model(probe: Probe) -> dict[str, Any]:
    row = {key: getattr(probe, key, None) for key in _MODEL}
    row["couplers"] = probe.couplers or None  # A probe has 0 if its backend builds none.
    row["qubo_encoding"] = probe.qubo_encoding
    row["device"] = getattr(probe, "device", None) or getattr(probe, "solver", None)
    return row


def _reads(probes: list[Probe], timed: bool) -> dict[str, Any]:
    reads, seconds = sum(p.reads for p in probes), sum(map(_unqueued_seconds, probes))
    valid, strict = sum(p.valid_reads for p in probes), sum(p.strict_reads or 0 for p in probes)
    row = {"reads": reads, "valid_reads": valid, "strict_reads": strict, "read_seconds": seconds}
    row["dropped_reads"] = sum(getattr(probe, "dropped_reads", None) or 0 for probe in probes)
    cost = seconds if timed else None
    shares = share("strict", strict, reads) | rates(valid, reads, cost)
    return row | shares | rates(strict, reads, cost, "read_")


def _unqueued_seconds(probe: Probe) -> float:
    """A probe's time, with the billed time in place of its wait for the cloud if both are known."""
    facts = dict(probe)
    billed = facts.get("hybrid_seconds") or facts.get("qpu_seconds")
    if not billed or "waited_seconds" not in facts:
        return probe.seconds
    return float(max(0.0, probe.seconds - facts["waited_seconds"]) + billed)


def _is_counted(probe: Probe) -> bool:
    """Whether its uniform chance is exact, and is that of burning the whole graph."""
    whole = probe.whole and not probe.decomposition
    return bool(whole and probe.uniform_chance is not None and not probe.uniform_chance_estimated)


def _sampling(probes: list[Probe]) -> dict[str, Any]:
    """Chances are means over the reads, and sizes on a chip are the largest.

    The circuit and the course are those of the last probe.
    """
    facts, last = [dict(probe) for probe in probes], probes[-1]
    for each in facts:
        each |= {f"control_{key}": value for key, value in each.get("control", {}).items()}
    row = {key: facts[-1].get(key) for key in _CIRCUIT}
    for key in _CHIP:
        row[key] = max(filter(None, (each.get(key) for each in facts)), default=None)
    if all(map(_is_counted, probes)):
        row["exact_uniform_rate"] = last.uniform_chance
    for key in _MEANS:
        if known := [(f[key], f["reads"]) for f in facts if f.get(key) is not None]:
            row[key] = sum(value * reads for value, reads in known) / sum(n for _, n in known)
    if "angles" in facts[-1]:
        row["angles"] = json.dumps(last["angles"])
    if course := last.decomposition:
        row |= {"sub_model": last.formulation, "start_unburned": course.start_unburned}
        row |= {"steps": course.total_steps, "moves": course.moves}
    return row
