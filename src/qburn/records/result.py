"""What a run found, and how."""

import json
from collections.abc import Iterable
from itertools import compress
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer

from qburn._runtime.files import PathLike, write_text
from qburn._runtime.validation import Lookup
from qburn.graph import Graph
from qburn.graph.core import plain_label
from qburn.graph.facts import GraphFacts
from qburn.graph.labels import written_labels
from qburn.problem.variant import Variant
from qburn.records.certificate import Certificate
from qburn.tables import facts_html, rows_html
from qburn.version import __version__

__all__ = [
    "FORMAT_VERSION",
    "Course",
    "Labelled",
    "Probe",
    "Provenance",
    "Result",
    "Status",
    "Step",
]

FORMAT_VERSION = 4
Status = Literal["complete", "time-limit", "interrupted", "submitted", "failed"]


class Provenance(Lookup):
    """Who found a sequence.

    Attributes:
        finder: a backend's name, or that of a classical part of qburn.
        role: `backend` is the one that was asked for, and `fallback` the one that took over.
            `start` is a decomposition's start that burned the graph. `local` is any other part.
        repaired: swap search moved the sources that the finder gave.
        forced: the reduction had left only one choice.

    >>> Provenance(finder="sa", role="backend", repaired=True).name
    'sa+repair'
    """

    finder: str
    role: Literal["backend", "fallback", "start", "local"] = "local"
    repaired: bool = False
    forced: bool = False

    @property
    def name(self) -> str:
        """What `Result.found_by` says."""
        return "reduction" if self.forced else self.finder + "+repair" * self.repaired


class Course(Lookup):
    """How a decomposition went at one length.

    Attributes:
        length: that length.
        start: `farthest-first`, `random` or `given`.
        start_unburned: how many vertices the latest start left unburned.
        steps: how many times since that start the backend was asked.
        moves: how many times since that start one of its reads moved a source.
        restarts: how many starts came before.
        total_steps: the steps from all the starts.
        ahead_of_uniform, behind_uniform: in how many of those the backend's best read was better,
            and worse, than the best of as many uniform draws on the same shortlists.
        unburned: [step, vertices left unburned], thinned to a few hundred points.

    >>> import qburn
    >>> course = qburn.solve("path:25", "moves", "sa", length=5, seed=1).decomposition
    >>> course.start_unburned > 0, course.unburned[-1][1]
    (True, 0)

    """

    length: int
    start: str
    start_unburned: int = 0
    steps: int = 0
    moves: int = 0
    restarts: int = 0
    total_steps: int = 0
    ahead_of_uniform: int = 0
    behind_uniform: int = 0
    unburned: list[tuple[int, int]] = Field(default_factory=list)


class Probe(Lookup):
    """One model solved, or one length's decomposition. Devices add fields, such as `qubits`.

    Attributes:
        length, backend, formulation: what was asked, of whom, and as which model.
        qubo_encoding: `one-hot` or `tree`. None for a program, and before format 4.
        variables, couplers, constraints: the model's size; a decomposition's largest. `couplers` is
            0 if the backend builds none.
        rows: how many vertices the model asked to burn.
        choices: the ways to take one candidate for each source; None if beyond 2⁵³.
        seconds: the time that it took.
        outcome: `burned`, `grew` (witnesses were added), `missed`, `infeasible`, `failed`, or
            `stopped` for a decomposition that was cut short.
        reads: how many the backend took. If it or the clock left any out, `dropped_reads` counts
            those, and `last_dropped_reads` those of a decomposition's last sub-model.
        covering_reads: those that burn the model's rows, once decoded.
        valid_reads: those that burn the whole graph, once decoded.
        strict_reads: those that give each source exactly one vertex as they stand, and burn the
            whole graph with nothing filled in.
        unaided_reads: those that give each source exactly one vertex as they stand, and burn the
            model's rows. They are what `uniform_chance` is compared with. None in a decomposition.
        uniform_chance: how often a uniform choice of candidates burns the model's rows; in a
            decomposition, those of its last sub-model.
        uniform_chance_estimated: that is from a sample, and not a count.
        uniform_draws: how many choices were sampled or counted for it.
        coefficients, lowest_coefficient, highest_coefficient, integer_coefficients: how many of the
            model's coefficients are not zero, their range, and whether all are whole numbers; in a
            decomposition, of its last sub-model. None if the backend builds no couplers.
        continuous_variables: a program's, which `variables` leaves out.
        energies: [energy, valid reads, other reads], in at most 40 bins.
        filled: sources of the accepted read that decoding filled, spare ones included.
        repaired: the outcome is that of swap search from the best read.
        grown_locally: witnesses that local search chose before the backend was asked.
        whole: the model was the paper's whole one.
        penalties: with the adaptive guide, the keywords of `qburn.uqubo` for this model.
        decomposition: its course, if this is one. The counts of reads are then over all its steps.

    >>> import qburn
    >>> probe = qburn.solve("path:4", backend="sa", reduce=False, seed=1).probes[0]
    >>> probe.variables, probe.choices, probe.uniform_chance
    (8, 16, 0.125)
    """

    model_config = ConfigDict(extra="allow")

    length: int
    backend: str
    formulation: str
    variables: int
    rows: int
    seconds: float
    outcome: str
    qubo_encoding: str | None = None
    couplers: int | None = None
    constraints: int | None = None
    choices: int | None = None
    reads: int = 0
    covering_reads: int = 0
    valid_reads: int = 0
    strict_reads: int | None = None
    unaided_reads: int | None = None
    uniform_chance: float | None = None
    uniform_chance_estimated: bool = False
    uniform_draws: int | None = None
    coefficients: int | None = None
    lowest_coefficient: float | None = None
    highest_coefficient: float | None = None
    integer_coefficients: bool | None = None
    continuous_variables: int | None = None
    energies: list[tuple[float, int, int]] | None = None
    filled: int | None = None
    repaired: bool = False
    grown_locally: int = 0
    whole: bool | None = None
    penalties: dict[str, Any] | None = None
    decomposition: Course | None = None


