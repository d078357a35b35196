"""Choosing QAOA's angles."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from qburn._runtime.machine import Array
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.measures import feasible_space
from qburn.backends.qaoa.mixers import MIXERS
from qburn.backends.qaoa.objectives import cvar, exact_cvar, exact_gradient
from qburn.backends.qaoa.optimizers import (
    WITH_GRADIENT,
    Optimizer,
    descend,
    descend_gradient,
    fewest_evaluations,
)
from qburn.backends.qaoa.options import QaoaOptions
from qburn.backends.qaoa.schedules import SCHEDULES, deepen, padded, ramp
from qburn.errors import InputError

__all__ = ["Enough", "Measure", "Training", "fixed_ramp", "train"]

# Training starts from the best of the ramps whose slopes are these multiples of the fixed ones.
_STARTS = [(1.0, 1.0), (0.7, 0.4), (0.7, 0.8), (1.3, 1.6)]
# Unless `max_evaluations` is given, a descent applies at most so many steps to an amplitude, which
# takes a minute or two. If that leaves fewer evaluations than the second number, there is none.
_MOST_WORK, _FEWEST_EVALUATIONS = 5 * 10**10, 8
# A gain below this share of the energy's spread is rounding.
_NO_GAIN = 1e-6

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
        mixer: the named mixer that the angles are for, unless a circuit took its place.
        schedule: "free" or "ramp". A ramp's slopes are its first angle and its last.
        slack: "best" if sQUBO's slack bits were left out, and taken at their best.
        warning: why the angles cannot be taken for trained, if they cannot.
    """

    angles: list[float]
    history: list[float]
    how: str
    ansatz: str | None = None
    objective: str = "mean"
    optimum: float | None = None
    uniform: float | None = None
    depths: list[int] = field(default_factory=list)
    mixer: str = "complete"
    schedule: str = "free"
    slack: str = "qubits"
    warning: str | None = None


class Enough(Exception):
    """Ends a descent. A `Measure` raises it when its share of the budget is spent."""


