"""The flags that several commands share, each declared once."""

import inspect
import json
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from qburn.errors import InputError

__all__ = ["LIMITS", "MODEL", "SEARCH", "VARIANT", "Flags", "GraphName", "Json", "with_flags"]

GraphName = Annotated[
    str,
    typer.Argument(
        metavar="GRAPH",
        help="A file, - for standard input, or a built-in: karate, path:25, grid:50x50, …",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

Flags = dict[str, tuple[Any, str, str]]
"""Each keyword's type, flag and help."""

VARIANT: Flags = {
    "directed": (bool, "--directed", "The fire follows arcs."),
    "speed": (int, "--speed", "How many edges the fire crosses in a round."),
    "sources_per_round": (int, "--sources-per-round", "How many sources are lit in a round."),
    "targets": (str, "--targets", "The vertices that must burn: a,b,c or a file."),
    "burn": (str, "--burn", "vertices (default), edges or total."),
    "given": (str, "--given", "The first sources, in order: a,b,c or a file."),
    "exclude": (str, "--exclude", "Vertices that may not be sources: a,b,c or a file."),
    "fraction": (float, "--fraction", "The share of the targets that must burn, such as 0.9."),
}
MODEL: Flags = VARIANT | {
    "formulation": (
        str,
        "--formulation",
        "uqubo (default), squbo, moves, prop-milp, cov-csp, cov-ilp or gbp-ilp.",
    ),
    "qubo_encoding": (str, "--qubo-encoding", "A source's bits: one-hot (the paper's) or tree."),
    "backend": (str, "--backend", "auto (default), or one that `qburn backends` lists."),
    "profile": (str, "--profile", "A profile's name or path. Flags override it."),
    "options": (list[str], "--option/-O", "A backend option, as KEY=VALUE. May be repeated."),
    "reads": (int, "--reads", "Short for --option num_reads=N."),
    "reduce": (bool, "--reduce/--no-reduce", "--no-reduce is the paper's whole model."),
    "length": (int, "--length", "Ask only about sequences of this length."),
    "seed": (int, "--seed", "Repeats a run."),
    "guide": (
        str,
        "--guide",
        "What sets uQUBO's lambda2: greedy (default), uniform, adaptive, or a sequence a,b,c.",
    ),
    "lambda1": (str, "--lambda1", "uQUBO's linear weight: a number, or a=2,b=3 by vertex."),
    "lambda2": (
        str,
        "--lambda2",
        "uQUBO's quadratic weight, in place of a guide; written as --lambda1 is.",
    ),
    "penalty": (str, "--penalty", "P: a number, or `paper`."),
    "grow_locally": (
        bool,
        "--grow-locally/--no-grow-locally",
        "Choose witnesses by local search first.",
    ),
    "decompose": (
        str,
        "--decompose",
        "Send a series of small models: auto (default), always or never.",
    ),
    "max_variables": (int, "--max-variables", "The most variables in one sub-model."),
    "start": (
        str,
        "--start",
        "Decompose from farthest-first (default), random, or a sequence a,b,c.",
    ),
}
LIMITS: Flags = {
    "time_limit": (float, "--time-limit", "Seconds, after which the best so far is returned."),
    "max_jobs": (int, "--max-jobs", "The most cloud jobs to pay for."),
    "max_qpu_seconds": (float, "--max-qpu-seconds", "The most QPU and hybrid time to pay for."),
    "fallback": (
        str,
        "--fallback",
        "If the backend fails, go on with sa, heat-bath, tabu, swap or highs.",
    ),
}
SEARCH: Flags = {
    "bounds": (bool, "--bounds/--no-bounds", "--no-bounds is the paper's search, from 1 to n."),
    "prove": (bool, "--prove", "Spend what it takes to prove the answer optimal."),
    "scheduler": (str, "--scheduler", "A Dask scheduler's address, to share out a long proof."),
    "upper_bound": (int, "--upper-bound", "Your own upper bound U on the burning number."),
    "row_generation": (bool, "--row-generation", "The paper's row generation, for gbp-ilp."),
    "patience": (int, "--patience", "Fruitless probes in a row before a length is given up."),
    "repair": (bool, "--repair", "Let swap search move the sampler's sources. It is recorded."),
}


def with_flags(**groups: Flags) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add groups of flags. The command's parameter of a group's name gets those that were set."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**values: Any) -> None:
            given = {
                name: {key: values.pop(key) for key in flags} for name, flags in groups.items()
            }
            command(**values, **{name: _parsed(flags) for name, flags in given.items()})

        signature = inspect.signature(command)
        parameters = [p for p in signature.parameters.values() if p.name not in groups]
        for flags in groups.values():
            for key, (kind, flag, text) in flags.items():
                option = typer.Option(*([flag] if kind is bool else flag.split("/")), help=text)
                annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
                keyword = inspect.Parameter.KEYWORD_ONLY
                parameters.append(
                    inspect.Parameter(key, keyword, default=None, annotation=annotation)
                )
        run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run

    return decorate


def _parsed(flags: dict[str, Any]) -> dict[str, Any]:
    values = {key: value for key, value in flags.items() if value is not None}
    options = dict(map(_option, values.pop("options", ())))
    if "reads" in values:
        options["num_reads"] = values.pop("reads")
    for key, names in (
        ("guide", ("greedy", "uniform", "adaptive")),
        ("start", ("farthest-first", "random")),
    ):
        if values.get(key, names[0]) not in names:
            values[key] = _sequence(values[key])
    for key in values.keys() & {"lambda1", "lambda2"}:
        if "=" in values[key]:
            pairs = (part.rpartition("=") for part in values[key].split(","))
            values[key] = {label.strip(): number for label, _, number in pairs}
    return values | ({"options": options} if options else {})


def _sequence(text: str) -> list[Any]:
    from qburn.graph.labels import read_labels

    return read_labels(text) or [label.strip() for label in text.split(",")]


def _option(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"write the option {key!r} as KEY=VALUE")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value
