"""A sweep's results, with their intervals."""

from collections import defaultdict
from collections.abc import Iterable
from textwrap import fill

from matplotlib.axes import Axes

from qburn._runtime.files import PathLike
from qburn.errors import InputError
from qburn.experiments.digest import abridged, unproved
from qburn.experiments.statistics import Line
from qburn.plot.canvas import BLUE, DARK, GREY, Picture, footnote, short_names, title
from qburn.plot.summaries import MEASURES, Measure, ends, measure_of, summary_of
from qburn.tables import printable

__all__ = ["sweep"]

_MOST_LINES = 200  # The picture is then some 8,000 pixels tall.
_LABEL_WIDTH = 52  # Characters.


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
    >>> from pathlib import Path
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     plan = Path(folder, "plan.toml")
    ...     _ = plan.write_text("graphs = ['path:16']\\nbackends = ['swap']")
    ...     rows = qburn.sweep(plan, Path(folder, "out.csv"), workers=1)
    >>> sweep(rows).axes[0].get_title()
    'path:16'
    """
    summary = summary_of(table)
    key = measure_of(summary, measure, "strict_rate")
    if len(summary) > _MOST_LINES:
        raise InputError(f"{len(summary)} dots are too many for one picture: pass fewer rows")
    lines, notes = abridged(summary)
    graphs: dict[tuple[str, str | None], list[Line]] = defaultdict(list)
    for line in lines:
        graphs[line["graph"], line["problem"]].append(line)

    # A name is never cut, since its end may be all that tells it from the next.
    tallest = max(_label(line).count("\n") + 1 for line in lines)
    heights = [len(part) * max(1, tallest / 2) + 0.4 for part in graphs.values()]
    figure = Picture(figsize=(7, 1.1 + 0.3 * (sum(heights) + len(graphs))), layout="constrained")
    panels = figure.subplots(len(graphs), squeeze=False, sharex=True, height_ratios=heights)[:, 0]
    names = short_names({graph for graph, _ in graphs})
    for axes, ((graph, problem), part) in zip(panels, graphs.items(), strict=True):
        title(axes, names[graph] + (f": {problem}" if problem else ""))
        _panel(axes, sorted(part, key=lambda line: line["backend"] == "random"), key)
    if key.endswith(("tts", "to_solution")) and any(line[key] for line in lines):
        panels[-1].set_xscale("log")
    elif key.endswith(("rate", "ratio")):
        panels[-1].set_xlim(-0.02, 1.02)
    panels[-1].set_xlabel(f"{MEASURES[key]} (95% interval)", loc="right")
    footnote(figure, notes + unproved(summary))
    return figure


def _label(line: Line) -> str:
    name = f"{line['backend']}, {line['formulation']} {line['parameters']}"
    return fill(printable(name), _LABEL_WIDTH)


def _panel(axes: Axes, lines: list[Line], key: str) -> None:
    where = axes.get_yaxis_transform()
    for row, line in enumerate(lines):
        value, control = line[key], line["backend"] == "random"
        low, high = ends(line, key)
        if line["failed"] or (line["mattered"] is not None and not control):
            count = "failed" if line["failed"] else "mattered"
            verdict = f"{count} in {line[count]} of {line['runs']}"
            axes.text(1.02, row, verdict, transform=where, va="center", size=7, color=DARK)
        if value is None:
            word = "not measured" if low is None else "never solved"
            axes.text(0.01, row, word, transform=where, va="center", size=8, color=DARK)
            continue
        colour = DARK if control else BLUE
        if low is not None and high is not None:
            axes.plot([low, high], [row, row], "|-", color=colour)
        axes.plot(value, row, "o", color=colour, mfc="white" if control else colour, ms=5)
        if key == "approximation_ratio" and line[f"control_{key}"] is not None:
            axes.plot(line[f"control_{key}"], row, "o", color=DARK, mfc="white", ms=5)
    axes.set_yticks(range(len(lines)), [*map(_label, lines)], size=8, parse_math=False)
    axes.set_ylim(len(lines) - 0.3, -0.7)
    axes.grid(axis="x", color=GREY, lw=0.5)
    axes.spines[["top", "right"]].set_visible(False)
