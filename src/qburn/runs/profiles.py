"""Profiles: settings in a TOML file, by name or by path."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qburn._runtime.files import PathLike
from qburn._runtime.validation import validated
from qburn.errors import InputError, unknown
from qburn.runs.stored import read_toml
from qburn.search.settings import Settings

__all__ = ["built_in_profiles", "settings_from"]


def built_in_profiles() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "hardware_configs"
    if not folder.is_dir():  # Run from a source tree, where they sit at the top.
        folder = package.parents[1] / "hardware_configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def settings_from(profile: PathLike | None, given: Mapping[str, Any]) -> Settings:
    """The profile's settings, overridden by those `given`. An existing file wins over a name."""
    values: dict[str, Any] = {}
    if profile is not None:
        path, known = Path(profile), built_in_profiles()
        if not path.is_file() and path.name == str(profile) and path.stem in known:
            path = known[path.stem]
        elif not path.exists() and not path.suffix:
            raise unknown("profile", str(profile), known)
        values = read_toml(path)
        try:
            validated(Settings, values, "key")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        # A profile's options are its own backend's.
        if given.get("backend", values.get("backend")) != values.get(
            "backend", given.get("backend")
        ):
            values.pop("options", None)
    options = values.get("options", {}) | dict(given.get("options") or {})
    return validated(Settings, values | dict(given) | {"options": options}, "setting")