class Step(Lookup):
    """The bounds at one moment of a search.

    Attributes:
        seconds: since the search began.
        lower, upper: the proved bound, and the length of the best sequence if there is one.
        by: what has just moved a bound, or is now at work.

    >>> import qburn
    >>> qburn.solve("path:9", seed=1).history[0].by
    'farthest-first'
    """

    seconds: float
    lower: int
    upper: int | None
    by: str


class Labelled(Lookup):
    """A stored answer, whose field `sequence` holds a graph's labels."""

    # Labels that print alike need a mark in JSON, and only their graph knows of them.
    _marked: tuple[list[Any], list[Any]] | None = None

    @model_serializer(mode="wrap", when_used="json")
    def _with_plain_labels(self, serialise: SerializerFunctionWrapHandler) -> Any:
        sequence = self["sequence"] and plain_label(self["sequence"])
        if self._marked and self._marked[0] == self["sequence"]:
            sequence = self._marked[1]
        return serialise(self.model_copy(update={"sequence": sequence}))

    def in_labels_of(self, graph: Graph, vertices: Iterable[int] | None = None) -> Self:
        """A copy whose sequence holds the graph's own labels. `vertices` saves looking them up."""
        if self["sequence"] is None:
            return self
        vertices = list(graph.vertices_of(self["sequence"]) if vertices is None else vertices)
        labels, plain = graph.labels_of(vertices), graph.plain_labels(vertices)
        result = self.model_copy(update={"sequence": labels})
        result._marked = (labels, plain) if plain != plain_label(labels) else None
        return result

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return self.model_dump(mode="json")

    def to_json(self) -> str:
        """`to_dict` as one line of JSON."""
        return json.dumps(self.to_dict())

    def save(self, path: PathLike) -> None:
        """Write `to_json` to a file, whole or not at all. Raises InputError if it cannot."""
        write_text(path, self.to_json() + "\n")


