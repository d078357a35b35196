"""Models as files for other tools, each with a map from its variables to vertices and radii."""

import shutil
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from qburn._runtime.files import PathLike, replacing, write_json
from qburn._runtime.validation import Record
from qburn.errors import BackendError, InputError, needs_extra
from qburn.formulations.constrained import constrained_model
from qburn.formulations.model import CoverModel, Model
from qburn.formulations.program import ProgramModel
from qburn.formulations.qubo import Qubo
from qburn.problem.variant import Variant
from qburn.runs.qubo_files import QUBO_WRITERS

if TYPE_CHECKING:
    import dimod
    import dwave.optimization

__all__ = ["MAP_VERSION", "VariableMap", "save_model", "to_cqm", "to_nl", "write_model_file"]

MAP_VERSION = 3
_PROGRAM_KINDS = ("lp", "mps", "cqm")
_CIRCUIT_KINDS = ("qasm", "qpy")


class VariableMap(Record):
    """What decoding a sample needs, without the model. Vertices are given by their labels.

    Attributes:
        variables: what each variable means.
        qubo_encoding: the name of a QUBO's encoding.
        encoding, candidates: that encoding as it is stored, and the vertex and radius of each of
            its candidates. They are None where each variable with a vertex simply chooses it.
    """

    format_version: int = MAP_VERSION
    problem: Variant = Field(default_factory=Variant)
    fingerprint: str
    formulation: str
    length: int
    offset: float = 0.0
    rows: list[Any]
    fixed: list[dict[str, Any]] = Field(default_factory=list)
    variables: list[dict[str, Any]]
    qubo_encoding: str | None = None
    encoding: dict[str, Any] | None = None
    candidates: list[dict[str, Any]] | None = None


def save_model(model: Model, path: PathLike, kind: str | None = None, **options: object) -> Path:
    """Write a model for another tool, and beside it a map from its variables to vertices.

    Args:
        model: from `build`, `squbo` or `uqubo`.
        path: the model's file.
        kind: for a QUBO `bqm` (dimod's file), `coo` (text), `lp`, `mps`, `qplib`, `qubo` (qbsolv),
            `json` (dimod) or `npz` (SciPy), or for its QAOA circuit `qasm` (OpenQASM 3) or `qpy`;
            for a program `lp`, `mps` or `cqm`. By default the path's suffix decides. Failing that
            it is the first of those, with a warning.
        options: for a circuit, those of `qburn.qaoa.circuit`, and `angles` to bind it.

    Returns:
        The map's path, which `qburn verify --model` reads.

    Raises:
        InputError: if the kind does not suit the model, or a file cannot be written.

    >>> import qburn, tempfile
    >>> save_model(qburn.squbo("path:4", 2), tempfile.mkdtemp() + "/model.coo").name
    'model.coo.map.json'
    """
    kind = _kind_for(model, Path(path), kind)
    if options and kind not in _CIRCUIT_KINDS:
        raise InputError(f"{', '.join(options)} has no effect on a {kind} file, only on a circuit")
    graph, variables = model.graph, model.variables()
    extra: dict[str, Any] = {}
    if isinstance(model, CoverModel):
        fixed = model.settled().items()
        extra["fixed"] = [model.cover.described(s, graph.plain_labels([v])[0]) for s, v in fixed]
    if isinstance(model, Qubo):
        extra |= {"offset": float(model.bqm.offset), "qubo_encoding": model.encoding.name}
        candidates = model.cover.candidates(graph)
        if candidates != variables[: len(candidates)]:
            extra |= {"encoding": model.encoding.stored(), "candidates": candidates}
    elif isinstance(model, ProgramModel):
        variables = [{"name": name} | v for name, v in zip(model.names(), variables, strict=True)]
    mapping = VariableMap(
        fingerprint=model.problem.original.fingerprint,
        problem=model.problem.variant,
        formulation=model.formulation,
        length=model.length,
        rows=graph.plain_labels(model.rows),
        variables=variables,
        **extra,
    )
    write_model_file(model, Path(path), kind, **options)
    map_path = Path(f"{path}.map.json")
    write_json(map_path, mapping.model_dump())
    return map_path


