"""Samples that other tools made from a model file, back to sequences."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from qburn._runtime.files import PathLike
from qburn._runtime.machine import Array
from qburn._runtime.validation import validated
from qburn.errors import InputError
from qburn.formats import read_text
from qburn.formats.tabular.cells import delimiter_in, split
from qburn.formulations import formulation
from qburn.formulations.encodings import stored_encoding
from qburn.problem import Problem
from qburn.runs.model_files import MAP_VERSION, VariableMap
from qburn.runs.qubo_files import variable_name
from qburn.runs.stored import parse_json, read_json

__all__ = ["Decoded", "decode_samples", "read_map"]


@dataclass(frozen=True)
class Decoded:
    """One sample, which was read `count` times.

    Attributes:
        own: the sample's own sources in the order of lighting, with −1 where it gives none.
        sequence: what decoding makes of them.
        surplus: how many more vertices it lit, which decoding dropped.
        well_formed: it gives exactly one vertex to each source that the model has it place.
    """

    own: Array
    sequence: Array
    surplus: int
    well_formed: bool
    count: int


def read_map(path: PathLike) -> VariableMap:
    return validated(VariableMap, read_json(path, MAP_VERSION), f"{path}: the field")


def decode_samples(
    problem: Problem, map_path: PathLike, samples_path: PathLike
) -> tuple[list[Decoded], int]:
    """A file's samples, none of them checked yet, and how many reads it says were dropped."""
    mapping, graph = read_map(map_path), problem.graph
    if mapping.fingerprint != problem.original.fingerprint:
        raise InputError(f"{map_path} was built from a different graph")
    kind, radii = formulation(mapping.formulation), problem.radii(mapping.length).tolist()
    numbers: dict[tuple[Any, Any], int] = {
        (radius, None): source for source, radius in enumerate(radii)
    }
    numbers |= {(radius, source): source for source, radius in enumerate(radii)}

    def source_of(entry: dict[str, Any]) -> int:
        with suppress(KeyError, TypeError):
            return numbers[entry.get("radius"), entry.get("source")]
        raise InputError(f"{map_path} is damaged: {entry} has no radius below the length")

    def by_source(entries: Iterable[dict[str, Any]]) -> list[list[int]]:
        vertices: list[list[int]] = [[] for _ in radii]
        for entry in entries:
            if "vertex" in entry:
                vertices[source_of(entry)] += graph.vertices_of([entry["vertex"]]).tolist()
        return vertices

    fixed = np.array([(vertices or [-1])[0] for vertices in by_source(mapping.fixed)])
    rows = graph.vertices_of(mapping.rows)
    values, counts, dropped = _read_samples(samples_path, mapping)
    candidates, lit = _lit(mapping, (np.array(values) > 0.5).astype(np.int8), map_path)
    # A program may leave a source unused, and one that is fixed may stay where it is.
    placed = {source_of(entry) for entry in candidates if "vertex" in entry and kind.qubo}

    def decoded(marks: Array, count: int) -> Decoded:
        chosen = by_source(compress(candidates, marks))
        sequence = kind.decode(problem, fixed, chosen, rows)
        own = np.array([(each or [v])[0] for each, v in zip(chosen, fixed, strict=True)], np.int32)
        surplus = sum(len(each[1:]) for each in chosen)
        well_formed = not surplus and all(own[source] >= 0 for source in placed)
        return Decoded(_aligned(own[::-1], len(sequence)), sequence, surplus, well_formed, count)

    return list(map(decoded, lit, counts)), dropped


def _aligned(sources: Array, size: int) -> Array:
    """Those that a shorter sequence keeps: gbp-ilp leaves out early rounds, and prop-milp late."""
    early = len(sources) - size
    return sources[early:] if (sources[:early] < 0).all() else sources[:size]


def _lit(mapping: VariableMap, bits: Array, path: PathLike) -> tuple[list[dict[str, Any]], Array]:
    """The candidates, and samples × candidates: which of them each sample lights."""
    if mapping.encoding is None and mapping.qubo_encoding in (None, "one-hot"):
        return mapping.variables, bits
    try:
        encoding, candidates = stored_encoding(mapping.encoding or {}), mapping.candidates or []
        if encoding.sizes.sum() != len(candidates) or encoding.offsets[-1] > bits.shape[1]:
            raise ValueError("its encoding does not fit its variables")
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    return candidates, encoding.indicators(bits) == 1


