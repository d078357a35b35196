"""The flags for reading a graph, and the line that says how it was read."""

from collections.abc import Mapping
from typing import Any

from qburn.cli.flags import Flags
from qburn.cli.output import complain

__all__ = ["READING", "describe_graph"]

READING: Flags = {
    "format": (str, "--format", "The graph file's format, if it is misread."),
    "header": (str, "--header", "What an edge list's first row is: none, names or counts."),
    "columns": (str, "--columns", "The two endpoint columns, by name or number: 2,3."),
    "encoding": (str, "--encoding", "The graph file's text encoding."),
    "member": (str, "--member", "Which graph of an archive, or of a file of several."),
}


def describe_graph(facts: Mapping[str, Any]) -> str:
    """How a graph was read, in one line. Its notices go to standard error."""
    for notice in facts["notices"]:
        complain(notice, "notice")

    def count(key: str, one: str) -> str:
        return f"{facts[key]:,} {one if facts[key] == 1 else key}"

    nouns = {"vertices": "vertex", "edges": "edge", "components": "component"}
    sizes = ", ".join(map(count, nouns, nouns.values()))
    dropped = " and ".join(count(key, key[:-1]) for key in ("loops", "repeats") if facts[key])
    return f"{facts['name']} ({facts['format']}): {sizes}" + f"; dropped {dropped}" * bool(dropped)
