"""Hot loops, which numba compiles when they are first needed."""

import threading
import time
from collections.abc import Callable
from functools import cached_property, update_wrapper
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from qburn._runtime.clock import paused
from qburn._runtime.compiling import load, numba_module

__all__ = [
    "as_int",
    "float_sum_kernel",
    "kernel",
    "light_kernel",
    "lowest_bit",
    "one_pass_kernel",
    "popcount",
    "prefetch",
]

F = TypeVar("F", bound=Callable[..., Any])

# Seconds for which small arrays may yet be left to the interpreter, until numba has been started.
_patience = [0.1]
_MAKERS = {"empty", "empty_like", "full", "ones", "zeros", "zeros_like"}
_here = threading.local()


class _Kernel:
    """Only a compiled call imports numba, which would be most of a small graph's wait."""

    def __init__(
        self, function: Any, small: int = 0, intrinsic: str | None = None, **options: Any
    ) -> None:
        self.python, self._small, self._intrinsic = function, small, intrinsic
        self._options, self._loaded = options, False
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        if self._loaded and _patience[0] <= 0:
            return self._outer(*arguments)
        if self._small:
            if getattr(_here, "interpreting", False):
                return self.python(*arguments)
            if _patience[0] > 0 and _cells(arguments) <= self._small:
                return self._interpret(arguments)
        if not self._loaded:
            with paused():
                load(self._outer, arguments)
            self._loaded, _patience[0] = True, 0.0
        return self._outer(*arguments)

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        start, _here.interpreting = time.perf_counter(), True
        try:
            return self.python(*arguments)
        finally:
            _here.interpreting = False
            _patience[0] -= time.perf_counter() - start

    @cached_property
    def _outer(self) -> Any:
        try:
            return self._compiled(cache=True, nogil=True)
        except RuntimeError:  # No writable cache folder: compile in every process.
            return self._compiled(nogil=True)

    @cached_property
    def _inner(self) -> Any:
        """For other kernels to call. It needs no wrapper for Python, which is slow to compile."""
        if self._intrinsic:
            from qburn._runtime import intrinsics

            return getattr(intrinsics, self._intrinsic)
        return self._compiled(no_cpython_wrapper=True)

    def _compiled(self, **options: bool) -> Any:
        function, names = self.python, self.python.__globals__
        called = {
            n: names[n]._inner
            for n in function.__code__.co_names
            if isinstance(names.get(n), _Kernel)
        }
        linked = FunctionType(function.__code__, names | called)
        # Counting references is most of the code to compile, and only an array's maker needs it.
        options["_nrt"] = not _MAKERS.isdisjoint(function.__code__.co_names)
        options |= self._options
        return numba_module().njit(linked, no_cfunc_wrapper=True, error_model="numpy", **options)


def kernel(function: F) -> F:
    """Compile on first use. The result releases the GIL, and is cached wherever that is allowed.

    Python handles Ctrl-C only between calls, so a kernel should do a bounded piece of work.
    """
    return cast(F, _Kernel(function))


def light_kernel(function: F) -> F:
    """A kernel that Python itself runs at first, while its arrays are small.

    Its work must be bounded by their size, and it must mean the same in Python as in numba.
    """
    return cast(F, _Kernel(function, small=2**12))


def one_pass_kernel(function: F) -> F:
    """A light kernel that goes over a graph only once, so that Python may run it on more."""
    return cast(F, _Kernel(function, small=2**15))


def float_sum_kernel(function: F) -> F:
    """A kernel that may add up its floats in any order, and so in wide vectors."""
    return cast(F, _Kernel(function, fastmath={"reassoc", "nsz"}))


def _cells(value: Any) -> int:
    return sum(map(_cells, value)) if isinstance(value, tuple) else int(getattr(value, "size", 0))


def _instruction(name: str, python: Callable[..., Any]) -> Any:
    return _Kernel(python, small=1, intrinsic=name)


# Inside a kernel, `int` keeps a number's own width and sign, and this does not.
as_int = cast(Callable[[Any], int], np.int64)
# One instruction each, inside kernels. `prefetch(array, i)` starts loading array[i] into the cache.
prefetch: Callable[[Any, Any], None] = _instruction("prefetch", lambda array, i: None)
popcount: Callable[[Any], int] = _instruction("popcount", lambda word: int(word).bit_count())
lowest_bit: Callable[[Any], int] = _instruction(
    "lowest_bit", lambda w: (int(w) & -int(w)).bit_length() - 1
)
