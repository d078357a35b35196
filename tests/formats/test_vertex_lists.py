"""Targets as people type them, and as pandas, NumPy and R save them."""

import gzip
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qburn import load_graph
from qburn.errors import InputError
from qburn.formats.vertex_lists import read_vertices

NUMBERS = load_graph("path:9")
TOWNS = load_graph([("old town", "port"), ("port", "Lima, PE"), ("port", "#1"), ("#1", "x")])


def listed(content, graph=NUMBERS):
    Path("some").write_bytes(content if isinstance(content, bytes) else content.encode())
    labels, how = read_vertices("some", graph.__contains__, "--targets", "net")
    return graph.labels_of(graph.vertices_of(labels)), how


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def writings(labels):
    series = pd.Series(labels)
    named, frame = series.rename("node"), pd.DataFrame({"id": labels, "score": 0.5})
    yield from (series.to_csv(), named.to_csv(), series.to_csv(sep=" "), series.to_csv(sep="\t"))
    yield from (named.to_csv(index=False), series.to_csv(header=False), frame.to_csv())
    yield from (frame.to_csv(index=False), named.to_csv(index_label=False), series.to_json())
    yield from (saved(named.to_excel), series.set_axis([5, 2, 4]).to_csv())
    yield pd.read_csv(io.StringIO(named.to_csv())).to_csv()
    yield from (
        json.dumps(labels),
        json.dumps({"targets": labels}),
        str(labels),
        str(tuple(labels)),
    )
    column = named.to_csv(index=False, header=False)
    yield from (f"# chosen\n\n{column}", column.encode("utf-16"), gzip.compress(column.encode()))
    yield '"x"\n' + "".join(f'"{i}" {json.dumps(v)}\n' for i, v in enumerate(labels, 1))


@pytest.mark.parametrize(
    ("graph", "labels"), [(NUMBERS, [8, 3, 7]), (TOWNS, ["old town", "Lima, PE", "port"])]
)
def test_as_programs_save_them(graph, labels):
    for content in writings(labels):
        assert listed(content, graph)[0] == labels, content


@pytest.mark.parametrize(
    "content",
    [
        *("8,3,7", "8 3 7", "8;3\n7\n", "8.0\r\n3.0\r\n7.0", "{8, 3, 7}", "[8 3 7]", "c(8, 3, 7)"),
        *("8 # the port\n3\n% more\n7\n", "[1] 8 3\n[3] 7\n", "hospitals\n8\n3\n7\n"),
        "Our plan,\n,\nnode,score\n8,0.5\n3,0.5\n7,0.25\n",
        *("targets\n8 3 7\n", "targets\n8 3\n7\n", "8,\n3,\n7,\n", "{'nodes': [8, 3, 7]}"),
        str(pd.Series([8, 3, 7], name="node")),
        saved(lambda file: np.savetxt(file, [8, 3, 7])),
    ],
)
def test_as_people_type_or_paste_them(content):
    assert listed(content)[0] == [8, 3, 7]


def test_a_label_is_never_a_title_or_a_comment():
    assert listed("x\n#1\nport\n", TOWNS)[0] == ["x", "#1", "port"]
    grid = load_graph([((0, 0), (0, 1)), ((0, 1), (1, 1))])
    for content in ("(0, 0)\n(1, 1)\n", "(0, 0), (1, 1)", "[(0, 0), (1, 1)]", "[[0, 0], [1, 1]]"):
        assert listed(content, grid)[0] == [(0, 0), (1, 1)]


@pytest.mark.parametrize(
    ("content", "graph", "message"),
    [
        ("olde town\nport\n", TOWNS, "'olde town' is not a vertex of net"),
        ("port,new port", TOWNS, "'new port' is not"),
        ("1 2 99", NUMBERS, "'99' is not"),
        ("99\n1\n", NUMBERS, "'99' is not"),
        (",0\n0,99\n1,98\n", NUMBERS, "'99' is not"),
        ("0,99\n1,98\n", NUMBERS, "'99' is not"),
        ("4,5\n6,99\n", NUMBERS, "'99' is not"),
        ("targets\n4 2\n8 1\n", NUMBERS, "several columns"),
        ("3.5\n", NUMBERS, "'3.5' is not"),
        ("node,degree\n4,2\n8,1\n", NUMBERS, "several columns"),
        ("node,chosen\n4,True\n8,False\n", NUMBERS, "several columns"),
        ("node,chosen\n0,0\n1,1\n2,0\n3,1\n", NUMBERS, "several columns"),
    ],
)
def test_refusals(content, graph, message):
    with pytest.raises(InputError, match=message):
        listed(content, graph)


def test_a_first_0_is_a_title_only_if_it_is_no_vertex():
    labels, how = listed("0\n2\n3\n", load_graph([(1, 2), (2, 3)]))
    assert labels == [2, 3] and "taken for a title" in how.guesses[0]
    labels, how = listed("0\n2\n3\n")
    assert labels == [0, 2, 3] and "read as a vertex" in how.notices[0]


def test_a_guess_is_in_the_result_and_strict_refuses_it(cli):
    Path("some.csv").write_text("0,6\n1,7\n2,8\n")
    result = json.loads(cli("solve", "path:9", "--targets", "some.csv", "--json")[1])
    assert result["problem"]["targets"] == [6, 7, 8] and "column 2" in result["graph"]["guesses"][0]
    assert cli("solve", "path:9", "--targets", "some.csv", "--strict")[0] == 2


@pytest.mark.parametrize("options", [{}, {"sample_column": True}])
@pytest.mark.parametrize("saving", [{}, {"index": False, "sep": "\t"}])
def test_a_sample_set_saved_as_a_table(cli, options, saving):
    import dimod
    from dimod.serialization import coo

    assert cli("build", "path:4", "--length", 2, "-o", "model.coo")[0] == 0
    model = coo.loads(Path("model.coo").read_text())
    best = dimod.ExactSolver().sample(model).truncate(1)
    best.to_pandas_dataframe(**options).iloc[:, ::-1].to_csv("reads.csv", **saving)
    code, out, _ = cli("verify", "path:4", "reads.csv", "--model", "model.coo", "--json")
    assert code == 0 and len(json.loads(out)["sequence"]) == 2
