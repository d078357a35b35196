"""A run folder's files as earlier releases wrote them, brought up to today's format."""

from pathlib import Path
from typing import Any

from qburn.errors import InputError

__all__ = ["manifest", "state"]


def manifest(stored: dict[str, Any]) -> dict[str, Any]:
    if stored["format_version"] == 1 and isinstance(settings := stored.get("settings"), dict):
        # Version 1 had no decomposition, and a job in flight belongs to the model that it made.
        return stored | {"format_version": 2, "settings": settings | {"decompose": "never"}}
    return stored


def state(stored: dict[str, Any], path: Path) -> dict[str, Any]:
    """The state itself, without its wrapping."""
    if not isinstance(value := stored.get("value"), dict):
        raise InputError(f"{path} is damaged: it has no value")
    if stored["format_version"] > 1:
        return value
    # Version 1 kept each finder as text, and the backend's sequence and its fallback's as one.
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
    return value
