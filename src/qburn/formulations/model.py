"""What every model can do: turn its own solutions back into sequences."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from qburn._runtime.machine import Array
from qburn.cover import Cover
from qburn.cover.lift import lift
from qburn.errors import InputError
from qburn.graph import Graph
from qburn.problem import Problem
from qburn.tables import facts_html

if TYPE_CHECKING:
    import dimod

__all__ = ["CoverModel", "Model", "Sample"]

Sample: TypeAlias = "Mapping[int, float] | Sequence[float] | Array | dimod.SampleSet"


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A formulation of one question about one graph. Its variables are numbered from 0.

    >>> import qburn
    >>> model = qburn.build("path:4", 2, reduce=False)
    >>> model.variables()[5], model.decode([0, 0, 0, 1, 0, 1, 0, 0])
    ({'vertex': 1, 'radius': 1}, [1, 3])
    """

    formulation: str

    @property
    def problem(self) -> Problem:
        raise NotImplementedError

    @property
    def graph(self) -> Graph:
        return self.problem.graph

    @property
    def length(self) -> int:
        raise NotImplementedError

    @property
    def num_variables(self) -> int:
        raise NotImplementedError

    @property
    def rows(self) -> Array:
        """The vertices that the model asks to burn."""
        raise NotImplementedError

    def sources(self, sample: Array) -> Array:
        """The vertex that a sample gives each source, from the smallest radius up, or −1."""
        raise NotImplementedError

    def proves(self, bound: float) -> int:
        """The lower bound on b(G) that follows from a solver's proved bound on the objective."""
        return 1

    def lower_bound(self, bound: float | None, infeasible: bool) -> int:
        """The lower bound on b(G) that follows from what a solver has proved about this model."""
        if bound is not None:
            return self.proves(bound)
        return self.length + 1 if infeasible else 1

    def settled(self) -> dict[int, int]:
        """The vertex of each source that has one before any variable is set."""
        return {}

    def variables(self) -> list[dict[str, Any]]:
        """What each variable means. One that chooses a source has a `vertex` and a `radius`."""
        raise NotImplementedError

    def summary(self) -> dict[str, Any]:
        """The model's size, as `qburn inspect` shows it."""
        raise NotImplementedError

    def decode(self, sample: Sample) -> list[Hashable]:
        """The sequence that a sample stands for, in the graph's labels. It need not burn the graph.

        A sample is a mapping or a list of values by variable number (binary or spin), a dimod
        SampleSet (its best is taken), or a qiskit-optimization result. Of several sources for one
        radius the first counts, and a radius with none is filled.
        """
        sequence, _ = lift(self.problem, self.sources(self.as_array(sample)), self.rows)
        return self.graph.labels_of(sequence)

    def as_array(self, sample: Sample) -> Array:
        """A sample in any form that `decode` accepts, as 0 or 1 for each variable."""
        sample = sample.first.sample if hasattr(sample, "first") else getattr(sample, "x", sample)
        try:
            if isinstance(sample, Mapping):
                sample = [sample[v] for v in range(self.num_variables)]
            values = np.asarray(sample, float)
        except KeyError as error:
            raise InputError(f"the sample has no value for variable {error}") from None
        except (TypeError, ValueError):
            raise InputError("a sample holds one number for each variable") from None
        if values.shape != (self.num_variables,):
            raise InputError(
                f"the sample has {values.size} values and the model {self.num_variables} variables"
            )
        return (values > 0.5).astype(np.int8)

    def __repr__(self) -> str:
        return f"<{self.formulation} model: length {self.length}, {self.num_variables} variables>"

    def _repr_html_(self) -> str:
        return facts_html(self.summary())


@dataclass(frozen=True, eq=False, repr=False)
class CoverModel(Model):
    """A model of a cover. Unless it says otherwise, its first variables are the candidates."""

    cover: Cover

    @property
    def problem(self) -> Problem:
        return self.cover.problem

    @property
    def length(self) -> int:
        return self.cover.length

    @property
    def rows(self) -> Array:
        return self.cover.rows

    def choices_of(self, samples: Array) -> Array:
        """The cover's choice that each sample in a stack stands for."""
        return self.cover.choices_of(samples)

    def sources(self, sample: Array) -> Array:
        return self.cover.sources(self.choices_of(sample[None])[0])

    def lower_bound(self, bound: float | None, infeasible: bool) -> int:
        return super().lower_bound(bound, infeasible) if self.cover.conclusive else 1

    def settled(self) -> dict[int, int]:
        return self.cover.fixed

    def variables(self) -> list[dict[str, Any]]:
        return self.cover.candidates(self.graph)