def _read_samples(path: PathLike, mapping: VariableMap) -> tuple[list[Array], list[int], int]:
    """Each sample's values, how often each was read, and how many more reads were dropped.

    The file is JSON (a list or an object, a list of those, or a dimod SampleSet), a table under the
    variables' names, rows of bits, or a solver's lines of a name and a value.
    """
    text = read_text(path).strip()
    numbered = variable_name if re.search(r"\bx\d+\b", text) else str  # As in a QUBO's LP file.
    names = [entry.get("name", numbered(i)) for i, entry in enumerate(mapping.variables)]
    samples: Any
    dropped = 0
    if text.startswith(("[", "{")):
        samples, dropped = _from_json(text, path)
    elif (table := _from_table(text, names)) is not None:
        samples = table
    elif not names[0].isdecimal() and re.search(r"^\s*([xs]_\d+_|x)\d+\s", text, re.MULTILINE):
        # Solvers may leave out zeros, and HiGHS lists the names again with their basis status.
        pairs = re.findall(r"^\s*(\w+)[ \t]+(\S+)[ \t]*$", text, re.MULTILINE)
        samples = [dict.fromkeys(names, 0) | dict(reversed(pairs))]
    else:
        samples = _from_bits(text, len(names))
    if not samples:
        raise InputError(f"{path} holds no sample")
    places = [f"{path} sample {i + 1}" for i in range(len(samples))]
    values = [_values(each, names, place) for each, place in zip(samples, places, strict=True)]
    return values, list(map(_occurrences, samples, places)), dropped


def _occurrences(sample: Any, where: str) -> int:
    with suppress(TypeError, ValueError, OverflowError):
        count = float(sample.get("num_occurrences", 1)) if isinstance(sample, dict) else 1.0
        if count == int(count) > 0:
            return int(count)
    raise InputError(f"{where}: num_occurrences must be a whole number from 1")


def _from_json(text: str, path: PathLike) -> tuple[Any, int]:
    data = parse_json(text, path)
    if isinstance(data, dict):
        return _from_sampleset(data, path) if data.get("type") == "SampleSet" else ([data], 0)
    return data if all(isinstance(sample, list | dict) for sample in data) else [data], 0


def _filled_lines(text: str) -> list[str]:
    return [line for line in text.splitlines() if line.strip(" \t,;") and line[:2] != "# "]


def _from_bits(text: str, variables: int) -> list[list[str]]:
    """A sample on each line, with or without delimiters; or one sample with a value on each."""
    rows = [re.findall(r'[^\s,;"]+', line) for line in _filled_lines(text)]
    rows = [list(words[0]) if len(words) == 1 else words for words in rows]
    if len(rows) == variables and all(len(words) == 1 for words in rows):
        return [[words[0] for words in rows]]
    return rows


def _from_table(text: str, names: list[str]) -> list[dict[str, str]] | None:
    """The rows under a header, as of `SampleSet.to_pandas_dataframe`, in any order of columns."""
    lines = _filled_lines(text)
    delimiter = delimiter_in("".join(lines[:1]))
    titles, *rows = [split(line, delimiter) or [] for line in lines] or [[]]
    if "energy" not in titles and not (len(names) > 2 and set(names) <= set(titles)):
        return None
    # An index without a title leaves the header short, so cells are matched from the right.
    table = [dict(zip(titles[::-1], row[::-1], strict=False)) for row in rows]
    if "sample" in titles:  # sample_column=True puts each sample in one cell, as a dict.
        pair = re.compile(r"""(\w+)['")]*: (?:np\.\w+\()?([-0-9.]+)""")
        return [row | dict(pair.findall(row.get("sample", ""))) for row in table]
    return table


def _from_sampleset(data: dict[str, Any], path: PathLike) -> tuple[list[dict[str, Any]], int]:
    import dimod

    try:
        reads = dimod.SampleSet.from_serializable(data)
        dropped = max(0, int(reads.info.get("dropped_reads", 0)))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is a damaged dimod SampleSet: {error}") from None
    return [
        {str(v): value for v, value in sample.items()} | {"num_occurrences": count}
        for sample, count in reads.data(["sample", "num_occurrences"])
    ], dropped


def _values(sample: Any, names: list[str], where: str) -> Array:
    try:
        values = np.array([sample[n] for n in names] if isinstance(sample, dict) else sample, float)
    except KeyError as error:
        raise InputError(f"{where}: no value for variable {error}") from None
    except (TypeError, ValueError):
        raise InputError(f"{where}: a value is not a number") from None
    if values.shape != (len(names),):
        raise InputError(f"{where}: {values.size} values where the model has {len(names)}")
    binary = values[np.array(names) != "z"]
    if not (np.isin(binary.round(), (-1, 0, 1)) & (abs(binary - binary.round()) < 1e-3)).all():
        raise InputError(f"{where}: values must be 0 or 1, or spins")
    return values
