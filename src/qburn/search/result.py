"""What a run found, and how."""

import json
from typing import Any, Literal

from pydantic import ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer

from qburn.bounds.certificate import Certificate
from qburn.files import PathLike, write_text
from qburn.graph import Graph
from qburn.graph.core import plain_label
from qburn.tables import facts_html, rows_html
from qburn.validation import Record
from qburn.version import __version__

__all__ = ["FORMAT_VERSION", "GraphFacts", "Probe", "Result", "Status", "Step"]

FORMAT_VERSION = 1
Status = Literal["complete", "time-limit", "interrupted", "submitted", "failed"]


class Lookup(Record):
    """Fields can be read by key too, as in the JSON."""

    def __getitem__(self, key: str) -> Any:
        try:
            return getattr(self, key)
        except AttributeError:
            raise KeyError(key) from None


class GraphFacts(Lookup):
    name: str
    format: str
    vertices: int
    edges: int
    components: int
    loops: int
    repeats: int
    notices: list[str]

    @classmethod
    def of(cls, graph: Graph) -> "GraphFacts":
        sizes = {"vertices": graph.n, "edges": graph.m, "components": len(graph.component_roots)}
        origin = {
            key: value for key, value in vars(graph.origin).items() if key in cls.model_fields
        }
        return cls(**origin, **sizes)


class Probe(Lookup):
    """One model solved. A backend adds fields of its own, such as `physical_qubits`.

    Attributes:
        rows: how many vertices the model asked to burn.
        choices: the ways to take one candidate for each radius; None if beyond 2⁵³.
        covering_reads: reads that burn those rows. `valid_reads` burn the whole graph.
        energies: [energy, valid reads, other reads], in at most 40 bins.
        filled: radii of the accepted read that decoding filled, spare ones included.
        grown_locally: witnesses that local search chose before the backend was asked.
        outcome: `burned`, `grew` (witnesses were added), `missed`, `infeasible` or `failed`.
    """

    model_config = ConfigDict(extra="allow")

    length: int
    backend: str
    formulation: str
    variables: int
    rows: int
    seconds: float
    outcome: str
    couplers: int | None = None
    constraints: int | None = None
    choices: int | None = None
    reads: int = 0
    covering_reads: int = 0
    valid_reads: int = 0
    energies: list[tuple[float, int, int]] | None = None
    filled: int | None = None
    repaired: bool = False
    grown_locally: int = 0


class Step(Lookup):
    """The bounds at one moment, and what had just moved one."""

    seconds: float
    lower: int
    upper: int | None
    by: str


class Result(Lookup):
    """The answer to `qburn.solve`.

    Attributes:
        sequence: a burning sequence, checked on the whole graph, in the graph's own labels. It is
            None only if a length was asked for and none was found.
        lower_bound: proved by `certificate`. `optimal` is ``length == lower_bound``.
        found_by: what produced the sequence.
        backend_length: the shortest length that the named backend reached by itself.
        probes: the models that the backend solved, in order.
        history: the bounds over time.
        jobs, qpu_seconds: what the run spent in the cloud.
    """

    format_version: int = FORMAT_VERSION
    qburn_version: str = __version__
    graph: GraphFacts
    sequence: list[Any] | None
    length: int | None
    lower_bound: int
    optimal: bool
    found_by: str | None
    backend: str
    formulation: str | None
    backend_length: int | None = None
    seed: int
    status: Status
    error: str | None = None
    seconds: float
    jobs: int = 0
    qpu_seconds: float = 0.0
    run_dir: str | None = None
    notices: list[str] = Field(default_factory=list)
    certificate: Certificate
    history: list[Step] = Field(default_factory=list)
    probes: list[Probe] = Field(default_factory=list)

    @model_serializer(mode="wrap", when_used="json")
    def _with_plain_labels(self, serialise: SerializerFunctionWrapHandler) -> Any:
        sequence = self.sequence and plain_label(self.sequence)
        return serialise(self.model_copy(update={"sequence": sequence}))

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return self.model_dump(mode="json")

    def to_json(self) -> str:
        return json.dumps(self.to_dict())

    def save(self, path: PathLike) -> None:
        write_text(path, self.to_json() + "\n")

    def __repr__(self) -> str:
        shown = ("sequence", "length", "lower_bound", "optimal", "found_by", "status")
        return f"Result({', '.join(f'{key}={self[key]!r}' for key in shown)})"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        shown = ("sequence", "length", "lower_bound", "optimal", "found_by", "status", "seconds")
        facts = {"graph": self.graph.name} | {key: self[key] for key in shown}
        facts["proof"] = f"{self.certificate.method}, by {self.certificate.proved_by}"
        if notices := self.graph.notices + self.notices:
            facts["notices"] = "; ".join(notices)
        if len(self.probes) > 10:
            facts["probes"] = f"{len(self.probes)}, of which the last 10 follow"
        columns = ("length", "backend", "variables", "reads", "valid_reads", "outcome", "seconds")
        rows = [{key: probe[key] for key in columns} for probe in self.probes[-10:]]
        return facts_html(facts) + (rows_html(rows) if rows else "")
