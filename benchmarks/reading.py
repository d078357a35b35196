"""Large edge lists against pandas.read_csv, and what one odd row costs.

qburn's time is to a finished graph, and pandas's to a table. Each is the best of `--repeats`.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, arguments, measure, timed

import qburn

# How a vertex is written, and a row for the middle of the file that adds one edge.
FILES = {
    "names": ("user_{:x}", ""),
    "names, quoted": ('"Zoë no. {}"', ""),
    "names, one cell on two lines": ("user_{:x}", 'user_1,"a ""long""\nname"\n'),
    "integers": ("{}", ""),
    "integers, one row with a remark": ("{}", '1,99999999,"née ""x"""\n'),
    "integers, one name": ("{}", "1,x1\n"),
}


def row(name: str) -> Row:
    form, odd = FILES[name]
    ends = np.random.default_rng(0).integers(args.vertices, size=(args.edges, 2))
    labels = [form.format(v) for v in range(args.vertices)]
    lines = [f"{labels[u]},{labels[v]}\n" for u, v in ends.tolist()]
    lines.insert(len(lines) // 2, odd)
    expected = len({(u, v) for u, v in np.sort(ends).tolist() if u != v}) + bool(odd)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.csv")
        path.write_text("source,target\n" + "".join(lines), encoding="utf-8")
        del lines
        if (found := qburn.load_graph(path).m) != expected:  # This also compiles.
            raise AssertionError(f"{name}: {found} edges, where {expected} were written")
        calls = {
            "qburn s": lambda: qburn.load_graph(path),
            "pandas s": lambda: pd.read_csv(
                path, usecols=[0, 1], low_memory=name != "integers, one name"
            ),
        }
        times = {
            key: min(timed(call)[0] for _ in range(args.repeats)) for key, call in calls.items()
        }
    return {"file": name} | times | {"ratio": times["qburn s"] / times["pandas s"]}


if __name__ == "__main__":
    args = arguments(__doc__, folder=False, edges=2_000_000, vertices=400_000, repeats=3)
    measure(args, FILES, row)
