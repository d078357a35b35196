"""What every model can do: turn its own solutions back into sequences."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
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

    def decode(self, sample: Sample, fill: bool = True) -> list[Hashable]:
        """The sequence that a sample stands for, in the graph's labels. It need not burn the graph.

        A sample is a mapping or a list of values by variable number (binary or spin), a dimod
        SampleSet (its best is taken), or a qiskit-optimization result.

        With `fill`, a radius with no source gets one where it helps most, and of several the first
        counts. That can burn a small graph with no help from the sample. To judge a sampler pass
        ``fill=False``, which gives the sources as they stand, or raises an InputError that names a
        radius with none or several. Only what the reduction left without variables is then filled.
        """
        values = self.as_array(sample)
        if not fill:
            self._require_one_each(values)
        sequence, _ = lift(self.problem, self.sources(values), self.rows)
        return self.graph.labels_of(sequence)

    def source_counts(self, sample: Array) -> dict[int, int]:
        """How many vertices a sample gives each source that it is meant to place."""
        return {source: int(vertex >= 0) for source, vertex in enumerate(self.sources(sample))}

    def _require_one_each(self, sample: Array) -> None:
        radii = self.problem.radii(self.length)
        for source, count in self.source_counts(sample).items():
            if count != 1:
                raise InputError(
                    f"the sample has {count or 'no'} source{'s' * (count > 1)} of radius "
                    f"{radii[source]}, where one is needed"
                )

    def success_rate(self, sampleset: "dimod.SampleSet | Iterable[Sample]") -> float:
        """The share of reads that burn the graph as they stand, counting occurrences.

        Nothing is filled in or dropped, so this is the sampler's own work. Reads that a sample
        set's `info` has as `dropped_reads`, as that of `load_sampleset` does, count as misses.
        """
        samples, counts = self._stacked(sampleset)
        reads = counts.sum() + getattr(sampleset, "info", {}).get("dropped_reads", 0)
        if not reads:
            raise InputError("there are no reads, so there is no success rate")
        return float(counts[self.burns(samples)].sum() / reads)

    def burns(self, samples: Array) -> Array:
        """Whether each sample in a stack burns the graph as it stands, with nothing filled in."""
        return np.array(
            [
                set(self.source_counts(sample).values()) <= {1}
                and self.problem.burns(self.sources(sample)[::-1])
                for sample in samples
            ],
            bool,
        )

    def _stacked(self, reads: Any) -> tuple[Array, Array]:
        """Reads × variables, each 0 or 1, and how often each read occurred."""
        if not hasattr(reads, "record"):
            samples = np.array([self.as_array(read) for read in reads], np.int8)
            return samples, np.ones(len(samples), np.int64)
        try:
            columns = [reads.variables.index(v) for v in range(self.num_variables * bool(reads))]
        except ValueError:
            raise InputError("the reads lack some of the model's variables") from None
        return (reads.record.sample[:, columns] > 0.5).astype(np.int8), reads.record.num_occurrences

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

    def source_counts(self, sample: Array) -> dict[int, int]:
        counts = np.add.reduceat(sample[: self.cover.size], self.cover.offsets[:-1], dtype=np.int64)
        return dict(zip(self.cover.groups, counts.tolist(), strict=True))

    def lower_bound(self, bound: float | None, infeasible: bool) -> int:
        return super().lower_bound(bound, infeasible) if self.cover.conclusive else 1

    def settled(self) -> dict[int, int]:
        return self.cover.fixed

    def variables(self) -> list[dict[str, Any]]:
        return self.cover.candidates(self.graph)
