"""The manual's two charts: one decomposition step by step, and graphs proved against time."""

import csv

from harness import HERE

import qburn
from qburn.plot.canvas import BLUE, ORANGE, chart

DOCS = HERE.parent / "docs"

same = {"decompose": "always", "start": "random", "length": 17, "bounds": False, "patience": 1}
plans = ({"backend": "sa"}, {"backend": "best-move"}, {"backend": "random", "num_reads": 10})
runs = [qburn.solve("grid:50x50", seed=1, **same, **plan) for plan in plans]
qburn.plot.save(qburn.plot.steps(*runs), DOCS / "steps.png")

figure, axes = chart("Graphs that auto has proved", "seconds", "graphs")
for name, column, label, style in (
    ("proofs", "auto", "of the literature's 54", {"color": BLUE}),
    ("hard", "seconds", "of the 30 hard ones", {"color": ORANGE, "linestyle": "--"}),
):
    with (HERE / "results" / f"{name}.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row.get("lower") == row.get("upper")]
    times = sorted(float(row[column]) for row in rows)
    counts = [0, *range(1, len(times) + 1), len(times)]
    axes.step([1e-3, *times, 60], counts, where="post", label=f"{len(times)} {label}", **style)
axes.set(xscale="log", xlim=(1e-3, 60))
axes.legend(frameon=False, loc="upper left")
qburn.plot.save(figure, DOCS / "proved.png")
