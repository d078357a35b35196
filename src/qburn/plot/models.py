"""A model's coefficients, and its chains on a chip."""

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import SymLogNorm
from matplotlib.ticker import MaxNLocator

from qburn.errors import InputError, needs_extra
from qburn.formulations.program import ProgramModel
from qburn.formulations.qubo import Qubo
from qburn.plot.canvas import GREY, Picture, chart, last_probe
from qburn.records.result import Probe, Result

__all__ = ["embedding", "matrix"]

_PIXELS = 500  # A larger matrix is pooled to this side, which is about the picture's own.


def matrix(model: Qubo | ProgramModel) -> Picture:
    """A QUBO's Q, with the linear terms on the diagonal, or a program's constraint matrix.

    In a large model, each pixel shows the coefficient of greatest size in its block.

    Args:
        model: what `qburn.build`, `squbo` or `uqubo` returned.

    Returns:
        A matplotlib figure.

    Raises:
        TooLargeError: the couplers would not fit the memory.

    >>> import qburn
    >>> matrix(qburn.uqubo("path:4", 2)).axes[0].get_title()
    'uqubo at length 2: 8 variables'
    """
    name = model.formulation
    if isinstance(model, Qubo) and model.encoding.name != "one-hot":
        name += f" ({model.encoding.name})"
    heading = f"{name} at length {model.length}: {model.num_variables:,} variables"
    width = height = model.num_variables
    if isinstance(model, Qubo):
        linear, (u, v, biases), _ = model.bqm.to_numpy_vectors()
        diagonal = np.arange(width)
        rows, columns = np.concatenate([u, v, diagonal]), np.concatenate([v, u, diagonal])
        values, meaning = np.concatenate([biases, biases, linear]), "variable"
    else:
        entries = model.program.matrix.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
        height, meaning = entries.shape[0], "constraint"
    shape = min(height, _PIXELS), min(width, _PIXELS)
    cells = rows.astype(np.int64) * shape[0] // height, columns.astype(np.int64) * shape[1] // width
    high, low = np.zeros(shape), np.zeros(shape)
    np.maximum.at(high, cells, values)
    np.minimum.at(low, cells, values)
    largest = np.abs(values).max(initial=0) or 1.0

    figure, axes = chart(heading, "variable", meaning, (6.2, 5.2))
    image = axes.imshow(
        np.where(high >= -low, high, low),
        cmap="RdBu_r",
        norm=SymLogNorm(min(1.0, largest), vmin=-largest, vmax=largest),
        extent=(-0.5, width - 0.5, height - 0.5, -0.5),
        aspect="auto",
        interpolation="nearest",
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    figure.colorbar(image, label="coefficient", format="%g")
    return figure


def embedding(result: Result | Probe) -> Picture:
    """The part of the chip that a probe used. Each chain has a colour, and its number.

    Args:
        result: a result or a probe of the backend dwave-qpu, on Leap or emulated.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: there is no embedding, or the topology is unknown.

    >>> import qburn
    >>> result = qburn.solve("path:4", profile="emulated", size=2, reduce=False, seed=1)
    >>> "8 variables on" in embedding(result).axes[0].get_title()
    True
    """
    probe = last_probe(
        result, "embedding", "solve with dwave-qpu, on Leap or emulated, and --decompose never"
    )
    try:
        import dwave.graphs
    except ImportError:
        raise InputError(needs_extra("drawing a chip", "dwave")) from None
    family, chains = probe["topology"].get("type"), probe["embedding"]
    if family not in ("pegasus", "zephyr", "chimera"):
        raise InputError(f"cannot draw the topology {family!r}")
    chip = getattr(dwave.graphs, f"{family}_graph")(*probe["topology"]["shape"])
    where = getattr(dwave.graphs, f"{family}_layout")(chip)
    used = np.array([where[qubit] for chain in chains for qubit in chain])
    centre, reach = (used.max(axis=0) + used.min(axis=0)) / 2, np.ptp(used, axis=0).max() / 2 + 0.03

    heading = f"{probe['solver']}: {len(chains)} variables on {len(used)} qubits"
    figure, axes = chart(heading, "", "", (5.8, 5.8))
    axes.set_axis_off()
    axes.set(xlim=centre[0] + [-reach, reach], ylim=centre[1] + [-reach, reach], aspect="equal")
    near = chip.subgraph(q for q in chip if np.abs(where[q] - centre).max() < reach)
    axes.add_collection(
        LineCollection([(where[u], where[v]) for u, v in near.edges], colors=GREY, lw=0.25)
    )
    axes.scatter(*np.array([where[q] for q in near]).T, s=5, color=GREY)
    size = np.clip(14_000 / len(used), 6, 130)
    colours = colormaps["viridis"](np.linspace(0, 0.75, len(chains)))
    for variable, (chain, colour) in enumerate(zip(chains, colours, strict=True)):
        links = [(where[u], where[v]) for u, v in chip.subgraph(chain).edges]
        axes.add_collection(LineCollection(links, colors=[colour], lw=1.6, zorder=2))
        axes.scatter(*np.array([where[q] for q in chain]).T, s=size, color=colour, zorder=3)
        for qubit in chain if size > 90 else ():
            axes.text(*where[qubit], variable, ha="center", va="center", size=6, color="white")
    return figure
