"""How often each guide's whole uQUBO gives a burning sequence of length b(G), as the graphs grow.

The paper asks this of graphs of up to 15 vertices, with an exact solver. Here the heat bath
samples, and sQUBO shows what it can do on a model whose minimum always burns. The length is the
shortest that `auto` reaches in the same time. `proved` says whether that is known to be b(G).
It writes results/guides.csv and draws docs/guides.png.
"""

import math
from itertools import product

from harness import HERE, Row, arguments, checked, measure

import qburn
from qburn.plot.canvas import chart

args = arguments(__doc__, folder=False, graphs=[30, 15, 5], seconds=[2.0, 3.0, 15.0])
args.save = "guides"
SIZES = dict(zip((100, 1000, 10000), zip(args.graphs, args.seconds, strict=True), strict=True))
# The paper's two families, each at about the density at which it becomes connected.
FAMILIES = {
    "Erdős–Rényi": lambda n, seed: f"gnp:{n}:{math.log(n) / n:.6f}:{seed}",
    "geometric": lambda n, seed: f"geometric:{n}:{math.sqrt(math.log(n) / math.pi / n):.6f}:{seed}",
}
MODELS = {f"uQUBO, {guide}": {"guide": guide} for guide in ("uniform", "greedy", "adaptive")}
MODELS["sQUBO"] = {"formulation": "squbo"}
WHOLE = {"backend": "heat-bath", "reduce": False, "bounds": False}


def row(task: tuple[str, int, int]) -> Row:
    family, n, seed = task
    graph, limit = qburn.load_graph(FAMILIES[family](n, seed)), SIZES[n][1]
    best = checked(graph, seed=seed, time_limit=limit)
    found = {"family": family, "n": n, "seed": seed, "g": best.length, "proved": best.optimal}
    for name, model in MODELS.items():
        result = checked(graph, length=best.length, seed=seed, time_limit=limit, **WHOLE, **model)
        found[name] = any(probe.strict_reads for probe in result.probes)
    return found


def draw(rows: list[Row]) -> None:
    figure, axes = chart("Graphs on which a read burns the graph at g = b(G)", "", "% of graphs")
    groups = list(product(FAMILIES, SIZES))
    for i, (name, hatch) in enumerate(zip(MODELS, ("", "//", "", ".."), strict=True)):
        shares = [share(rows, name, *group) for group in groups]
        places = [place + (i - 1.5) / 5 for place in range(len(groups))]
        bars = axes.bar(places, shares, 0.19, label=name, hatch=hatch, edgecolor="white")
        axes.bar_label(bars, fmt="%.0f", fontsize=6)
    labels = [f"{family}\n{n:,}" for family, n in groups]
    axes.set(xticks=range(len(groups)), xticklabels=labels, ylim=(0, 125), yticks=range(0, 101, 25))
    axes.tick_params(axis="x", labelsize=8)
    axes.legend(frameon=False, ncols=4, loc="upper center", fontsize=8)
    qburn.plot.save(figure, HERE.parent / "docs" / "guides.png")


def share(rows: list[Row], column: str, family: str, n: int) -> float:
    wins = [r[column] for r in rows if (r["family"], r["n"]) == (family, n)]
    return 100 * sum(wins) / len(wins)


for model in MODELS.values():
    qburn.solve("grid:50x50", length=17, patience=2, **WHOLE, **model)
tasks = [(f, n, seed) for n in reversed(SIZES) for f in FAMILIES for seed in range(SIZES[n][0])]
rows = measure(args, tasks, row)
for group in product(FAMILIES, SIZES):
    print(*group, {name: round(share(rows, name, *group)) for name in ("proved", *MODELS)})
draw(rows)
