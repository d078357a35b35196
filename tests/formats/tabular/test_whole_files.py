"""One graph in many layouts. Each is read as that graph, or refused with its line and a flag."""

import re

import networkx as nx
import pytest

from qburn.api.graphs import reread
from qburn.errors import InputError
from qburn.graph import Graph

EDGES = [(1, 2), (1, 4), (2, 3), (2, 5), (3, 6), (4, 5), (4, 7), (5, 6), (5, 8), (6, 9), (7, 8)]
GRAPH = nx.Graph(EDGES)
NAMES = dict(enumerate(["Ann", "Ben", "Cai", "Dee", "Eli", "Fay", "Gus", "Hal", "Ida"], 1))


def edges(form, end="\n"):
    """A row for each edge: u and v are numbers, a and b names, i counts and w is a weight."""
    rows = (
        form.format(u=u, v=v, a=NAMES[u], b=NAMES[v], i=i, w=i * 7 % 5 + 1, t=10**6 + i // 2 * 20)
        for i, (u, v) in enumerate(EDGES)
    )
    return end.join(rows) + "\n"


def lists(cells, between=" "):
    """A row for each vertex, made from it and its neighbours."""
    return "".join(between.join(map(str, cells(v, sorted(GRAPH[v])))) + "\n" for v in NAMES)


def weighted(v, neighbours):
    return [cell for u in neighbours for cell in (u, u + v)]


PAIRS, NAMED = edges("{u} {v}"), edges("{a},{b}")
NEIGHBOURS = lists(lambda v, near: near)
MATRIX = lists(lambda v, near: [int(u in near) for u in NAMES])
FRAMED = (
    ";".join(["", *NAMES.values()])
    + "\n"
    + lists(lambda v, near: [NAMES[v], *(int(u in near) for u in NAMES)], ";")
)

READ = [
    NEIGHBOURS,
    "9\n" + NEIGHBOURS,
    "9\n11\n" + NEIGHBOURS,
    "9 11\n" + NEIGHBOURS,
    "9\n" + lists(lambda v, near: [u - 1 for u in near]),
    "9\n" + lists(lambda v, near: [len(near), *near]),
    "9\n" + lists(lambda v, near: [v, len(near), *near]),
    "9\n" + lists(lambda v, near: [*near, 0]),
    "9\n" + lists(lambda v, near: [v, *(u for u in near if u > v)]),
    "9 11 1\n" + lists(weighted),
    "9 11 011\n" + lists(lambda v, near: [5, *weighted(v, near)]),
    "9 11 10 2\n" + lists(lambda v, near: [5, 6, *near]),
    lists(lambda v, near: [NAMES[v], *map(NAMES.get, near)], ","),
    lists(lambda v, near: [v, ",".join(map(str, near))], "\t"),
    lists(lambda v, near: [f"{v}:", near]),
    lists(lambda v, near: [f"{NAMES[v]}:", ", ".join(map(NAMES.get, near))]),
    lists(lambda v, near: [NAMES[v], "meets", *map(NAMES.get, near)]),
    "9\n" + MATRIX,
    "An adjacency matrix\n" + MATRIX,
    "11\n" + PAIRS,
    "11 9\n" + PAIRS,
    "9 11 3\n" + PAIRS,
    "9 11 OPT=[5, 1, 9]\n" + PAIRS,
    "9 11\nu v\n" + PAIRS,
    "9 11\n" + PAIRS + "0.5 " * 9,
    "9 11\n" + PAIRS + edges("{v} {u}"),
    "9 11\n" + edges("{a} {b}"),
    "9 11\n" + edges("{i} {u} {v}"),
    "9 11\n" + edges("e {u} {v}"),
    "9 vertices, 11 edges\n" + PAIRS,
    "DL n=9\nformat = edgelist1\ndata:\n" + PAIRS,
    *(PAIRS + last for last in ("-1 -1\n", "EOF\n", "0 0\n", "(11 rows)\n")),
    PAIRS.replace("2 3\n", "2 3 4\n").replace("7 8\n", "7 8 2\n"),
    PAIRS.replace("2 3\n", "2 3 a remark of some length\n"),
    *map(edges, ("e {u} {v}", "1 {u} {v}", "{i} {u} {v} {w}", "{t} {u} {v}", "{u} 0 {v}")),
    *map(edges, ("2020-01-0{w},{a},{b}", "e{i},{a},{b}", "{a},{w},{b}", "{a},knows,{b}")),
    *map(edges, ("{a} pp {b}", "{a} knows {b} db", "{u} {a} {v} {b}", "{u} {v} {w}")),
    "road,A,B,km\n" + edges("{i},{u},{v},{w}"),
    "road,A,B,km\n" + edges("{i},{u},{v},{w}").replace("0,", "#REF!,", 1).replace("\n3,", "\n,"),
    f"Friends,2024 survey\n,\nPerson 1,Person 2\n{NAMED}",
    "n,to,from\n" + edges("{w},{a},{b}") + "31,11,Total\n",
    FRAMED.replace("\n", ";\n").replace("1", "1,5"),
    FRAMED.replace(";Ida\n", ";IDA\n"),
    FRAMED.replace(";".join(NAMES.values()), ";".join(f"V{v}" for v in NAMES)),
    FRAMED.replace(";".join(NAMES.values()), ";".join(name[0] for name in NAMES.values())),
    *(
        lists(lambda v, near, mark=mark: [mark if u == v else int(u in near) for u in NAMES], ",")
        for mark in ("-", "NA", "x", "")
    ),
    *map(edges, ("({u}, {v})", "[{u},{v}],", "('{a} jr', '{b} jr', {w})", "{{{a}, {b}}}")),
    *map(edges, ("{u}-{v}", "{u}->{v}", "{a}--{b};", "{a}→{b}", "(({u}, 0), ({v}, 0))")),
    *(f"{EDGES}\n", edges("{u}-{v}", ", "), "edges\n" + edges("({a}, {b})")),
    edges("{u}-0,{v}-0"),
    *(f"{header}\n" + edges("{i} {u} {v}") for header in ("from to", "V1 V2", " 0 1", "0 1")),
    "gene\tdrug\n" + edges("r{i}\t{u}\t{v}"),
    "km,from,to\n" + edges("{i},{w},{a},{b}"),
    "from to\n" + edges("{u} {v} {w}"),
    ",Unnamed: 0.1,Unnamed: 0,0,1\n" + edges("{i},{i},{i},{u},{v}"),
    "Roads,,,\n,,,\n,Unnamed: 0,0,1\n" + edges("{i},{i},{u},{v}"),
    "Roads of 2024\n" + edges("({u}, {v})") + ",\n",
    "# Nodes: 9 Edges: 11\n" + edges("{u}-{v}"),
    lists(lambda v, near: [f"{u}-0" for u in (v, *near)], ","),
    "0,1\n" + edges("1{u},1{v}"),
    "0,1,2\n" + edges("{u},{v},0.{w}"),
    "source,node1,node2\n" + edges("db{w},{a},{b}"),
    *(f"{header}\n{NAMED}" for header in ("Person 1,Person 2", "A,B", "Parent,Child", "0,1")),
    "from,to,km\n,,km\n" + edges("{a},{b},{w}"),
    "from,to,length\n-,-,(km)\n" + edges("{u},{v},{w}"),
    "from,to,length\ntown,town,m\n" + edges("{a},{b},{w}").replace("Ida", "Ira"),
    "x,y,length\n,,m\n" + edges("{a},{b},{w}"),
    f"Here it is:\n\n```csv\nfrom,to\n{NAMED}```\nIt is small.\n",
    "| one | other |\n|:--|--:|\n" + edges("| {a} | {b} |"),
    *(
        "from,to,n\n" + edges("{a},{b},{w}") + last
        for last in ("Total,11,31\n", "Total,,31\n", ",,31\n", "Grand total,All,31\n,,\n")
    ),
]
REFUSED = [
    ("9\n" + lists(lambda v, near: [u for u in near if u > v]), "--format neighbours"),
    (lists(lambda v, near: [v, *weighted(v, near)]), "lists of neighbours"),
    ("from,to\n" + lists(lambda v, near: [v, ";".join(map(str, near))], ","), "several vertices"),
    ("9 11\n" + NEIGHBOURS[:-12], "cut short|lists of neighbours"),
    (FRAMED + "Total" + ";3" * 9, "like a matrix"),
    (FRAMED.replace("Hal;Ida\n", "Ida;Hall\n"), "like a matrix"),
    (",p,q,r,s\n" + lists(lambda v, near: [NAMES[v], v % 2, v % 3 % 2, 1, 0], ","), "two-mode"),
    ("who,p,q,r\n" + lists(lambda v, near: [NAMES[v], v, v % 4 + 1, 7], ","), "two-mode"),
    (",p,q,r\nAnn,1,1,0\nBen,0,1,1\nCai,1,0,0\n", "two-mode"),
    (edges("7 8 {w}"), "no more than two vertices"),
    ("from to\n" + lists(lambda v, near: [v + 1, v // 2 + 1, v % 3 + 1]), "one cell short"),
    ("Person 1,Person 2\n", "no rows below"),
    (PAIRS.replace("5 6", "#N/A 6"), "line 8.*'#N/A'"),
    (MATRIX[:-18], "like a matrix"),
    ("9 11\n" + PAIRS + "1 9\n", "declares 11 edges and holds 12"),
    ("9\n11\n" + PAIRS + "1 9\n", "declares 11 edges and holds 12"),
    (("9 11\n" + PAIRS) * 2, "declares 11 edges and holds 23"),
    ("9 11\n" + lists(lambda v, near: [3 * v, v * v]) + PAIRS, "declares 11 edges and holds 20"),
    ("12 11\n" + edges("{a} {b}"), "first row is unlike"),
    ("100 200\n" + PAIRS, "first row is unlike"),
    ("from,to,n\nTotal,11,31\n" + edges("{a},{b},{w}"), "first row is unlike"),
    (PAIRS + "45 58\n", "last row is unlike"),
    ("from,to,n\n" + edges("{a},{b},{w}") + "Yhteensä,11,31\n", "last row is unlike"),
    (PAIRS + "0.1 0.2 0.3 0.4\n", "'0.1' is not a plain integer"),
    (PAIRS + "Burning number: 3\n", "'Burning' is not a plain integer"),
    (PAIRS.replace("5 6", "5 NA"), "line 8.*'NA'"),
    ("from,to\n" + NAMED + "Ida, jr,Ann\n", "unquoted delimiters"),
    ("from to km\n" + edges("{a} jr {b} sr {w}"), "spaces in them"),
    (edges("{a} {b} {w}").replace("Eli", "St Eli"), "spaces in them"),
    (edges("{a} {a}son {b} {b}son"), "spaces in them"),
    *((edges(form), "punctuation") for form in ("{u} {v};", "g.add({u}, {v})")),
    (edges("{u} {v}", " "), "many edges"),
    (lists(lambda v, near: [v, NAMES[v]]), "table of vertices"),
    ("name,team\n" + lists(lambda v, near: [NAMES[v], "AB"[v % 2]], ","), "table of vertices"),
    ("id,x,y\n" + lists(lambda v, near: [v, v * 3 % 7, v * v % 5], ","), "table of vertices"),
    (lists(lambda v, near: [v, v * 1.5, v * v / 8]), "coordinates"),
    (lists(lambda v, near: [v, v * 37 % 101, v * v * 11 % 97]), "only numbers the rows"),
    (lists(lambda v, near: [v, NAMES[v]]) + PAIRS, "'Ann' is not a plain integer"),
    (lists(lambda v, near: [NAMES[v], f"x{v}"], ",") + "from,to\n" + NAMED, "second header"),
    ("It was a dark night\nand the rain fell in torrents\nexcept now and then\n", "prose"),
    ("name: x\nversion: 2\n", "keys and their values"),
    ("DL N = 9\nData:\n" + MATRIX, "UCINET.*--format"),
    ("*Node data\nID\nAnn\n*Tie data\nfrom to\nAnn Ben\n", "VNA.*--format"),
    ("```\n" + PAIRS, "never closed"),
]


def as_networkx(graph):
    copy = nx.empty_graph(graph.n)
    copy.add_edges_from(graph.edges().tolist())
    return copy


@pytest.mark.parametrize("text", READ)
def test_read(read, text):
    assert nx.is_isomorphic(as_networkx(read(text)), GRAPH)


@pytest.mark.parametrize("text", READ)
def test_strict_refuses_just_the_guesses_and_the_flags_that_they_name_settle_them(read, text):
    graph = read(text)
    if graph.origin.guesses:
        with pytest.raises(InputError, match="--strict allows no guess"):
            read(text, strict=True)
    flags = dict(re.findall(r"--(\w+) (\S+) confirms", " ".join(graph.origin.guesses)))
    assert read(text, strict=True, **flags).fingerprint == graph.fingerprint


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_refused(read, text, message):
    with pytest.raises(InputError, match=message) as error:
        read(text)
    assert re.search(r"net line \d+: .*(--\w+|cut short)", str(error.value))


@pytest.mark.parametrize("graph", [nx.cycle_graph(7), nx.petersen_graph()])
@pytest.mark.parametrize("header", ["{n}", "{n} {m}"])
def test_lists_of_equal_length_are_not_edges(read, graph, header):
    rows = (" ".join(str(u + 1) for u in graph[v]) for v in graph)
    found = read("\n".join([header.format(n=len(graph), m=graph.size()), *rows]))
    assert nx.utils.edges_equal(as_networkx(found).edges, graph.edges)


@pytest.mark.parametrize(
    ("text", "options", "size"),
    [
        ("4\n2 3\n3\n4\n", {"format": "neighbours"}, (4, 4)),
        ('who,friends\na,"b;c"\nb,c\nc,\n', {"format": "adjlist", "header": "names"}, (3, 3)),
        (PAIRS + "45 58\n", {"footer": 0}, (11, 12)),
        (PAIRS + "45 58\nthe end\n", {"footer": 2}, (9, 11)),
        ("9 11\n" + PAIRS + "1 9\n", {"header": "counts"}, (9, 12)),
        ("9 11\n" + PAIRS + "1 9\n", {"footer": 1, "header": "counts"}, (9, 11)),
        ("1 Ann\n2 Ben\n", {"columns": "1,2"}, (4, 2)),
        ("1 Ann\n2 Ben\n", {"format": "edges"}, (4, 2)),
    ],
)
def test_the_flag_that_a_refusal_names_reads_the_file(read, text, options, size):
    with pytest.raises(InputError):
        read(text)
    graph = read(text, strict=True, **options)
    assert (graph.n, graph.m) == size


@pytest.mark.parametrize(
    "rows",
    [
        [(v, v + 1, v * 7 % 5 + 1) for v in range(12)],
        [(v, v // 2, v * 7 % 5 + 1) for v in range(2, 14)],
        [(0, v, v * 7 % 5 + 1) for v in range(1, 12)],
        [(v, "hub", 1) for v in NAMES.values()],
        [(u, 100 + v, (u + v) % 5 + 1) for u in range(1, 6) for v in range(4)],
    ],
)
def test_a_tree_or_star_with_weights_keeps_its_first_columns(read, rows):
    graph = read("".join("{} {} {}\n".format(*row) for row in rows))
    assert {frozenset(graph.labels_of(edge)) for edge in graph.edges()} == {
        frozenset(row[:2]) for row in rows
    }


def test_a_guess_is_in_the_summary_and_the_json(cli, tmp_path):
    (tmp_path / "net").write_text("9\n" + NEIGHBOURS)
    _, out, _ = cli("solve", "net")
    assert re.search(r"guessed:? +each row was read as one vertex's neighbours", out)
    assert '"guesses": ["each row' in cli("solve", "net", "--json")[1]
    code, out, err = cli("solve", "net", "--strict")
    assert (code, out) == (2, "") and "--format neighbours confirms" in err
    assert "guessed" not in cli("solve", "net", "--strict", "--format", "neighbours")[1]


def test_a_run_folder_reads_its_file_as_it_did(cli, tmp_path):
    (tmp_path / "net").write_text(PAIRS + "45 58\n")
    assert cli("solve", "net", "--footer", 1, "--strict", "--run-dir", "run")[0] == 0
    code, out, _ = cli("resume", "run")
    assert code == 0 and "9 vertices" in out


@pytest.mark.parametrize(
    ("text", "labels", "tails", "heads"),
    [
        ("from,to,n\na,b,1\nTotal,1,1\n", ["a", "b", "Total", "1"], [0, 2], [1, 3]),
        ("from,to\n1,2\n2,3\n3,n/a\n", ["1", "2", "3", "n/a"], [0, 1, 2], [1, 2, 3]),
        ("3\n1\n1 2\n2 3\n", [1, 2, 3], [0, 1], [1, 2]),
        ("a pp b\nb pp c\n", ["a", "pp", "b"], [0, 2], [1, 1]),
        ("0,1\n501,502\n", [0, 1, 501, 502], [0, 2], [1, 3]),
        ("from to\n1 0 4\n2 1 2\n3 1 4\n", [0, 1, 2, 3], [1, 2, 3], [0, 1, 1]),
        ("1: 2\n2: 1\n\n1: 3 4\n", [1, 2, 3, 4], [0, 0, 0], [1, 2, 3]),
        ("Омск,Тула\n", ["Îìñê", "Òóëà"], [0], [1]),
    ],
)
def test_a_stored_run_finds_the_graph_that_it_began_with(tmp_path, text, labels, tails, heads):
    (tmp_path / "net").write_text(text, encoding="cp1251")
    begun = Graph.from_edges(labels, tails, heads).fingerprint
    graph = reread(tmp_path / "net", {}, begun)
    assert graph.fingerprint == begun and "earlier release" in graph.origin.guesses[-1]


@pytest.mark.parametrize("text", ["0,1\n1,2\n2,3\n", "0,1\n0,2\n0,3\n", "0 1\n2 3\n3 4\n"])
def test_a_first_row_that_pandas_may_have_written_is_a_guess(read, text):
    assert (read(text).m, read(text, header="names").m) == (3, 2)
    assert "--header names skips it" in read(text).origin.guesses[0]
    assert read(text, header="none", strict=True).m == 3
