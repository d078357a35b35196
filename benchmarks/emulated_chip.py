"""Both uQUBOs on Pegasus P16 and Zephyr Z12 at g = b(G), and whole searches on the emulated P16."""

from statistics import median
from typing import Any

from harness import Case, Row, arguments, cases, measure, warm_up

import qburn
from qburn.backends import open_backend
from qburn.backends.protocol import Request
from qburn.search.reads import judge

args = arguments(__doc__, time_limit=60.0, embedding_timeout=1.0)
CHIP = {"device": "emulated", "embedding_timeout": args.embedding_timeout}
CHIPS = {
    name: open_backend("dwave-qpu", CHIP | {"topology": name, "num_reads": 100})
    for name in ("pegasus", "zephyr")
}
# Beyond twice the largest clique, models this dense are not worth a try.
HOPELESS = 360


def on_chip(model: Any, topology: str) -> str | None:
    """Physical qubits / longest chain / valid reads in 100."""
    try:
        answer = CHIPS[topology].solve(model, Request(seed=1))
    except qburn.BackendError:
        return None
    valid = answer.counts[judge(model, answer.samples).valid].sum()
    return f"{answer.details['physical_qubits']} / {answer.details['longest_chain']} / {valid}%"


def row(case: Case) -> Row:
    graph, whole = case.shuffled(1), case.vertices * case.optimum
    model = qburn.build(graph, case.optimum, seed=1, bounds=False)
    found = case.row | {"whole": whole, "whole P16": None, "reduced": model.num_variables}
    if whole <= HOPELESS:
        found["whole P16"] = on_chip(qburn.uqubo(graph, case.optimum), "pegasus")
    for column, topology in (("P16", "pegasus"), ("Z12", "zephyr")):
        found[column] = on_chip(model, topology) if model.num_variables <= HOPELESS else None
    if found["P16"]:
        result = case.solve(1, backend="dwave-qpu", time_limit=args.time_limit, **CHIP)
        control = case.solve(
            1, backend="random", grow_locally=True, num_reads=500, time_limit=args.time_limit
        )
        jobs = sum(probe["jobs"] for probe in result.probes if probe.reads)
        found |= {"reached": result.backend_length, "jobs": jobs, "random": control.backend_length}
    return found


warm_up()
rows = measure(args, cases(args), row)
both = [r for r in rows if r["P16"] and r["Z12"]]
large = sum(r["n"] > 10_000 for r in both)
print(f"{len(both)} of {len(rows)} embed on both, {large} of them over 10,000 vertices")
jobs = [r["jobs"] for r in rows if r.get("reached") == r["b"]]
print(f"the emulated chip reached b(G) on {len(jobs)}, with a median of {median(jobs)} jobs")
print(f"the random control reached it on {sum(r.get('random') == r['b'] for r in rows)}")
