"""The settings of `solve`, for the other functions that take them too."""

import inspect
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Literal, TypedDict, TypeVar, get_args

from qburn._runtime.files import PathLike

__all__ = ["CoverageKeywords", "Keywords", "VariantKeywords", "takes_settings_of"]

F = TypeVar("F", bound=Callable[..., Any])


class CoverageKeywords(TypedDict, total=False):
    """What type checkers and editors see of `**variant`, where no share has to burn."""

    directed: bool | None
    speed: int | None
    sources_per_round: int | None
    targets: Iterable[Hashable] | None
    burn: Literal["vertices", "edges", "total"] | None
    given: Iterable[Hashable] | None
    exclude: Iterable[Hashable] | None


class VariantKeywords(CoverageKeywords, total=False):
    """What type checkers and editors see of `**variant`."""

    fraction: float | None


class Keywords(VariantKeywords, total=False):
    """What type checkers and editors see of `**settings`."""

    profile: PathLike | None
    options: Mapping[str, object] | None
    seed: int | None
    time_limit: float | None
    upper_bound: int | None
    reduce: bool | None
    bounds: bool | None
    prove: bool | None
    scheduler: str | None
    decompose: Literal["auto", "always", "never"] | None
    max_variables: int | None
    start: Literal["farthest-first", "random"] | Iterable[Hashable] | None
    qubo_encoding: Literal["one-hot", "tree"] | None
    guide: Literal["greedy", "uniform", "adaptive"] | Iterable[Hashable] | None
    lambda1: float | Mapping[Hashable, float] | None
    lambda2: float | Mapping[Hashable, float] | None
    penalty: float | Literal["paper"] | None
    row_generation: bool | None
    patience: int | None
    grow_locally: bool | None
    repair: bool | None
    fallback: Literal["sa", "heat-bath", "tabu", "swap", "highs"] | None
    max_jobs: int | None
    max_qpu_seconds: float | None
    g: int | None
    P: float | Literal["paper"] | None


def takes_settings_of(source: Callable[..., Any]) -> Callable[[F], F]:
    """Make `help` show `**settings` or `**variant` as the parameters meant, with their entries."""
    theirs = inspect.signature(source).parameters
    entries = dict(re.findall(r"^    (\S+): (.*(?:\n {8}.*)*)", inspect.getdoc(source) or "", re.M))

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        [kind] = get_args(list(signature.parameters.values())[-1].annotation)
        more = [theirs[name] for name in kind.__annotations__]
        more += [theirs["backend_options"]] * (kind is Keywords)
        function.__signature__ = signature.replace(parameters=own + more)  # type: ignore[attr-defined]
        text = inspect.getdoc(function) or ""
        names = [str(p).split(":")[0] for p in own + more]
        lines = [
            f"\n    {n}: {entries[n]}" for n in names if n in entries and f"\n    {n}:" not in text
        ]
        function.__doc__ = text.replace("\n\nReturns:", "".join(lines) + "\n\nReturns:")
        return function

    return decorate
