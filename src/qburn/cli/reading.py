"""The flags for reading a graph, and the rows that say how it was read."""

from collections.abc import Mapping
from typing import Any

from qburn.cli.flags import Flags
from qburn.cli.output import complain

__all__ = ["READING", "graph_rows"]

READING: Flags = {
    "format": (str, "--format", "The graph file's format, if it is misread."),
    "header": (str, "--header", "What an edge list's first row is: none, names or counts."),
    "columns": (
        str,
        "--columns",
        "The endpoints' columns, as 2,3. A third has 0 for no edge.",
    ),
    "footer": (int, "--footer", "How many of an edge list's last rows are no edges."),
    "encoding": (str, "--encoding", "The graph file's text encoding."),
    "member": (str, "--member", "Which graph of an archive, a workbook or a file of several."),
    "strict": (bool, "--strict", "Make any guess about the input an error."),
}


def graph_rows(facts: Mapping[str, Any]) -> dict[str, str]:
    """A summary's rows on how a graph was read. Its notices go to standard error."""
    for notice in facts["notices"]:
        complain(notice, "notice")

    def count(key: str, one: str) -> str:
        return f"{facts[key]:,} {one if facts[key] == 1 else 'arcs' if one == 'arc' else key}"

    nouns = {"vertices": "vertex", "edges": "edge", "components": "component"}
    nouns |= {"edges": "arc"} if facts["directed"] else {}
    sizes = ", ".join(map(count, nouns, nouns.values()))
    dropped = " and ".join(count(key, key[:-1]) for key in ("loops", "repeats") if facts[key])
    about = f"{facts['name']} ({facts['format']}): {sizes}" + f"; dropped {dropped}" * bool(dropped)
    return {"graph": about} | ({"guessed": "; ".join(facts["guesses"])} if facts["guesses"] else {})
