"""Seconds to a proved optimum: auto, reduced GBP-ILP, and the paper's row generation on HiGHS.

With `--programs 1`, both programs run too. They have --no-bounds, so that HiGHS itself finds the
sequence and proves the bound.
"""

from statistics import median

from harness import Case, Row, arguments, cases, geometric_mean, measure, warm_up

import qburn

args = arguments(__doc__, seeds=3, time_limit=60.0, programs=0)


def row(case: Case) -> Row:
    results = [case.solve(seed, time_limit=args.time_limit) for seed in range(1, args.seeds + 1)]
    if not qburn.verify(case.shuffled(1), results[0]):
        raise AssertionError(f"{case.name}: the certificate fails")
    found = case.row | {
        "found": sum(result.length == case.optimum for result in results),
        "proved": sum(result.optimal for result in results),
        "auto": median(result.seconds for result in results),
        "slowest": max(result.seconds for result in results),
        "proof": results[0].certificate.method,
    }
    if not args.programs:
        return found
    program = {
        "formulation": "gbp-ilp",
        "backend": "highs",
        "bounds": False,
        "time_limit": args.time_limit,
    }
    for name, paper in (("gbp-ilp", False), ("row generation", True)):
        result = case.solve(1, **program, row_generation=paper)
        proved = result.optimal and result.backend_length == result.length
        found[name] = result.seconds if proved else None
    return found


warm_up()
rows = measure(args, cases(args), row)
for column in ("found", "proved"):
    print(
        f"auto {column} {sum(r[column] == args.seeds for r in rows)} of {len(rows)} with every seed"
    )
if not args.programs:
    raise SystemExit
for column in ("gbp-ilp", "row generation"):
    print(f"{column} proved {sum(r[column] is not None for r in rows)} of {len(rows)}")
slow = [(r["row generation"] or args.time_limit, r["auto"]) for r in rows]
print(
    "auto against row generation, where that takes over 1 s:",
    geometric_mean([a / b for a, b in slow if a > 1]),
)
