"""A sweep's results, with their intervals."""

import os
from collections.abc import Iterable, Mapping
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from textwrap import fill
from typing import Any, Literal, TypeAlias

from matplotlib.axes import Axes

from qburn._runtime.files import PathLike
from qburn.errors import InputError, unknown
from qburn.experiments.rows import load_rows
from qburn.experiments.statistics import abridged, summarise
from qburn.plot.canvas import BLUE, DARK, GREY, Picture, file_name, title
from qburn.tables import printable

__all__ = ["sweep"]

Measure: TypeAlias = Literal[
    "strict_rate", "valid_rate", "success_rate", "approximation_ratio", "steps", "tts"
]
Line = Mapping[str, Any]

_MEASURES = {
    "strict_rate": "share of reads that burn the graph as they stand",
    "valid_rate": "share of reads that burn the graph once decoded",
    "success_rate": "share of runs that reach the shortest length",
    "approximation_ratio": "approximation ratio",
    "steps": "steps of decomposition",
    "tts": "seconds to a solution with 99% confidence",
}
_MOST_LINES = 200


def sweep(table: PathLike | Iterable[Line], *, measure: Measure | None = None) -> Picture:
    """A panel for each graph and problem, with a dot and a 95% interval for each summary line.

    Args:
        table: the rows that `qburn.sweep` returned, some of them, or the path of its table.
        measure: a column of the summary. By default it is `strict_rate`, or failing that the first
            of the others that the table has.

    Returns:
        A matplotlib figure. The `random` controls are hollow and grey.

    Raises:
        InputError: it is not a sweep's table, no row has the measure, or there are over 200 dots.

    >>> import qburn, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     plan = Path(folder, "plan.toml")
    ...     _ = plan.write_text("graphs = ['path:16']\\nbackends = ['swap']")
    ...     rows = qburn.sweep(plan, Path(folder, "out.csv"), workers=1)
    >>> sweep(rows).axes[0].get_title()
    'path:16'
    """
    if measure is not None and measure not in _MEASURES:
        raise unknown("measure", measure, _MEASURES)
    if isinstance(table, str | os.PathLike) and not Path(table).is_file():
        raise InputError(f"there is no table {table}")
    try:
        summary = summarise(
            load_rows(Path(table)) if isinstance(table, str | os.PathLike) else table
        )
    except (KeyError, TypeError):
        raise InputError("these are not the rows of a sweep") from None
    known = [key for key in _MEASURES if any(line[key] is not None for line in summary)]
    if not known or measure not in (None, *known):
        raise InputError(f"the sweep has no {measure or 'row'} to draw")
    if len(summary) > _MOST_LINES:
        raise InputError(f"{len(summary)} dots are too many for one picture: pass fewer rows")
    key, (lines, notes) = measure or known[0], abridged(summary)
    graphs = {key: list(part) for key, part in groupby(lines, itemgetter("graph", "problem"))}

    heights = [len(part) + 0.4 for part in graphs.values()]
    figure = Picture(figsize=(7, 1.1 + 0.3 * (sum(heights) + len(graphs))), layout="constrained")
    panels = figure.subplots(len(graphs), squeeze=False, sharex=True, height_ratios=heights)[:, 0]
    paths = {graph for graph, _ in graphs}
    clash = len(set(map(file_name, paths))) < len(paths)
    for axes, ((graph, problem), part) in zip(panels, graphs.items(), strict=True):
        title(axes, (graph if clash else file_name(graph)) + (f": {problem}" if problem else ""))
        _panel(axes, sorted(part, key=lambda line: line["backend"] == "random"), key)
    if key == "tts":
        panels[-1].set_xscale("log")
    elif key != "steps":
        panels[-1].set_xlim(-0.02, 1.02)
    panels[-1].set_xlabel(f"{_MEASURES[key]} (95% interval)", loc="right")
    if notes:
        text = "\n".join(fill(printable(note), 120) for note in notes)
        figure.supxlabel(text, size=7, color=DARK, parse_math=False)
    return figure


def _panel(axes: Axes, lines: list[Line], key: str) -> None:
    for row, line in enumerate(lines):
        value, control = line[key], line["backend"] == "random"
        low, high = (line[f"{key.removesuffix('_rate')}_{end}"] for end in ("low", "high"))
        if value is None:
            word = "never solved" if key == "tts" else "not measured"
            where = axes.get_yaxis_transform()
            axes.text(0.01, row, word, transform=where, va="center", size=8, color=DARK)
            continue
        colour = DARK if control else BLUE
        if low is not None and high is not None:
            axes.plot([low, high], [row, row], "|-", color=colour)
        axes.plot(value, row, "o", color=colour, mfc="white" if control else colour, ms=5)
        if key == "approximation_ratio" and line[f"control_{key}"] is not None:
            axes.plot(line[f"control_{key}"], row, "o", color=DARK, mfc="white", ms=5)
    names = [f"{line['backend']}, {line['formulation']} {line['parameters']}" for line in lines]
    labels = [fill(printable(name), 52, max_lines=2) for name in names]
    axes.set_yticks(range(len(lines)), labels, size=8, parse_math=False)
    axes.set_ylim(len(lines) - 0.3, -0.7)
    axes.grid(axis="x", color=GREY, lw=0.5)
    axes.spines[["top", "right"]].set_visible(False)