def _kind_for(model: Model, path: Path, asked: str | None) -> str:
    """The format to write, with a warning if the file's name suggests another."""
    kinds = [*QUBO_WRITERS, *_CIRCUIT_KINDS] if isinstance(model, Qubo) else list(_PROGRAM_KINDS)
    named = (*QUBO_WRITERS, *_PROGRAM_KINDS, *_CIRCUIT_KINDS)
    suffix = path.suffix[1:].lower().replace("txt", "coo")
    kind = asked or (
        suffix if suffix in (*kinds, "bqm", "coo", "cqm", *_CIRCUIT_KINDS) else kinds[0]
    )
    if kind not in kinds:
        listed = f"{', '.join(kinds[:-1])} or {kinds[-1]}"
        raise InputError(f"{model.formulation} can be written as {listed}, not {kind}")
    if kind != suffix and (not asked or suffix in named):
        written = "dimod's binary format, bqm" if kind == "bqm" else f"the format {kind}"
        advice = "" if asked else f": the suffixes for {model.formulation} are {', '.join(kinds)}"
        warnings.warn(f"{path} is written in {written}{advice}", stacklevel=3)
    return kind


def write_model_file(model: Any, path: Path, kind: str, **options: Any) -> None:
    with replacing(path) as scratch:
        if kind in _CIRCUIT_KINDS:
            try:
                from qburn.backends.qaoa.circuit_files import write_circuit
            except ImportError:
                raise BackendError(needs_extra(f"a {kind} file", "qiskit")) from None
            write_circuit(model, scratch, kind, options)
        elif isinstance(model, Qubo):
            QUBO_WRITERS[kind](model.bqm, scratch)
        elif kind == "cqm":
            with to_cqm(model).to_file() as source, scratch.open("wb") as out:
                shutil.copyfileobj(source, out)
        else:
            _write_with_highs(model, scratch, kind)


def to_cqm(model: ProgramModel) -> "dimod.ConstrainedQuadraticModel":
    """A program as a dimod constrained model.

    Args:
        model: one of the four programs, from `build`.

    Returns:
        A model that always minimises, with the variables named as in LP files.

    Raises:
        InputError: if the model is a QUBO, which has a `bqm` instead.

    >>> import qburn
    >>> len(to_cqm(qburn.build("path:4", 2, formulation="cov-csp", reduce=False)).constraints)
    6
    """
    if not isinstance(model, ProgramModel):
        raise InputError("only a program can be a CQM: a QUBO has its dimod model in `bqm`")
    return constrained_model(model.program, model.names())


def to_nl(model: Model) -> "dwave.optimization.Model":
    """A model's cover for Leap's nonlinear solver (Stride): one integer for each source.

    Args:
        model: from `build`, `squbo` or `uqubo`. Its penalties are not used.

    Returns:
        A dwave-optimization model that minimises the number of the model's rows left unburned. Its
        decisions are the sources, from the smallest radius up. Each is a position among that
        source's candidates, as a one-hot model's `variables()` lists them: if the model is
        unreduced, among all vertices.

    Raises:
        InputError: if the model has no cover, as prop-milp has none.
        BackendError: if the dwave extra is not installed.

    >>> import qburn
    >>> nl = to_nl(qburn.squbo("path:4", 2))
    >>> nl.states.resize(1)
    >>> for source, vertex in zip(nl.iter_decisions(), [3, 0]):
    ...     source.set_state(0, vertex)
    >>> with nl.lock():
    ...     int(nl.objective.state(0))  # Vertex 2 is left.
    1
    """
    if not isinstance(model, CoverModel):
        raise InputError("to_nl takes a model of a cover: make one with qburn.squbo or qburn.build")
    try:
        from qburn.backends.dwave.nonlinear import nonlinear_model
    except ImportError:
        raise BackendError(needs_extra("to_nl", "dwave")) from None
    return nonlinear_model(model.cover)


def _write_with_highs(model: ProgramModel, path: Path, kind: str) -> None:
    from qburn.backends.mip.highs_call import arrays_of, loaded

    solver = loaded(arrays_of(model.program))
    for column, name in enumerate(model.names()):
        solver.passColName(column, name)
    # HiGHS takes the format from the suffix, and does not report a write that fell short.
    with tempfile.TemporaryDirectory() as folder:
        written = Path(folder) / f"model.{kind}"
        solver.writeModel(str(written))
        text = written.read_bytes()
    if not text.rstrip().lower().endswith((b"end", b"endata")):
        raise OSError("the temporary folder is full")
    path.write_bytes(text)
