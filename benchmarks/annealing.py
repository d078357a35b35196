"""`--backend sa` with its default settings: the length that its own reads reach, and how."""

from harness import Case, Row, arguments, cases, measure, warm_up

args = arguments(__doc__, time_limit=30.0)


def row(case: Case) -> Row:
    result = case.solve(1, backend="sa", time_limit=args.time_limit)
    return case.row | {
        "one model": case.one_model,
        "reached": result.backend_length,
        "found by": result.found_by,
        "model": result.formulation,
        "mattered": result.credit.startswith("sa mattered"),
        "seconds": result.seconds,
    }


warm_up()
rows = measure(args, cases(args), row)
won = [r for r in rows if r["reached"] == r["b"]]
print(f"sa reached the burning number on {len(won)} of {len(rows)}")
print(f"{sum(r['found by'] == 'reduction' for r in won)} of those left it only one choice")
print(f"{sum(r['model'] == 'moves' for r in won)} were by decomposition")
print(f"it mattered, against uniform draws, on {sum(r['mattered'] for r in won)}")
