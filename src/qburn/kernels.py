"""Hot loops, which numba compiles when they are first needed."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, update_wrapper
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from qburn import clock

__all__ = [
    "as_int",
    "kernel",
    "light_kernel",
    "lowest_bit",
    "popcount",
    "prefetch",
    "rough_kernel",
    "watching",
]

F = TypeVar("F", bound=Callable[..., Any])

# A light kernel is interpreted on arrays of up to so many cells, for so many seconds in all.
_SMALL = 4096
_patience = [0.1]
_MAKERS = {"empty", "empty_like", "full", "ones", "zeros", "zeros_like"}
_watchers: list[Callable[[], object]] = []
_here = threading.local()


class _Kernel:
    """Only a compiled call imports numba, which would be most of a small graph's wait."""

    def __init__(
        self, function: Any, light: bool = False, intrinsic: str | None = None, **options: Any
    ) -> None:
        self.python, self._light, self._intrinsic = function, light, intrinsic
        self._options = options
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        if self._light:
            if getattr(_here, "interpreting", False):
                return self.python(*arguments)
            if _patience[0] > 0 and _cells(arguments) <= _SMALL:
                return self._interpret(arguments)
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
            from qburn import intrinsics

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
        return _numba().njit(linked, no_cfunc_wrapper=True, error_model="numpy", **options)


def kernel(function: F) -> F:
    """Compile on first use. The result releases the GIL, and is cached wherever that is allowed.

    Python handles Ctrl-C only between calls, so a kernel should do a bounded piece of work.
    """
    return cast(F, _Kernel(function))


def light_kernel(function: F) -> F:
    """A kernel that Python itself runs at first, while its arrays are small.

    Its work must be bounded by their size, and it must mean the same in Python as in numba.
    """
    return cast(F, _Kernel(function, light=True))


def rough_kernel(function: F) -> F:
    """A kernel that may add up its floats in any order, and so in wide vectors."""
    return cast(F, _Kernel(function, fastmath={"reassoc", "nsz"}))


def _cells(value: Any) -> int:
    return sum(map(_cells, value)) if isinstance(value, tuple) else int(getattr(value, "size", 0))


@contextmanager
def watching(on_compile: Callable[[], object]) -> Iterator[None]:
    """Call this whenever a kernel has to be compiled."""
    _watchers.append(on_compile)
    try:
        yield
    finally:
        _watchers.remove(on_compile)


@cache
def _numba() -> Any:
    """numba, set to stop the clocks while it compiles."""
    import numba
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            if clock.pause() and _watchers:
                try:
                    _watchers[-1]()
                except BaseException:
                    clock.resume()
                    raise

        def on_end(self, _: Any) -> None:
            clock.resume()

    event.register("numba:compile", Listener())
    return numba


def _instruction(name: str, python: Callable[..., Any]) -> Any:
    return _Kernel(python, light=True, intrinsic=name)


# Inside a kernel, `int` keeps a number's own width and sign, and this does not.
as_int = cast(Callable[[Any], int], np.int64)
# One instruction each, inside kernels. `prefetch(array, i)` starts loading array[i] into the cache.
prefetch: Callable[[Any, Any], None] = _instruction("prefetch", lambda array, i: None)
popcount: Callable[[Any], int] = _instruction("popcount", lambda word: int(word).bit_count())
lowest_bit: Callable[[Any], int] = _instruction(
    "lowest_bit", lambda w: (int(w) & -int(w)).bit_length() - 1
)
