"""The figures by which QAOA is judged, from shots or from an exact distribution.

A state is *feasible* if it keeps each radius's constraint. With E₀ and E₁ the lowest and highest
energy of a feasible state, a feasible shot of energy E scores (E₁ − E)/(E₁ − E₀), and any other 0.
The *approximation ratio* is the mean score. So it does not depend on the ansatz or on P.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qburn._runtime.clock import OutOfTime
from qburn._runtime.machine import Array
from qburn.backends.qaoa.ansatz import Ansatz

__all__ = ["COUNTED_STATES", "Measures", "feasible_space", "of_angles", "of_shots", "of_start"]

COUNTED_STATES = 2**22
# Energies closer than this differ only by rounding.
_TIE = 1e-7
# About how many vertices and edges are looked at between two looks at the clock.
_WORK = 10**8


@dataclass(frozen=True)
class Measures:
    """A figure is None where it could not be worked out, as with over 2²² feasible states.

    Attributes:
        mean_energy: of the QUBO, penalties included.
        approximation_ratio: the mean of (E₁ − E)/(E₁ − E₀), where E₀ and E₁ are the lowest and
            highest feasible energy. A shot that is not feasible counts as 0.
        ground_chance: of a feasible state of energy E₀.
        feasible_chance: of exactly one source for each radius, or of at most one move.
        burning_chance: of a feasible state that burns the whole graph, with nothing filled in.
    """

    mean_energy: float | None
    approximation_ratio: float | None
    ground_chance: float | None
    feasible_chance: float | None
    burning_chance: float | None


def feasible_space(ansatz: Ansatz) -> Ansatz | None:
    """The ansatz whose states are the feasible ones, if they are few enough to list."""
    space = _kept(ansatz)
    return space if space.states <= COUNTED_STATES else None


def of_shots(ansatz: Ansatz, samples: Array, counts: Array, *, burning: bool = True) -> Measures:
    """What the clock leaves no time for is None: the shots themselves must not be lost."""
    shares, energies = counts / counts.sum(), ansatz.energies(samples)
    feasible = ansatz.model.feasible(samples)
    ratio = ground = burns = None
    with suppress(OutOfTime):
        if (space := feasible_space(ansatz)) is not None:
            ratio, ground = _scores(space, energies, shares * feasible)
        if burning:
            burns = float(shares[feasible] @ _burns(ansatz, samples[feasible]))
    kept = float(counts[feasible].sum() / counts.sum())
    return Measures(float(shares @ energies), ratio, ground, kept, burns)


def of_angles(ansatz: Ansatz, angles: Array) -> Measures:
    """Exact, so the ansatz must be simulable."""
    chances, space = ansatz.probabilities(angles), _kept(ansatz)
    energy = float(chances @ ansatz.spectrum)
    return _of_chances(space, _within(ansatz, space, chances), energy, math.inf)


def of_start(ansatz: Ansatz, *, burning: bool = True) -> Measures:
    """The control: shots of the initial state, with no layer applied.

    Where there are too many choices to check each on the graph, `burning_chance` is estimated.
    """
    checks = min(4096, _batch(ansatz)) if burning else 0
    with suppress(OutOfTime):
        space = feasible_space(ansatz)
        if space is not None and ansatz.kind == "x":  # Uniform over 2ⁿ states, however many.
            chances = np.full(space.states, 0.5**ansatz.model.num_variables)
            return _of_chances(space, chances, ansatz.uniform_energy, checks)
        if space is not None and ansatz.simulable:
            chances = ansatz.probabilities(np.empty(0))
            energy = float(chances @ ansatz.spectrum)
            return _of_chances(space, _within(ansatz, space, chances), energy, checks)
    return Measures(None, None, None, None, None)


def _kept(ansatz: Ansatz) -> Ansatz:
    return ansatz if ansatz.kind == "xy" else Ansatz(ansatz.model, clock=ansatz.clock)


def _within(ansatz: Ansatz, space: Ansatz, chances: Array) -> Array:
    """The chances of the feasible states, in the order of `space`."""
    if ansatz is space:
        return chances
    positions, last = np.zeros(1, np.int64), ansatz.model.num_variables - 1
    for register in space.registers:
        own = register.values @ 2 ** (last - np.array(register.qubits))
        positions = (positions[:, None] + own).ravel()
    return chances[positions]


def _of_chances(space: Ansatz, chances: Array, energy: float, checks: float) -> Measures:
    """`checks` is the most choices to try on the graph."""
    feasible, burns = float(chances.sum()), None
    if checks:
        # Slack bits come last, and have no say in what burns.
        by_choice = chances.reshape(math.prod(space.shape[: len(space.groups)]), -1).sum(axis=1)
        slack, picked = len(chances) // len(by_choice), np.flatnonzero(by_choice)
        if len(picked) > checks:
            draws = np.random.default_rng(0).multinomial(int(checks), by_choice / feasible)
            by_choice, picked = draws * feasible / checks, np.flatnonzero(draws)
        burns = sum(
            float(by_choice[part] @ _burns(space, space.samples_at(part * slack)))
            for part in np.split(picked, range(2**16, len(picked), 2**16))
        )
    return Measures(energy, *_scores(space, space.spectrum, chances), min(feasible, 1.0), burns)


def _scores(space: Ansatz, energies: Array, shares: Array) -> tuple[float, float]:
    """The approximation ratio and the chance of a ground state. Infeasible shares are 0."""
    lowest, highest = space.spectrum.min(), space.spectrum.max()
    ground = min(float(shares[energies < lowest + _TIE].sum()), 1.0)
    if highest < lowest + _TIE:
        return ground, ground
    return float(np.clip(shares @ (highest - energies) / (highest - lowest), 0, 1)), ground


def _batch(ansatz: Ansatz) -> int:
    return max(16, _WORK // (ansatz.model.graph.n + 2 * ansatz.model.graph.m))


def _burns(ansatz: Ansatz, samples: Array) -> Array:
    verdicts, size = np.zeros(len(samples), bool), min(4096, _batch(ansatz))
    for start in range(0, len(samples), size):
        ansatz.clock.check()
        verdicts[start : start + size] = ansatz.model.burns(samples[start : start + size])
    return verdicts
