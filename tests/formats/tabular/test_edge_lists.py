"""Edge lists and count headers as people write them."""

import pytest

from qburn.errors import InputError


def pairs(graph):
    return {frozenset(graph.labels_of(edge)) for edge in graph.edges()}


def path(*labels):
    return {frozenset(labels[i : i + 2]) for i in range(len(labels) - 1)}


@pytest.mark.parametrize(
    "text",
    [
        "4 5\n5 6\n6 7",
        " 4\t5 \r\n\r\n5  6\r6 \t7\n\x1a",
        "# note\n% note\n4 5 # note\n// note\n5 6\n6 7\n",
        "4, 5\n5, 6\n6, 7\n",
        "4|5\n5|6\n6|7\n",
        '"4" ,"5"\n "5","6" \n"6","7"\n',
        "4 -- 5\n5 -- 6\n6 -- 7\n",
        "4: 5\n5: 4 6\n6: 7\n7:\n",
        "Roads, 2024\nfrom,to\n4,5\nfrom,to\n5,6\n6,7\n",
        "from,to\n4,5.0\n5,6.0\n6,7.0\n",
        "sep=;\n4;5\n5;6\n6;7\n",
        "4 5 0,5\n5 6 1,5\n6 7 2,5\n",
        "4 5 {'weight': 1, 'x': 2}\n5 6 {}\n6 7 {'weight': 3, 'x': 2}\n",
        "A road network\n\n4 5\n5 6\n6 7\n",
        "Roads,\n,\nleft,right\n4,5\n5,6\n6,7\n,\n",
        ",,\n,from,to\n,4,5\n,5,6\n,6,7\n",
        "Weight;Target;Source\n9;5;4\n9;6;5\n9;7;6\n",
        "w\ta\tb\n0.5\t4\t5\n0.5\t5\t6\n0.5\t6\t7\n",
        ",a,b\n0,4,5\n1,5,6\n2,6,7\n",
        '"from" "to"\n"1" 4 5\n"2" 5 6\n"3" 6 7\n',
        'from,to,note\n4,5,"two\n# or\nlines"\n5,6,\n6,7,"a ""b"", c"\n',
    ],
)
def test_layouts_of_one_path(read, text):
    graph = read(text)
    assert (graph.n, pairs(graph)) == (4, path(4, 5, 6, 7))


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("from,to\n007,7\n7,NA\nNA,null\n", ("007", "7", "NA", "null")),
        ("from;to\nLima, PE;La Paz\nLa Paz;=1+1\n", ("Lima, PE", "La Paz", "=1+1")),
        ("\"New York\" Oslo\nOslo 'La Paz'\n", ("New York", "Oslo", "La Paz")),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", ("(0, 0)", "(0, 1)", "(1, 1)")),
        ("source,target\n#a,#b\n#b,c\n", ("#a", "#b", "c")),
        ("start end\nend next\n", ("start", "end", "next")),
        ("who;whom;km\nx;y;1,5\ny;z;2,5\n", ("x", "y", "z")),
        ("998\t1 000\n1 000\t1 001\n", ("998", "1 000", "1 001")),
        (f"-3 {10**30}\n{10**30} 0\n", (-3, 10**30, 0)),
    ],
)
def test_labels_come_back_as_written(read, text, labels):
    graph = read(text)
    assert (graph.n, pairs(graph)) == (len(labels), path(*labels))


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("4\n2\n1 2\n2 3\n", range(1, 5)),
        ("4\n2\n?\n1 2\n2 3", range(1, 5)),
        ("4\n2\n2,4\n1 2\n2 3\n", range(1, 5)),
        ("4\n2\n4\n1 2\n2 3\n", range(1, 5)),
        ("4\n2\n4 1 3\n1 2\n2 3\n", range(1, 5)),
        ("4\n2\n1,2\n2,3\n", range(1, 5)),
        ("n=4 m=2 OPT=[2, 4]\n1 2\n2 3\n", range(1, 5)),
        ("4 2\n1 2\n2 3\n", range(1, 5)),
        ("4 4 2\n1 2\n2 3\n", range(1, 5)),
        ("4\n1 2\n2 3\n", range(1, 5)),
        ("4 2\n0 1\n1 2\n", range(4)),
        ("# Nodes: 4 Edges: 2\n0 1\n1 2\n", range(4)),
        ("% sym unweighted\n% 2 4 4\n1 2\n2 3\n", range(1, 5)),
    ],
)
def test_counts_keep_the_isolated_vertex(read, text, labels):
    graph = read(text)
    assert (list(graph.labels), pairs(graph)) == (list(labels), path(*labels[:3]))


