"""The rate of `qburn.census` on one core, and the table of all trees up to an order.

It needs nauty's geng and gentreeg, which Debian's package names nauty-geng and nauty-gentreeg.
"""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter, deque
from itertools import islice
from pathlib import Path

import networkx as nx
from harness import timed

import qburn
from qburn.tables import markdown

# By burning number, from a separate compiled search.
TREES_OF_20 = {2: 2, 3: 24_625, 4: 795_849, 5: 2_589}
CONNECTED_OF_9 = {2: 75_757, 3: 185_323}
NETWORKX_SAMPLE = 20_000  # Lines: enough for its rate.


def nauty(program: str, *words: object) -> list[str]:
    path = shutil.which(program) or shutil.which(f"nauty-{program}")
    if not path:
        sys.exit(f"{program} was not found: install nauty")
    return [path, "-q", *map(str, words)]


def rate(title: str, command: list[str], expected: dict[int, int]) -> dict[str, object]:
    """From a file, reading included, beside networkx's rate of only reading it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graphs")
        path.write_bytes(subprocess.check_output(command))
        seconds, tally = timed(lambda: qburn.census(path))
        with path.open("rb") as file:
            lines = [line.strip() for line in islice(file, NETWORKX_SAMPLE)]
    if {b: count for (_, b), count in tally.counts.items()} != expected:
        raise AssertionError(f"{title}: the tally is wrong:\n{tally}")
    read = nx.from_sparse6_bytes if lines[0].startswith(b":") else nx.from_graph6_bytes
    theirs, _ = timed(lambda: deque(map(read, lines), 0))
    return {
        "graphs": title,
        "count": tally.graphs,
        "census, a second": tally.graphs / seconds,
        "networkx only reading, a second": len(lines) / theirs,
    }


def trees(order: int) -> Counter[int]:
    """Through a pipe into the command, on all cores."""
    with subprocess.Popen(nauty("gentreeg", order), stdout=subprocess.PIPE) as source:
        command = [sys.executable, "-m", "qburn", "census", "-", "--json"]
        rows = json.loads(subprocess.check_output(command, stdin=source.stdout))["rows"]
    if source.returncode:
        raise AssertionError("gentreeg failed")
    return Counter({row["burning_number"]: row["graphs"] for row in rows})


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--most", type=int, default=24, help="the largest order in the table")
most = parser.parse_args().most

os.environ["QBURN_THREADS"] = "1"
qburn.census(["Bw"])
rates = [
    rate("Trees of 20 vertices", nauty("gentreeg", 20), TREES_OF_20),
    rate("Connected, of 9 vertices", nauty("geng", "-c", 9), CONNECTED_OF_9),
]
print(markdown(rates), end="\n\n", flush=True)
del os.environ["QBURN_THREADS"]

seconds, counts = timed(lambda: {n: trees(n) for n in range(1, most + 1)})
numbers, table = sorted(set().union(*counts.values())), []
for n, count in counts.items():
    above = sum(graphs for b, graphs in count.items() if b > math.isqrt(n - 1) + 1)
    columns = {f"b = {b}": count.get(b) for b in numbers}
    table.append({"n": n, "trees": count.total()} | columns | {"b > ⌈√n⌉": above})
print(markdown(table))
print(f"\n{sum(row['trees'] for row in table):,} trees in {seconds:.0f} s, generating included")
