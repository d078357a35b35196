"""The length that simulated annealing itself reaches with each QUBO, beside its controls."""

from harness import Case, Row, arguments, cases, measure, warm_up

from qburn.formulations import formulation
from qburn.problem import Problem

args = arguments(__doc__, time_limit=30.0, most_couplers=2_000_000)


def row(case: Case) -> Row:
    found = case.row
    for name in ("uqubo", "squbo"):
        result = case.solve(1, formulation=name, backend="sa", time_limit=args.time_limit)
        found |= {name: result.backend_length, f"{name} s": result.seconds}
        if name == "uqubo":
            last = [p for p in result.probes if p.length == case.optimum] or result.probes
            found |= {"variables": last[-1].variables, "reads": sum(p.reads for p in last)}
    # Each single probe of the control gets all the reads that annealing spent at that length.
    control = case.solve(1, backend="random", num_reads=found["reads"], time_limit=args.time_limit)
    found |= {
        "random": control.backend_length,
        "Gr": case.solve(1, backend="greedy", bounds=False).backend_length,
    }
    for name in ("uqubo", "squbo"):
        found[f"whole {name}"] = "large"
        if (
            formulation(name).size(Problem(case.graph), case.optimum)["couplers"]
            <= args.most_couplers
        ):
            whole = case.solve(
                1, formulation=name, backend="sa", reduce=False, time_limit=args.time_limit
            )
            found[f"whole {name}"] = whole.backend_length
    return found


warm_up()
rows = measure(args, cases(args), row)
for column in ("uqubo", "squbo", "random", "Gr", "whole uqubo", "whole squbo"):
    tried = [r for r in rows if r[column] != "large"]
    print(
        f"{column}: the burning number on {sum(r[column] == r['b'] for r in tried)} of {len(tried)}"
    )
