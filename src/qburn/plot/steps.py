"""Decompositions, step by step."""

from itertools import cycle

from matplotlib.ticker import MaxNLocator, ScalarFormatter

from qburn.errors import InputError
from qburn.plot.canvas import BLUE, ORANGE, Picture, chart, file_name, finder, footnote
from qburn.records.result import Result

__all__ = ["steps"]

_STYLES = ((BLUE, "-"), (ORANGE, "--"), ("#555555", ":"), ("#009E73", "-."), ("#CC79A7", "-"))


def steps(result: Result, *controls: Result) -> Picture:
    """How many vertices were unburned after each step of a decomposition. A jump up is a restart.

    Args:
        result: of a run that decomposed.
        *controls: other such results to draw beside it, such as those of `random` and `best-move`
            with the same seed and start.

    Returns:
        A figure with one line for each result.

    Raises:
        InputError: if a result has no decomposition.

    >>> import qburn
    >>> same = {"decompose": "always", "start": "random", "length": 5, "seed": 1}
    >>> runs = [qburn.solve("path:23", backend=name, **same) for name in ("sa", "random")]
    >>> len(steps(*runs).axes[0].lines)
    2
    """
    runs = [(run, run.decomposition) for run in (result, *controls) if run.decomposition]
    if len(runs) <= len(controls):
        raise InputError("a result has no steps to draw: solve with --decompose always")
    name = file_name(result.graph.name)
    figure, axes = chart(f"{name} at length {runs[0][1].length}", "step", "vertices unburned")
    for (run, course), (colour, dashes) in zip(runs, cycle(_STYLES)):
        at, left = zip(*course.unburned, strict=True)
        solver = next(p.backend for p in run.probes if p.decomposition == course)
        end = f"{left[-1]:,} left after" if left[-1] else "burned in"
        label = f"{solver}: {end} {course.total_steps:,} step{'s' * (course.total_steps != 1)}"
        axes.plot(at, left, color=colour, linestyle=dashes, label=label)
    axes.set_yscale("symlog", linthresh=1, linscale=0.3)
    axes.set_ylim(0, 6 * max(1, *(left for _, course in runs for _, left in course.unburned)))
    axes.yaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlim(left=0)
    for text in axes.legend(frameon=False, loc="upper right").get_texts():
        text.set_parse_math(False)
    footnote(figure, finder(result))
    return figure
