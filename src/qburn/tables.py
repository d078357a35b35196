"""Tables for notebooks, terminals and spreadsheets, in which users' text stays text."""

import csv
import html
from collections.abc import Iterable, Mapping, Sequence
from numbers import Number
from types import SimpleNamespace
from typing import Any

__all__ = [
    "Table",
    "cell",
    "columns_csv",
    "columns_of",
    "csv_text",
    "facts_html",
    "head_html",
    "markdown",
    "printable",
    "rows_html",
]

Rows = Sequence[Mapping[str, Any]]
_FORMULA = tuple("=+-@\t\r")
_HEAD = 30  # Rows that a notebook shows: about a screen.


def printable(text: object) -> str:
    """Text with its control characters spelled out, so that it cannot drive a terminal."""
    text = str(text)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def cell(value: Any) -> str:
    """A value as a reader wants it in a table."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, list | tuple):
        return ", ".join(printable(item) for item in value)
    return printable(value)


def columns_of(rows: Rows) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _html_row(tag: str, values: Iterable[Any]) -> str:
    # Jupyter reads text between dollar signs as mathematics, unless each is in its own element.
    texts = (html.escape(cell(value)).replace("$", "<span>$</span>") for value in values)
    return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"


def facts_html(facts: Mapping[str, Any]) -> str:
    rows = (_html_row("td", (key.replace("_", " "), value)) for key, value in facts.items())
    return f"<table>{''.join(rows)}</table>"


def rows_html(rows: Rows) -> str:
    columns = columns_of(rows)
    head = _html_row("th", (column.replace("_", " ") for column in columns))
    body = "".join(_html_row("td", map(row.get, columns)) for row in rows)
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"


def markdown(rows: Rows) -> str:
    columns = columns_of(rows)
    lines = [columns, ["---"] * len(columns)]
    lines += [[cell(row.get(column)).replace("|", r"\|") for column in columns] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def csv_text(rows: Rows) -> str:
    """`columns_csv` of a table that is given by its rows."""
    return columns_csv({column: [row.get(column) for row in rows] for column in columns_of(rows)})


def columns_csv(columns: Mapping[str, Iterable[Any]]) -> str:
    """CSV in which a spreadsheet runs no cell as a formula: such text gets a leading apostrophe.

    A lone surrogate, which no file can hold, is spelled out.
    """

    def safe(value: Any) -> Any:
        if value is None or isinstance(value, (int, float, Number)):
            return value
        text = str(value)
        return "'" + text if text.startswith(_FORMULA) else text

    # The writer quotes a line break in a cell only if its own line ending has that character.
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerow(map(safe, columns))
    writer.writerows(zip(*(map(safe, column) for column in columns.values()), strict=True))
    text = "".join(line[:-2] + "\n" for line in lines)
    return text.encode(errors="backslashreplace").decode()


def head_html(rows: Rows) -> str:
    """The first rows, and how many follow."""
    more = f"<p>{len(rows) - _HEAD:,} more rows</p>" if len(rows) > _HEAD else ""
    return rows_html(rows[:_HEAD]) + more


class Table(list[dict[str, Any]]):
    """Rows that show as a table in Jupyter and when printed. `pandas.DataFrame` takes it."""

    def __str__(self) -> str:
        return markdown(self)

    def _repr_html_(self) -> str:
        return head_html(self)
