"""Which encoding suits each backend on reduced models, and in the QUBO of moves.

A reduced run asks for g = b(G) with no decomposition. A run of moves begins at random, and its
work is counted in steps. A run that does not burn the graph counts as far as it came.
"""

import logging
import statistics
from dataclasses import dataclass

from harness import Row, arguments, cases, measure

args = arguments(__doc__, seeds=3, time_limit=5.0)
BACKENDS = {
    "sa": {"backend": "sa"},
    "tabu": {"backend": "tabu"},
    "chip": {"profile": "emulated", "size": 8, "num_reads": 100, "embedding_timeout": 1},
}
MODELS = {
    "reduced uqubo": {"decompose": "never"},
    "reduced squbo": {"decompose": "never", "formulation": "squbo"},
    "moves": {"formulation": "moves", "start": "random"},
}
# For each kind of model, graphs that are neither settled by the reduction nor out of reach.
HARDER = ["grid10x10", "sphere", "DD244", "ca-netscience", "bio-diseasome", "grid20x20"]
FOR_A_CHIP = ["dolphins", "polbooks", "ia-enron-only", "c-fat200-2", "c-fat200-1", "DD244"]
logging.disable(logging.WARNING)


@dataclass
class Task:
    backend: str
    model: str
    encoding: str

    @property
    def name(self) -> str:
        return f"{self.backend} {self.model} {self.encoding}"


def row(task: Task) -> Row:
    how = BACKENDS[task.backend] | MODELS[task.model] | {"qubo_encoding": task.encoding}
    small = task.backend == "chip" and task.model != "moves"
    if task.backend == "chip" and not small:
        how["sub_models"] = 1
    runs = [
        case.solve(seed, length=case.optimum, bounds=False, time_limit=args.time_limit, **how)
        for case in cases(args)
        if case.name in (FOR_A_CHIP if small else HARDER)
        for seed in range(args.seeds)
    ]
    burned = sum(bool(run.probes) and run.probes[-1].outcome == "burned" for run in runs)
    found = vars(task) | {"runs": len(runs), "burned": burned}
    found["seconds"] = statistics.geometric_mean(run.seconds for run in runs)
    if task.model == "moves":
        steps = [max(1, run.decomposition.total_steps) for run in runs]
        return found | {"steps": statistics.geometric_mean(steps)}
    probes = [p for run in runs for p in run.probes if p.reads and p.backend != "reduction"]
    return found | {"solving reads": statistics.mean(p.unaided_reads / p.reads for p in probes)}


tasks = [Task(b, m, name) for b in BACKENDS for m in MODELS for name in ("one-hot", "tree")]
for warming in BACKENDS.values():
    next(cases(args)).solve(0, **warming)
measure(args, tasks, row)
