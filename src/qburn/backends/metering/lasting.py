"""A sampler with a budget of its own, which lasts as long as the sampler does."""

from functools import partialmethod
from typing import Any

from qburn._runtime.reach import reachable, rebuilt, twin
from qburn._runtime.threads import setting
from qburn.backends.metering.interception import owner
from qburn.backends.metering.meter import OWN, Meter
from qburn.errors import InputError

__all__ = ["has_own_meter", "under"]

_MARK = "_qburn_metered"


def under(meter: Meter, sampler: Any) -> Any:
    """A copy of the sampler whose clients post through the meter. They share their connections."""

    def post(client: Any, gate: str, method: Any, /, *arguments: Any, **keywords: Any) -> Any:
        with setting(OWN, meter):  # Within a run, the job is the run's too.
            return (owner(client) or meter).through(gate, method, client, *arguments, **keywords)

    def metered(part: Any) -> Any:
        for kind in (kind for kind in meter.gates if issubclass(type(part), kind)):
            meter.claim(part)
            if has_own_meter(part):
                raise InputError(f"{meter.name} has a budget already: meter the original sampler")
            gates = meter.gates[kind].items()
            posts = {n: partialmethod(post, g, getattr(type(part), n)) for n, g in gates}
            return twin(part, posts | {_MARK: True})
        return part

    copy, kinds = rebuilt(sampler, metered), tuple(meter.gates)
    clients = [part for part in reachable([copy], kinds) if issubclass(type(part), kinds)]
    if not clients or not all(map(has_own_meter, clients)):
        raise InputError(
            f"{meter.name} does not keep its cloud client in its attributes, so it cannot be "
            "metered: meter the D-Wave or IBM sampler that it uses, and build it on that"
        )
    return copy


def has_own_meter(client: Any) -> bool:
    return hasattr(type(client), _MARK)
