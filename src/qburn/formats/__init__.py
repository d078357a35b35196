"""Files and Python collections to graphs. Start at `reader.read_graph`.

`decoding` turns a file into text, `detect` names its format, and a reader in `tabular` or `parsers`
gives its edges. `objects` reads what is in memory already.
"""

from qburn.formats.decoding.text import read_text
from qburn.formats.reader import FORMATS, HEADERS, read_graph

__all__ = ["FORMATS", "HEADERS", "read_graph", "read_text"]
