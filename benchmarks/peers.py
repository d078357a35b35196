"""Time to a strict read at 99% confidence on one whole model: the heat bath, and three peers in
each encoding.

Every sampler has one thread, and is tuned for each graph and model: each setting gets a short
trial, and the best is then measured on new reads. A peer may also change P, which changes no valid
state's energy. Peers are charged only for sampling, and not for loading the couplers. The heat bath
is charged for all of `qburn.anneal`. It needs `pip install openjij`.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import openjij
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler
from harness import Case, Row, arguments, cases, check, geometric_mean, measure, timed

import qburn
from qburn.formulations.squares import heaviest_candidate

# Tabu search copies the couplers for every read, uncharged. On a larger graph that takes hours.
args = arguments(__doc__, trial=0.15, final=2.0, most_vertices=380, models=["uqubo", "squbo"])
ENCODINGS = ("one-hot", "tree")
MOST_READS = 2000
# With a smaller share of all possible couplers, OpenJij's sparse form is the quicker.
SPARSE_SHARE = 0.05
# Gives reads × variables, and the seconds that they took.
Sampler = Callable[[int], tuple[np.ndarray, float]]


@dataclass
class Trial:
    seconds: float
    strict: np.ndarray
    fewest_unburned: float

    @property
    def time_to_solution(self) -> float:
        share, each = self.strict.mean(), self.seconds / len(self.strict)
        if share == 0:
            return math.inf
        return each if share >= 0.99 else each * math.log(0.01) / math.log(1 - share)


def run(model: Any, sampler: Sampler, reads: int) -> Trial:
    samples, seconds = sampler(reads)
    strict, feasible = model.burns(samples), samples[model.feasible(samples)]
    if strict.any():
        check(model.graph, model.decode(samples[strict.argmax()], fill=False))
    unburned = model.cover.shortfall(model.choices_of(feasible)) if len(feasible) else [math.inf]
    return Trial(seconds, strict, min(unburned))


def tuned(model: Any, settings: Iterator[tuple[str, Sampler, float]]) -> tuple[float, str]:
    """`settings` gives a name, a sampler, and a guess at the seconds of one read."""
    trials = []
    for name, sampler, each in settings:
        trial = run(model, sampler, int(np.clip(args.trial / each, 1, MOST_READS // 10)))
        # A single lucky read says little, so it is preferred only to settings with none.
        lucky = trial.strict.sum() == 1 and len(trial.strict) > 1
        rank = (trial.time_to_solution * (1 + 2 * lucky), trial.fewest_unburned, trial.seconds)
        trials.append((rank, name, sampler, trial.seconds / len(trial.strict)))
        trials = [min(trials, key=lambda trial: trial[0])]
    _, name, sampler, each = trials[0]
    reads = int(np.clip(args.final / each, 4, MOST_READS))
    return run(model, sampler, reads).time_to_solution, name


def heat_bath(model: Any) -> Iterator[tuple[str, Sampler, float]]:
    def sample(sweeps: int, reads: int) -> tuple[np.ndarray, float]:
        seconds, found = timed(
            partial(qburn.anneal, model, num_reads=reads, num_sweeps=sweeps, threads=1)
        )
        return found.record.sample, seconds

    for sweeps in (1, 3, 10, 30, 100, 300, 1000):
        yield f"{sweeps} sweeps", partial(sample, sweeps), sweeps * model.cover.size * 1e-8


def penalised(model: Any) -> Iterator[tuple[str, Any]]:
    """For one-hot, the paper's P and others around the most that one ball can gain."""
    if model.encoding.name == "tree":
        for share in (1, 8, 32):
            yield f"its own P / {share}", replace(model, penalty=model.penalty / share)
        return
    gain = heaviest_candidate(model.cover, np.ones(len(model.rows)))
    for penalty in dict.fromkeys(
        [model.penalty, 2 + gain / 16, 2 + gain / 4, 2 + gain, 2 + 4 * gain]
    ):
        yield f"P = {penalty:.3g}", replace(model, penalty=penalty)


def schedules(model: Any) -> Iterator[tuple[str, int, tuple[float, float] | None]]:
    barrier, gap = model.energy_scales
    yield "100 sweeps, its own β", 100, None
    for sweeps in (3, 20, 150, 1000):
        yield f"{sweeps} sweeps", sweeps, (0.7 / barrier, 6 / gap)
    if model.encoding.name == "tree":  # It has fewer values of P, and gets more of these.
        for sweeps in (6, 20, 80, 400):
            yield f"{sweeps} sweeps, from colder", sweeps, (4 / barrier, 6 / gap)


def in_order(found: Any) -> np.ndarray:
    return found.record.sample[:, np.argsort(list(found.variables))].astype(np.int8)


