"""How often a noiseless shot burns the graph, on the whole uQUBO at g = b(G), at depth 30.

Training sees only the energy. A named graph has all 60 angles trained on itself, from the fixed
ramp. The random graphs share the angles that were trained on one smaller graph of their family.
They are the first, in order of seed, that a uniform draw burns less than once in 100, and that have
at most --most-choices choices. Those left out for their size are counted.
"""

from collections.abc import Iterator
from itertools import count
from statistics import geometric_mean
from typing import Any

from harness import Row, arguments, cases, measure
from qaoa_cases import random_graph, uniform_chance, whole_model

from qburn import qaoa

args = arguments(__doc__, depth=30, evaluations=14, graphs=20, most_choices=4 * 10**7)
save, SMALL = args.save, 2 * 10**5  # With fewer choices, evaluations are cheap.


def fixed(model: Any) -> list[float]:
    return qaoa.train(model, depth=args.depth, train="none").angles


def trained(model: Any) -> qaoa.Training:
    """The CVaR climbs faster, but gains nothing once half of the shots are ground states."""
    if model.cover.num_choices < SMALL:
        return qaoa.train(model, angles=fixed(model), max_evaluations=10 * args.evaluations)
    return qaoa.train(
        model, angles=fixed(model), max_evaluations=args.evaluations, objective="cvar"
    )


def chances(model: Any, angles: Any) -> Row:
    return {
        "qubits": model.num_variables,
        "choices": model.cover.num_choices,
        "uniform": uniform_chance(model),
        "fixed slopes": qaoa.evaluate(model, fixed(model)).burning_chance,
        "trained": qaoa.evaluate(model, angles).burning_chance,
    }


def named(graph: Any) -> Row:
    model = whole_model(getattr(graph, "graph", graph))
    training = trained(model)
    row = {"graph": getattr(graph, "name", graph), "evaluations": len(training.history)}
    return row | chances(model, training)


def drawn(family: str) -> Iterator[Row]:
    small = (whole_model(random_graph(family, 18, seed)) for seed in count(9000))
    angles = trained(next(model for model in small if uniform_chance(model) < 0.01))
    found = too_large = 0
    for seed in count():
        if found == args.graphs:
            break
        model = whole_model(random_graph(family, n := 20 + seed % 21, seed))
        if model.cover.num_choices > args.most_choices:
            too_large += 1
        elif uniform_chance(model) < 0.01:
            found += 1
            yield {"family": family, "seed": seed, "n": n} | chances(model, angles)
    print(f"{family}: {too_large} of the first {seed} graphs had too many choices")


names = [name for name in ("karate", "path:16", "path:25") if not args.only or name in args.only]
args.only = [name for name in args.only or ["dolphins"] if name not in names] or ["none"]
measure(args, [*names, *cases(args)], named)
if args.graphs:
    args.save = save and f"{save}-random"
    rows = measure(args, [*drawn("tree"), *drawn("sparse")], dict)
    for family in ("tree", "sparse"):
        for key in ("fixed slopes", "trained"):
            gains = [row[key] / row["uniform"] for row in rows if row["family"] == family]
            mean = geometric_mean(gains)
            print(
                f"{family}, {key}: {mean:,.0f}× the uniform draw, and at least {min(gains):,.0f}×"
            )
