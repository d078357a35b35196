"""Decomposition from a random start at g = b(G): a sampler beside its two controls.

The controls get the same start, the same rule for shortlists and as many reads. Only decomposition
runs: no other part of qburn finds the sequence, and a start that burns the graph is counted apart.
"""

from dataclasses import dataclass
from statistics import median
from typing import Any

from harness import Case, Row, arguments, cases, check, measure, warm_up

import qburn

args = arguments(__doc__, seeds=3, sampler="sa", time_limit=60.0, control_steps=1000)
CHIP = {"backend": "dwave-qpu", "device": "emulated", "num_sweeps": 300}
# Each sampler's settings, its limit in steps, the controls' reads and sizes, and its graphs.
PLANS: dict[str, tuple[Row, int | None, Row, set[str]]] = {
    "sa": ({"backend": "sa"}, None, {"num_reads": 10}, {"", "qaoa", "chip", "sa", "none"}),
    "chip": (CHIP, 200, {"num_reads": 100, "sub_models": 6, "max_variables": 48}, {"sa", "none"}),
    **{
        name: (
            {"backend": "qaoa", "shots": shots},
            100,
            {"num_reads": shots, "max_variables": 20},
            {"chip", "sa", "none"},
        )
        for name, shots in (("qaoa", 1024), ("qaoa-32", 32))
    },
}
SETTINGS, MOST_STEPS, LIKE, KINDS = PLANS[args.sampler]
CONTROL_STEPS = MOST_STEPS or args.control_steps
CONTROLS = {
    "uniform": {"backend": "random"} | LIKE,
    "best move": {"backend": "best-move"} | LIKE | {"num_reads": None},
}


@dataclass
class Trial:
    case: Case
    seed: int

    @property
    def name(self) -> str:
        return f"{self.case.name} {self.seed}"


def run(trial: Trial, settings: Row, most_steps: int | None) -> qburn.Result:
    def stop(step: qburn.Step) -> None:
        if most_steps and f"step {most_steps + 1}:" in step.by:
            raise KeyboardInterrupt

    graph = trial.case.shuffled(trial.seed)
    result = qburn.solve(
        graph,
        decompose="always",
        start="random",
        length=trial.case.optimum,
        bounds=False,
        seed=trial.seed,
        time_limit=3600 if most_steps else args.time_limit,
        progress=stop,
        **{key: value for key, value in settings.items() if value is not None},
    )
    if result.sequence:
        check(graph, result.sequence)
    return result


def steps_of(result: qburn.Result) -> int | None:
    """The steps from all starts, if the graph was burned; 0 if by a start."""
    course = result.decomposition
    return None if course.unburned[-1][1] else course.total_steps * bool(course.moves)


def row(trial: Trial) -> Row:
    result = run(trial, SETTINGS, MOST_STEPS)
    course, [probe] = result.decomposition, result.probes
    found = trial.case.row | {"one model": trial.case.one_model, "seed": trial.seed}
    found |= {"start unburned": course.unburned[0][1], "steps": steps_of(result)}
    found |= {"restarts": course.restarts, "variables": probe.variables}
    if MOST_STEPS is None:
        found["seconds"] = probe.seconds
    if args.sampler == "chip":
        found |= {
            key.replace("_", " "): getattr(probe, key, 0)
            for key in ("jobs", "estimated_qpu_seconds")
        }
    return found | {name: steps_of(run(trial, c, CONTROL_STEPS)) for name, c in CONTROLS.items()}


def summary(title: str, rows: list[Row]) -> None:
    def within(value: Any, limit: float) -> bool:
        return value is not None and value <= limit

    def graphs(column: str, limit: float, least: int = 0) -> int:
        wins = [r["graph"] for r in rows if within(r[column], limit) and r[column] >= least]
        return sum(2 * wins.count(name) > args.seeds for name in set(wins))

    if not rows:
        return
    total, endless = len({r["graph"] for r in rows}), float("inf")
    print(f"{title}: {graphs('steps', endless)} of {total} graphs with most seeds, ", end="")
    print(f"{graphs('steps', endless, 1)} without starts that burn; in {CONTROL_STEPS} steps:")
    for column in ("steps", *CONTROLS):
        runs = sum(within(r[column], CONTROL_STEPS) for r in rows)
        # A failure counts at the limit, which understates the steps that it would need.
        won = [r for r in rows if within(r["steps"], CONTROL_STEPS) and r["steps"]]
        taken = [r[column] if r[column] is not None else CONTROL_STEPS for r in won]
        ratio = median([t / r["steps"] for t, r in zip(taken, won, strict=True)] or [0])
        print(
            f"  {args.sampler if column == 'steps' else column}: {graphs(column, CONTROL_STEPS)} "
            f"graphs, {runs} of {len(rows)} runs; where {args.sampler} won, a median of "
            f"{median(taken or [0]):g} steps, {ratio:.1f}× its own"
        )


warm_up()
chosen = [case for case in cases(args) if case.one_model in KINDS]
hard = sorted((case for case in chosen if not case.one_model), key=lambda case: case.vertices)
chosen = [case for case in chosen if case.one_model] + hard[:12]
rows = measure(args, [Trial(c, seed) for c in chosen for seed in range(1, args.seeds + 1)], row)
summary("literature", [r for r in rows if r["one model"]])
summary("those that one annealed model misses", [r for r in rows if r["one model"] == "none"])
summary("the smallest hard graphs", [r for r in rows if not r["one model"]])
