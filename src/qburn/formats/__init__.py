"""Files and Python collections to graphs. Start at `reader.read_graph`.

`decoding` turns a file into text, `detect` names its format, and a reader in `tabular` or `parsers`
gives its edges. `objects` reads what is in memory already.
"""

import lazy_loader

# A graph that comes from no file need not wait for the readers. `__init__.pyi` lists the names.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
