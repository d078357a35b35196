"""QAOA on Aer: whole searches, the chance per shot of a valid cover, and the speed of its parts.

A shot counts if it has exactly one source per radius and its cover is solved. Nothing is filled in.
The plain columns are for the model that the backend gets. Most of those are so loose that a uniform
draw solves them often. So the `hard` columns add witnesses until it does not, whatever the width,
and give the XY ansatz's exact chance there.
"""

import warnings
from statistics import median
from typing import Any

import numpy as np
from harness import Case, Row, arguments, cases, measure, timed, warm_up
from qiskit import transpile
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_optimization.algorithms import MinimumEigenOptimizer
from qiskit_optimization.minimum_eigensolvers import QAOA
from qiskit_optimization.optimizers import COBYLA

import qburn
from qburn._runtime.clock import Clock
from qburn.backends.protocol import Request
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.backends.qaoa.backend import Qaoa
from qburn.cover.reduce import shrunk_cover
from qburn.cover.witnesses import Witnesses, first_witnesses
from qburn.problem import Problem
from qburn.search.models import Modeller
from qburn.search.reads import judge
from qburn.search.settings import Settings

args = arguments(__doc__, time_limit=120.0, qubits=24, most_choices=200_000, stock_evaluations=25)
warnings.simplefilter("ignore")


def covering(model: Any, samples: np.ndarray) -> np.ndarray:
    return model.feasible(samples) & (model.cover.shortfall(model.choices_of(samples)) == 0)


def choices(model: Any) -> tuple[np.ndarray, np.ndarray]:
    """Every state with one source per radius, and whether it solves the cover."""
    xy = Ansatz(model, "xy")
    states = xy.samples_at(np.arange(xy.states))
    return states, covering(model, states)


def xy_chances(model: Any) -> Row:
    good, angles = choices(model)[1], qburn.qaoa.train(model).angles
    chance = float(Ansatz(model, "xy").probabilities(angles)[good].sum())
    return {"qubits": model.num_variables, "uniform": float(good.mean()), "xy": chance}


def other_chances(model: Any) -> Row:
    """Exact for the X ansatz, and from 4,096 shots for the stock QAOA."""
    (states, good), found = choices(model), {}
    positions = states[good].astype(np.int64) @ (1 << np.arange(model.num_variables))[::-1]
    angles = qburn.qaoa.train(model, ansatz="x").angles
    found["x"] = float(Ansatz(model, "x").probabilities(angles)[positions].sum())
    stock = QAOA(
        SamplerV2(seed=1, default_shots=4096, options={"backend_options": {"precision": "single"}}),
        COBYLA(maxiter=args.stock_evaluations),
        reps=3,
        initial_point=np.random.default_rng(1).uniform(-np.pi, np.pi, 6),
        pass_manager=generate_preset_pass_manager(1, AerSimulator()),
    )
    shots = MinimumEigenOptimizer(stock).solve(qburn.qaoa.quadratic_program(model)).samples
    valid = covering(model, np.array([shot.x for shot in shots], np.int8))
    return found | {"stock": float(np.array([shot.probability for shot in shots]) @ valid)}


def harder(case: Case) -> Any:
    """The witness loop's first cover that a uniform draw solves under 10% of the time."""
    problem = Problem(case.shuffled(1))
    witnesses = Witnesses(problem, case.optimum, first_witnesses(problem))
    while (cover := shrunk_cover(witnesses, case.optimum)).num_choices <= args.most_choices:
        model = Modeller(problem, Settings()).on(cover, Clock())
        states, good = choices(model)
        if good.mean() < 0.1:
            return model
        verdict = judge(model, np.random.default_rng(0).permutation(states[good])[:32])
        if not witnesses.add_farthest(verdict.late, verdict.urgency, 1):
            break
    return None


def row(case: Case) -> Row | None:
    found = case.row
    model = qburn.build(case.shuffled(1), case.optimum, seed=1, bounds=False)
    if model.num_variables > args.qubits:
        return None
    whole = {"max_qubits": args.qubits, "decompose": "never", "time_limit": args.time_limit}
    result = case.solve(1, backend="qaoa", **whole)
    # A model with one choice is answered by the reduction, and no circuit is run.
    reached = result.length if result.found_by == "reduction" else result.backend_length
    found |= {"reached": reached, "by": result.found_by, "seconds": result.seconds}
    found |= xy_chances(model) | other_chances(model)
    if hard := harder(case):
        found |= {f"hard {key}": value for key, value in xy_chances(hard).items()}
    return found


def training_speed(kind: str) -> str:
    """One depth-3 evaluation of a 20-qubit model, here and on Aer."""
    model = qburn.uqubo("path:5", 4)
    seconds, training = timed(lambda: qburn.qaoa.train(model, ansatz=kind, max_evaluations=40))
    circuit = qburn.qaoa.circuit(model, ansatz=kind).measure_all(inplace=False)
    work, sampler = [(transpile(circuit, AerSimulator()), training.angles)], SamplerV2()
    aer = min(timed(lambda: sampler.run(work).result())[0] for _ in range(3))
    ours = seconds / len(training.history)
    return f"{1000 * ours:.2f} ms an evaluation, Aer {1000 * aer:.0f} ms: {aer / ours:,.0f}×"


def step_speed(device: str) -> float:
    """Seconds for one 20-qubit step of a decomposition, once it has its angles."""
    model = qburn.Decomposition("grid:20x20", 10, max_variables=20, start="random", seed=1).model()
    backend, request = Qaoa({"device": device, "retrain": False}), Request()
    return median(timed(lambda: backend.solve_many([model], request))[0] for _ in range(7))


warm_up()
qburn.solve("karate", backend="qaoa", seed=0)
rows = measure(args, cases(args), row)
times = [r["seconds"] for r in rows if r["reached"] == r["b"]]
own = sum(r["by"] == "qaoa" and r["reached"] == r["b"] for r in rows)
print(f"b(G) reached on {len(times)}, {own} by qaoa itself, the slowest in {max(times):.1f} s")
for kind in ("", "hard "):
    hard = [r for r in rows if r.get(f"{kind}uniform", 1) < 0.1]
    for name in [name for name in ("xy", "x", "stock") if hard and kind + name in hard[0]]:
        gain = median(r[kind + name] / r[f"{kind}uniform"] for r in hard)
        print(f"{kind}{name}: {gain:.1f}× the uniform draw, median of {len(hard)} under 10%")
for kind in ("xy", "x"):
    print(f"training {kind}: {training_speed(kind)}")
for device in ("exact", "aer"):
    print(f"a step on {device}: {1000 * step_speed(device):.1f} ms")