def fixed_ramp(ansatz: Ansatz, depth: int) -> Array:
    """The ramp that suits its mixer when nothing is trained."""
    return ramp(depth, *MIXERS[ansatz.mixer].slopes)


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
    depth = len(given) // 2 if given else 1 if options.grow else options.depth
    start = angles = np.array(given) if given else fixed_ramp(ansatz, depth)
    while len(angles) < 2 * options.depth:
        angles = deepen(angles) if given else fixed_ramp(ansatz, options.depth)
    fixed = Training(angles.tolist(), [], "fixed angles", ansatz.name, options.objective)
    slack = "best" if ansatz.best_slack else "qubits"
    fixed = replace(fixed, mixer=ansatz.mixer, schedule=options.schedule, slack=slack)
    if options.train == "none":
        return fixed

    trials = _Trials(ansatz, options, measure, np.random.default_rng(seed))
    if not (obstacle := trials.obstacle()):
        ramps = [fixed_ramp(ansatz, depth) * np.repeat(times, depth) for times in _STARTS]
        ramped = measure is None and options.angles is None
        trials.descend(
            [start] * bool(carried) + ramps if ramped else [start], slopes_first=not given
        )
        trials.restart(0 if carried else options.restarts, depth)
    if not trials.history:
        how = f"fixed angles: {obstacle or 'the budget left no job for training'}"
        return replace(fixed, how=how, warning=f"qaoa was not trained, and has {how}")
    trials.grow(depth)
    optimum, uniform = trials.marks()
    return replace(
        fixed,
        angles=padded(trials.best(), options.depth).tolist(),
        history=trials.history,
        how="exact simulation" if measure is None else "on the device",
        optimum=optimum,
        uniform=uniform,
        depths=[len(angles) // 2 for angles in trials.tried] if options.grow else [],
        warning=trials.warning(uniform, optimum),
    )


class _Trials:
    """Every evaluation of the objective, over all the descents."""

    def __init__(
        self,
        ansatz: Ansatz,
        options: QaoaOptions,
        measure: Measure | None,
        rng: np.random.Generator,
    ) -> None:
        self._ansatz, self._options, self._measure, self._rng = ansatz, options, measure, rng
        self.tried: list[Array] = []
        self.history: list[float] = []
        # A gradient needs twice the memory, and a state that the simulator can take back.
        self._adjoint = not measure and ansatz.differentiable and ansatz.fits(options.depth, 4)
        usual = WITH_GRADIENT if self._adjoint else "COBYLA"
        self._optimizer: Optimizer = options.optimizer or usual
        # Any other optimiser may take finite differences, which single precision is too coarse for.
        by_differences = self._optimizer == WITH_GRADIENT and not self._adjoint
        self._precise = by_differences or not isinstance(self._optimizer, str)
        self._budget, self._end = options.max_evaluations, 0
        if not measure and "max_evaluations" not in options.model_fields_set:
            work = ansatz.states * options.depth * (1 + len(ansatz.shape))
            self._budget = min(self._budget, _MOST_WORK // work)

    def obstacle(self) -> str | None:
        """Why there can be no training, if there cannot."""
        if not (self._measure or self._ansatz.fits(self._options.depth, precise=self._precise)):
            return "too wide to simulate"
        if self._budget < min(_FEWEST_EVALUATIONS, self._options.max_evaluations):
            return (
                f"{self._ansatz.states:,} amplitudes are trained only if max_evaluations is given"
            )
        return None

    def best(self) -> Array:
        """Of equally good angles, the latest: those are the deepest."""
        return self.tried[-1 - int(np.argmin(np.round(self.history[::-1], 9)))]

    def descend(
        self, starts: list[Array], besides: Sequence[Array] = (), *, slopes_first: bool = False
    ) -> None:
        """From the best of `starts`, within one budget. `besides` are only tried."""
        self._end, first = len(self.history) + self._budget, len(self.history)
        schedule, depth = self._options.schedule, len(starts[0]) // 2
        with suppress(Enough):
            for angles in besides:
                self._value(angles)
            start = min(starts, key=self._value) if len(starts) > 1 else starts[0]
            if slopes_first and schedule == "free" and depth > 1 and self._by_gradient:
                self._follow("ramp", start)
                start = self.tried[first + int(np.argmin(self.history[first:]))]
            self._follow(schedule, start)

    @property
    def _by_gradient(self) -> bool:
        return self._adjoint and self._optimizer == WITH_GRADIENT

    def _follow(self, schedule: str, start: Array) -> None:
        """One run of the optimiser on a schedule's parameters, from those nearest to `start`."""
        basis, begun = SCHEDULES[schedule](len(start) // 2), len(self.history)
        first = np.linalg.solve(basis.T @ basis, basis.T @ start)

        def objective(parameters: Array) -> float:
            if np.shape(parameters) != first.shape:
                raise InputError(f"the optimizer must ask for {len(first)} angles at a time")
            return self._value(basis @ np.array(parameters, float))

        def with_gradient(parameters: Array) -> tuple[float, Array]:
            self._require_budget()
            value, slopes = exact_gradient(self._ansatz, basis @ parameters, self._options.share)
            return self._kept(basis @ parameters, value), slopes @ basis / self._ansatz.scale

        if self._by_gradient:
            descend_gradient(with_gradient, first)
        else:
            descend(self._optimizer, objective, first, self._end - begun, self._rng)
        if len(self.history) == begun:
            raise InputError("the optimizer returned without calling the objective")

    def _require_budget(self) -> None:
        self._ansatz.clock.check()
        if len(self.history) == self._end:
            raise Enough

    def _value(self, angles: Array) -> float:
        self._require_budget()
        ansatz, share = self._ansatz, self._options.share
        if self._measure:  # The device has one circuit, of the full depth.
            return self._kept(
                angles, cvar(*self._measure(padded(angles, self._options.depth)), share)
            )
        state = ansatz.state(angles, precise=self._precise)
        return self._kept(angles, exact_cvar(ansatz, state, share))

    def _kept(self, angles: Array, value: float) -> float:
        """Record an evaluation, and give it in the optimiser's units."""
        self.tried.append(angles)
        self.history.append(value)
        return value / self._ansatz.scale

    def restart(self, times: int, depth: int) -> None:
        """Descend from random angles."""
        for _ in range(times):
            self.descend([self._rng.uniform(0, np.repeat([np.pi, 4.0], depth))])

    def grow(self, depth: int) -> None:
        """Add one layer after another to the best angles of this depth, and descend at each."""
        for deeper in range(depth + 1, self._options.depth + 1):
            best = self.best()
            # With the padded angles among the trials, a layer more is never worse.
            self.descend([deepen(best)], [] if self._measure else [padded(best, deeper)])

    def marks(self) -> tuple[float | None, float | None]:
        """The optimum, and the objective of a uniform draw."""
        ansatz, space, uniform = self._ansatz, feasible_space(self._ansatz), None
        if self._measure is None or space is ansatz:
            flat = [np.full(size, size**-0.5) for size in ansatz.shape]
            state = ansatz.simulator.product(flat, 2, np.float32)
            uniform = exact_cvar(ansatz, state, self._options.share)
        return None if space is None else space.extremes[0], uniform

    def warning(self, uniform: float | None, optimum: float | None) -> str | None:
        """Why training cannot have worked, if it cannot."""
        count = SCHEDULES[self._options.schedule](self._options.depth).shape[1]
        gradient = self._optimizer == WITH_GRADIENT and self._adjoint
        needed, spent = fewest_evaluations(self._optimizer, count, gradient), len(self.history)
        least, rounding = min(self.history), _NO_GAIN * self._ansatz.scale
        if min(self._budget, spent) < needed and (spent >= self._end or self._measure):
            ways = ["raise max_evaluations"] + ["use schedule='ramp'"] * (count > 2)
            ways += ["leave the optimizer to its default"] * (self._adjoint and not gradient)
            return (
                f"qaoa's training cannot have worked: one step on {count} angles takes {needed} "
                f"evaluations, and it had {min(self._budget, spent)}; {', or '.join(ways)}"
            )
        if optimum is not None and least <= optimum + rounding:
            return None
        if uniform is not None and least > uniform - rounding:
            return (
                f"qaoa's training gained nothing: its best objective is {least:.4g}, and a uniform "
                f"draw has {uniform:.4g}; try other angles, restarts or another mixer"
            )
        if spent >= self._end and least > self.history[0] - rounding:
            return (
                f"qaoa's training gained nothing: none of its {spent} evaluations beat the first; "
                "raise max_evaluations, or use schedule='ramp'"
            )
        return None
