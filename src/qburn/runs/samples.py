"""Samples that other tools made from a model file, back to sequences."""

import re
from collections.abc import Iterable
from contextlib import suppress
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
from qburn.runs.stored import parse_json, read_json

__all__ = ["decode_samples", "read_map"]


def read_map(path: PathLike) -> VariableMap:
    return validated(VariableMap, read_json(path, MAP_VERSION), f"{path}: the field")


def decode_samples(problem: Problem, map_path: PathLike, samples_path: PathLike) -> list[Array]:
    """The sequence of each sample in a file. None of them has been checked yet."""
    mapping, graph = read_map(map_path), problem.graph
    if mapping.fingerprint != problem.original.fingerprint:
        raise InputError(f"{map_path} was built from a different graph")
    decode, radii = formulation(mapping.formulation).decode, problem.radii(mapping.length).tolist()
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
    bits = (np.array(_read_samples(samples_path, mapping)) > 0.5).astype(np.int8)
    candidates, lit = _lit(mapping, bits, map_path)
    return [decode(problem, fixed, by_source(compress(candidates, each)), rows) for each in lit]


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


def _read_samples(path: PathLike, mapping: VariableMap) -> list[Array]:
    """JSON (a list or an object, a list of those, or a dimod SampleSet), a table under the
    variables' names, rows of bits, or a solver's lines of a name and a value."""
    text = read_text(path).strip()
    names = [entry.get("name", str(i)) for i, entry in enumerate(mapping.variables)]
    samples: Any
    if text.startswith(("[", "{")):
        samples = _from_json(text, path)
    elif (table := _from_table(text, names)) is not None:
        samples = table
    elif "name" in mapping.variables[0] and re.search(r"^\s*[xs]_\d+_\d+\s", text, re.MULTILINE):
        # Solvers may leave out zeros, and HiGHS lists the names again with their basis status.
        pairs = re.findall(r"^\s*(\w+)[ \t]+(\S+)[ \t]*$", text, re.MULTILINE)
        samples = [dict.fromkeys(names, 0) | dict(reversed(pairs))]
    else:
        samples = _from_bits(text, len(names))
    if not samples:
        raise InputError(f"{path} holds no sample")
    return [_values(sample, names, f"{path} sample {i + 1}") for i, sample in enumerate(samples)]


def _from_json(text: str, path: PathLike) -> Any:
    data = parse_json(text, path)
    if isinstance(data, dict):
        return _from_sampleset(data, path) if data.get("type") == "SampleSet" else [data]
    return data if all(isinstance(sample, list | dict) for sample in data) else [data]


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
        return [dict(pair.findall(row.get("sample", ""))) for row in table]
    return table


def _from_sampleset(data: dict[str, Any], path: PathLike) -> list[dict[str, Any]]:
    import dimod

    try:
        samples = dimod.SampleSet.from_serializable(data).samples()
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is a damaged dimod SampleSet: {error}") from None
    return [{str(v): value for v, value in sample.items()} for sample in samples]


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
