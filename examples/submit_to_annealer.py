"""Send a graph's whole uQUBO to an annealer in four ways, and leave. Run it again to collect them.

python examples/submit_to_annealer.py path:9 my-runs            # an emulated chip, no account
python examples/submit_to_annealer.py path:9 my-runs advantage  # D-Wave Leap: seven paid jobs
"""

import argparse
from pathlib import Path

import qburn

WAYS = {
    "one-hot": {"qubo_encoding": "one-hot"},
    "tree": {"qubo_encoding": "tree"},
    "tree-ocean-chains": {"qubo_encoding": "tree", "chain_strength": "uniform_torque_compensation"},
    "tree-four-gauges": {"qubo_encoding": "tree", "spin_reversals": 4},
}

parser = argparse.ArgumentParser()
parser.add_argument("graph")
parser.add_argument("folder", type=Path)
parser.add_argument("profile", nargs="?", default="emulated")
args = parser.parse_args()


def run(folder: Path, settings: dict) -> qburn.Result:
    if folder.exists():
        return qburn.resume(folder, wait=False)
    # One model, asked once, at a length that classical search knows to be enough.
    once = {"reduce": False, "length": qburn.solve(args.graph).length, "patience": 1, "seed": 1}
    return qburn.submit(
        args.graph, profile=args.profile, run_dir=folder, max_jobs=4, **once, **settings
    )


for name, settings in WAYS.items():
    try:
        result = run(args.folder / name, settings)
    except qburn.QburnError as error:
        parser.exit(error.exit_code, f"error: {error}\n")
    if result.status == "submitted":
        print(f"{name}: with the annealer; see `qburn status {args.folder / name}`")
        continue
    [probe] = result.probes
    print(
        f"{name}: {probe.strict_reads} of {probe.reads} reads burn the graph, against "
        f"{probe.uniform_chance:.1%} of uniform draws; {probe['physical_qubits']} qubits, "
        f"{probe['chain_break_rate']:.1%} of chains broken, {result.qpu_seconds:.3f} QPU seconds"
    )
    print(f"  {result.sequence}, found by {result.found_by}")
