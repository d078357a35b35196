"""Searching blocks of lines on all cores, and handing them back in order."""

import codecs
import queue
import re
import threading
from collections.abc import Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qburn._runtime.machine import Array, cores
from qburn.counting.decoding import decode
from qburn.proofs.exhaustive import burning_numbers

__all__ = ["Block", "load_kernels", "searched"]

_BLOCKS_A_CORE = 3  # So many wait in line: no core idles, and a long stream is not read ahead.
_HEADER = re.compile(rb"^>>(graph|sparse|digraph)6<<", re.MULTILINE)


@dataclass(frozen=True)
class Block:
    """Lines of input, with each one's order and burning number. A number of 0 is not known."""

    text: bytes
    starts: Array
    orders: Array
    numbers: Array

    def line(self, index: int) -> bytes:
        return self.text[self.starts[index] : self.starts[index + 1]].strip()


def load_kernels() -> None:
    """Compile or load them in the caller's thread, where Ctrl-C is heard."""
    _search(b"@\n", False, np.zeros(1, np.bool_))


def searched(texts: Iterable[bytes], directed: bool) -> Generator[Block, None, None]:
    """Each text as a `Block`. A thread reads ahead, so a slow pipe holds back no finished block."""
    stop = np.zeros(1, np.bool_)
    waiting: queue.Queue[Future[Block] | BaseException | None] = queue.Queue(
        _BLOCKS_A_CORE * cores()
    )

    def read() -> None:
        ending = None
        try:
            for text in texts:
                waiting.put(pool.submit(_search, text, directed, stop))
        except BaseException as error:  # Also that of submitting, once the pool is shut down.
            ending = error
        if not stop[0]:
            waiting.put(ending)

    pool = ThreadPoolExecutor(cores())
    try:
        threading.Thread(target=read, daemon=True).start()
        while item := waiting.get():
            if isinstance(item, BaseException):
                raise item
            yield item.result()
    finally:
        stop[0] = True
        pool.shutdown(cancel_futures=True)
        with suppress(queue.Empty):
            waiting.get_nowait()  # The reader may be waiting for room.


def _search(text: bytes, directed: bool, stop: Array) -> Block:
    text = text.removeprefix(codecs.BOM_UTF8)
    if b">" in text:
        text = _HEADER.sub(b"", text)
    starts, orders, neighbours = decode(text if text[-1:] == b"\n" else text + b"\n", directed)
    return Block(text, starts, orders, burning_numbers(neighbours, orders, stop))
