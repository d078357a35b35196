"""The course of a search: its bounds and its reads."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from qburn.errors import InputError
from qburn.plot.canvas import (
    BLUE,
    ORANGE,
    Picture,
    chart,
    file_name,
    finder,
    footnote,
    last_probe,
    title,
)
from qburn.records.result import Probe, Result

__all__ = ["bounds", "energies"]


def bounds(result: Result) -> Picture:
    """Both bounds on the burning number over time.

    Args:
        result: what `qburn.solve` returned.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: the result has no history.

    >>> import qburn
    >>> bounds(qburn.solve("path:9")).axes[0].get_title()
    'path:9: the bounds on b(G)'
    """
    steps = [step for step in result.history if step.upper]
    if not steps:
        raise InputError("the result has no history to draw")
    heading = f"{file_name(result.graph.name)}: the bounds on b(G)"
    figure, axes = chart(heading, "seconds", "length")
    times = [step.seconds for step in steps] + [result.seconds]
    for key, label, style in (
        ("upper", "shortest checked sequence", {"color": ORANGE}),
        ("lower", "proved lower bound", {"color": BLUE, "linestyle": "--"}),
    ):
        values = [step[key] for step in [*steps, steps[-1]]]
        axes.step(times, values, where="post", label=f"{label}: {values[-1]}", **style)
    if times[-1] > 30 * times[0] > 0:
        axes.set_xscale("log")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    footnote(figure, finder(result))
    return figure


def energies(result: Result | Probe) -> Picture:
    """How the reads of one probe that burn the graph, and the others, are spread over energy.

    The title also counts the strict reads, which need no help from decoding.

    Args:
        result: a probe; or a result, of which the last probe that burned the graph is drawn.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: no sampler was asked for a whole model.

    >>> import qburn
    >>> result = qburn.solve("path:4", backend="sa", reduce=False, seed=1)
    >>> "strict" in energies(result).axes[0].get_title()
    True
    """
    probe = last_probe(
        result, "energies", "solve with a sampler, such as --backend sa, on one model"
    )
    levels, valid, other = np.array(probe.energies).T
    share = f"{probe.valid_reads:,} of {probe.reads:,} reads valid"
    if probe.strict_reads is not None:
        share += f", {probe.strict_reads:,} strict"
    heading = f"{probe.backend} at length {probe.length}: {share}"
    figure, axes = chart(heading, "energy", "reads")
    if probe.uniform_chance is not None:
        chance = "about " * probe.uniform_chance_estimated + f"{100 * probe.uniform_chance:.3g}%"
        title(axes, heading, f"{chance} of uniform choices solve the model")
    width = 0.8 * max(
        np.diff(levels).min(initial=1e9 if len(levels) > 1 else 1), np.ptp(levels) / 80
    )
    axes.bar(levels, valid, width, color=BLUE, label="burns the graph, once decoded")
    axes.bar(
        levels,
        other,
        width,
        valid,
        color=ORANGE,
        hatch="///",
        edgecolor="white",
        lw=0,
        label="does not",
    )
    axes.set_xlim(levels[0] - 3 * width, levels[-1] + 3 * width)
    axes.set_ylim(0, 1.25 * (valid + other).max())
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False, ncols=2)
    footnote(figure, finder(result) if isinstance(result, Result) else [])
    return figure
