"""Mixers. Each is, for one register, a matrix over its states and a circuit that makes that matrix.

The simulator uses the first and a device the second, so they must agree up to a global phase. To
add one, subclass `Mixer` and name it in `MIXERS`. All three leave the uniform state as it is, and
have it as their ground state, so that a slow ramp of the angles is an anneal.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import laplacian, minimum_spanning_tree
from scipy.spatial.distance import cdist

from qburn._runtime.machine import Array
from qburn.backends.qaoa.registers import Register
from qburn.backends.qaoa.statevector import Matrix, Reflection, Step
from qburn.formulations.qubo import Qubo

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.circuit import Parameter

    from qburn.backends.qaoa.rotations import Rotations

__all__ = ["MIXERS", "Complete", "Mixer", "Ring", "Walk"]

# A matrix is differentiated by central differences of this width, which is exact to about 10⁻¹⁰.
_WIDTH = 1e-5


class Mixer:
    """A unitary M(β) on the states of one register.

    Attributes:
        slopes: β and γ of the ramp that is used untrained. benchmarks/qaoa_defaults.py finds them.
    """

    slopes = (1.5, 2.5)

    def __init__(self, register: Register, model: Qubo) -> None:
        self.register, self.model = register, model

    def matrices(self, betas: Array) -> Array:
        """M for each β."""
        raise NotImplementedError

    def circuit(self, beta: "Parameter") -> "QuantumCircuit":
        """M on the register's qubits."""
        raise NotImplementedError

    def steps(self, betas: Array, gradient: bool) -> list[Step]:
        """M for each β, as the simulator takes it."""
        if not gradient:
            return [Matrix(unitary) for unitary in self.matrices(betas)]
        around = np.concatenate([betas - _WIDTH, betas, betas + _WIDTH])
        below, at, above = np.split(self.matrices(around), 3)
        generators = (above - below) / (2 * _WIDTH) @ at.conj().transpose(0, 2, 1)
        return list(map(Matrix, at, generators))

    def _rotations(self) -> "Rotations":
        from qburn.backends.qaoa.rotations import Rotations  # Simulating needs no Qiskit.

        return Rotations(self.register)


class Complete(Mixer):
    """exp(iβ|u⟩⟨u|), where |u⟩ is the register's initial state.

    On k one-hot qubits that is the XY Hamiltonian of the complete graph, made exactly from 2(k − 1)
    rotations between neighbours. On a free qubit it is the X mixer.
    """

    def matrices(self, betas: Array) -> Array:
        u = np.sqrt(self.register.chances)
        return np.eye(len(u)) + np.multiply.outer(np.exp(1j * betas) - 1, np.outer(u, u))

    def steps(self, betas: Array, gradient: bool) -> list[Step]:
        u = np.sqrt(self.register.chances)
        return [Reflection(u, beta) for beta in betas.tolist()]

    def circuit(self, beta: "Parameter") -> "QuantumCircuit":
        return self._rotations().reflection(beta)


class Walk(Mixer):
    """exp(−iβL), where L is the Laplacian of the graph on the candidates, over its mean degree.

    Where the graph's own edges leave the candidates in several parts, as a reduced model's do, the
    candidates with the most similar distances to the rows join those parts. The circuit is exact:
    it turns into L's eigenvectors and back, with k(k − 1) rotations between neighbours.
    """

    slopes = (2.0, 2.5)

    @cached_property
    def _eigen(self) -> tuple[Array, Array]:
        cover, graph = self.model.cover, self.model.graph
        columns = list(cover.groups.values())[self.register.group or 0]
        vertices = cover.centres[columns]
        rows = (graph.indices[graph.indptr[v] : graph.indptr[v + 1]] for v in vertices.tolist())
        joined = np.array([np.isin(vertices, neighbours) for neighbours in rows])
        distances = np.minimum(cover.columns(columns), int(cover.radii.max()) + 1).T
        costs = np.where(joined, 1, 2 + cdist(distances, distances, "cityblock"))
        joined |= minimum_spanning_tree(costs).toarray() > 0
        edges = (joined | joined.T)[np.ix_(self.register.choices, self.register.choices)]
        return np.linalg.eigh(laplacian(edges.astype(float)) * len(edges) / max(edges.sum(), 1))

    def matrices(self, betas: Array) -> Array:
        values, vectors = self._eigen
        return vectors * np.exp(-1j * np.outer(betas, values))[:, None] @ vectors.T

    def circuit(self, beta: "Parameter") -> "QuantumCircuit":
        values, vectors = self._eigen
        gates, turns = self._rotations(), _neighbour_turns(vectors)
        for state, angle in turns:
            gates.turn(state, state + 1, -angle)
        for state, value in enumerate(values.tolist()):
            gates.phase(state, -value * beta)
        for state, angle in reversed(turns):
            gates.turn(state, state + 1, angle)
        return gates.circuit()


def _neighbour_turns(vectors: Array) -> list[tuple[int, float]]:
    """Givens rotations of a row and the next which, undone in this order, leave only signs."""
    rest, turns = vectors.copy(), []
    for column in range(len(rest)):
        for row in range(len(rest) - 2, column - 1, -1):
            angle = float(np.arctan2(rest[row + 1, column], rest[row, column]))
            c, s = np.cos(angle), np.sin(angle)
            rest[row : row + 2] = np.array([[c, s], [-s, c]]) @ rest[row : row + 2]
            turns.append((row, angle))
    return turns


class Ring(Mixer):
    """exp(−iβL/2) for each edge of a ring through the candidates, with that edge's Laplacian L.

    Every other edge comes first, and then the rest. It takes only k rotations.
    """

    slopes = (1.5, 2.0)

    @property
    def _edges(self) -> list[tuple[int, int]]:
        states = np.argsort(self.register.choices).tolist()
        edges = list(zip(states, states[1:] + states[:1] * (len(states) > 2), strict=False))
        return edges[::2] + edges[1::2]

    def matrices(self, betas: Array) -> Array:
        product = np.tile(np.eye(self.register.size, dtype=complex), (len(betas), 1, 1))
        for i, j in self._edges:  # L/2 projects on the difference of the two states.
            change = (np.exp(-1j * betas) - 1)[:, None] * (product[:, i] - product[:, j]) / 2
            product[:, i] += change
            product[:, j] -= change
        return product

    def circuit(self, beta: "Parameter") -> "QuantumCircuit":
        gates = self._rotations()
        for i, j in self._edges:
            gates.hop(i, j, beta / 2)
            gates.phase(i, -beta / 2)
            gates.phase(j, -beta / 2)
        return gates.circuit()


MIXERS: dict[str, type[Mixer]] = {"complete": Complete, "walk": Walk, "ring": Ring}
