"""The commands on a run folder."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import qburn
from qburn.cli.flags import LIMITS, MODEL, Json, with_flags
from qburn.cli.solving import Output, run_search

__all__ = ["resume"]


@with_flags(settings=LIMITS | {"options": MODEL["options"]})
def resume(
    run_dir: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    settings: dict[str, Any],
    as_json: Json = False,
    output: Output = None,
    graph: Annotated[str | None, typer.Option(help="The graph file, if it has moved.")] = None,
    wait: Annotated[
        bool, typer.Option(help="--no-wait returns once the next job is accepted.")
    ] = True,
) -> None:
    """Collect a run's jobs and go on with its search."""
    run_search(partial(qburn.resume, run_dir, graph, wait=wait, **settings), as_json, output)
