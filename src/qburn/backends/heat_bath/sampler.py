"""The heat bath as a backend: its options, and its reads, shared among threads."""

import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from qburn._runtime.clock import Clock
from qburn._runtime.machine import Array, cores, require_memory
from qburn._runtime.validation import Record, validated
from qburn.backends.heat_bath.landscape import default_beta_range, landscape, new_chain
from qburn.backends.heat_bath.sweeps import Landscape, run_reads
from qburn.backends.local.effort import affordable_reads
from qburn.backends.protocol import Answer, Backend, Request
from qburn.cover.tiles import Tiles
from qburn.errors import InputError
from qburn.formulations.qubo import Qubo
from qburn.formulations.squares import QuboModel

__all__ = ["HeatBath"]

# Reads of one probe. They halve beyond each of these numbers of distances, where one read takes
# seconds and the next probe, with its longer anneal or better penalties, should not have to wait.
_READS = 8
_HALVING_PAIRS = (2**27, 2**29)
# Where so many pairs × sweeps allow more reads, they take a few hundredths of a second, and show
# whether a success was luck.
_CHEAP_WORK, _MOST_CHEAP_READS = 2**27, 64
# Most graphs burn in the first, short anneal. Each miss makes the next half as long again.
_FIRST_SWEEPS = 12
_GROWTH = 1.5
_MOST_EFFORT = 30
# Less work than so many distances is done at once: starting threads would take longer.
_INLINE_WORK = 2**22
# Each thread takes about so many batches of reads, so that the threads end together.
_BATCHES = 8

Beta = Annotated[float, Field(ge=1e-30, le=1e30)]


class HeatBathOptions(Record):
    num_reads: int | None = Field(None, ge=1, le=10**7)
    num_sweeps: int | None = Field(None, ge=0, le=2**40)
    beta_range: tuple[Beta, Beta] | None = None
    threads: int | None = Field(None, ge=1, le=4096)


class HeatBath(Backend):
    """Anneals sQUBO and uQUBO, whole where they fit. The package's docstring has the method."""

    name = "heat-bath"
    couplers = moves = False
    prefers_whole = True
    patience = 15  # The last anneal has about 3,500 sweeps.

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = validated(HeatBathOptions, options, "heat-bath option")
        self.reads = self._options.num_reads or _READS

    def solve(self, model: Qubo, request: Request) -> Answer:
        if not isinstance(model, QuboModel):
            raise InputError("the heat bath anneals squbo and uqubo, and no other formulation")
        options, cover = self._options, model.cover
        sweeps = options.num_sweeps
        if sweeps is None:
            sweeps = round(_FIRST_SWEEPS * _GROWTH ** min(request.effort, _MOST_EFFORT))
        wanted = options.num_reads or _usual_reads(len(cover.rows) * len(cover.centres), sweeps)
        reads = affordable_reads(wanted, model.num_variables, request)
        hot, cold = options.beta_range or default_beta_range(model)
        tiles = cover.tiles(request.clock)
        land, scale = landscape(model, tiles)
        seeds = np.random.SeedSequence(request.seed).generate_state(reads, np.uint64)
        schedule = (hot / scale, cold / scale, sweeps)
        ends, compared = _anneal(tiles, land, schedule, seeds, options.threads, request.clock)
        details = {"num_sweeps": sweeps, "beta_range": [hot, cold], "vertex_updates": compared}
        return Answer.of(model.samples(cover.choices_at(tiles.centres[ends])), details=details)


def _usual_reads(pairs: int, sweeps: int) -> int:
    """For a cover with so many pairs of a row and a centre."""
    fewest = _READS >> sum(pairs > limit for limit in _HALVING_PAIRS)
    return int(np.clip(_CHEAP_WORK // (1 + pairs * sweeps), fewest, _MOST_CHEAP_READS))


def _anneal(
    tiles: Tiles,
    land: Landscape,
    schedule: tuple[float, float, int],
    seeds: Array,
    threads: int | None,
    clock: Clock,
) -> tuple[Array, int]:
    """Reads × sources: the centres of the reads that ended in time. Also the distances compared.

    A read depends only on its seed, so the number of threads changes nothing else.
    """
    ends, stop = np.full((len(seeds), len(land.radii)), -1), np.zeros(1, np.bool_)
    threads = min(threads or cores(), len(seeds))
    size = max(1, len(seeds) // (_BATCHES * threads))
    firsts, lock = iter(range(0, len(seeds), size)), threading.Lock()

    def work() -> int:
        chain = new_chain(tiles, land)
        while not stop[0]:
            with lock:
                first = next(firsts, None)
            if first is None:
                break
            batch = slice(first, first + size)
            run_reads(tiles, land, chain, schedule, seeds[batch], ends[batch], stop)
        return int(chain.compared[0])

    if len(seeds) * (schedule[2] + 1) * (tiles.cells.size + land.barred.size) <= _INLINE_WORK:
        return ends, work()
    chain_bytes = 2 * land.barred.nbytes + len(land.radii) * land.first.nbytes
    require_memory(threads * chain_bytes, f"annealing on {threads} threads", "use fewer threads")
    with ThreadPoolExecutor(threads) as pool:
        try:
            workers = [pool.submit(work) for _ in range(threads)]
            while wait(workers, min(clock.left, 0.1)).not_done and clock.left:
                pass
        finally:
            stop[0] = True
    compared = sum(worker.result() for worker in workers)
    return ends[ends[:, 0] >= 0], compared
