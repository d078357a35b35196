"""The pieces of an HTML page. Each escapes the text that it is given, and returns markup."""

import base64
import html
from collections.abc import Iterable

from qburn.experiments.statistics import Line, Rows
from qburn.tables import facts_html, printable, rows_html
from qburn.version import __version__

__all__ = ["document", "facts", "folded", "heading", "picture", "table", "text"]

# The browser is told to run no script and to fetch nothing, whatever the page may hold.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white;
  max-width: 78rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem } h2 { font-size: 1.2rem; margin-top: 2rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .5rem 0 }
th, td { text-align: left; vertical-align: top; padding: .25rem .9rem .25rem 0;
  border-bottom: 1px solid #ddd }
.wide { overflow-x: auto; overflow-wrap: normal; font-size: .9em }
.facts td:first-child { color: #555; white-space: nowrap }
.notice { border-left: 3px solid #D55E00; padding-left: .6rem }
p { margin: .3rem 0 } img { max-width: 100%; margin-top: 1.5rem; vertical-align: top }
summary { cursor: pointer; margin: .3rem 0 } footer { color: #555; margin-top: 2rem }
"""


def _escaped(words: str) -> str:
    return html.escape(printable(words))


def heading(words: str) -> str:
    return f"<h2>{_escaped(words)}</h2>"


def text(words: str, kind: str = "plain") -> str:
    return f'<p class="{kind}">{_escaped(words)}</p>'


def facts(values: Line) -> str:
    return f'<div class="facts">{facts_html(values)}</div>'


def table(rows: Rows) -> str:
    return f'<div class="wide">{rows_html(rows)}</div>'


def picture(description: str, png: bytes) -> str:
    data = base64.b64encode(png).decode()
    return f'<img alt="{_escaped(description)}" src="data:image/png;base64,{data}">'


def folded(label: str, markup: str, opened: bool) -> str:
    tag = "details open" if opened else "details"
    return f"<{tag}><summary>{_escaped(label)}</summary>{markup}</details>"


def document(name: str, parts: Iterable[str]) -> str:
    title, body = _escaped(f"Graph burning: {name}"), "\n".join(parts)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{title}</h1>
{body}
<footer>Written by qburn {__version__}.</footer>
</body>
</html>
"""