@pytest.mark.parametrize(
    ("text", "flag", "value", "guessed", "overridden"),
    [
        ("3 2\n1 2\n1 3\n", "header", "none", (3, 2), (3, 3)),
        ("4 1\n1 2\n2 3\n", "header", "counts", (4, 3), (4, 2)),
        ("p q\nx y\ny z\n", "header", "names", (5, 3), (3, 2)),
        ("p q\n1 2\n2 3\n", "header", "none", (3, 2), (5, 3)),
        ("2024\n1 2\n2 3\n", "header", "names", (2024, 2), (3, 2)),
        ("7 1 2\n8 2 3\n", "columns", "2,3", (4, 2), (3, 2)),
        ("a,b;c\nd,e;c\n", "format", "csv", (3, 2), (4, 2)),
        ("1 2 3\n2 3\n", "format", "adjacency-list", (3, 2), (3, 3)),
        ("0 1 0\n1 0 1\n0 1 0\n", "format", "edges", (3, 2), (2, 1)),
    ],
)
def test_a_guess_names_the_flag_that_overrides_it(read, text, flag, value, guessed, overridden):
    graph, other = read(text), read(text, **{flag: value})
    assert ((graph.n, graph.m), (other.n, other.m)) == (guessed, overridden)
    assert f"--{flag}" in " ".join(graph.origin.notices)


def test_columns_by_name(read):
    assert pairs(read("k,Who,Whom\nq,x,y\nq,y,z\n", columns="who,whom")) == path("x", "y", "z")


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("p edge 3 1\ne 1 2\ne 2 3\n", "declares 1 edges and holds 2"),
        ("# Directed graph\n1 2\n", "directed"),
        ("source,target,type\n1,2,Directed\n", "directed"),
        ("from,to\n1,2\n2,3\n3,4a\n", "'4a' is not a plain integer"),
        ("from,to\n1,2.0\n2,3\n3,4\n", "'2.0' were read as integers"),
        ("from,to\n007,7\n", "'007' and '7' look alike"),
        ("from,to\né,x\ne\u0301,x\n", "look alike"),
        ("x y\n#tag y\n", "line 2, '#tag y', and any like it"),
        ("from,to\nBP,Eni\nEni,Shell\nTotal,BP\n", "looks like a total and was read as an edge"),
    ],
)
def test_notices(read, text, notice):
    assert notice in " ".join(read(text).origin.notices)


def test_a_plain_list_needs_no_notice(read):
    origin = read("1 2\n2 3\n3 2\n3 3\n").origin
    assert (origin.notices, origin.loops, origin.repeats) == ((), 1, 1)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 2\r\n\r\n3\r\n4 5\r\n", {}, "net line 3: one endpoint"),
        ("1\t2\t9\n2\t\t9\n3\t4\t9\n", {}, "line 2: one endpoint"),
        ('a,b\nc,"d\ne,f\n', {}, "line 2: a quotation mark is never closed"),
        ("3\n3\n1 2\n2 3\n", {}, "line 1: the file declares 3 edges and holds 2"),
        ("6 9\n1 2\n2 3\n3 4\n4 5\n", {}, "cut short.*--header none"),
        ("# Nodes: 3 Edges: 3\n1 2\n", {}, "cut short"),
        ("3\n2\n1 2\n3 4\n", {}, "line 4: vertex '4' is not among the 3 declared"),
        ("% bip unweighted\n1 1\n1 2\n", {}, "bipartite"),
        ("# nothing\n\n", {}, "no graph"),
        ("1 2\n", {"columns": "0,1"}, "numbers, from 1"),
        ("1 2\n", {"columns": "1"}, "two different columns"),
        ("1 2\n", {"header": "nome"}, "did you mean 'none'"),
        ("1 2\n", {"format": "pickle"}, "unknown format"),
        ("1 2\n", {"member": "2"}, "no member '2'"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
