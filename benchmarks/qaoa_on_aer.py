"""QAOA on Aer: whole searches, the chance per shot of a valid cover, and the speed of training.

A shot counts if it has exactly one source per radius and its cover is solved. Nothing is filled in.
`grown` is the model that the backend gets. `plain` keeps adding witnesses to it while it stays
within --plain-qubits, which gives harder covers of the same graphs.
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
from qburn.backends.qaoa.ansatz import Ansatz
from qburn.cover.reduce import shrunk_cover
from qburn.cover.witnesses import Witnesses
from qburn.graph.bfs import greedy_permutation
from qburn.search.models import Modeller
from qburn.search.settings import Settings

args = arguments(__doc__, time_limit=120.0, qubits=24, plain_qubits=16, stock_evaluations=40)
warnings.simplefilter("ignore")


def covering(model: Any, samples: np.ndarray) -> np.ndarray:
    cover = model.cover
    one_each = (np.add.reduceat(samples, cover.offsets[:-1], axis=1) == 1).all(axis=1)
    return one_each & (cover.shortfall(cover.choices_of(samples)) == 0)


def chances(model: Any) -> Row:
    """Exact for qburn's two ansätze and the uniform draw; from 4,096 shots for the stock QAOA."""
    xy = Ansatz(model, "xy")
    states = xy.samples(np.array(np.unravel_index(np.arange(xy.states), xy.shape)).T)
    good = covering(model, states)
    found = {"qubits": model.num_variables, "uniform": float(good.mean())}
    found["xy"] = float(xy.probabilities(qburn.qaoa.train(model).angles)[good].sum())
    positions = states[good].astype(np.int64) @ (1 << np.arange(model.num_variables))[::-1]
    angles = qburn.qaoa.train(model, ansatz="x").angles
    found["x"] = float(Ansatz(model, "x").probabilities(angles)[positions].sum())
    stock = QAOA(
        SamplerV2(seed=1, default_shots=4096),
        COBYLA(maxiter=args.stock_evaluations),
        reps=3,
        initial_point=np.random.default_rng(1).uniform(-np.pi, np.pi, 6),
        pass_manager=generate_preset_pass_manager(1, AerSimulator()),
    )
    shots = MinimumEigenOptimizer(stock).solve(qburn.qaoa.quadratic_program(model)).samples
    valid = covering(model, np.array([shot.x for shot in shots], np.int8))
    return found | {"stock": float(np.array([shot.probability for shot in shots]) @ valid)}


def harder(model: Any, qubits: int) -> Any:
    graph, length = model.graph, model.length
    witnesses, best = Witnesses(graph, length), None
    for vertex in greedy_permutation(graph, witnesses.vertices[0], 24):
        witnesses.add([vertex])
        if (cover := shrunk_cover(witnesses, length)).size <= qubits and (
            not best or cover.size > best.size
        ):
            best = cover
    return best and Modeller(graph, Settings()).on(best)


def row(case: Case) -> Row | None:
    model = qburn.build(case.shuffled(1), case.optimum, seed=1, bounds=False)
    if model.num_variables > args.qubits:
        return None
    result = case.solve(1, backend="qaoa", max_qubits=args.qubits, time_limit=args.time_limit)
    found = (
        case.row | {"reached": result.backend_length, "seconds": result.seconds} | chances(model)
    )
    plain = harder(model, args.plain_qubits)
    return found | ({f"plain {k}": v for k, v in chances(plain).items()} if plain else {})


def training_speed(kind: str) -> str:
    """One depth-3 evaluation of a 20-qubit model, here and on Aer."""
    model = qburn.uqubo("path:5", 4)
    seconds, training = timed(lambda: qburn.qaoa.train(model, ansatz=kind, max_evaluations=40))
    circuit = qburn.qaoa.circuit(model, ansatz=kind).measure_all(inplace=False)
    work, sampler = [(transpile(circuit, AerSimulator()), training.angles)], SamplerV2()
    aer = min(timed(lambda: sampler.run(work).result())[0] for _ in range(3))
    ours = seconds / len(training.history)
    return f"{1000 * ours:.2f} ms an evaluation, Aer {1000 * aer:.0f} ms: {aer / ours:,.0f}×"


warm_up()
qburn.solve("karate", backend="qaoa", seed=0)
rows = measure(args, cases(args), row)
times = [r["seconds"] for r in rows if r["reached"] == r["b"]]
print(f"qaoa reached b(G) on {len(times)}, the slowest in {max(times):.1f} s")
for kind in ("", "plain "):
    hard = [r for r in rows if r.get(f"{kind}uniform", 1) < 0.1]
    for name in ("xy", "x", "stock") if hard else ():
        gain = median(r[kind + name] / r[f"{kind}uniform"] for r in hard)
        print(f"{kind}{name}: {gain:.1f}× the uniform draw, median of {len(hard)} under 10%")
for kind in ("xy", "x"):
    print(f"training {kind}: {training_speed(kind)}")
