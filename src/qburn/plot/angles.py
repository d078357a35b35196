"""QAOA's angles: the landscape at depth 1, and the course of training."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Literal

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.ticker import MaxNLocator

from qburn._runtime.machine import Array
from qburn.backends.qaoa.ansatz import Ansatz, require_qubo
from qburn.backends.qaoa.mixers import MIXERS
from qburn.backends.qaoa.objectives import exact_cvar
from qburn.backends.qaoa.training import Training
from qburn.errors import InputError, TooLargeError, unknown
from qburn.formulations.qubo import Qubo
from qburn.plot.canvas import BLUE, DARK, GREY, ORANGE, Picture, chart, file_name, last_probe
from qburn.records.result import Probe, Result

__all__ = ["landscape", "training"]

# Amplitudes times simulations. That many take about a minute.
_MOST_WORK = 2**32


def landscape(
    model: Qubo,
    *,
    ansatz: Literal["xy", "x"] | None = None,
    mixer: str | None = None,
    mark: Training | Sequence[float] | None = None,
    max_gamma: float = 6.0,
    points: int = 61,
) -> Picture:
    """The exact mean energy of QAOA at depth 1, over β and γ.

    White is the energy of the initial state, and blue is better. Negative γ mirror the picture,
    and with the complete mixer β repeats after 2π.

    Args:
        model: a QUBO.
        ansatz: "xy" or "x"; by default that of `mark`, or "xy".
        mixer: "complete", "walk" or "ring"; by default that of `mark`, or "complete".
        mark: a depth-1 `Training`, or β and γ, to show with a cross.
        max_gamma: where the γ axis ends. γ is in units of the energy's spread.
        points: how many values each angle takes.

    Returns:
        A matplotlib figure, with the lowest point circled.

    Raises:
        InputError: the model is not a QUBO, or an argument is out of range.
        TooLargeError: the model has too many states for this many points.

    >>> import qburn
    >>> landscape(qburn.uqubo("path:4", 2), points=9).axes[0].get_title()
    'path:4, uqubo at length 2: the xy ansatz at depth 1'
    """
    kind = ansatz or getattr(mark, "ansatz", None) or "xy"
    if kind not in ("xy", "x"):
        raise unknown("ansatz", kind, ("xy", "x"))
    mixer = mixer or getattr(mark, "mixer", None) or "complete"
    if mixer not in (mixers := list(MIXERS) if kind == "xy" else ["complete"]):
        raise unknown(f"mixer for the ansatz {kind}", mixer, mixers)
    if not (isinstance(points, int) and points > 1 and 0 < max_gamma < np.inf):
        raise InputError("points must be a whole number above 1, and max_gamma positive")
    marked = mark.angles if isinstance(mark, Training) else mark
    if marked is not None and len(marked) != 2:
        raise InputError(f"the landscape is of depth 1, so mark needs 2 angles, not {len(marked)}")
    built = Ansatz(
        require_qubo(model), kind, mixer=mixer, best_slack=getattr(mark, "slack", "") == "best"
    )
    if (
        built.states * points * (5 if mixer == "complete" and not built.best_slack else points)
        > _MOST_WORK
    ):
        raise TooLargeError(
            f"{model.num_variables:,} qubits have too many amplitudes for {points} × {points} "
            "points: take fewer points, or a smaller model"
        )
    betas, gammas = np.linspace(-np.pi, np.pi, points), np.linspace(0, max_gamma, points)
    energies = _energies(built, betas, gammas)
    start, (row, column) = energies[0, 0], np.unravel_index(energies.argmin(), energies.shape)
    norm = TwoSlopeNorm(start, energies.min() - 1e-4, energies.max() + 1e-4)

    name = f"{file_name(model.graph.origin.name)}, {model.formulation} at length {model.length}"
    figure, axes = chart(f"{name}: the {kind} ansatz at depth 1", "γ", "β", (6.4, 4.6))
    mesh = axes.pcolormesh(gammas, betas, energies, cmap="RdBu_r", norm=norm, rasterized=True)
    figure.colorbar(mesh, label=f"mean energy (a uniform draw has {start:.3g})")
    lowest = f"lowest point: {energies.min():.3g} (the optimum is {built.extremes[0]:.3g})"
    axes.plot(gammas[column], betas[row], "o", mfc="white", mec="black", ms=12, label=lowest)
    if marked is not None:
        beta, gamma = np.array(marked) * (-1 if marked[1] < 0 else 1)
        beta = beta if mixer == "walk" else (beta + np.pi) % (2 * np.pi) - np.pi
        axes.plot(gamma, beta, "X", mfc="#F0E442", mec="black", ms=8, label="trained angles")
    axes.set_yticks(np.pi * np.linspace(-1, 1, 5), ["−π", "−π/2", "0", "π/2", "π"])
    figure.legend(frameon=False, loc="outside lower center", ncols=2)
    return figure


def _energies(ansatz: Ansatz, betas: Array, gammas: Array) -> Array:
    """Each term of the energy spans at most two registers. So with the complete mixer, the mean at
    depth 1 is a trigonometric polynomial of degree 2 in β, and five values of β give it exactly.
    """

    def means(values: Array) -> Array:
        states = (ansatz.state(np.array([b, g])) for b in values for g in gammas)
        return np.reshape([exact_cvar(ansatz, state, 1) for state in states], (len(values), -1))

    if ansatz.mixer != "complete" or ansatz.best_slack:
        return means(betas)
    nodes = 2 * np.pi * np.arange(5) / 5
    apart = betas[:, None] - nodes
    return (1 + 2 * np.cos(apart) + 2 * np.cos(2 * apart)) / 5 @ means(nodes)


def training(source: Result | Probe | Training) -> Picture:
    """QAOA's objective at each evaluation, between a uniform draw's and the optimum.

    Args:
        source: a result or a probe of the qaoa backend, or what `qburn.qaoa.train` returned.

    Returns:
        A matplotlib figure. Where the depth was grown, each new layer is marked.

    Raises:
        InputError: there was no training.

    >>> import qburn
    >>> figure = training(qburn.qaoa.train(qburn.uqubo("path:4", 2), max_evaluations=20))
    >>> [text.get_text().split(":")[0] for text in figure.legends[0].texts]
    ['each evaluation', 'best so far', 'uniform draw', 'optimum']
    """
    if isinstance(source, Result | Probe):
        advice = "solve with --backend qaoa --decompose never"
        found = last_probe(source, "training", advice)["training"]
    else:
        found = asdict(source) if isinstance(source, Training) else vars(source)
    if not (history := found.get("history")):
        raise InputError("the angles were fixed, so there is no training to draw")
    objective = "CVaR of the energy" if found.get("objective") == "cvar" else "mean energy"
    figure, axes = chart(f"QAOA training, {found.get('how', '')}", "evaluation", objective)
    counts = np.arange(1, len(history) + 1)
    axes.plot(counts, history, ".", color=ORANGE, ms=4, label="each evaluation")
    best = np.minimum.accumulate(history)
    axes.step(counts, best, where="post", color=BLUE, label=f"best so far: {best[-1]:.3g}")
    for key, label, style in (("uniform", "uniform draw", ":"), ("optimum", "optimum", "--")):
        if found.get(key) is not None:
            axes.axhline(found[key], color=DARK, ls=style, label=f"{label}: {found[key]:.3g}")
    depths = found.get("depths") or []
    for first in np.flatnonzero(np.diff(depths, prepend=0)):
        axes.axvline(first + 0.5, color=GREY, lw=0.8, zorder=0)
        where = axes.get_xaxis_transform()
        axes.text(first + 1, 0.995, f" p = {depths[first]}", transform=where, va="top", size=8)
    axes.margins(y=0.1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(frameon=False, loc="outside lower center", ncols=2)
    return figure
