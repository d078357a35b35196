"""The figures by which QAOA is judged, from shots or from an exact distribution.

A state is *feasible* if it keeps each radius's constraint. With E₀ and E₁ the lowest and highest
energy of a feasible state, a feasible shot of energy E scores (E₁ − E)/(E₁ − E₀), and any other 0.
The *approximation ratio* is the mean score. So it does not depend on the ansatz or on P.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from qburn._runtime.clock import OutOfTime
from qburn._runtime.machine import Array
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.diagonal import Diagonal
from qburn.backends.qaoa.statevector import chances_of

__all__ = ["Measures", "costs", "feasible_space", "of_angles", "of_shots", "of_start"]

# The most feasible states that are gone through for a figure that nobody asked to simulate.
_COUNTED_STATES = 2**28
# Energies closer than this differ only by rounding.
_TIE = 1e-7
# About how many vertices and edges are looked at between two looks at the clock.
_WORK = 10**8
_CONFIDENCE = 0.99  # The field's convention for a cost to solution.


@dataclass(frozen=True)
class Measures:
    """A figure is None where it could not be worked out, as with over 2²⁸ feasible states.

    Attributes:
        mean_energy: of the QUBO, penalties included.
        approximation_ratio: the mean of (E₁ − E)/(E₁ − E₀), where E₀ and E₁ are the lowest and
            highest feasible energy. A shot that is not feasible counts as 0.
        ground_chance: of a feasible state of energy E₀.
        feasible_chance: of exactly one source for each radius, or of at most one move.
        burning_chance: of a feasible state that burns the whole graph, with nothing filled in.
        burning_if_feasible: that chance among the feasible shots, if the others are thrown away.
    """

    mean_energy: float | None
    approximation_ratio: float | None
    ground_chance: float | None
    feasible_chance: float | None
    burning_chance: float | None
    burning_if_feasible: float | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        if self.burning_chance is not None and self.feasible_chance:
            share = min(self.burning_chance / self.feasible_chance, 1.0)
            object.__setattr__(self, "burning_if_feasible", share)


def costs(chance: float | None, depth: int) -> dict[str, float | None]:
    """The shots that burn the graph with 99% confidence, and their layers. None if none ever do."""
    shots = None
    if chance:
        shots = 1.0 if chance >= _CONFIDENCE else math.log1p(-_CONFIDENCE) / math.log1p(-chance)
    return {"shots_to_solution": shots, "layers_to_solution": shots and shots * depth}


def feasible_space(ansatz: Ansatz) -> Ansatz | None:
    """The ansatz whose states are the feasible ones, if they are few enough to go through."""
    space = _kept(ansatz)
    return space if space.states <= _COUNTED_STATES and space.fits(0) else None


def of_shots(ansatz: Ansatz, samples: Array, counts: Array, *, burning: bool = True) -> Measures:
    """What the clock leaves no time for is None: the shots themselves must not be lost."""
    shares, energies = counts / counts.sum(), ansatz.energies(samples)
    feasible = ansatz.model.feasible(samples)
    ratio = ground = burns = None
    with suppress(OutOfTime):
        if burning:
            burns = float(shares[feasible] @ _burns(ansatz, samples[feasible]))
        if (space := feasible_space(ansatz)) is not None:
            ratio, ground = _scores(space, lambda of: float(shares * feasible @ of(energies)))
    kept = float(counts[feasible].sum() / counts.sum())
    return Measures(float(shares @ energies), ratio, ground, kept, burns)


def of_angles(ansatz: Ansatz, angles: Array) -> Measures:
    """Exact, so the ansatz must fit in memory."""
    state, space, share = ansatz.state(angles), _kept(ansatz), 1.0
    energy = ansatz.simulator.mean(state, ansatz.diagonal.values)
    if space is not ansatz:
        state = state.take(_positions(space), axis=1)
        share = min(float(chances_of(state).sum()), 1.0)
    return _of_state(space, state, share, energy) if share else Measures(energy, 0, 0, 0, 0)


def of_start(ansatz: Ansatz) -> Measures:
    """The control: shots of the initial state, with no layer applied."""
    with suppress(OutOfTime):
        space = feasible_space(ansatz)
        if space is not None and ansatz.name == "x":  # Uniform over 2ⁿ states, however many.
            share = space.states * 0.5**ansatz.model.num_variables
            return _of_state(space, space.state(np.empty(0)), share, ansatz.uniform_energy)
        if space is not None and ansatz.fits(0):
            return of_angles(ansatz, np.empty(0))
    return Measures(None, None, None, None, None)


def _kept(ansatz: Ansatz) -> Ansatz:
    return ansatz if ansatz.kind == "xy" else Ansatz(ansatz.model, clock=ansatz.clock)


def _positions(space: Ansatz) -> Array:
    """Where each feasible state lies among all 2ⁿ."""
    positions, last = np.zeros(1, np.int64), space.model.num_variables - 1
    for register in space.registers:
        own = register.values @ 2 ** (last - np.array(register.qubits))
        positions = (positions[:, None] + own).ravel()
    return positions


def _of_state(space: Ansatz, state: Array, share: float, energy: float) -> Measures:
    """From the feasible part of a state, which has this `share` of the shots."""

    def mean(diagonal: Diagonal, of: Callable[[Array], Array]) -> float:
        return share * space.simulator.mean(state, lambda block: of(diagonal.values(block)))

    burns = mean(_unburned(space), lambda weight: weight <= space.model.problem.spared)
    ratio, ground = _scores(space, lambda of: mean(space.diagonal, of))
    return Measures(energy, ratio, ground, share, min(burns, 1.0))


def _scores(
    space: Ansatz, mean: Callable[[Callable[[Array], Array]], float]
) -> tuple[float, float]:
    """The approximation ratio and the chance of a ground state.

    `mean` averages a function of the energy over the shots, with 0 for those that are not feasible.
    """
    lowest, highest = space.extremes
    ground = min(mean(lambda energies: energies < lowest + _TIE), 1.0)
    if highest < lowest + _TIE:
        return ground, ground
    ratio = mean(lambda energies: (highest - energies) / (highest - lowest))
    return float(np.clip(ratio, 0, 1)), ground


def _unburned(space: Ansatz) -> Diagonal:
    """How many of the whole graph's targets each feasible state leaves unburned."""
    cover, problem = space.model.cover, space.model.problem
    if cover.whole:
        misses = [~cover.reach(source).T for source in cover.groups]
        return space.unburned(misses, np.ones(len(cover.rows)))
    # A reduced model has few of the rows, so each candidate is lit on the graph itself.
    missed = np.zeros((cover.size, problem.graph.n), bool)
    for row, choice in zip(missed, cover.choices_of(np.eye(cover.size)), strict=True):
        space.clock.check()
        row[problem.unburned(cover.sources(choice)[::-1])] = True
    packed = np.ascontiguousarray(np.packbits(missed, axis=0).T)
    _, rows, alike = np.unique(
        packed.view(f"V{packed.shape[1]}"), return_index=True, return_counts=True
    )
    weights = np.minimum(alike, problem.spared + 1)
    return space.unburned(np.split(missed[:, rows], cover.offsets[1:-1]), weights)


def _burns(ansatz: Ansatz, samples: Array) -> Array:
    graph, verdicts = ansatz.model.graph, np.zeros(len(samples), bool)
    size = int(np.clip(_WORK // (graph.n + 2 * graph.m), 16, 4096))
    for start in range(0, len(samples), size):
        ansatz.clock.check()
        verdicts[start : start + size] = ansatz.model.burns(samples[start : start + size])
    return verdicts
