"""The course of a search: its bounds, its reads, and QAOA's training."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from qburn.errors import InputError
from qburn.plot.canvas import BLUE, ORANGE, Picture, chart, last_probe
from qburn.result import Probe, Result

__all__ = ["bounds", "energies", "training"]


def bounds(result: Result) -> Picture:
    """Both bounds on the burning number over time."""
    steps = [step for step in result.history if step.upper]
    if not steps:
        raise InputError("the result has no history to draw")
    figure, axes = chart(f"{result.graph.name}: the bounds on b(G)", "seconds", "length")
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
    return figure


def energies(result: Result | Probe) -> Picture:
    """How the reads of one probe that burn the graph, and the others, are spread over energy."""
    probe = last_probe(result, "energies", "solve with a sampler, such as --backend sa")
    levels, valid, other = np.array(probe.energies).T
    share = f"{probe.valid_reads:,} of {probe.reads:,} reads valid"
    heading = f"{probe.backend} at length {probe.length}: {share}"
    figure, axes = chart(heading, "energy", "reads")
    width = 0.8 * max(
        np.diff(levels).min(initial=1e9 if len(levels) > 1 else 1), np.ptp(levels) / 80
    )
    axes.bar(levels, valid, width, color=BLUE, label="burns the graph")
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
    return figure


def training(source: Result | Probe | object) -> Picture:
    """QAOA's objective at each evaluation, from a result or from `qburn.qaoa.train`."""
    if isinstance(source, Result | Probe):
        history = last_probe(source, "training", "solve with --backend qaoa")["training"]["history"]
    else:
        history = getattr(source, "history", None)
    if not history:
        raise InputError("the angles were fixed, so there is no training to draw")
    figure, axes = chart("QAOA training", "evaluation", "objective (energy)")
    counts = np.arange(1, len(history) + 1)
    axes.plot(counts, history, ".", color=ORANGE, label="each evaluation")
    axes.step(counts, np.minimum.accumulate(history), where="post", color=BLUE, label="best so far")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    return figure
