"""The Graph Burning Problem on annealers, quantum computers and classical solvers.

Start with `solve` or `burning_number`, and check an answer with `verify`. `squbo`, `uqubo` and
`build` give models to solve elsewhere, and `Backend` is what a new solver subclasses.

>>> import qburn
>>> qburn.solve("karate").length
3
"""

import lazy_loader

# `__init__.pyi` lists the names. Each is imported on first use, so `qburn --help` loads no solver.
__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)

# These two need extras, which `from qburn import *` and `help(qburn)` must do without.
__all__ = [name for name in _names if name not in ("plot", "qaoa")]


def __dir__() -> list[str]:
    return __all__
