"""Submit a graph to an annealer and leave. Run the same command later to collect the answer.

python examples/submit_to_annealer.py karate my-run            # an emulated chip, no account
python examples/submit_to_annealer.py karate my-run advantage  # D-Wave Leap: paid
"""

import argparse
from pathlib import Path

import qburn

parser = argparse.ArgumentParser()
parser.add_argument("graph")
parser.add_argument("run_dir", type=Path)
parser.add_argument("profile", nargs="?", default="emulated")
args = parser.parse_args()

try:
    if args.run_dir.exists():
        result = qburn.resume(args.run_dir, wait=False)
    else:
        result = qburn.submit(args.graph, profile=args.profile, run_dir=args.run_dir, max_jobs=5)
except qburn.QburnError as error:
    parser.exit(error.exit_code, f"error: {error}\n")

if result.status == "submitted":
    print(f"job {result.jobs} is with the annealer: run this again to collect it")
    print(f"`qburn status {args.run_dir}` shows it, and `qburn cancel {args.run_dir}` stops it")
else:
    print(f"{result.sequence}: length {result.length}, found by {result.found_by}")
    if result.credit:
        print(result.credit)
    print(f"lower bound {result.lower_bound}; {result.qpu_seconds:.3f} QPU seconds spent")
