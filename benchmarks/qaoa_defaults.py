"""Where QAOA's defaults come from: slopes, mixer, depth and encoding. Nothing here is timed.

The graphs are other ones than those of qaoa_targets.py and qaoa_study.py. Each mixer's slopes are
the point of a grid with the best geometric mean of the burning chance, over the graphs and depths.
"""

import warnings
from functools import cache
from itertools import count, islice, product
from statistics import geometric_mean

from harness import Row, arguments, measure
from qaoa_cases import random_graph, tries, uniform_chance, whole_model

import qburn
from qburn import qaoa

args = arguments(
    __doc__, folder=False, depths=[1, 3, 10, 30], mixers=["complete", "walk", "ring"], part="all"
)
BETAS, GAMMAS = (1.0, 1.5, 2.0, 2.5), (1.5, 2.0, 2.5, 3.0, 4.0)
# On each of them, a uniform draw burns the graph less than once in 100.
GRAPHS = ["path:15", "cycle:16", "spider:5,5,6", "pathforest:5,9"]
for family in ("tree", "sparse"):
    drawn = (random_graph(family, 18, seed) for seed in count(9000))
    GRAPHS += islice((graph for graph in drawn if uniform_chance(whole_model(graph)) < 0.01), 3)
MODELS, save = [whole_model(graph) for graph in GRAPHS], args.save
warnings.simplefilter("ignore")


def untrained(mixer: str, depth: int, ends: tuple[float, float]) -> float:
    angles = qaoa.ramp(depth, *ends)
    return geometric_mean(qaoa.evaluate(m, angles, mixer=mixer).burning_chance for m in MODELS)


@cache
def best_slopes(mixer: str) -> tuple[float, float]:
    def score(ends: tuple[float, float]) -> float:
        return geometric_mean(untrained(mixer, depth, ends) for depth in args.depths if depth > 1)

    return max(product(BETAS, GAMMAS), key=score)


def slopes(case: tuple[str, int]) -> Row:
    mixer, depth = case
    beta, gamma = best_slopes(mixer)
    row = {"mixer": mixer, "depth": depth, "beta": beta, "gamma": gamma}
    how = {"depth": depth, "mixer": mixer, "schedule": "ramp", "max_evaluations": 12}
    trained = [qaoa.evaluate(m, qaoa.train(m, **how)).burning_chance for m in MODELS]
    return row | {
        "uniform": geometric_mean(map(uniform_chance, MODELS)),
        "fixed": untrained(mixer, depth, (beta, gamma)),
        "trained ramp": geometric_mean(trained),
        "layers to a solution": depth * geometric_mean(map(tries, trained)),
    }


def gates(case: tuple[str, str]) -> Row:
    """On Guadalupe at depth 1. Without noise, both encodings give each choice the same chance."""
    formulation, encoding = case
    how = {"profile": "aer-noisy", "qubo_encoding": encoding, "seed": 1}
    if formulation == "moves":
        how |= {"decompose": "always", "start": "random"}
    names = ("path:12", "cycle:18", "lesmis", "grid:5x6", "grid:7x7", "tree:2:4", "spider:3,4,6")
    plans = [
        qburn.dry_run(name, formulation=formulation, **how).get("device", {}) for name in names
    ]
    counts = {name: plan.get("two_qubit_gates") for name, plan in zip(names, plans, strict=True)}
    return {"formulation": formulation, "encoding": encoding} | counts


if args.part in ("all", "slopes"):
    measure(args, product(args.mixers, args.depths), slopes)
if args.part in ("all", "encodings"):
    args.save = save and f"{save}-encodings"
    measure(args, product(("uqubo", "moves"), ("one-hot", "tree")), gates)
