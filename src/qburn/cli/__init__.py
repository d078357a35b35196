"""The command line: parse, call, print. Solvers are imported only once a command runs.

The commands are listed here, and each is a function in the module for its topic. Start with
`solving`. `flags` turns the settings into flags, and everything is printed through `output`.
"""

import atexit
import gc
import io
import os
import sys
import threading
from typing import Annotated

import typer

from qburn.cli import checking, counting, coverage, modelling, networks, runs, solving, studies
from qburn.cli.output import complain, emit
from qburn.errors import QburnError
from qburn.version import __version__

__all__ = ["app", "main"]

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    solving.solve,
    checking.verify,
    checking.proof,
    networks.spread,
    coverage.coverage,
    modelling.build,
    modelling.inspect,
    solving.submit,
    runs.resume,
    runs.status,
    runs.cancel,
    counting.census,
    studies.plot,
    studies.sweep,
    studies.report,
    studies.reproduce,
    solving.backends,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        emit(f"qburn {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Graph burning on annealers, quantum computers and classical solvers."""


def main() -> None:
    atexit.register(gc.freeze)  # The last collection, through all of numba, takes 0.2 s.
    if isinstance(sys.stdout, io.TextIOWrapper):  # On Windows, a pipe or a file is in cp1252.
        sys.stdout.reconfigure(errors="backslashreplace")
    code: int | str | None = 0
    try:
        app(prog_name="qburn")
    except SystemExit as end:
        code = end.code
    except QburnError as error:
        complain(str(error))
        code = error.exit_code
    except MemoryError:
        complain("out of memory: try the reduced model, or a smaller graph")
        code = 2
    except KeyboardInterrupt:
        code = 130
    # Python would wait for a solver that ignored the request to stop, or crash in tearing it down.
    if code == 130 or any(thread.name == "qburn-solver" for thread in threading.enumerate()):
        os._exit(code if isinstance(code, int) else 1)
    sys.exit(code)
