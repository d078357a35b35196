"""Ranges of a family's parameters in a sweep."""

import csv
import json
from pathlib import Path

import pytest


def sweep(cli, *graphs):
    Path("plan.toml").write_text(f"format_version = 1\ngraphs = {json.dumps(graphs)}\n")
    return cli("sweep", "plan.toml", "-o", "out.csv", "--workers", 1)


def test_a_range_gives_a_row_for_each_graph(cli):
    assert (
        sweep(cli, "path:4..17..6", "torus:3..4x=", "gnp:5:0.1..0.3..0.1", "spider:2..3x2,1")[0]
        == 0
    )
    rows = {row["graph"]: row for row in csv.DictReader(Path("out.csv").read_text().splitlines())}
    assert rows.keys() == {
        *("path:4", "path:10", "path:16", "torus:3x3", "torus:4x4"),
        *("gnp:5:0.1", "gnp:5:0.2", "gnp:5:0.3", "spider:2x2,1", "spider:3x2,1"),
    }
    assert [rows[f"path:{n}"]["length"] for n in (4, 10, 16)] == ["2", "4", "4"]


@pytest.mark.parametrize(
    "name",
    [
        "path:9..3",
        "path:1..5..0",
        "path:3..",
        "grid:=x3..4",
        "gnp:9:0.1..0.5",
        "grid:1..999x1..999",
    ],
)
def test_a_bad_range_is_refused_before_anything_runs(cli, name):
    code, _, messages = sweep(cli, name)
    assert code == 2 and name in messages and not Path("out.csv").exists()
