"""How often a table's layout is guessed rightly: python benchmarks/table_guesses.py [--tables N].

Each table is a random graph with other columns, and perhaps a header, in a random layout. The
weights in `formats/tabular/likeness.py` were chosen on seeds below 20,000.
"""

import argparse
import random
import tempfile
from collections import Counter
from itertools import accumulate
from pathlib import Path

import networkx as nx

import qburn

SYLLABLES = ["an", "bel", "cor", "di", "el", "fa", "gus", "hal", "io", "jun", "ka", "lo", "mi"]
NAMES = [a + b + c for a in SYLLABLES for b in SYLLABLES for c in ["", *SYLLABLES]]
# The columns from left to right. The endpoints are u and v.
LAYOUTS = {
    "endpoints first": [
        *("u v", "u v weight", "u v count", "u v km", "u v one", "u v time", "u v step"),
        *("u v type", "u v id", "u v date", "u v weight time", "u v count weight", "u v km type"),
        *("u v weight weight", "u v sign", "u v time epoch", "u v sum", "u v stars epoch"),
    ],
    "row numbers first": ["index u v", "id u v", "id u v weight", "index u v km"],
    "time first": ["time u v", "step u v", "epoch u v", "date u v", "time u v type", "km u v"],
    "others": ["u type v", "type u v", "one u v", "u km v", "epoch type u v"],
}
TITLES = [("source", "target"), ("V1", "V2"), ("a", "b"), ("caller", "called"), ("wer", "wen")]


def random_edges(rng: random.Random) -> list[tuple[object, object]]:
    n, seed = rng.choice([4, 6, 9, 14, 25, 60, 150, 700, 1500]), rng.randrange(10**6)
    graph = rng.choice(
        [
            lambda: nx.gnm_random_graph(n, rng.randint(n, 3 * n), seed),
            lambda: nx.barabasi_albert_graph(n, 2, seed),
            lambda: nx.connected_watts_strogatz_graph(n + 1, 4, 0.2, seed=seed),
            lambda: nx.random_labeled_tree(n, seed=seed),
            lambda: rng.choice([nx.path_graph, nx.cycle_graph, nx.star_graph])(n),
            lambda: nx.bipartite.gnmk_random_graph(n // 2 + 1, n // 2 + 1, n + 1, seed),
        ]
    )()
    n = len(graph)
    labels = rng.choice(
        [
            *(range(first, first + n) for first in (0, 1, 1, 101)),
            sorted(rng.sample(range(1000, 1000 + 9 * n), n)),
            rng.sample(range(10**6), n),
            rng.sample(NAMES, n),
            [f"v{v}" for v in range(n)],
        ]
    )
    edges = [(labels[u], labels[v]) for u, v in graph.edges]
    if rng.random() < 0.15:  # Users and the items that they rated, in two ranges of numbers.
        users, items = (rng.choice([1, 101]), rng.choice([1, 1001]))[:: rng.choice([1, -1])]
        edges = sorted({(users + rng.randrange(n), items + rng.randrange(n)) for _ in edges})
    if rng.random() < 0.3:
        edges = [edge[:: rng.choice([1, -1])] for edge in rng.sample(edges, len(edges))]
    return edges


def random_table(seed: int) -> tuple[str, str, list[tuple[object, object]]]:
    """The kind of layout, the text, and the edges that it holds."""
    rng = random.Random(seed)
    edges, group = random_edges(rng), rng.choice(["endpoints first", *LAYOUTS])
    titles = rng.choice(LAYOUTS[group]).split()
    if rng.random() < (0.7 if group == "time first" else 0.1):  # Contacts come again.
        edges = rng.sample(edges * 3, 3 * len(edges))
        edges = sorted(edges) if group == "endpoints first" and rng.random() < 0.5 else edges
    if rng.random() < 0.05:
        edges.insert(rng.randrange(len(edges)), (edges[0][0], edges[0][0]))
    steps = list(accumulate(rng.choice([0, 0, 1, 1, 2]) for _ in edges))
    cells = {
        "u": lambda i: edges[i][0],
        "v": lambda i: edges[i][1],
        "weight": lambda _: rng.randint(1, 9),
        "count": lambda _: rng.randint(1, 300),
        "km": lambda _: round(rng.uniform(0.1, 40), 2),
        "stars": lambda _: rng.randint(1, 5),
        "sign": lambda _: rng.choice([1, 1, -1]),
        "sum": lambda _: int(rng.paretovariate(0.7)),
        "one": lambda _: 1,
        "type": lambda _: rng.choice(["road", "rail", "ferry"]),
        "index": lambda i: i,
        "id": lambda i: i + 1,
        "step": lambda i: steps[i] + 1,
        "time": lambda i: 20 * steps[i] + 20,
        "epoch": lambda i: 20 * steps[i] + 1_400_000_000,
        "date": lambda i: f"2020-{steps[i] // 28 % 12 + 1:02}-{steps[i] % 28 + 1:02}",
    }
    rows = [[cells[title](i) for title in titles] for i in range(len(edges))]
    if rng.random() < 0.3:
        ends = dict(zip("uv", rng.choice(TITLES), strict=True))
        rows.insert(0, [ends.get(title, title) for title in titles])
    delimiter = rng.choice(" \t,;")
    return group, "".join(delimiter.join(map(str, row)) + "\n" for row in rows), edges


def outcome(path: Path, edges: list[tuple[object, object]]) -> str:
    try:
        graph = qburn.load_graph(path)
    except qburn.InputError:
        return "refused"
    found = {frozenset(graph.labels_of(edge)) for edge in graph.edges()}
    if found == {frozenset(edge) for edge in edges if edge[0] != edge[1]}:
        return "right"
    return "wrong, as a guess" if graph.origin.guesses else "wrong"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=100_000)
    arguments = parser.parse_args()
    counts: dict[str, Counter[str]] = {group: Counter() for group in LAYOUTS}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        for seed in range(arguments.seed, arguments.seed + arguments.tables):
            group, text, edges = random_table(seed)
            path.write_text(text)
            counts[group][outcome(path, edges)] += 1
    for group, outcomes in counts.items():
        print(f"{group}: " + ", ".join(f"{n:,} {what}" for what, n in outcomes.most_common()))


if __name__ == "__main__":
    main()
