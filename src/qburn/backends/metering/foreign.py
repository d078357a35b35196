"""Another provider's sampler, whose client qburn does not know. Each call is booked as one job."""

from collections.abc import Iterable, Mapping
from itertools import filterfalse
from typing import Any

from dimod.exceptions import BinaryQuadraticModelStructureError

from qburn.backends.dwave.hybrid_limits import least_seconds
from qburn.backends.local.composites import properties_of
from qburn.backends.metering.interception import Gates, client_gates
from qburn.backends.metering.lasting import has_own_meter
from qburn.backends.metering.meter import Meter
from qburn.errors import InputError
from qburn.jobs.ledger import Tariff

__all__ = ["gate", "gates_for"]

_CHARGES = ("charge_time", "qpu_access_time")
# Roughly an Advantage system's: seconds to program a job, and microseconds to read out a sample.
_PROGRAMMING, _READOUT = 0.02, 280


def gates_for(layers: Iterable[Any]) -> Gates:
    """The known clients', and those of each layer that is paid and is not Ocean's or a wrapper."""
    gates = dict(client_gates())
    for layer in filterfalse(has_own_meter, layers):
        oceans = any(k.__module__.startswith("dwave.system.samplers") for k in type(layer).__mro__)
        if properties_of(layer) and not oceans and not getattr(layer, "children", None):
            names = [n for n in ("sample", "sample_ising", "sample_qubo") if hasattr(layer, n)]
            gates[type(layer)] = dict.fromkeys(names, "metering.foreign:gate")
    return gates


def gate(meter: Meter, method: Any, sampler: Any, *problem: Any, **options: Any) -> Any:
    properties = properties_of(sampler)
    if not properties:
        return method(sampler, *problem, **options)
    estimate = _estimate(meter, sampler, properties, problem, options)
    with meter.counted(estimate, Tariff.of(properties)) as bill:
        try:
            sampleset = method(sampler, *problem, **options)
        except (TypeError, ValueError, BinaryQuadraticModelStructureError):
            meter.unbook()  # It did not get as far as a job.
            raise
        sampleset.resolve()
        timing = sampleset.info.get("timing") or sampleset.info
        if charges := [float(timing[key]) / 1e6 for key in _CHARGES if key in timing]:
            bill.update(seconds=charges[0], billed=True)
    return sampleset


def _estimate(
    meter: Meter, sampler: Any, properties: Mapping[str, Any], problem: Any, options: Any
) -> float:
    if properties["category"] == "qpu":
        schedule = options.get("anneal_schedule")
        anneal = schedule[-1][0] if schedule else options.get("annealing_time", 20)
        anneal += options.get("readout_thermalization", 0)
        return float(_PROGRAMMING + options.get("num_reads", 1) * (anneal + _READOUT) / 1e6)
    if options.get("time_limit"):
        return float(options["time_limit"])
    if problem and hasattr(problem[0], "num_variables") and hasattr(sampler, "min_time_limit"):
        return float(sampler.min_time_limit(problem[0]))
    least = least_seconds({"variables": len(problem[0]) if problem else 0, "biases": 0}, properties)
    if not least and not meter.opted_in:
        meter.refuse(
            InputError(
                f"the budget cannot bound what {type(sampler).__name__} spends, since it is given "
                "no time_limit. Give one, or pass allow_unbounded=True to run it all the same"
            )
        )
    return least
