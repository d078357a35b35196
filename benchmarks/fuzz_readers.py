"""Feed the readers damaged files: python benchmarks/fuzz_readers.py [--seconds S] [--seed N].

A finding is an exception other than InputError, a read that takes over two seconds, or a
difference between the general path and the memory-mapped, compiled one. Findings set exit code 1.
"""

import argparse
import bz2
import gzip
import io
import json
import lzma
import random
import tarfile
import tempfile
import time
import traceback
import zipfile
from pathlib import Path
from typing import Any
from unittest import mock

import networkx as nx
import numpy as np
import openpyxl
from scipy import sparse

from qburn.errors import InputError
from qburn.formats import FORMATS, HEADERS, read_graph
from qburn.formats.decoding import limits, source
from qburn.formats.tabular import rows, scan

SPLINTERS = [bytes([byte]) for byte in b"\0\t\n\r \"'#%*,-.019:;<>?[]{}()|~&\\\x1a\x1c\xff"]
SPLINTERS += [text.encode() for text in ("é", "²", "\xa0", "\u2003", "\ufeff", "1e999", "9" * 19)]
OPTIONS = {
    "format": FORMATS,
    "header": HEADERS,
    "columns": ("2,1", "1,3", "1,2,3", "from,to", '"', "²,1"),
    "encoding": ("utf-16", "latin-1", "utf-7", "idna", "hex", ""),
    "footer": ("0", "1", "9", "x"),
    "directed": (True,),
    "member": ("1", "2", "net", ""),
}


def samples() -> list[bytes]:
    graph = nx.relabel_nodes(nx.lollipop_graph(3, 2), {0: 5})
    body = "".join(f"{u} {v}\n" for u, v in graph.edges)
    headers = ["", "5 5\n", "5\n5\n1,3\n", "n=5 m=5\n", "%%MatrixMarket general\n5 5 5\n"]
    headers += ["c\np tw 5 5\ne ", "# Nodes: 6 Edges: 5\n", "*Vertices 5\n*Arcslist\n"]
    texts = [header + body for header in headers]
    texts += [body.replace(" ", mark).replace("\n", f"{mark}0.5\n") for mark in " \t,;"]
    texts += ['Title,\nfrom,to\n"a, b",é\né,"c\nd"\n', ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n"]
    texts += ["*Network x\n*Vertices 3 1\n*Matrix\n1 0\n", json.dumps(nx.node_link_data(graph))]
    texts += ["4 3\n2 3 4\n1\n%\n1\n1\n", "1: 2 3\n2:\n", "a -> b\nb -> c\n"]
    texts += [
        "3 2 11\n5 2 1\n5 1 1 3 4\n5 2 4\n",
        "3\n2\n1 3\n2\n",
        "a pp b c\nb pp c\nd\n",
        "# a\nb 1\n# c\n",
    ]
    texts += [
        "<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 1\n1 2 ;\n",
        "```\nid,a,b\n,,m\n0,x,y\n1,y,z\nTotal,,2\n```",
    ]
    texts += ['digraph { a:p -> {b "c"} [dir=both, label=<<b>x</b>>]; subgraph s { d } }']
    texts += ["{0: [1, 2], 1: {0}, 2: ()}", "Graph[{1, 2, 3}, {1 <-> 2, 2 -> 3}]", "010\n101\n010"]
    texts += ["[0 1 0]\n[1 0 1]\n[0 1 0]", "2×2 sparse\n(1,2) 1\n", "3 5\n1 2 3\n3 4\n2 4 5\n"]
    texts += ["DIMENSION : 5\nEDGE_DATA_SECTION\n" + body + "-1\n", "a,b\n1e+05,2.0\n2,3\n"]
    texts += [",a,b,c,All\na,0,1,0,1\nb,1,0,1,2\nc,0,1,0,1\nAll,1,2,1,4\n"]
    texts += ["".join(f"{u} {v} {u * v % 2}\n" for u, v in nx.complete_graph(4).edges)]
    binaries, book = [io.BytesIO() for _ in range(4)], openpyxl.Workbook()
    np.save(binaries[0], np.array(graph.edges))
    np.savez(binaries[1], nx.to_numpy_array(graph))
    sparse.save_npz(binaries[2], nx.to_scipy_sparse_array(graph), compressed=False)
    book.active.append(["é", 2])
    book.save(binaries[3])
    writers = (
        nx.generate_adjlist,
        nx.generate_multiline_adjlist,
        nx.generate_gml,
        nx.generate_graphml,
        nx.generate_gexf,
        nx.generate_pajek,
    )
    texts += ["\n".join(write(graph)) for write in writers]
    data, zipped, tape = body.encode(), io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("net", data)
    with tarfile.open(fileobj=tape, mode="w") as tar:
        entry = tarfile.TarInfo("né")
        entry.size = len(data)
        tar.addfile(entry, io.BytesIO(data))
    return [
        *(text.encode() for text in texts),
        *(pack(data) for pack in (gzip.compress, bz2.compress, lzma.compress)),
        *(write(graph) for write in (nx.to_graph6_bytes, nx.to_sparse6_bytes)),
        *(binary.getvalue() for binary in binaries),
        "Омск,Тула\n".encode("cp1251"),
        "東京,大阪\n".encode("cp932"),
        body.encode("utf-16"),
        zipped.getvalue(),
        tape.getvalue()[:2560],
    ]


def damage(data: bytes, others: list[bytes], rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        i, other = rng.randint(0, len(data)), rng.choice(others)
        j = rng.randrange(len(other))
        splinter = rng.choice(SPLINTERS)
        run = splinter * (20_000 if rng.random() < 0.02 else 3)
        insert = rng.choice([b"", splinter, splinter, run, rng.randbytes(1), other[j : j + 12]])
        data = data[:i] + insert + data[i + rng.choice([0, 0, 1, len(insert), 5, len(data)]) :]
    return data


def outcome(path: Path, options: dict[str, Any]) -> object:
    try:
        graph = read_graph(path, **options)
    except InputError as error:
        return str(error)
    return graph.fingerprint, graph.origin


def finding(path: Path, options: dict[str, Any]) -> str | None:
    try:
        start = time.process_time()
        general = outcome(path, options)
        if time.process_time() - start > 2:
            return "slow"
        with (
            mock.patch.object(rows, "COMPILED_FROM", 0),
            mock.patch.object(scan, "CHUNK", 16),
            mock.patch.object(source, "MAPPED_FROM", 1),
        ):
            return None if outcome(path, options) == general else "the two paths differ"
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return f"{type(error).__name__} at {frame.filename}:{frame.lineno}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, seeds, found, runs = random.Random(arguments.seed), samples(), set(), 0
    end = time.monotonic() + arguments.seconds
    # A damaged count would otherwise spend the time on millions of isolated vertices.
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(limits, "VERTICES", 10_000):
        path = Path(folder, "net")
        while time.monotonic() < end:
            data = damage(rng.choice(seeds), seeds, rng)
            path.write_bytes(data)
            options = {
                key: rng.choice(known) for key, known in OPTIONS.items() if rng.random() < 0.1
            }
            if (what := finding(path, options)) and what not in found:
                found.add(what)
                print(f"{what}: {options} {len(data)} bytes {data[:300]!r}", flush=True)
            runs += 1
    print(f"{runs:,} files, {len(found)} findings")
    return int(bool(found))


if __name__ == "__main__":
    raise SystemExit(main())
