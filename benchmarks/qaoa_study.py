"""How the cost of a burning sequence grows with the number of choices: one table and one figure.

Each graph's whole uQUBO at g = b(G) is given to four methods. A cost is for 99% confidence.

- QAOA: noiseless layers, with the complete mixer and the fixed ramp, at the best of --depths.
  Nothing is trained, so no cost is hidden.
- Uniform draws: draws, from their exact chance p.
- Amplitude amplification: Grover's iterations, π/(4 arcsin √p). Each would have to check a choice.
- The heat bath: updates of one source, at the best of --sweeps. Each prices all its candidates.

The units differ, so only the slopes can be compared. An exponent is the least-squares slope of the
logarithms, with Student's 95% interval. Taking the best depth or sweeps flatters both methods.
"""

import math

import numpy as np
from harness import HERE, Row, arguments, measure
from matplotlib.figure import Figure
from qaoa_cases import random_graph, tries, uniform_chance, whole_model
from scipy import stats

import qburn
from qburn import qaoa

args = arguments(
    __doc__,
    folder=False,
    seeds=3,
    largest=28,
    most_choices=10**7,
    depths=[3, 10, 30],
    sweeps=[1, 3, 10, 30],
    reads=1000,
)
FAMILIES = {"path": "paths", "tree": "random trees", "sparse": "sparse random graphs"}
METHODS = {
    "uniform draws": "#777777",
    "amplitude amplification": "#009E73",
    "QAOA layers": "#0072B2",
    "heat-bath updates": "#D55E00",
}


def costs(case: tuple[str, int, int]) -> Row | None:
    family, n, seed = case
    model = whole_model(f"path:{n}" if family == "path" else random_graph(family, n, seed))
    if model.cover.num_choices > args.most_choices:
        return None
    layers, updates, uniform = {}, [], uniform_chance(model)
    for depth in args.depths:
        angles = qaoa.train(model, depth=depth, train="none")
        layers[depth] = depth * tries(qaoa.evaluate(model, angles).burning_chance)
    for sweeps in args.sweeps:
        reads = qburn.anneal(model, num_reads=args.reads, num_sweeps=sweeps, seed=1)
        if chance := model.success_rate(reads):
            updates.append(sweeps * model.length * tries(chance))
    return {"family": family, "n": n, "seed": seed, "choices": model.cover.num_choices} | {
        "uniform draws": tries(uniform),
        "amplitude amplification": math.pi / (4 * math.asin(math.sqrt(uniform))),
        "QAOA layers": min(layers.values()),
        "depth": min(layers, key=layers.__getitem__),
        "heat-bath updates": min(updates, default=None),
    }


def fit(case: tuple[str, str]) -> Row:
    """It also draws the points and their line."""
    family, method = case
    x, y = np.array(
        [(r["choices"], r[method]) for r in rows if r["family"] == family and r[method]]
    ).T
    line = stats.linregress(np.log(x), np.log(y))
    half = float(stats.t.ppf(0.975, len(x) - 2) * line.stderr)
    axes, ends, colour = panels[family], np.array([x.min(), x.max()]), METHODS[method]
    axes.loglog(x, y, ".", color=colour, alpha=0.6)
    label = f"{method}: {line.slope:.2f} ± {half:.2f}"
    axes.loglog(ends, np.exp(line.intercept) * ends**line.slope, color=colour, label=label)
    row = {"family": family, "method": method, "graphs": len(x), "exponent": float(line.slope)}
    return row | {"low": row["exponent"] - half, "high": row["exponent"] + half}


graphs = [("path", n, 0) for n in range(5, min(25, args.largest) + 1)]
for family in ("tree", "sparse"):
    sizes = range(8, args.largest + 1, 2)
    graphs += [(family, n, 100 * n + seed) for n in sizes for seed in range(args.seeds)]
rows, save = measure(args, graphs, costs), args.save

figure = Figure(figsize=(11, 4.2), layout="constrained")
panels = dict(zip(FAMILIES, figure.subplots(1, 3, sharey=True), strict=True))
args.save = save and f"{save}-exponents"
measure(args, [(family, method) for family in FAMILIES for method in METHODS], fit)
for family, axes in panels.items():
    axes.set(title=FAMILIES[family], xlabel="choices")
    axes.legend(frameon=False, fontsize=8, title="exponent, 95% interval", title_fontsize=8)
panels["path"].set_ylabel("cost of a burning sequence, 99% confidence")
figure.suptitle(
    "Noiseless and small. The units differ, so compare slopes and not heights.", size=10
)
path = HERE / "results" / f"{save}.png" if save else "qaoa-study.png"
figure.savefig(path, dpi=110)
print(f"the figure is {path}")
