"""Figures and saving. The colours are from Okabe and Ito's colour-blind-safe set."""

import io
from collections.abc import Collection, Sequence
from pathlib import Path, PureWindowsPath
from textwrap import fill

from matplotlib.animation import Animation, PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qburn._runtime.files import PathLike, replacing
from qburn.errors import InputError
from qburn.records.result import Probe, Result
from qburn.tables import printable

__all__ = [
    "BLUE",
    "DARK",
    "GREY",
    "ORANGE",
    "Picture",
    "chart",
    "file_name",
    "finder",
    "footnote",
    "last_probe",
    "save",
    "short_names",
    "title",
]

BLUE, ORANGE, GREY, DARK = "#0072B2", "#D55E00", "#C8C8C8", "#555555"
_TITLE_WIDTH, _NOTE_WIDTH = 64, 120  # Characters that fit across a figure.


class Picture(Figure):
    """A figure that shows in Jupyter without pyplot, so no window or global state is involved."""

    def png(self) -> bytes:
        out = io.BytesIO()
        self.savefig(out, format="png")
        return out.getvalue()

    _repr_png_ = png


def file_name(name: str) -> str:
    """A graph's name without its folders. A result may come from a system with either slash."""
    return PureWindowsPath("./" + name).name or name


def short_names(paths: Collection[str]) -> dict[str, str]:
    """Each graph's name without its folders, unless two would then be the same."""
    names = {path: file_name(path) for path in paths}
    return names if len(set(names.values())) == len(names) else {path: path for path in paths}


def footnote(figure: Figure, notes: Sequence[str]) -> None:
    """Small lines under the whole figure, which may hold users' text."""
    if notes:
        text = "\n".join(fill(printable(note), _NOTE_WIDTH) for note in notes)
        figure.supxlabel(text, size=7, color=DARK, parse_math=False)


def finder(result: Result) -> list[str]:
    """A note on what found the sequence, if a sampler was asked and so might be credited."""
    return [f"found by {result.found_by}; sampler: {result.sampler}"] if result.sampler else []


def title(axes: Axes, *lines: str) -> None:
    """Titles hold users' names: dollar signs must not start mathematics, and they may be long."""
    shown = []
    for line in map(printable, lines):
        for part in line.rsplit(": ", 1) if len(line) > _TITLE_WIDTH else [line]:
            cut = (_TITLE_WIDTH - 1) // 2
            shown.append(part if len(part) <= _TITLE_WIDTH else f"{part[:cut]}…{part[-cut:]}")
    axes.set_title("\n".join(shown), parse_math=False, fontsize=11)


def chart(
    heading: str, x: str, y: str, size: tuple[float, float] = (6.4, 4.0)
) -> tuple[Picture, Axes]:
    figure = Picture(figsize=size, layout="constrained")
    axes = figure.subplots()
    title(axes, heading)
    axes.set(xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def last_probe(source: Result | Probe, field: str, advice: str) -> Probe:
    """The latest probe that has this field, and of those, one that burned the graph."""
    probes = [p for p in getattr(source, "probes", [source]) if getattr(p, field, None)]
    if not probes:
        raise InputError(f"the result has no {field} to draw: {advice}")
    return ([probe for probe in probes if probe.valid_reads] or probes)[-1]


def save(picture: Figure | Animation, path: PathLike) -> None:
    """Write a picture to a file. An existing one is replaced only once the new one is whole.

    Args:
        picture: a figure, or an animation.
        path: a .png, .svg, .pdf or .jpg file for a figure, and a .gif file for an animation.

    Returns:
        Nothing.

    Raises:
        InputError: another suffix, or a path that cannot be written.

    >>> import qburn, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(qburn.plot.fire("path:4", [1, 3]), Path(folder, "fire.svg"))
    ...     [path.name for path in Path(folder).iterdir()]
    ['fire.svg']
    """
    suffix = Path(path).suffix.lower()
    allowed = (".gif",) if isinstance(picture, Animation) else (".png", ".svg", ".pdf", ".jpg")
    if suffix not in allowed:
        raise InputError(f"{path}: this picture can be saved as {', '.join(allowed)}")
    with replacing(path) as scratch:
        if isinstance(picture, Animation):
            picture.save(scratch, PillowWriter(fps=2))
        else:
            picture.savefig(scratch, dpi=130)
