"""Seconds for HiGHS to prove small graphs with the four programs, exactly as in the paper."""

from harness import Case, Row, arguments, cases, measure, warm_up

args = arguments(__doc__, time_limit=20.0, most_vertices=150)


def row(case: Case) -> Row:
    found = case.row
    # All four get Gr's length as their upper bound.
    upper = case.solve(1, backend="greedy", bounds=False).length
    paper = {"reduce": False, "bounds": False, "upper_bound": upper, "time_limit": args.time_limit}
    for name in ("prop-milp", "cov-csp", "cov-ilp", "gbp-ilp"):
        result = case.solve(1, formulation=name, backend="highs", **paper)
        found[name] = result.seconds if result.optimal and result.status == "complete" else None
    return found


warm_up()
measure(args, (case for case in cases(args) if case.vertices <= args.most_vertices), row)
