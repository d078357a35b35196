"""The pictures that go on a report's page."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from qburn.errors import InputError
from qburn.experiments.statistics import summarise
from qburn.experiments.study import Study
from qburn.plot.angles import training
from qburn.plot.canvas import Picture
from qburn.plot.scales import numeric_axes, scaling
from qburn.plot.searches import bounds, energies
from qburn.plot.steps import steps
from qburn.plot.sweeps import sweep

__all__ = ["overview"]


def overview(study: Study) -> list[tuple[str, bytes]]:
    """A description and PNG data for each picture that the run or the sweep has the facts for."""
    drawings: dict[str, Callable[[], Picture]]
    if study.result:
        drawings = {
            "The bounds over time": partial(bounds, study.result),
            "The energies of the reads": partial(energies, study.result),
            "The steps of the decomposition": partial(steps, study.result),
            "The training of the angles": partial(training, study.result),
        }
    else:
        drawings = {"Each setting's success": partial(sweep, study.rows)}
        for x in _varied(study):
            drawings[f"The results against {x}"] = partial(scaling, study.rows, x=x)
    pictures = []
    for description, draw in drawings.items():
        with suppress(InputError):  # There is nothing to draw, or too much.
            pictures.append((description, draw().png()))
    return pictures


def _varied(study: Study) -> list[str]:
    """The number of vertices and the numeric settings, if a backend met several values of them."""
    summary = [line for line in summarise(study.rows) if line["backend"] != "random"]
    varied = []
    for name in numeric_axes(summary):
        column = "vertices" if name == "vertices" else f"set_{name}"
        pairs = {
            (line["backend"], line[column]) for line in summary if line.get(column) is not None
        }
        if len(pairs) > len({backend for backend, _ in pairs}):
            varied.append(name)
    return varied
