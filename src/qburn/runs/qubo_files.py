"""A QUBO in the file formats of other solvers.

Every writer takes a binary dimod model on the variables 0 … n − 1, and keeps each bias to the last
digit. Where a format has no place for the offset, a comment holds it.
"""

import json
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from qburn._runtime.machine import Array

__all__ = ["QUBO_WRITERS", "variable_name"]

_BLOCK = 2**16  # So many terms at a time become Python's numbers, which are far larger.


def variable_name(index: int) -> str:
    """What LP and MPS files call a variable."""
    return f"x{index}"


@dataclass(frozen=True)
class _Terms:
    """offset + Σ linear[i] xᵢ + Σ upper[i, j] xᵢ xⱼ, where `upper` has entries only for i < j."""

    linear: Array
    upper: sparse.coo_array
    offset: float

    @classmethod
    def of(cls, bqm: Any) -> "_Terms":
        size = bqm.num_variables
        linear, (u, v, biases), offset = bqm.to_numpy_vectors(range(size))
        upper = sparse.csr_array((biases, (np.minimum(u, v), np.maximum(u, v))), (size, size))
        upper.eliminate_zeros()
        return cls(linear, upper.tocoo(), float(offset))

    def biases(self) -> Iterator[tuple[int, float]]:
        return enumerate(self.linear.tolist())

    def couplers(self) -> Iterator[tuple[int, int, float]]:
        """i, j and the bias, with i < j, in ascending order."""
        columns = self.upper.row, self.upper.col, self.upper.data
        for first in range(0, self.upper.nnz, _BLOCK):
            yield from zip(*(c[first : first + _BLOCK].tolist() for c in columns), strict=True)


def _coo(terms: _Terms) -> Iterator[str]:
    """dimod's text. Its own writer rounds to six decimals, and its reader takes no exponents."""
    values = np.unique(np.concatenate([terms.linear, terms.upper.data])).tolist()
    text = {value: np.format_float_positional(value, trim="0") for value in values}
    yield from ("# vartype=BINARY", f"# offset={terms.offset!r}")
    yield from (f"{i} {i} {text[bias]}" for i, bias in terms.biases())
    yield from (f"{i} {j} {text[bias]}" for i, j, bias in terms.couplers())


def _qbsolv(terms: _Terms) -> Iterator[str]:
    size = len(terms.linear)
    yield from (f"c offset={terms.offset!r}", f"p qubo 0 {size} {size} {terms.upper.nnz}")
    yield from (f"{i} {i} {bias!r}" for i, bias in terms.biases())
    yield from (f"{i} {j} {bias!r}" for i, j, bias in terms.couplers())


def _lp(terms: _Terms) -> Iterator[str]:
    """CPLEX's LP format, which halves what stands in square brackets.

    Readers number the variables as they meet them, so a bias of 0 is written too. Gurobi takes a
    bare number for a variable's name, so the offset multiplies `Constant`, which is fixed at 1.
    """
    name = variable_name
    yield from ("Minimize", " energy:")
    yield from (f" {_signed(bias)} {name(i)}" for i, bias in terms.biases())
    if terms.offset:
        yield f" {_signed(terms.offset)} Constant"
    if terms.upper.nnz:
        yield " + ["
        yield from (f" {_signed(2 * b)} {name(i)} * {name(j)}" for i, j, b in terms.couplers())
        yield " ] / 2"
    yield "Subject To"
    if terms.offset:
        yield from ("Bounds", " Constant = 1")
    yield "Binary"
    yield from (f" {name(i)}" for i in range(len(terms.linear)))
    yield "End"


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {abs(value)!r}"


def _mps(terms: _Terms) -> Iterator[str]:
    """Free MPS. QUADOBJ has one triangle of the symmetric Q in ½ xᵀQx, and RHS minus the offset."""
    name = variable_name
    yield from ("NAME qubo", "ROWS", " N energy", "COLUMNS", "    MARKER 'MARKER' 'INTORG'")
    yield from (f"    {name(i)} energy {bias!r}" for i, bias in terms.biases())
    yield from (
        "    MARKER 'MARKER' 'INTEND'",
        "RHS",
        f"    RHS energy {-terms.offset!r}",
        "BOUNDS",
    )
    yield from (f" BV BOUND {name(i)}" for i in range(len(terms.linear)))
    if terms.upper.nnz:
        yield "QUADOBJ"
        yield from (f"    {name(i)} {name(j)} {bias!r}" for i, j, bias in terms.couplers())
    yield "ENDATA"


def _qplib(terms: _Terms) -> Iterator[str]:
    """The format of Furini and others' QPLIB, which counts variables from 1.

    In the library's own instances, an entry below the diagonal is halved and not mirrored, so it is
    twice the bias. Some readers look for the words of the library's comments.
    """
    size, couplers = len(terms.linear), terms.upper.nnz
    yield from ("qubo", "QBN" if couplers else "LBN", "minimize", f"{size} # number of variables")
    if couplers:
        yield f"{couplers} # number of quadratic terms in objective"
        yield from (f"{j + 1} {i + 1} {2 * bias!r}" for i, j, bias in terms.couplers())
    yield "0.0 # default value for linear coefficients in objective"
    count = np.count_nonzero(terms.linear)
    yield f"{count} # number of non-default linear coefficients in objective"
    yield from (f"{i + 1} {bias!r}" for i, bias in terms.biases() if bias)
    yield from (f"{terms.offset!r} # objective constant", "1e+308 # value for infinity")
    for kind in ("primal", "bound dual"):
        yield f"0.0 # default variable {kind} value in starting point"
        yield f"0 # number of non-default variable {kind} values in starting point"
    yield from (f"0 # number of non-default {kind} names" for kind in ("variable", "constraint"))


def _write_lines(lines: Callable[[_Terms], Iterator[str]], bqm: Any, path: Path) -> None:
    with path.open("w", encoding="ascii", newline="\n") as out:
        out.writelines(line + "\n" for line in lines(_Terms.of(bqm)))


def _write_bqm(bqm: Any, path: Path) -> None:
    with bqm.to_file() as source, path.open("wb") as out:
        shutil.copyfileobj(source, out)


def _write_json(bqm: Any, path: Path) -> None:
    """What `dimod.BQM.from_serializable` takes."""
    with path.open("w", encoding="ascii") as out:
        json.dump(bqm.to_serializable(), out)


def _write_npz(bqm: Any, path: Path) -> None:
    """The upper triangular Q in xᵀQx, as `scipy.sparse.load_npz` takes it, and `offset`."""
    terms = _Terms.of(bqm)
    matrix = (terms.upper + sparse.diags_array(terms.linear)).tocoo()
    arrays = {name: getattr(matrix, name) for name in ("format", "shape", "row", "col", "data")}
    with path.open("wb") as out:
        np.savez_compressed(out, offset=terms.offset, **arrays)


QUBO_WRITERS: dict[str, Callable[[Any, Path], None]] = {
    "bqm": _write_bqm,
    "coo": partial(_write_lines, _coo),
    "lp": partial(_write_lines, _lp),
    "mps": partial(_write_lines, _mps),
    "qplib": partial(_write_lines, _qplib),
    "qubo": partial(_write_lines, _qbsolv),
    "json": _write_json,
    "npz": _write_npz,
}
"""Each format's writer, by the suffix of its files. The first is the default."""
