"""Running independent tasks on local processes or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from qburn._runtime.cluster import connected, threads_of
from qburn._runtime.machine import cores
from qburn.errors import BackendError, InputError, QburnError

if TYPE_CHECKING:
    import distributed

__all__ = ["Finished", "on_cluster", "on_processes", "process_pool", "worker_count"]

Finished = Generator[tuple[int, Any], None, None]
"""Each task's position and value, as it ends. A task that killed its worker gives an error."""


def _start_worker(threads: int) -> None:
    os.environ["QBURN_THREADS"] = str(threads)
    # Ctrl-C is for the parent. A worker that took it would return a run cut short as if whole.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def process_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Processes that share the cores, and are ended on the way out even if they are at work."""
    context, threads = multiprocessing.get_context("spawn"), max(1, cores() // workers)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (threads,))
    try:
        yield pool
    finally:
        for process in list(pool._processes.values()):
            process.terminate()
        pool.shutdown(cancel_futures=True)


def worker_count(workers: int | None, tasks: int) -> int:
    """How many local processes so many tasks get. One means that they run in this process."""
    if workers is not None and workers < 1:
        raise InputError(f"there must be at least one worker, not {workers}")
    return max(1, min(workers or cores(), tasks))


def on_processes(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    workers: int | None,
    check: Callable[[], object] | None = None,
) -> Finished:
    """With one worker, the tasks run in this process.

    Otherwise a worker first calls `check`, whose error is raised before any task has begun.
    """
    workers = worker_count(workers, len(tasks))
    if workers <= 1:
        yield from enumerate(function(*task) for task in tasks)
        return
    waiting = dict(enumerate(tasks))
    while waiting:
        try:
            with process_pool(workers) as pool:
                if check:
                    _check_on(pool, check)
                futures = {pool.submit(function, *task): i for i, task in waiting.items()}
                for future in as_completed(futures):
                    value = future.result()
                    del waiting[futures[future]]
                    yield futures[future], value
        except BrokenExecutor:
            # Only with one task running at a time is it known which of them killed the worker.
            if workers == 1:
                culprit = min(waiting)
                del waiting[culprit]
                yield culprit, BackendError("its worker process died, perhaps out of memory")
            workers = 1


def _check_on(pool: ProcessPoolExecutor, check: Callable[[], object]) -> None:
    try:
        pool.submit(check).result()
    except BrokenExecutor:
        raise BackendError(
            "a worker process could not start: in a script, put the call under `if __name__ == "
            '"__main__":`, or pass workers=1'
        ) from None


def on_cluster(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    address: str,
    check: Callable[[], object] | None = None,
) -> Finished:
    """Each task's first argument travels once, however many tasks share it. No disk is shared.

    Each worker that is there first calls `check`, whose error is raised before any task has begun.
    """
    with connected(address) as client:
        if check:
            # The workers may differ, and with none yet, the first to come is asked.
            places: list[Any] = [[worker] for worker in client.nthreads()] or [None]
            checks = [
                client.submit(check, workers=place, allow_other_workers=bool(place), pure=False)
                for place in places
            ]
            for future in _as_completed(client, checks, address, len(tasks)):
                _value_of(future)
        # A task, unlike scattered data, can be run again when the worker that held it dies.
        shared = {id(task[0]): task[0] for task in tasks}
        held = {key: client.submit(_itself, value, pure=False) for key, value in shared.items()}
        futures = {
            client.submit(function, held[id(first)], *rest, pure=False): i
            for i, (first, *rest) in enumerate(tasks)
        }
        for future in _as_completed(client, futures, address):
            yield futures[future], _value_of(future)


def _value_of(future: "distributed.Future") -> Any:
    import distributed

    try:
        return future.result()
    except distributed.KilledWorker:
        return BackendError("it killed several workers, perhaps out of memory")
    except QburnError:
        raise
    except Exception as error:
        raise BackendError(f"the Dask cluster failed: {type(error).__name__}: {error}") from None


def _as_completed(
    client: "distributed.Client",
    futures: Iterable["distributed.Future"],
    address: str,
    cells: int | None = None,
) -> Iterator["distributed.Future"]:
    """Workers may be waiting in a batch queue, so having none is no error. But it is said.

    `cells` is how many wait, if the futures are not the cells themselves.
    """
    import distributed

    waiting, staffed, looked = distributed.as_completed(futures, loop=client.loop), True, 0.0
    while not waiting.is_empty():
        if waiting.has_ready():
            yield next(waiting)
            continue
        if time.monotonic() > looked + 1:
            was, looked = staffed, time.monotonic()
            staffed = bool(threads_of(client, address))
            if was and not staffed:
                logging.getLogger("qburn").warning(
                    "the Dask scheduler at %s has no workers, and %d cells wait for one: start "
                    "`dask worker %s`, or stop with Ctrl-C, which keeps the rows so far",
                    *(address, cells or waiting.count(), address),
                )
        time.sleep(0.02)


def _itself(value: Any) -> Any:
    return value
