"""A run folder's files as earlier releases wrote them, brought up to today's format.

The journal passes each file through here as it reads it, so no other module knows an older format.
Nothing is written: a file takes today's format when the run next changes it.

Version 1 had no decomposition. Its ledger was seconds by label, a job's id was in its record, and
what a job was sent with was in notes beside it. Version 2 called a hybrid solver's time QPU time.
Up to version 3 every QUBO was one-hot, which is what a model or a step with no encoding means.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from qburn._runtime.validation import check_version
from qburn.errors import InputError
from qburn.jobs.ledger import LEDGER_VERSION, Address
from qburn.jobs.paid import RECORD_VERSION

__all__ = ["FOLDER_VERSION", "job_record", "ledger", "manifest", "state"]

FOLDER_VERSION = 4
"""That of run.json and state.json."""

_HYBRID_BACKENDS = ("dwave-hybrid", "dwave-cqm")
_UNRATED_HYBRID = {"hybrid": True, "quota_rate": None}


def manifest(stored: dict[str, Any]) -> dict[str, Any]:
    """The content of run.json."""
    settings = stored.get("settings")
    if stored["format_version"] >= 3 or not isinstance(settings, dict):
        return stored | {"format_version": FOLDER_VERSION}
    if stored["format_version"] == 1:  # A job in flight belongs to the model that it made.
        settings = settings | {"decompose": "never"}
    if settings.get("reduce") is True and settings.get("backend") not in _HYBRID_BACKENDS:
        settings = settings | {"reduce": None}  # The default, and not the user's word.
    return stored | {"format_version": FOLDER_VERSION, "settings": settings}


def state(stored: dict[str, Any], path: Path) -> dict[str, Any]:
    """The state in the file `path`, without its wrapping."""
    value = stored.get("value")
    if not isinstance(value, dict):
        raise InputError(f"{path} is damaged: it has no value")
    if stored["format_version"] == 1:
        _name_finders(value)
    if stored["format_version"] <= 2:
        try:
            walk = (value.get("cursor") or {}).get("walk")
            for probe in [*value.get("probes", []), *([walk["probe"]] if walk else [])]:
                if probe["backend"] in _HYBRID_BACKENDS:
                    _rename_hybrid_time(probe)
        except (AttributeError, KeyError, TypeError):
            raise InputError(f"{path} is damaged: a probe is incomplete") from None
    return value


def job_record(record: dict[str, Any], key: str, beside: Callable[[str], Any]) -> dict[str, Any]:
    """A job's record, which is the note `key`. `beside` gives any other note of its folder."""
    if "format_version" in record:
        check_version(record, RECORD_VERSION, f"the job record {key}")
        if record["format_version"] == RECORD_VERSION:
            return record
    terms = record.get("terms") or _terms_beside(int(key.rpartition("-")[2]), beside)
    record = record | {"format_version": RECORD_VERSION, "terms": terms}
    answer = record.get("answer", {})
    if isinstance(answer.get("counts"), dict):  # A job had one circuit.
        record["answer"] = answer | {"counts": [answer["counts"]]}
    if "estimated_qpu_seconds" in terms or "charge_time" in answer.get("timing", {}):
        record["tariff"] = _UNRATED_HYBRID
        _rename_hybrid_time(terms)
    return record


def ledger(
    stored: Any,
    records: Callable[[], Iterable[dict[str, Any]]],
    settings: Callable[[], dict[str, Any]],
) -> Any:
    """The ledger. The run's job records and stored settings are fetched only for an older one."""
    if not isinstance(stored, dict):
        return stored  # The budget says what is wrong with it.
    if "format_version" not in stored:
        rows = [{"label": key, "state": "done", "seconds": value} for key, value in stored.items()]
    elif stored["format_version"] == 2 and isinstance(stored.get("jobs"), list):
        rows = stored["jobs"]
    else:
        return stored
    by_label = {record["label"]: record for record in records()}
    for row in rows:
        record = by_label.get(row.get("label")) if isinstance(row, dict) else None
        if record and "address" not in row:
            row |= _standing(record) | {"address": _address(settings())}
        if record and "tariff" in record:
            row["tariff"] = record["tariff"]
        elif isinstance(row, dict) and settings().get("backend") in _HYBRID_BACKENDS:
            row["tariff"] = _UNRATED_HYBRID
    return {"format_version": LEDGER_VERSION, "jobs": rows}


def _name_finders(value: dict[str, Any]) -> None:
    """Version 1 kept each finder as text, and the backend's sequence and its fallback's as one."""
    best, best_by = value.pop("best", None), str(value.pop("found_by", None))
    reached, reached_by = value.pop("reached", None), str(value.pop("reached_by", None))
    if best:
        value["best"] = {"sequence": best, "provenance": {"finder": best_by}}
    if reached:
        finder, probes = reached_by.removesuffix("+repair"), value.get("probes") or [{}]
        own = not value.get("fell_back") or (
            finder == probes[0].get("backend") != probes[-1].get("backend")
        )
        by = {"finder": finder, "role": "backend" if own else "fallback"}
        value["answered"] = {
            "sequence": reached,
            "provenance": by | {"repaired": finder != reached_by},
        }
        value["backend_length"] = len(reached) if own and finder == reached_by else None
        if best_by == reached_by:
            value["best"] = value["answered"]


def _rename_hybrid_time(facts: dict[str, Any]) -> None:
    for name in ("qpu_seconds", "estimated_qpu_seconds"):
        if name in facts:
            facts[name.replace("qpu", "hybrid")], facts[name] = facts[name], None


def _terms_beside(number: int, beside: Callable[[str], Any]) -> dict[str, Any]:
    """The terms of a probe's job of version 1, from the notes that held them for all its jobs."""
    layout, circuit = beside("embedding"), beside("circuit")
    if layout and "job_seconds" in layout:
        shown = ("solver", "topology", "emulated", "embedding_method", "chain_strength")
        lengths = [len(chain) for chain in layout["embedding"]]
        facts = {key: layout[key] for key in shown}
        facts |= {"physical_qubits": sum(lengths), "longest_chain": max(lengths)}
        terms = {"facts": facts, "embeddings": [layout["embedding"]]}
        return terms | {
            "flipped": layout["flipped"][number],
            "estimate": layout["job_seconds"][number],
        }
    if circuit:
        training = beside("training")
        return {"tasks": [circuit | ({"training": training} if training else {})]}
    return dict(beside("terms") or {})


def _standing(record: dict[str, Any]) -> dict[str, Any]:
    """What only the record of a job of version 1 knows."""
    known = {"id": record.get("id")}
    if "answer" in record:
        return known | {"billed": record["answer"]["seconds"] is not None}
    waiting = "queued" if known["id"] else "posting"
    return known | {"state": "failed" if "failed" in record else waiting}


def _address(settings: dict[str, Any]) -> Address:
    """Where a job of version 1 went. Only the run's settings say so."""
    options = settings.get("options", {})
    if settings.get("backend") == "qaoa":
        return {"service": "ibm", "account": options.get("ibm_account"), "instance": None}
    profile = options.get("ocean_profile")
    return {"service": "leap"} | ({"profile": profile} if profile else {})
