"""How many reads a local sampler is asked for, since it holds them all and cannot stop early."""

from qburn._runtime.machine import require_memory
from qburn.backends.protocol import Request

__all__ = ["affordable_reads"]

# Reads × variables that can be drawn and then judged in a second.
_CELLS_A_SECOND = 10**7
# Bytes for each: samplers draw their first states as 64-bit numbers, and copy them.
_CELL_BYTES = 16
# So many reads are never cut, so that a usual run does not depend on the clock.
_ALWAYS = 1024


def affordable_reads(wanted: int, variables: int, request: Request) -> int:
    """No more than the time left could judge. If even those would not fit in memory, it refuses."""
    reads = int(min(wanted, _ALWAYS + _CELLS_A_SECOND * request.clock.left / variables))
    if reads < wanted:
        request.warn(f"the time limit leaves room for fewer than the {wanted:,} reads asked for")
    what = f"drawing {reads:,} reads of {variables:,} variables"
    require_memory(_CELL_BYTES * reads * variables, what, "ask for fewer reads")
    return reads
