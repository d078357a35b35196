"""Hot loops, which numba compiles when they are first needed.

Starting numba takes most of a second, which is far more than a small graph needs. So a kernel is a
plain function until its first call, and a *light* one is then left to the interpreter, for as long
as its arrays are small and little time has gone that way. Once numba has started for any kernel,
all run compiled.

A kernel may call the kernels and instructions that its module names. It can allocate only if it
names one of numpy's makers of arrays, such as `empty` or `zeros`.
"""

import threading
import time
from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from qburn._runtime.caching import cached_dispatcher
from qburn._runtime.clock import paused
from qburn._runtime.compiling import supervised

__all__ = [
    "as_int",
    "closing_kernel",
    "float_sum_kernel",
    "kernel",
    "light_kernel",
    "lowest_bit",
    "one_pass_kernel",
    "popcount",
    "prefetch",
]

F = TypeVar("F", bound=Callable[..., Any])

# Seconds that the interpreter may yet spend on light kernels: about a tenth of numba's start.
_PATIENCE = 0.1
_patience = [_PATIENCE]
# Cells of arrays that it may take on in one call, if the kernel goes over them often, or only once.
_LIGHT_CELLS, _ONE_PASS_CELLS = 2**12, 2**15
_ARRAY_MAKERS = {"empty", "empty_like", "full", "ones", "zeros", "zeros_like"}
_this_thread = threading.local()


class _Kernel:
    """A function that is interpreted on up to `light_cells` cells, and otherwise compiled.

    Attributes:
        python: the function as it was written.
        own_patience: if it does not share the others', the seconds left for interpreting it.
    """

    def __init__(self, function: Any, light_cells: int = 0, **numba_options: Any) -> None:
        self.python, self._light_cells, self._options = function, light_cells, numba_options
        self._loaded, self.own_patience = False, list[float]()
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        patience = self.own_patience or _patience
        if self._loaded and patience[0] <= 0:
            return self.dispatcher(*arguments)
        if self._light_cells and getattr(_this_thread, "interpreting", False):
            return self.python(*arguments)  # Its caller is interpreted, and counts the time.
        if self._light_cells and patience[0] > 0 and _cells(arguments) <= self._light_cells:
            return self._interpret(arguments, patience)
        if not self._loaded:
            self._load()
        return self.dispatcher(*arguments)

    def _interpret(self, arguments: tuple[Any, ...], patience: list[float]) -> Any:
        start = time.perf_counter()
        _this_thread.interpreting = True
        try:
            return self.python(*arguments)
        finally:
            _this_thread.interpreting = False
            patience[0] -= time.perf_counter() - start

    def _load(self) -> None:
        """Start numba, with the clocks stopped."""
        with paused():
            supervised(self.dispatcher)
        self._loaded = True
        _patience[0] = 0.0  # numba has started, so there is nothing left to save.
        self.own_patience.clear()

    @cached_property
    def dispatcher(self) -> Any:
        """numba's function for Python to call, which is cached on disk with all that it calls."""
        return cached_dispatcher(partial(self._jit, nogil=True))

    @cached_property
    def callee(self) -> Any:
        """For other kernels to call. It needs no wrapper for Python, which is slow to compile."""
        return self._jit(no_cpython_wrapper=True)

    def _jit(self, **options: bool) -> Any:
        import numba

        # Counting references is most of the code to compile, and only an array's maker needs it.
        allocates = not _ARRAY_MAKERS.isdisjoint(self.python.__code__.co_names)
        always = {"_nrt": allocates, "no_cfunc_wrapper": True, "error_model": "numpy"}
        chosen: dict[str, Any] = always | options | self._options
        return numba.njit(self._linked(), **chosen)

    def _linked(self) -> FunctionType:
        """A copy of the function, in which the kernels that it names are ones that numba knows."""
        code, namespace = self.python.__code__, dict(self.python.__globals__)
        for name in code.co_names:
            if isinstance(namespace.get(name), _Kernel):
                namespace[name] = namespace[name].callee
        return FunctionType(code, namespace)


class _Instruction(_Kernel):
    """The function of this name in `intrinsics`, with a stand-in for the interpreter."""

    def __init__(self, name: str, stand_in: Callable[..., Any]) -> None:
        super().__init__(stand_in, light_cells=1)
        self._name = name

    @cached_property
    def callee(self) -> Any:
        from qburn._runtime import intrinsics

        return getattr(intrinsics, self._name)


def kernel(function: F) -> F:
    """Compile on first use. The result releases the GIL, and is cached wherever that is allowed.

    Python handles Ctrl-C only between calls, so a kernel should do a bounded piece of work.
    """
    return cast(F, _Kernel(function))


def light_kernel(function: F) -> F:
    """A kernel that Python itself runs at first, while its arrays are small.

    Its work must be bounded by their size, and it must mean the same in Python as in numba.
    """
    return cast(F, _Kernel(function, _LIGHT_CELLS))


def one_pass_kernel(function: F) -> F:
    """A light kernel that goes over a graph only once, so that Python may run it on more."""
    return cast(F, _Kernel(function, _ONE_PASS_CELLS))


def closing_kernel(function: F) -> F:
    """A one-pass kernel that a run needs only once, at its end.

    Compiling it would take far longer than that call, so Python runs it even after numba has
    started, until it has used up a patience of its own.
    """
    closing = _Kernel(function, _ONE_PASS_CELLS)
    closing.own_patience.append(_PATIENCE)
    return cast(F, closing)


def float_sum_kernel(function: F) -> F:
    """A kernel that may add up its floats in any order, and so in wide vectors."""
    return cast(F, _Kernel(function, fastmath={"reassoc", "nsz"}))


def _cells(value: Any) -> int:
    """How many numbers its arrays hold."""
    return sum(map(_cells, value)) if isinstance(value, tuple) else int(getattr(value, "size", 0))


# Inside a kernel, `int` keeps a number's own width and sign, and this does not.
as_int = cast(Callable[[Any], int], np.int64)
# One instruction each, inside kernels. `prefetch(array, i)` starts loading array[i] into the cache.
prefetch: Callable[[Any, Any], None] = _Instruction("prefetch", lambda array, i: None)
popcount: Callable[[Any], int] = _Instruction("popcount", lambda word: int(word).bit_count())
lowest_bit: Callable[[Any], int] = _Instruction(
    "lowest_bit", lambda w: (int(w) & -int(w)).bit_length() - 1
)