class Result(Labelled):
    """The answer to `qburn.solve`. Fields can be read by key too.

    Attributes:
        sequence: a burning sequence, checked on the whole graph, in the graph's own labels. It is
            None only if a length was asked for and none was found. It is proper: no source was
            burning before its round, for as long as any vertex is left to light.
        needed: a mark for each source. Those marked burn the graph by themselves, and none of them
            can be spared; the others only fill a round. None in a result of format 1 or 2.
        length: how many rounds `sequence` takes.
        lower_bound: no shorter sequence exists, as `certificate` proves.
        optimal: whether ``length == lower_bound``.
        found_by: what produced the sequence. `provenance` says the same as a record.
        backend, formulation: what was asked, and with which model.
        qubo_encoding: that of the QUBO that reached `length`, or else of the last one solved. None
            if the backend was given no QUBO, and before format 4.
        backend_length: the shortest length at which a read of that backend, unrepaired, burned the
            graph. A fallback's reads do not count.
        sampler: `mattered`, `did not matter` or `too few reads to tell`, by a test against uniform
            draws. None if no sampler was asked, and in a result of format 1 or 2.
        credit: one line with the evidence for that.
        decomposition: the course of the decomposition that reached `length`, or else of the last.
        status: `complete`, `time-limit`, `interrupted`, `submitted` or `failed`, with its `error`.
        notices: fallbacks, and anything else that qualifies the result.
        seed: it repeats the run.
        seconds: the time that the search took.
        machine: the processor, threads and system that it ended on.
        jobs: the paid jobs that the run sent.
        qpu_seconds, hybrid_seconds: their time on a QPU, and the time that hybrid solvers charged.
        quota_seconds: what both take from the account's QPU allowance; None if that is not known.
        pending: cloud jobs whose answer or bill has yet to come.
        run_dir: the run folder, if there is one.
        graph: its size, and how it was read.
        problem: the variant that was solved.
        history: the bounds over time.
        probes: the models that the backend solved, in order.
        sequences: the proper sequences that ``qburn solve --list`` found, in their JSON form.
        format_version, qburn_version: of the stored form, and of what wrote it.

    >>> import qburn
    >>> result = qburn.solve("path:9", seed=1)
    >>> result.length, result["lower_bound"], result.optimal, result.graph.vertices
    (3, 3, True, 9)
    """

    format_version: int = FORMAT_VERSION
    qburn_version: str = __version__
    graph: GraphFacts
    problem: Variant = Field(default_factory=Variant)
    sequence: list[Any] | None
    needed: list[bool] | None = None
    length: int | None
    lower_bound: int
    optimal: bool
    found_by: str | None
    sampler: str | None = None
    provenance: Provenance | None = None
    backend: str
    formulation: str | None
    qubo_encoding: str | None = None
    backend_length: int | None = None
    credit: str | None = None
    decomposition: Course | None = None
    seed: int
    status: Status
    error: str | None = None
    seconds: float
    machine: str | None = None
    jobs: int = 0
    qpu_seconds: float = 0.0
    hybrid_seconds: float = 0.0
    quota_seconds: float | None = None
    pending: list[str] = Field(default_factory=list)
    run_dir: str | None = None
    notices: list[str] = Field(default_factory=list)
    certificate: Certificate
    history: list[Step] = Field(default_factory=list)
    probes: list[Probe] = Field(default_factory=list)
    sequences: list[list[Any]] | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints. A result of an older format keeps that format."""
        return self.model_dump(mode="json", exclude_unset=self.format_version < FORMAT_VERSION)

    def sequence_rows(self) -> dict[str, str]:
        """A summary's rows: the sequence as `qburn verify` reads it, and any sources to spare."""
        if self.sequence is None:
            return {"sequence": "none found at this length"}
        labels = self.model_dump(mode="json", include={"sequence"})["sequence"]
        rows = {"sequence": written_labels(labels)}
        if self.needed and not all(self.needed):
            kept = written_labels(compress(labels, self.needed))
            rows["needed"] = f"{kept} (any other source only fills its round)"
        return rows

    def __repr__(self) -> str:
        shown = ["sequence", "length", "lower_bound", "optimal", "found_by"]
        shown += ["sampler", "status"] if self.sampler else ["status"]
        return f"Result({', '.join(f'{key}={self[key]!r}' for key in shown)})"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        facts: dict[str, Any] = {"graph": self.graph.name} | self.sequence_rows()
        facts |= {key: self[key] for key in ("length", "lower_bound", "optimal", "found_by")}
        if self.credit:
            facts["sampler"] = self.credit
        if self.qubo_encoding:
            facts["model"] = f"{self.formulation}, {self.qubo_encoding}"
        facts |= {"status": self.status, "seconds": self.seconds}
        facts["proof"] = f"{self.certificate.method}, by {self.certificate.proved_by}"
        if self.problem != Variant():
            facts["problem"] = str(self.problem)
        if notices := self.graph.notices + self.notices + self.pending:
            facts["notices"] = "; ".join(notices)
        if len(self.probes) > 10:
            facts["probes"] = f"{len(self.probes)}, of which the last 10 follow"
        columns = ("length", "backend", "variables", "reads", "valid_reads", "outcome", "seconds")
        rows = [{key: probe[key] for key in columns} for probe in self.probes[-10:]]
        return facts_html(facts) + (rows_html(rows) if rows else "")