def annealing(model: Any) -> Iterator[tuple[str, Sampler, float]]:
    def sample(bqm: Any, sweeps: int, betas: Any, reads: int) -> tuple[np.ndarray, float]:
        options = {"num_reads": reads, "num_sweeps": sweeps, "beta_range": betas}
        found = SimulatedAnnealingSampler().sample(bqm, **options)
        return in_order(found), found.info["timing"]["sampling_ns"] / 1e9

    for penalty, changed in penalised(model):
        for name, sweeps, betas in schedules(changed):
            each = (sweeps * 2e-8 + model.num_variables * 1e-9) * model.num_variables
            yield f"{penalty}, {name}", partial(sample, changed.bqm, sweeps, betas), each


def tabu(model: Any) -> Iterator[tuple[str, Sampler, float]]:
    def sample(bqm: Any, milliseconds: int, tenure: int, reads: int) -> tuple[np.ndarray, float]:
        seconds, found = timed(
            partial(TabuSampler().sample, bqm, num_reads=reads, timeout=milliseconds, tenure=tenure)
        )
        return in_order(found), min(seconds, reads * milliseconds / 1000)

    # 20 is its own default. A tree has only a few good flips at a time, which that would forbid.
    for (penalty, changed), limit, tenure in itertools.product(
        penalised(model), (1, 10, 100), (20, 3)
    ):
        each = limit / 1000 + model.num_variables**2 * 2e-8
        name = f"{penalty}, {limit} ms, tenure {tenure}"
        yield name, partial(sample, changed.bqm, limit, tenure), each


def jij(model: Any) -> Iterator[tuple[str, Sampler, float]]:
    def sample(bqm: Any, sweeps: int, betas: Any, reads: int) -> tuple[np.ndarray, float]:
        hot, cold = betas or (None, None)
        found = openjij.SASampler().sample(
            bqm, beta_min=hot, beta_max=cold, num_sweeps=sweeps, num_reads=reads, sparse=bqm.sparse
        )
        return in_order(found), found.info["list_exec_times"].sum() / 1e6

    for penalty, changed in penalised(model):
        linear, (tails, heads, biases), _ = changed.bqm.to_numpy_vectors()
        if len(biases) < SPARSE_SHARE * len(linear) ** 2 / 2:
            terms = dict(changed.bqm.linear), dict(changed.bqm.quadratic)
            bqm = openjij.BinaryQuadraticModel(*terms, 0, "BINARY", sparse=True)
        else:
            matrix = np.diag(linear)
            matrix[np.minimum(tails, heads), np.maximum(tails, heads)] = biases
            bqm = openjij.BinaryQuadraticModel.from_numpy_matrix(matrix, sparse=False)
        for name, sweeps, betas in schedules(changed):
            each = (sweeps * 5e-8 + model.num_variables * 2e-9) * model.num_variables
            yield f"{penalty}, {name}", partial(sample, bqm, sweeps, betas), each


PEERS = {"annealing": annealing, "tabu": tabu, "OpenJij": jij}


@dataclass
class Task:
    case: Case
    formulation: str

    @property
    def name(self) -> str:
        return f"{self.case.name} {self.formulation}"


def row(task: Task) -> Row:
    case = task.case
    graph, found = case.shuffled(0), case.row | {"model": task.formulation}
    for encoding in ENCODINGS:
        how = {"formulation": task.formulation, "reduce": False, "qubo_encoding": encoding}
        model = qburn.build(graph, case.optimum, **how)
        samplers = {f"{name}, {encoding}": settings for name, settings in PEERS.items()}
        if encoding == "one-hot":
            found["variables"], samplers["heat bath"] = model.num_variables, heat_bath
        for name, settings in samplers.items():
            seconds, setting = tuned(model, settings(model))
            found |= {name: seconds if seconds < math.inf else None, f"{name} setting": setting}
    return found


def compare(rows: list[Row], first: str, seconds: list[str]) -> None:
    """How much sooner the one column is than the best of the others."""
    best = {r["graph"]: min((r[name] for name in seconds if r[name]), default=None) for r in rows}
    ratios = [best[r["graph"]] / r[first] for r in rows if r[first] and best[r["graph"]]]
    span = f"{min(ratios, default=0):,.1f} to {max(ratios, default=0):,.0f}"
    print(f"  {first} is sooner than {' or '.join(seconds)} by {geometric_mean(ratios)} ({span})")
    print("    only it:", *(r["graph"] for r in rows if r[first] and not best[r["graph"]]))
    print("    not it:", *(r["graph"] for r in rows if best[r["graph"]] and not r[first]))
    print("    neither:", *(r["graph"] for r in rows if not (best[r["graph"]] or r[first])))


qburn.anneal(qburn.uqubo("grid:9x9", 6))
small = [case for case in cases(args) if case.vertices <= args.most_vertices]
rows = measure(args, [Task(case, name) for case in small[::-1] for name in args.models], row)
for formulation in args.models:
    print(formulation)
    ours = [r for r in rows if r["model"] == formulation]
    for peer in PEERS:
        compare(ours, f"{peer}, tree", [f"{peer}, one-hot"])
    for encoding in ENCODINGS:
        compare(ours, "heat bath", [f"{peer}, {encoding}" for peer in PEERS])
