"""From the keywords that users pass to checked settings."""

import difflib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from qburn.errors import InputError, unknown
from qburn.files import PathLike
from qburn.runs.profiles import settings_from
from qburn.search.settings import Settings

if TYPE_CHECKING:
    import dimod

    from qburn.backends.protocol import Backend

__all__ = ["BackendLike", "settings_of"]

BackendLike: TypeAlias = "str | Backend | dimod.Sampler"


def settings_of(profile: PathLike | None, keywords: Mapping[str, Any]) -> tuple[Settings, object]:
    """The settings, and the backend if it is an object. Other keywords are its options."""
    given = {k: v for k, v in keywords.items() if k in Settings.model_fields and v is not None}
    if not isinstance(given.get("options", {}), Mapping):
        raise InputError("options must be a mapping")
    extra = {k: v for k, v in keywords.items() if k not in Settings.model_fields}
    for key in extra:
        if near := difflib.get_close_matches(key, Settings.model_fields, 1, 0.85):
            raise unknown("setting", key, near)
    given["options"] = dict(given.get("options", {})) | extra
    for key in ("guide", "start"):
        if isinstance(given.get(key), Iterable) and not isinstance(given[key], str):
            given[key] = list(given[key])
    sampler = None
    if not isinstance(given.get("backend", ""), str):
        sampler = given["backend"]
        given["backend"] = f"object:{type(sampler).__name__}"
    return settings_from(profile, given), sampler
