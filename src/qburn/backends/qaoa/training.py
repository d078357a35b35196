"""Choosing QAOA's angles."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from qburn._runtime.machine import Array
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.measures import COUNTED_STATES, feasible_space
from qburn.backends.qaoa.optimizers import descend
from qburn.backends.qaoa.options import QaoaOptions
from qburn.errors import InputError

__all__ = ["Enough", "Measure", "Training", "cvar", "deepen", "ramp", "train"]

# The ends (β, γ) of the linear ramps from the best of which training starts.
_RAMPS = [(beta, gamma) for gamma in (1.0, 2.0, 4.0, 8.0) for beta in (1.5, 3.0)]

Measure = Callable[[Array], tuple[Array, Array]]
"""The energies that a device reads at some angles, and how often each came."""


@dataclass(frozen=True)
class Training:
    """The outcome of choosing angles.

    Attributes:
        angles: all β, then all γ.
        history: the objective at each evaluation.
        how: where the objective came from, or why the angles are fixed.
        ansatz: "xy", "x" or "own".
        objective: "mean" or "cvar".
        optimum: the lowest energy of a feasible state. None if there are too many to count.
        uniform: the objective of a uniform draw from the ansatz's states, or None likewise.
        depths: the depth at each evaluation, if it was grown.
    """

    angles: list[float]
    history: list[float]
    how: str
    ansatz: str | None = None
    objective: str = "mean"
    optimum: float | None = None
    uniform: float | None = None
    depths: list[int] = field(default_factory=list)


class Enough(Exception):
    """Ends a descent. A `Measure` raises it when its share of the budget is spent."""


def ramp(depth: int, beta: float = 1.5, gamma: float = 1.0) -> Array:
    """Angles that imitate an anneal: β falls from `beta` as γ rises to `gamma`."""
    time = (np.arange(depth) + 0.5) / depth
    return np.concatenate([beta * (1 - time), gamma * time])


def deepen(angles: Array) -> Array:
    """Angles for one layer more, by the linear interpolation of Zhou et al. (INTERP)."""
    schedules = np.asarray(angles, float).reshape(2, -1)
    share = np.linspace(0, 1, schedules.shape[1] + 1)
    before, after = (np.pad(schedules, ((0, 0), side)) for side in ((1, 0), (0, 1)))
    return (share * before + (1 - share) * after).ravel()


def _padded(angles: Array, depth: int) -> Array:
    """The same state at a greater depth: the layers added do nothing."""
    return np.pad(angles.reshape(2, -1), ((0, 0), (0, depth - len(angles) // 2))).ravel()


def cvar(energies: Array, weights: Array, alpha: float) -> float:
    """The mean of the lowest `alpha` of a distribution. At 1 that is the mean."""
    order = np.argsort(energies)
    taken = np.diff(np.minimum(np.cumsum(weights[order]) / weights.sum(), alpha), prepend=0)
    return float(energies[order] @ taken / alpha)


def train(
    ansatz: Ansatz,
    options: QaoaOptions,
    *,
    seed: int = 0,
    measure: Measure | None = None,
    carried: Sequence[float] | None = None,
) -> Training:
    """Start from the given angles or the best of a few ramps, and descend.

    Without `measure` the exact distribution is used, which has no shot noise. `carried` angles,
    from a similar model, are the start of a single descent.
    """
    given = carried or options.angles
    start = ramp(1 if options.grow else options.depth) if given is None else np.array(given)
    facts = {"ansatz": ansatz.kind, "objective": options.objective}

    def fixed(how: str) -> Training:
        angles = ramp(options.depth) if given is None else start
        while len(angles) < 2 * options.depth:
            angles = deepen(angles)
        return Training(angles.tolist(), [], how, **facts)  # type: ignore[arg-type]

    if options.train == "none":
        return fixed("fixed angles")
    if measure is None and not ansatz.simulable:
        return fixed("fixed angles: too wide to simulate")
    trials, rng = _Trials(ansatz, options, measure), np.random.default_rng(seed)
    depth = len(start) // 2
    ramped = measure is None and options.angles is None
    ramps = [ramp(depth, *ends) for ends in _RAMPS]
    trials.descend([start] * bool(carried) + ramps if ramped else [start], rng)
    trials.restart(0 if carried else options.restarts, depth, rng)
    if not trials.history:
        return fixed("fixed angles: the budget left no job for training")
    trials.grow(depth, rng)
    return Training(
        _padded(trials.best(), options.depth).tolist(),
        trials.history,
        "exact simulation" if measure is None else "on the device",
        ansatz.kind,
        options.objective,
        *trials.marks(),
        [len(angles) // 2 for angles in trials.tried] if options.grow else [],
    )


class _Trials:
    """Every evaluation of the objective, over all the descents."""

    def __init__(self, ansatz: Ansatz, options: QaoaOptions, measure: Measure | None) -> None:
        self._ansatz, self._options, self._measure = ansatz, options, measure
        self.tried: list[Array] = []
        self.history: list[float] = []

    def best(self) -> Array:
        """Of equally good angles, the latest: those are the deepest."""
        return self.tried[-1 - int(np.argmin(np.round(self.history[::-1], 9)))]

    def descend(
        self, starts: list[Array], rng: np.random.Generator, besides: Sequence[Array] = ()
    ) -> None:
        """From the best of `starts`, within `max_evaluations`. `besides` are only tried."""
        options, size = self._options, len(starts[0])
        end = len(self.history) + options.max_evaluations

        def objective(angles: Array) -> float:
            self._ansatz.clock.check()
            if len(self.history) == end:
                raise Enough
            angles = np.array(angles, float)
            if angles.shape != (size,):
                raise InputError(f"the optimizer must ask for {size} angles at a time")
            self.history.append(cvar(*self._read(angles), options.share))
            self.tried.append(angles)
            return self.history[-1] / self._ansatz.scale

        with suppress(Enough):
            for angles in besides:
                objective(angles)
            start = min(starts, key=objective) if len(starts) > 1 else starts[0]
            begun = len(self.history)
            descend(options.optimizer, objective, start.copy(), end - begun, rng)
            if len(self.history) == begun:
                raise InputError("the optimizer returned without calling the objective")

    def restart(self, times: int, depth: int, rng: np.random.Generator) -> None:
        """Descend from random angles."""
        for _ in range(times):
            self.descend([rng.uniform(0, np.repeat([np.pi, 4.0], depth))], rng)

    def grow(self, depth: int, rng: np.random.Generator) -> None:
        """Add one layer after another to the best angles of this depth, and descend at each."""
        for deeper in range(depth + 1, self._options.depth + 1):
            best = self.best()
            # With the padded angles among the trials, a layer more is never worse.
            self.descend([deepen(best)], rng, [] if self._measure else [_padded(best, deeper)])

    def _read(self, angles: Array) -> tuple[Array, Array]:
        if self._measure:  # The device has one circuit, of the full depth.
            return self._measure(_padded(angles, self._options.depth))
        levels, level_of = self._ansatz.levels
        chances = self._ansatz.probabilities(angles, quick=isinstance(self._options.optimizer, str))
        return levels, np.bincount(level_of, chances, len(levels))

    def marks(self) -> tuple[float | None, float | None]:
        """The optimum, and the objective of a uniform draw."""
        ansatz, optimum, uniform = self._ansatz, None, None
        if (space := feasible_space(ansatz)) is not None:
            optimum = float(space.spectrum.min())
        if self._measure is None or ansatz.states <= COUNTED_STATES:
            levels, level_of = ansatz.levels
            uniform = cvar(levels, np.bincount(level_of), self._options.share)
        return optimum, uniform
