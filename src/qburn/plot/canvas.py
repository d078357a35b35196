"""Figures and saving. The colours are from Okabe and Ito's colour-blind-safe set."""

import io
from pathlib import Path
from typing import Any

from matplotlib.animation import Animation, PillowWriter
from matplotlib.figure import Figure

from qburn.errors import InputError
from qburn.files import PathLike, replacing
from qburn.result import Probe, Result
from qburn.tables import printable

__all__ = ["BLUE", "GREY", "ORANGE", "Picture", "chart", "last_probe", "save", "title"]

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#C8C8C8"


class Picture(Figure):
    """A figure that shows in Jupyter without pyplot, so no window or global state is involved."""

    def _repr_png_(self) -> bytes:
        self.savefig(out := io.BytesIO(), format="png")
        return out.getvalue()


def title(axes: Any, text: str) -> None:
    """Titles hold users' names, so dollar signs must not start mathematics."""
    axes.set_title(printable(text), parse_math=False, fontsize=11)


def chart(
    heading: str, x: str, y: str, size: tuple[float, float] = (6.4, 4.0)
) -> tuple[Picture, Any]:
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
    """Write a figure in the format of the path's suffix, or an animation as a GIF."""
    suffix = Path(path).suffix.lower()
    allowed = (".gif",) if isinstance(picture, Animation) else (".png", ".svg", ".pdf", ".jpg")
    if suffix not in allowed:
        raise InputError(f"{path}: this picture can be saved as {', '.join(allowed)}")
    with replacing(path) as scratch:
        if isinstance(picture, Animation):
            picture.save(scratch, PillowWriter(fps=2))
        else:
            picture.savefig(scratch, dpi=130)
