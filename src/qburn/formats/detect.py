"""Recognising a format by a file's content. Its name says little: ".mtx" has five layouts."""

import re
from itertools import islice

from qburn.formats.decoding.document import TOP, Document
from qburn.formats.decoding.edges import Edges
from qburn.formats.parsers import adjacency, graph6, neighbours, numbered, printed, showg, ucinet
from qburn.formats.tabular.counts import has_counts
from qburn.formats.tabular.matrix import find_matrix
from qburn.formats.tabular.notation import rewrite_rows

__all__ = ["JSON", "detect"]

# graph6 of 28 or 60 vertices starts with a bracket too, and so do NumPy and Mathematica.
JSON = (
    rb"(?:\s++|//[^\r\n]*+)*+(?![?-~]{20}|\[\s*\[\s*[-\w.]+ +[-\w])"
    rb'(?:\{\s*(?:\}|"(?![^"\\]*+"\s*+[^\s:]))|\[\s*(?:[{\]]|\[(?!\x27)))'
)
# These are matched on bytes, because a whole file of them may be one very long line.
_OPENINGS = {
    "gexf": rb"\s*<(?=[?!]|(?:\w+:)?gexf)(?s:.{0,4096}?)(?<=[<:])gexf[\s>]",
    "graphml": rb"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:graphml|html|table|svg|gxl)[\s>])",
    "json": JSON,
    "dict": printed.DICT,
    "mathematica": printed.MATHEMATICA,
    "gml": rb'(?:\s++|#[^\r\n]*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|[0-9.]++)){0,200}+graph\s*\[',
    "dot": rb"(?:\s++|(?://|#)[^\r\n]*+|/\*(?s:.*?)\*/)*+(?:strict\s++)?(?:di)?graph\b"
    rb"""\s*+(?:[\w.\x80-\xff]++|"(?:[^"\\]|\\.)*+")?\s*+\{(?!'|\}[ \t]*+\s++\S++ \S++ \{)""",
    "tntp": rb"(?:\s++|~[^\r\n]*+)*+<(?:NUMBER OF|FIRST THRU) ",
    "tsplib": rb"(?:\s*+[A-Z_]++ *+:[^\r\n]*+){1,30}?\s*+EDGE_DATA_(?:FORMAT|SECTION)",
    "showg": showg.OPENING.pattern,
    "dl": ucinet.OPENING.pattern,
    "sparse": printed.SPARSE,
}
# Formats that are not read. Naming them makes a better message than their first odd row would.
_FOREIGN = {
    "a UCINET DL file other than an edge list": rb"\s*dl\b[\s,]++n[rcm]?\b",
    "a Netdraw VNA file": rb"\s*\*node (?:data|properties)",
    "a LEDA file": rb"(?:\s++|#[^\r\n]*+)*+LEDA\.GRAPH",
    "a Tulip file": rb'\s*\(tlp "',
    "a GUESS GDF file": rb"\s*nodedef>",
    "a GraphStream DGS file": rb"\s*DGS00[0-9]\s",
    "a SteinLib STP file": rb"\s*33D32945 ",
    "a TSPLIB file of points or distances": rb"(?s:.{0,999}?)(?:NODE_COORD|EDGE_WEIGHT)_SECTION",
    "a Trivial Graph Format file": rb"(?:[0-9]++ [^\W\d][^\r\n]*+\s++){2,999}+"
    rb"#\s*?[\r\n]++[0-9]++ [0-9]",
    "a Harwell-Boeing matrix": rb"(?:[^\r\n]*+\r?\n){2}[RCPI][SUHZR][AE] {5,}[0-9]",
    "LaTeX": rb"\s*\\(?:documentclass|begin\{)",
    "a drawing in text": "\\s*(?:╙──|╟──|\\+--) ".encode(),
}
_PAJEK = re.compile(r"\s*\*\s*(?:vertices|network)\b", re.IGNORECASE)


def detect(document: Document) -> tuple[str, Edges | None]:
    """The format's name, and the graph if recognising it took reading it.

    A file that is nothing else is tried as an edge list, whose reader refuses what is not one.
    """
    if format := _declared_format(document):
        return format, None
    told = document.header or document.columns or document.footer is not None
    if not told and adjacency.is_lgl(document):
        return "lgl", None
    if format := graph6.graph6_format(document):
        return format, None
    if what := _opening(document, _FOREIGN):
        advice = "save it as an edge list, GraphML or Pajek, or name its --format"
        cause = f"{what}, which qburn does not read; {advice}"
        raise document.error(document.first_line().start, cause)
    rewrite_rows(document)
    if document.header or document.columns:
        return "edges", None
    found = None if told else _find_unmarked(document)
    if found:
        return found
    if not told:
        neighbours.refuse_hypergraph(document)
    if has_counts(document):
        return "counts", None
    return "sif" if not told and adjacency.is_sif(document) else "edges", None


def _opening(document: Document, openings: dict[str, bytes]) -> str | None:
    return next((k for k, v in openings.items() if re.match(v, document.data, re.IGNORECASE)), None)


def _declared_format(document: Document) -> str | None:
    """The format that a file's opening announces."""
    if name := _opening(document, _OPENINGS):
        return name
    if numbered.BANNER.search(document.data, 0, document.first_line().start):
        return "matrix-market"
    if any(_PAJEK.match(line.text) for line in islice(document.lines(), TOP)):
        return "pajek"
    if problem := numbered.problem_line(document):
        below = next(document.lines(problem.end), problem)
        return "pace" if below.text.lstrip()[0].isdecimal() else "dimacs"
    return None


def _find_unmarked(document: Document) -> tuple[str, Edges] | None:
    """Matrices and lists of neighbours, from those that a file is least likely to fit by chance."""
    if not adjacency.NETWORKX.match(document.data):
        if edges := find_matrix(document):
            return "adjacency-matrix", edges
        if found := neighbours.find_neighbours(document, counted=True):
            return found
    if edges := adjacency.find_adjacency_list(document):
        return "adjacency-list", edges
    return neighbours.find_neighbours(document, counted=False)
