"""A sweep's measure against a size or a numeric setting, beside its baselines."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from textwrap import fill
from typing import Any, TypeGuard

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from qburn._runtime.files import PathLike
from qburn.errors import InputError
from qburn.experiments.digest import abridged, unproved
from qburn.experiments.statistics import SIZES, Line, in_numeric_order
from qburn.plot.canvas import BLUE, DARK, GREY, ORANGE, Picture, footnote, short_names, title
from qburn.plot.summaries import MEASURES, Measure, ends, measure_of, summary_of
from qburn.tables import printable

__all__ = ["numeric_axes", "scaling"]

Series = tuple[str, str, str]
"""What the points of one curve share: the backend, the formulation and the other settings."""

_CONTROL, _HEAT_BATH = "random", "heat-bath"
_COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "osDPX*"  # No triangles, which mark limits.
_MOST_CURVES = 24  # More cannot be told apart.
_MOST_PANELS = 12
_MOST_TICKS = 8  # Up to so many values each get a tick of their own.
_LEGEND_WIDTH = 100  # Characters.
_BREAKS = "chain_break_rate"


def scaling(
    table: PathLike | Iterable[Line], *, x: str = "vertices", measure: Measure | None = None
) -> Picture:
    """A measure against a number, on log axes, with a 95% interval at each point.

    The `random` controls are dotted and grey, and `heat-bath` is dashed and black. A curve that
    does not have the setting `x` is level. A point with no success is a triangle at the end of its
    interval. Several graphs of one size each get a point, and the curve takes their median.

    Args:
        table: the rows that `qburn.sweep` returned, some of them, or the path of its table.
        x: `vertices`, `edges`, `variables`, `couplers`, `physical_qubits` or `longest_chain`; or a
            numeric parameter or option of the sweep, which gives a panel for each graph. If it
            reaches 0, its axis is linear.
        measure: a column of the summary; by default `read_tts`, if the table has it. Against
            `chain_strength`, the default is `strict_rate` with `chain_break_rate` under it.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: it is not a sweep's table, no row has `x` or the measure, or there are over 24
            curves or 12 panels.

    >>> import qburn, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     plan = pathlib.Path(folder, "plan.toml")
    ...     _ = plan.write_text("graphs = ['path:7', 'path:14']\\nbackends = ['swap']")
    ...     rows = qburn.sweep(plan, plan.with_suffix(".csv"), workers=1)
    >>> scaling(rows).axes[0].get_xscale()
    'log'
    """
    summary, name = summary_of(table), x.removeprefix("set_")
    keys = _measures(summary, name, measure)
    numeric = numeric_axes(summary)
    if name not in numeric:
        raise InputError(f"the sweep has no number called {name}: it has {', '.join(numeric)}")
    column = name if name in SIZES else f"set_{name}"
    panels = _panels(_with_couplers(summary), column)
    curves = sorted({series for panel in panels.values() for series in panel}, key=in_numeric_order)
    if len(curves) > _MOST_CURVES or len(panels) > _MOST_PANELS:
        raise InputError(
            f"{len(curves)} curves in {len(panels)} panels are too many: pass fewer rows"
        )

    labels, shared = _labels(curves)
    across = min(len(panels), 2)
    down = math.ceil(len(panels) / across) * len(keys)
    heights = [0.6 + 3 * down, 0.15 + 0.19 * sum(label.count("\n") + 1 for label in labels)]
    figure = Picture(figsize=(4 + 3.2 * across, 0.3 + sum(heights)), layout="constrained")
    above, below = figure.subfigures(2, height_ratios=heights)
    grid, styles, left_out = above.subplots(down, across, squeeze=False), _styles(curves), 0
    for row, key in enumerate(keys):
        left_out += _draw(grid[row :: len(keys)], panels, (name, column), key, styles)
    handles = [Line2D([], [], **styles[series]) for series in curves]
    legend = below.legend(handles, labels, loc="upper center", frameon=False, fontsize=8)
    for text in legend.get_texts():
        text.set_parse_math(False)
    footnote(figure, shared + _notes(curves, left_out) + unproved(summary))
    return figure


def _measures(summary: list[dict[str, Any]], x: str, wanted: str | None) -> list[str]:
    """What to draw, from the top down. Weak chains break, and strong ones drown the problem."""
    if x == "chain_strength" and not wanted and any(s[_BREAKS] is not None for s in summary):
        return [measure_of(summary, None, "strict_rate"), _BREAKS]
    layered = any(line["layers_to_solution_low"] for line in summary)
    return [measure_of(summary, wanted, "reads_to_solution" if layered else "read_tts")]


def _draw(
    grid: Any,
    panels: dict[str, dict[Series, list[Line]]],
    x: tuple[str, str],
    key: str,
    styles: dict[Series, dict[str, Any]],
) -> int:
    """Draw one measure on a grid of axes, and count the lines that cannot be drawn.

    `x` is the horizontal axis' name and its column.
    """
    (name, column), names, left_out = x, short_names(panels), 0
    for axes, (graph, panel) in zip(grid.flat, panels.items(), strict=False):
        if axes is not grid[0, 0]:
            axes.sharey(grid[0, 0])
        for series, lines in panel.items():
            if key != _BREAKS or any(line[key] is not None for line in lines):
                left_out += _curve(axes, lines, column, key, styles[series])
        _frame(axes, [line.get(column) for lines in panel.values() for line in lines], name)
        axes.set_yscale("linear" if key == _BREAKS else "log")
        title(axes, names[graph])
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    for axes in grid[:, 0]:
        axes.set_ylabel(fill(MEASURES[key], 32))
    return left_out


def numeric_axes(summary: list[dict[str, Any]]) -> list[str]:
    """The names that `scaling` takes as `x`."""
    columns = [key for line in summary for key, value in line.items() if _is_number(value)]
    usable = (key for key in dict.fromkeys(columns) if key in SIZES or key.startswith("set_"))
    return [key.removeprefix("set_") for key in usable]


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _with_couplers(summary: list[dict[str, Any]]) -> list[Line]:
    """The baselines build no couplers, so they take those of the same size of model, if any did."""

    def model(line: Line) -> tuple[object, ...]:
        return tuple(line[key] for key in ("graph", "problem", "formulation", "variables"))

    built = {model(line): line["couplers"] for line in summary if line["couplers"]}
    return [line | {"couplers": line["couplers"] or built.get(model(line))} for line in summary]


def _panels(summary: list[Line], column: str) -> dict[str, dict[Series, list[Line]]]:
    """Against a size, the graphs lie along each curve. Against a setting, each has a panel."""
    panels: dict[str, dict[Series, list[Line]]] = defaultdict(lambda: defaultdict(list))
    for line in summary:
        settings = [
            f"{key.removeprefix('set_')}={value}"
            for key, value in line.items()
            if key.startswith("set_") and value is not None
            if key != column or not _is_number(value)
        ]
        series = line["backend"], line["formulation"], " ".join(sorted(settings))
        panels["" if column in SIZES else line["graph"]][series].append(line)
    return panels


def _styles(curves: list[Series]) -> dict[Series, dict[str, Any]]:
    kinds = {
        _CONTROL: ({"color": DARK, "ls": ":", "mfc": "white"},),
        _HEAT_BATH: ({"color": "black", "ls": "--"},),
        "": tuple({"color": colour, "ls": "-"} for colour in _COLOURS),
    }
    styles = {}
    for kind, looks in kinds.items():
        own = [series for series in curves if (series[0] if series[0] in kinds else "") == kind]
        choices = list(product(_MARKERS, looks))
        for i, series in enumerate(own):
            marker, look = choices[i % len(choices)]
            styles[series] = look | {"marker": marker, "ms": 5, "lw": 1.3}
    return styles


def _curve(axes: Axes, lines: list[Line], column: str, key: str, style: dict[str, Any]) -> int:
    """Draw one series, and count its lines that cannot be drawn."""
    colour, values, left_out = style["color"], defaultdict(list), 0
    for line in lines:
        at, value, (low, high) = line.get(column), line[key], ends(line, key)
        limit, arrow = _limit(line, key)
        # A log axis has no place for 0, but that of broken chains is linear.
        found = value is not None if key == _BREAKS else bool(value)
        shown = value if found else limit or None
        if shown is None or (at is None and column in SIZES):
            left_out += 1
        elif not _is_number(at):
            _level(axes, shown, None if found else arrow, style)
            if found and low is not None and high is not None:
                axes.axhspan(low, high, color=colour, alpha=0.08, lw=0)
        elif not found:
            # It counts towards the median.
            values[at].append(math.inf if value is None else 0.0)
            axes.plot(at, limit, arrow, color=colour, mfc="none", ms=8)
        else:
            values[at].append(value)
            axes.plot(at, value, **style | {"ls": "none"})
            if low is not None and high is not None:
                axes.vlines(at, low, high, color=colour, lw=0.8)
    _join_medians(axes, values, -1 if key == _BREAKS else 0, style)
    return left_out


def _limit(line: Line, key: str) -> tuple[Any, str]:
    """With no success, all that is known is a least time or a greatest rate. An arrow marks it."""
    low, high = ends(line, key)
    return (low, "^") if line[key] is None else (high, "v")


def _join_medians(
    axes: Axes, values: dict[Any, list[float]], least: float, style: dict[str, Any]
) -> None:
    """A line through the median at each place, with a gap unless finite and above `least`."""
    places = sorted(values)
    medians = [statistics.median(values[at]) for at in places]
    gapped = [median if least < median < math.inf else math.nan for median in medians]
    axes.plot(places, gapped, **style | {"marker": ""})


def _level(axes: Axes, value: float, arrow: str | None, style: dict[str, Any]) -> None:
    """A line across the panel, with the series' marker or a limit's `arrow` at each end."""
    axes.axhline(
        value, 0.02, 0.98, **style | ({"marker": arrow, "mfc": "none", "ms": 8} if arrow else {})
    )


def _frame(axes: Axes, places: list[Any], name: str) -> None:
    numbers = sorted({at for at in places if _is_number(at)})
    if numbers and numbers[0] > 0:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    if len(numbers) <= _MOST_TICKS and name not in ("variables", "couplers", "physical_qubits"):
        axes.set_xticks(numbers)
    axes.xaxis.set_major_formatter("{x:,.6g}")
    axes.set_xlabel(printable(name), parse_math=False)
    axes.grid(color=GREY, lw=0.5)
    axes.spines[["top", "right"]].set_visible(False)


def _labels(curves: list[Series]) -> tuple[list[str], list[str]]:
    """Each curve's name, whole, and as notes the settings that all of a backend's curves share."""
    lines, shared = abridged([{"backend": name, "parameters": rest} for name, _, rest in curves])
    labels = []
    for (backend, formulation, _), line in zip(curves, lines, strict=True):
        role = {_CONTROL: " (control)", _HEAT_BATH: " (baseline)"}.get(backend, "")
        label = printable(f"{backend}{role}, {formulation} {line['parameters']}")
        labels.append(fill(label, _LEGEND_WIDTH))
    return labels, shared


def _notes(curves: list[Series], left_out: int) -> list[str]:
    notes = [
        "Bars and bands are 95% intervals. A hollow triangle is a limit: there was no success."
    ]
    if left_out:
        notes.append(f"Points left out because they were not measured: {left_out}.")
    if all(series[0] != _HEAT_BATH for series in curves):
        notes.append(f"For a strong classical baseline, add {_HEAT_BATH} to the sweep's backends.")
    return notes
